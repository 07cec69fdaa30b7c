"""Works each exception to a close: opens cases, follows corrections, and takes people's decisions."""

"""Events as JSON: one to a line, or to a message."""

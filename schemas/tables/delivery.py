"""Tables of the outbox relay."""

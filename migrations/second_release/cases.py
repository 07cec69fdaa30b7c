"""Exceptions, and the cases that work them to a close."""

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    """Nothing changes."""

"""Withdrawals of alerts, and the installation that they come from."""

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    """Nothing changes."""

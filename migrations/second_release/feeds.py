"""What a feed of ticks has sent for a day that is still open."""

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    """Nothing changes."""

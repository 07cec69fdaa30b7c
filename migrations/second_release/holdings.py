"""Holdings that come as data."""

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    """Nothing changes."""

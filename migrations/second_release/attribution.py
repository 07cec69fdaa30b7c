"""How a portfolio's risk is split among its members."""

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    """Nothing changes."""

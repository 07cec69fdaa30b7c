"""What ties Kafka's partitions to this database."""

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    """Nothing changes."""

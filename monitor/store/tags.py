"""Members' tags, copied from the settings so that SQL can sum by them."""

from collections.abc import Mapping

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.tables.attribution import member_tags


def save_tags(connection: Connection, tags: Mapping[str, Mapping[str, str]]) -> None:
    """`tags` has each member's label, by tag."""
    connection.execute(member_tags.delete())
    rows = [(tag, member, label) for tag, labels in tags.items() for member, label in labels.items()]
    bulk.insert_rows(connection, member_tags, ("tag", "member", "label"), rows)

"""Stored attributions, by member or summed by a tag."""

from monitor.store.database import Connection
from monitor.store.queries import Filters, Rows, distinct, read_view
from monitor.suggestions import refuse_unknown
from schemas.errors import InputError


def read_attributions(connection: Connection, filters: Filters, tag: str | None = None) -> Rows:
    if tag is None:
        return read_view(connection, "attributions", filters)
    refuse_unknown_tag(connection, tag)
    return read_view(connection, "tag_attributions", filters, tag=[tag])


def refuse_unknown_tag(connection: Connection, tag: str) -> None:
    if not (tags := distinct(connection, "member_tags", "tag")):
        raise InputError(f'No member has a tag. Add a table [tags.{tag}] with lines such as AAPL = "Tech".')
    refuse_unknown("tag", [tag], tags)

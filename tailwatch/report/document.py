"""The blocks that a report is made of. They hold plain text only, and each renderer escapes all of it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from monitor.backtests.traffic_light import Zone

Row = TypeVar("Row")

Flow = Literal["short", "number", "name", "prose", "blank"]
"""How a column's cells are set: on one line, flush right, wrapped if need be, wrapped, or to be filled in."""


@dataclass(frozen=True, slots=True)
class Marked:
    """Text in a zone's colour. The words must say as much without it."""

    text: str
    tone: Zone


@dataclass(frozen=True, slots=True)
class Link:
    text: str
    anchor: str


Text = str | Marked | Link


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    depth: int = 2
    anchor: str | None = None
    """Set on the heading that opens a series' chapter."""
    new_page: bool = False


@dataclass(frozen=True, slots=True)
class Paragraph:
    text: str
    aside: bool = False
    """Explains the block above it, in smaller type."""


@dataclass(frozen=True, slots=True)
class Label:
    """Names the block below it."""

    text: str


@dataclass(frozen=True, slots=True)
class Callout:
    title: str
    text: str
    tone: Zone | None


@dataclass(frozen=True, slots=True)
class Bullets:
    title: str
    items: Sequence[str]


@dataclass(frozen=True, slots=True)
class Facts:
    pairs: Sequence[tuple[str, Text]]


@dataclass(frozen=True, slots=True)
class Table:
    titles: Sequence[str]
    flows: Sequence[Flow]
    rows: Sequence[Sequence[Text]]


@dataclass(frozen=True, slots=True)
class Figure:
    path: str
    """Of the PNG, within the report's folder."""
    title: str
    caption: str
    png: bytes
    wide: bool = True


Block = Heading | Paragraph | Label | Callout | Bullets | Facts | Table | Figure


@dataclass(frozen=True, slots=True)
class Column(Generic[Row]):
    title: str
    cell: Callable[[Row], Text | None]
    flow: Flow = "number"
    optional: bool = False
    """Left out when all of its cells are blank."""


def table(records: Iterable[Row], *columns: Column[Row]) -> Table:
    rows = list(records)
    filled = [(column, [column.cell(row) or "" for row in rows]) for column in columns]
    kept = [(column, cells) for column, cells in filled if any(cells) or not column.optional]
    return Table(
        [column.title for column, _ in kept],
        [column.flow for column, _ in kept],
        list(zip(*(cells for _, cells in kept), strict=True)),
    )


def facts(*pairs: tuple[str, Text | None]) -> Facts:
    return Facts([(name, text) for name, text in pairs if text])

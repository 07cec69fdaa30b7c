"""What was read from a file, ready to be handed on in parcels."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Self

from schemas.batches import Parcel
from schemas.errors import InputError
from schemas.events import quoted, series_name


@dataclass(slots=True)
class FileContents:
    """Leave its `with` block to remove the temporary files."""

    summary: str
    """One line that says how the file was read."""
    notes: list[str]
    rows: int
    """The events that the parcels hold; for JSON, the lines."""
    series: list[str]
    produce: Callable[[int], Iterator[Parcel]] = field(repr=False)
    stack: ExitStack = field(default_factory=ExitStack, repr=False)

    def parcels(self, size: int = 100_000) -> Iterator[Parcel]:
        """Parcels of about `size` events. A table's series is never split, so one can be larger."""
        return self.produce(size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stack.close()


def apply_series_option(names: Sequence[str], wanted: str | None) -> dict[str, str]:
    """The series to keep, each with its new name: --series names a lone series, or picks one of several."""
    if wanted is None or not names:
        return {name: name for name in names}
    wanted = series_name(wanted)
    if len(names) == 1 or wanted in names:
        return {names[0] if len(names) == 1 else wanted: wanted}
    listing = ", ".join(map(quoted, names[:5])) + ", …" * (len(names) > 5)
    raise InputError(
        f"it holds {len(names):,} series ({listing}), and --series {quoted(wanted)} is none of them; "
        "pick one, choose a column to go by that name with --column, or leave --series out"
    )


def renaming_note(own: str, wanted: str) -> list[str]:
    """For a file that names its one series itself."""
    return [] if own == series_name(wanted) else [f"its series {quoted(own)} was renamed by --series"]


def of_series(names: Sequence[str]) -> str:
    return f"series {names[0]}" if len(names) == 1 else f"{len(names):,} series"

"""A load: one file, `feed` call, stretch of a stream or command, which can be undone as a whole."""

from dataclasses import dataclass, field

from schemas.batches import Parcel

_SOURCES_NAMED = 8


@dataclass(slots=True)
class Load:
    """Hand the same one to each transaction of a load."""

    source: str
    user: str
    action: str = "load"
    id: int | None = None
    """Known once its first transaction has committed."""
    series_begun: set[str] = field(default_factory=set)
    is_stretch: bool = False


def stretch_of_stream(parcel: Parcel, user: str) -> Load | None:
    """None for a parcel that only moves a position."""
    parts = (parcel.batches, parcel.holdings, parcel.rejected)
    sources = sorted({each.source for part in parts for each in part})
    more = f" and {len(sources) - _SOURCES_NAMED} more" if len(sources) > _SOURCES_NAMED else ""
    return Load(", ".join(sources[:_SOURCES_NAMED]) + more, user, is_stretch=True) if sources else None

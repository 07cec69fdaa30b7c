"""Names a table's series: by its rows, by its headers, or by where it came from."""

import numpy as np

from agents.feeds.files.contents import apply_series_option
from agents.feeds.files.layout import Layout
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.rows import RowReader
from agents.feeds.files.value_columns import Naming, Series, Track
from schemas.errors import InputError
from schemas.events import quoted, series_name


def name_series(
    reader: RowReader, layout: Layout, origin: Origin, options: ReadOptions
) -> tuple[dict[int, Series], list[str]]:
    """The series to keep, by their numbers in the reader's records, and what the user should be told."""
    owners, tracks = list(reader.names), layout.tracks
    numbers = np.flatnonzero(reader.records.counts).tolist()
    if not numbers:
        return {}, []
    own = origin.series(reader.first_day, reader.last_day)
    notes = []
    found: dict[str, tuple[int, Track]] = {}
    for number in numbers:
        owner, track = number // len(tracks), tracks[number % len(tracks)]
        if layout.series_columns:
            text = owners[owner] if len(tracks) == 1 else f"{owners[owner]} {track.name}"
        elif track.name and (
            track.naming is Naming.HEADER or not origin.path or track.name == options.series
        ):
            text = origin.title if origin.title and len(tracks) == 1 else track.name
        elif track.name and track.naming is Naming.FILE_AND_HEADER:
            text = f"{own.name} {track.name}"
        else:
            text = options.series or own.name
            notes = [own.doubt] if own.doubt and not options.series else []
        try:
            name = series_name(text)
        except ValueError as error:
            raise InputError(f"{error} ({quoted(text)}); rename it, or give --series") from None
        if found.setdefault(name, (number, track))[0] != number:
            raise InputError(f"two columns hold the series {quoted(name)}; choose one with --column")
    kept = apply_series_option(list(found), options.series)
    return {found[old][0]: Series(new, found[old][1]) for old, new in kept.items()}, notes

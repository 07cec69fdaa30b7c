"""How forecasts are laid out for storage: side by side, eight tracks to a row.

A row costs the database several times what a value does, so the default models take one row a day and
not eight. Such a run of rows is a sheet, and its tracks share a horizon and with it the realized value.
Lanes pair up, 0 with 1 and so on: a pair holds two levels of one model, with its volatility and PIT.
The `forecasts` view gives each track its own rows again.
"""

from collections.abc import Sequence
from typing import NamedTuple

LANES = 8
PAIRS = LANES // 2

DAY, SHEET, TESTED, REALIZED, VAR = range(5)
ES = VAR + LANES
VOLATILITY = ES + LANES
PIT = VOLATILITY + PAIRS
COLUMNS = PIT + PAIRS
"""A row has a VaR and an ES for each lane, and a volatility and a PIT for each pair."""


class Place(NamedTuple):
    sheet: int
    lane: int


def place_tracks(tracks: Sequence[tuple[str, float, int]]) -> list[Place]:
    """The place of each (model, level, horizon). A track that is added later moves none before it."""
    places, sheets = [], 0
    spare_lane: dict[tuple[str, int], Place] = {}
    spare_pair: dict[int, Place] = {}
    for model, _, horizon in tracks:
        place = spare_lane.pop((model, horizon), None)
        if place is None:
            place = spare_pair.pop(horizon, Place(sheets, 0))
            sheets = max(sheets, place.sheet + 1)
            spare_lane[model, horizon] = Place(place.sheet, place.lane + 1)
            if place.lane + 2 < LANES:
                spare_pair[horizon] = Place(place.sheet, place.lane + 2)
        places.append(place)
    return places

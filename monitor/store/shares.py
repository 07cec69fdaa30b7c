"""Writes how portfolios' risk is split among their members."""

import itertools

import numpy as np

from monitor.series.results import Shares
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.tables import attribution

_ROWS_AT_ONCE = 50_000


def insert_shares(connection: Connection, series_id: int, block: Shares) -> None:
    tracks = [(series_id, slot, *multiples) for slot, multiples in block.multiples.items()]
    columns = tuple(attribution.split_tracks.columns.keys())
    bulk.insert_rows(connection, attribution.split_tracks, columns, tracks, "skip")
    dates = np.array([bulk.date_text(day) for day in block.days.tolist()], object)
    names = np.array(block.members, object)
    days, members = np.nonzero(~np.isnan(block.weights))
    for first in range(0, len(days), _ROWS_AT_ONCE):
        day, member = days[first : first + _ROWS_AT_ONCE], members[first : first + _ROWS_AT_ONCE]
        figures = (each[day, member].tolist() for each in (block.weights, block.shares, block.tilts))
        rows = list(zip(itertools.repeat(series_id), dates[day].tolist(), names[member].tolist(), *figures))
        bulk.insert_rows(connection, attribution.shares, tuple(attribution.shares.columns.keys()), rows)

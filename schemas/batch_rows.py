"""Picks events out of a batch."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from schemas.arrays import Ints
from schemas.batches import Batch


def take_rows(batch: Batch, rows: Ints) -> Batch:
    """The events at `rows`, with every column that the batch has."""
    columns: dict[str, Any] = {}
    for each in fields(batch):
        column = getattr(batch, each.name)
        if isinstance(column, np.ndarray):
            columns[each.name] = column[rows]
        elif isinstance(column, dict):
            columns[each.name] = {level: figures[rows] for level, figures in column.items()}
    return replace(batch, **columns)

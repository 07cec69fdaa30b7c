"""Knows an instrument's open, high, low and close by their values, where the headers are unknown."""

from itertools import pairwise

import numpy as np

from agents.feeds.files.header import Header
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.numbers import parse_numbers
from agents.feeds.notation.words import fold

_LEAST_ROWS = 5
_MOST_COLUMNS = 12


def are_bars(header: Header, columns: list[int]) -> bool:
    """Whether two neighbours always enclose two other columns, within the range of a few days' moves."""
    texts = [header.headings[column].text for column in columns]
    if not 4 <= len(columns) <= _MOST_COLUMNS or len(header.sample) < _LEAST_ROWS:
        return False
    # Tickers, tenors, and share classes such as "Fund A" and "Fund B", move together too.
    are_names = all(text.isupper() and len(text) <= 5 for text in texts) or any(
        map(str.isdigit, "".join(texts))
    )
    if are_names or set.intersection(*({*fold(text).split()} for text in texts)):
        return False
    cells = [text_of(cell_at(row, column)) for row in header.sample for column in columns]
    values = min((parse_numbers(cells, mark).values for mark in ".,"), key=lambda each: np.isnan(each).sum())
    table = values.reshape(-1, len(columns))
    table = table[(np.abs(table) < 1e100).all(axis=1)].T
    if table.shape[1] < _LEAST_ROWS:
        return False
    for high, low in pairwise(table):
        inside = ((low <= table) & (table <= high)).all(axis=1).sum()
        if (
            inside >= 4
            and low.min() > 0
            and 0 < np.median(high - low) < 10 * np.median(np.abs(np.diff(high)))
        ):
            return True
    return False

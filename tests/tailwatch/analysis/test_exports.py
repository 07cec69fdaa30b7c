"""CSV against Python's own reader and writer, with each separator that a spreadsheet may split on."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.analysis.exports import to_csv


def cells(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@given(st.lists(st.text('x=+-@;,"\t\r\n ', max_size=6), min_size=1, max_size=3))
def test_no_cell_is_a_formula_whichever_separator_splits_it(delimiter, row):
    for line in cells(to_csv(row, [row]), delimiter):
        assert not [cell for cell in line if re.match(r"[-=+@]| +[-=+@]+x", cell)]


def test_a_semicolon_is_quoted():
    assert to_csv(["n", "note"], [[-1, "x;=1+1"], [2, "a; b"]]) == 'n,note\r\n-1,"x;\'=1+1"\r\n2,"a; b"\r\n'


def test_all_else_is_as_the_csv_module_writes_it():
    rows = [
        ["a", "b,c", 'say "d"', "e\nf", "2020-01-01"],
        [None, -1e-300, np.float64(-0.1), np.int64(-3), True],
        [None],
    ]
    expected = io.StringIO()
    csv.writer(expected).writerows(rows)
    assert to_csv(rows[0], rows[1:]) == expected.getvalue()

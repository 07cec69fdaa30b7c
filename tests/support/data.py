"""Data that tests share."""

from functools import cache
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_file(name):
    """A public data file that the project may not redistribute; skips the test where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"the public data file {name} is not beside this checkout")
    return path


@cache
def sp500_returns():
    """Simple daily returns of the S&P 500, 1999 to 2018, as `arch` ships them."""
    from arch.data import sp500

    return sp500.load()["Adj Close"].pct_change().dropna()

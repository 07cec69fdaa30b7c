"""Many series of real returns for the speed benchmarks: stretches of the histories that `arch` ships."""

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, wti


def market(series: int, days: int) -> pd.DataFrame:
    """Each column starts on another day of the S&P 500, the NASDAQ or WTI, and wraps around at its end."""
    prices = (sp500.load()["Adj Close"], nasdaq.load()["Adj Close"], wti.load()["DCOILWTICO"].dropna())
    histories = [each.pct_change().dropna().to_numpy() for each in prices]
    columns = {
        f"s{n:05d}": histories[n % 3].take(np.arange(days) + 37 * (n // 3), mode="wrap")
        for n in range(series)
    }
    return pd.DataFrame(columns, pd.bdate_range(end="2024-12-31", periods=days, name="date"))

"""Writes the sample files of the three start pages, with no network: python examples/samples.py FOLDER

The prices are the S&P 500 and NASDAQ Composite closes that come with the `arch` package. The bank and
the fund are made up from them.
"""

import sys
from pathlib import Path

import pandas as pd

from tailwatch.cli.demo_data import closes, desk_figures


def write(table: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    table.round(2).to_csv(path, float_format="%.10g")


def write_prices(prices: pd.DataFrame, folder: Path) -> None:
    """A download as it stands on each of three evenings."""
    index = prices[["SPX"]].rename(columns={"SPX": "Adj Close"})
    write(index["2014":"2018-10-09"], folder / "SPX.csv")
    for day in ("2018-10-10", "2018-10-11"):
        write(index["2014":day], folder / day / "SPX.csv")


def write_bank(prices: pd.DataFrame, folder: Path) -> None:
    """Two desks' history, and their next two days."""
    returns = prices.pct_change()
    desks = {
        "Equities": desk_figures(returns["SPX"], 50e6, 250),
        "Hedges": desk_figures(returns["NASDAQ"], -10e6, 250),
    }
    rows = pd.concat(desks, names=["desk", "date"]).swaplevel().sort_index()
    write(rows.loc["2017":"2018-10-09"], folder / "history.csv")
    for day in ("2018-10-10", "2018-10-11"):
        write(rows.loc[day:day], folder / f"desks_{day}.csv")


def write_fund(prices: pd.DataFrame, folder: Path) -> None:
    """Prices and holdings so far, and then a day with a purchase and a day with a sale."""
    write(prices["2014":"2018-12-19"], folder / "prices.csv")
    for name, day, amounts in (
        ("positions.csv", "2018-01-02", (40e6, 10e6)),
        ("positions_2018-12-20.csv", "2018-12-20", (80e6, 60e6)),
        ("positions_2018-12-21.csv", "2018-12-21", (40e6, 0)),
    ):
        held = pd.DataFrame(
            {"portfolio": "growth", "date": day, "member": prices.columns, "position": amounts}
        )
        write(held[held["position"] != 0].set_index("portfolio"), folder / name)
    for day in ("2018-12-20", "2018-12-21"):
        write(prices[day:day], folder / f"prices_{day}.csv")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    root, history = Path(sys.argv[1]), closes()
    write_prices(history, root / "prices")
    write_bank(history, root / "bank")
    write_fund(history, root / "fund")
    print(f"The folders prices, bank and fund are in {root}.")

"""The methods of `Monitor` for holdings that come as data."""

from typing import Unpack

import pandas as pd

from monitor.store import queries
from monitor.store.database import Store
from tailwatch.api.inputs import Selection, as_filters


class HoldingsMethods:
    _store: Store

    def positions(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        """The holdings that stand: a row for each portfolio, date and member, with the amount as it came."""
        filters = as_filters("positions", selection, without=("model", "level"))
        with self._store.read() as connection:
            rows = queries.read_view(connection, "positions", filters)
        frame = pd.DataFrame(list(rows.rows), columns=list(rows.columns))
        return frame.assign(date=pd.to_datetime(frame["date"]))

"""Holds each fund's stored days against those that follow from the stored forecasts."""

from collections.abc import Iterator, Sequence

from agents.pipeline.fund_limits import fund_days
from monitor.series.plan import Plans
from monitor.store.database import Connection
from monitor.store.funds import stored_days
from monitor.store.series import all_series
from monitor.store.settings import load_settings
from monitor.wording import counted
from schemas.arrays import to_date
from schemas.settings import Settings


def fund_problems(connection: Connection, names: Sequence[str]) -> Iterator[str]:
    """A series that has yet to follow its settings is left out, as is a fund that has it as reference."""
    plans, stored = Plans(load_settings(connection) or Settings()), all_series(connection)
    behind = {name for name, each in stored.items() if each.plan != plans[name].fingerprint}
    for name in names:
        if not plans[name].regime or behind & {name, plans[name].series.reference}:
            continue
        differing = set(stored_days(connection, stored[name].id)) ^ set(
            fund_days(connection, plans, stored[name])
        )
        if days := {each.day for each in differing}:
            yield (
                f"{name}: fund_limits does not follow from the stored forecasts on "
                f"{counted(len(days), 'day')}, first on {to_date(min(days))}."
            )

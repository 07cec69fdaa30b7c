"""In which unit members add up to a portfolio, if they do."""

from collections.abc import Mapping

from monitor.portfolio.schedule import Schedule
from schemas.batches import Unit


def unit_of_sum(schedule: Schedule, units: Mapping[str, Unit]) -> Unit:
    """`units` are those of the members that have reported."""
    return "pnl" if schedule.in_money or "pnl" in units.values() else "return"


def unit_conflict(schedule: Schedule, units: Mapping[str, Unit]) -> str | None:
    """Why the members cannot be added up, if they cannot."""
    in_pnl = {name for name, unit in units.items() if unit == "pnl"}
    if in_pnl and "position" in schedule.kinds:
        return f"`positions` multiply returns, but {min(in_pnl)} reports P&L; give `weights` instead"
    if in_pnl and not schedule.in_money and (others := units.keys() - in_pnl):
        return f"{min(in_pnl)} reports P&L and {min(others)} returns, which do not add up"
    return None

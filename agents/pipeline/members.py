"""Catches a misspelt portfolio member before anything is stored."""

from collections.abc import Iterable

from monitor.suggestions import nearest
from schemas.errors import SettingsError
from schemas.settings import Settings


def check_members(stored: Iterable[str], settings: Settings | None, arriving: set[str]) -> list[str]:
    """Refuse a member that is neither stored, arriving, nor declared by a `[series.NAME]` table.

    Where series are loaded one at a time, the others are yet to come, so unless the name is a near
    miss the result is only a warning.
    """
    if settings is None or not settings.portfolios:
        return []
    known = arriving.union(stored) | settings.series.keys() | settings.portfolios.keys()
    held = {member for portfolio in settings.portfolios.values() for member in portfolio.sources}
    spare = sorted(known - held - settings.portfolios.keys())
    warnings = []
    for name, portfolio in settings.portfolios.items():
        for member in sorted(set(portfolio.all_members) - known - portfolio.proxies.keys()):
            near = nearest(member, spare, likeness=0.75)
            if near or len(arriving) > 1:
                raise SettingsError(
                    f"The portfolio {name} holds {member}, which is neither stored nor in this input"
                    + (f"; did you mean {near}?" if near else ".")
                    + f' If it comes later, declare it with an empty [series."{member}"] table.'
                )
            warnings.append(f"The portfolio {name} waits for {member}, which has no data yet.")
    return warnings

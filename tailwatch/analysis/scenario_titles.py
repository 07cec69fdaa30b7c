"""What a page calls a stress scenario. Its name, which commands take and data files hold, never changes."""

import re

from monitor.portfolio.stress import StressResult

_WORST_RUN = re.compile(r"(worst-(?:\d+-)?)day(s?)")


def scenario_title(result: StressResult) -> str:
    """The worst runs count rows, so on monthly data `worst-10-days` is `worst-10-months`."""
    found = _WORST_RUN.fullmatch(result.scenario) if result.kind == "worst" else None
    return f"{found[1]}{result.period}{found[2]}" if found else result.scenario

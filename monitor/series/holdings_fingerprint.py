"""What decides a portfolio's values, in the form that its plan's fingerprint is taken of."""

from monitor.series.calendar import BusinessCalendar
from schemas.portfolios import PortfolioSettings
from schemas.settings import SeriesSettings, Settings


def fingerprinted(settings: Settings, own: SeriesSettings, portfolio: PortfolioSettings) -> dict[str, object]:
    """Keys that release 0.1.0 lacked count only once they are set, or every portfolio would be recomputed."""
    first_release = {key: getattr(portfolio, key) for key in ("weights", "members", "positions", "changes")}
    later = {
        "calendar": BusinessCalendar.of(own),
        "currencies": _currencies(settings, own),
        "fx": portfolio.fx,
        "proxies": portfolio.proxies,
        "cash": sorted(portfolio.cash),
    }
    return {**first_release, "models": {}, "primary": None} | {k: v for k, v in later.items() if v}


def _currencies(settings: Settings, own: SeriesSettings) -> object:
    """Those of every table and not of the members alone, since members may come as data."""
    tables: list[tuple[str, SeriesSettings | PortfolioSettings]]
    tables = [*settings.series.items(), *settings.portfolios.items()]
    named = sorted({(name, table.currency) for name, table in tables if table.currency})
    is_mixed = len({currency for _, currency in named}) > 1
    return (own.currency, named) if own.currency and is_mixed else None

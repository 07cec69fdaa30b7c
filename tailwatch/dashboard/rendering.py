"""Templates, and how figures are written in them. All text is escaped."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import msgspec
from aiohttp import web
from markupsafe import Markup

from monitor.wording import amount_text, counted, level_text, number_text, p_value_text
from tailwatch.analysis.reservations import IN_DOUBT, PROVISIONAL, meaning, status_reservations
from tailwatch.analysis.scenario_titles import scenario_title
from tailwatch.dashboard.query import Query, url
from tailwatch.version import __version__

_TITLES = {
    400: "That address cannot be read",
    403: "Nothing was changed",
    404: "Nothing is here",
    405: "The dashboard only reads",
    409: "Nothing was changed",
    503: "The database cannot be read",
}


@dataclass(frozen=True, slots=True)
class Page:
    template: str
    context: Mapping[str, Any]


def render(template: str, context: Mapping[str, Any], status: int = 200) -> web.Response:
    text = _TEMPLATES.get_template(template).render(context)
    return web.Response(text=text, status=status, content_type="text/html")


def problem(request: web.Request, status: int, message: str, unsent: Query | None = None) -> web.Response:
    """An error as JSON for the API, and as a page for people."""
    if request.path.startswith("/api/"):
        return web.json_response({"error": message}, status=status)
    context: dict[str, Any] = {
        "title": _TITLES.get(status, "Something went wrong"),
        "message": message,
        "status": status,
        "unsent": unsent,
    }
    # With an empty mark, the page loads again as soon as the database answers.
    return render("problem.html", context | ({"mark": ""} if status == 503 else {}), status)


def _or_dash(write: Callable[..., str | None]) -> Callable[..., str]:
    return lambda figure, *rest: "–" if figure is None else str(write(figure, *rest)).replace("-", "−")


def _around(date: str | dt.date) -> dict[str, dt.date]:
    day = dt.date.fromisoformat(str(date))
    return {"from": day - dt.timedelta(90), "to": day + dt.timedelta(30)}


def _embedded(value: object) -> Markup:
    """JSON for a script element, which `<` could end."""
    return Markup(msgspec.json.encode(value).decode().replace("<", "\\u003c"))


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("tailwatch.dashboard"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(
    url=url,
    around=_around,
    counted=counted,
    reservations=status_reservations,
    meaning=meaning,
    provisional=PROVISIONAL,
    scenario_title=scenario_title,
    in_doubt=IN_DOUBT,
    release=__version__,
    today=lambda: dt.datetime.now(dt.UTC).date().isoformat(),
)
_TEMPLATES.filters.update(
    amount=_or_dash(amount_text),
    number=_or_dash(number_text),
    level=_or_dash(level_text),
    figure=_or_dash(format),
    p_value=_or_dash(p_value_text),
    embedded=_embedded,
    words=lambda name: name.replace("_", " "),
)

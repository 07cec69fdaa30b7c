"""The JSON and CSV routes. Each gives one array of objects, with the keys that the command line prints."""

import dataclasses
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any

import msgspec
from aiohttp import hdrs, web

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.queries import Filters, Rows
from schemas.errors import InputError
from tailwatch.analysis.exports import to_csv, to_json, unpack
from tailwatch.analysis.stored_backtests import backtest_stored
from tailwatch.analysis.stress_testing import StressResult, stress_test
from tailwatch.dashboard import cases, logs, overview, standings
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.selection import require_series

Route = Callable[[Connection, Query], web.Response]

_FORMATS = {"json": "application/json", "csv": "text/csv"}


def _listed(listing_of: Callable[[Query], Listing]) -> Route:
    def route(connection: Connection, query: Query) -> web.Response:
        listing, limit, offset = listing_of(query), query.integer("limit"), query.integer("offset", 0) or 0
        return _download(query, listing.chunks(connection, limit, offset))

    return route


def _view(name: str, *, by_horizon: bool = False, without: Sequence[str] = ()) -> Route:
    def listing_of(query: Query) -> Listing:
        _refuse(query, without)
        return Listing(name, query.filters(), {"horizon": query.integers("horizon")} if by_horizon else {})

    return _listed(listing_of)


def _overview(connection: Connection, query: Query) -> web.Response:
    found = overview.chosen(standings.survey(connection).standings, query)
    found = found[query.integer("offset", 0) or 0 :][: query.integer("limit")]
    return _download(
        query, [Rows(standings.Standing.__struct_fields__, list(map(msgspec.structs.astuple, found)))]
    )


def _backtest(connection: Connection, query: Query) -> web.Response:
    filters, horizons = _of_named_series(connection, query), query.integers("horizon")
    query.choice("format", ["json"])
    query.refuse_unread()
    records = [each.record() for each in backtest_stored(connection, filters, horizons=horizons)]
    return web.Response(text=to_json(records), content_type=_FORMATS["json"])


def _stress(connection: Connection, query: Query) -> web.Response:
    _refuse(query, ["model"])
    filters = _of_named_series(connection, query)
    results = [
        result
        for level in filters.levels or (None,)
        for result in stress_test(
            connection, filters.series, level=level, start=filters.start, end=filters.end
        )
    ]
    columns = tuple(field.name for field in dataclasses.fields(StressResult))
    return _download(query, [Rows(columns, list(map(dataclasses.astuple, results)))])


ROUTES: dict[str, Route] = {
    "overview": _overview,
    "breaches": _listed(logs.breach_listing),
    "alerts": _listed(logs.alert_listing),
    "rejected": _listed(logs.rejected_listing),
    "status": _view("status", by_horizon=True),
    "desks": _view("desks", without=("model", "level")),
    "funds": _view("funds", without=("model", "level")),
    "exceptions": _listed(cases.case_listing),
    "forecasts": _view("forecasts", by_horizon=True),
    "fits": _view("fits", without=("level",)),
    "attributions": _view("attributions"),
    "backtest": _backtest,
    "stress": _stress,
}


def _of_named_series(connection: Connection, query: Query) -> Filters:
    """These routes compute, which for every series at once would hold up other readers."""
    filters = query.filters()
    for name in filters.series or ("",):
        require_series(connection, name)
    return filters


def _refuse(query: Query, names: Iterable[str]) -> None:
    for name in names:
        if name in query.given:
            raise InputError(f"{query.path} has no parameter {name!r}.")


def _download(query: Query, chunks: Iterable[Rows]) -> web.Response:
    """Written out in full before any of it is sent, so that a failure cannot pass for a shorter log."""
    kind = query.choice("format", _FORMATS, "json")
    query.refuse_unread()
    file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - aiohttp closes it once it is sent
    try:
        file.writelines(text.encode() for text in (_csv(chunks) if kind == "csv" else _json(chunks)))
    except BaseException:
        file.close()
        raise
    file.seek(0)
    name = f"tailwatch-{query.path.rpartition('/')[2]}.{kind}"
    headers = {hdrs.CONTENT_DISPOSITION: f'{"attachment" if kind == "csv" else "inline"}; filename="{name}"'}
    return web.Response(body=file, content_type=_FORMATS[kind], charset="utf-8", headers=headers)


def _csv(chunks: Iterable[Rows]) -> Iterator[str]:
    for number, chunk in enumerate(chunks):
        text = to_csv(chunk.columns, ([_flat(cell) for cell in row] for row in chunk.rows))
        yield text.partition("\n")[2] if number else text


def _flat(cell: Any) -> Any:
    return msgspec.json.encode(cell).decode() if type(cell) is dict else cell


def _json(chunks: Iterable[Rows]) -> Iterator[str]:
    records: Iterator[Mapping[str, Any]] = (unpack(record) for chunk in chunks for record in chunk)
    yield "["
    for number, record in enumerate(records):
        yield (",\n" if number else "\n") + msgspec.json.encode(record).decode()
    yield "\n]\n"

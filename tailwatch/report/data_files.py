"""The files for machines. Their keys and columns are public: add to them, and rename none."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from monitor.backtests.suite import TESTS
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from tailwatch.analysis.exports import to_csv
from tailwatch.analysis.reservations import believed
from tailwatch.report import names
from tailwatch.report.chapter import Chapter
from tailwatch.report.folder import Draft
from tailwatch.report.review import Review, TrackResult
from tailwatch.version import __version__

_VIEWS = {
    names.TIME_SERIES: (
        "forecasts",
        "series date model level horizon realized var es breach tested volatility pit var_money es_money",
    ),
    names.EXCEPTIONS: (
        "breach_history",
        "series date model level horizon loss var es excess note tested recorded_at superseded_at",
    ),
    names.ATTRIBUTION: (
        "attributions",
        "series date model level member weight component_es share standard_error component_var",
    ),
}
_OF_PERIOD = (
    "n",
    "exceptions",
    "expected_exceptions",
    "kupiec_lr",
    "kupiec_p",
    "ind_lr",
    "ind_p",
    "cc_lr",
    "cc_p",
)
_OF_WINDOW = ("n", "exceptions", "zone")
_SUMMARY = (
    *("series", "model", "level", "horizon", "is_primary", "under_review", "unit", "first_date", "date"),
    *(*_OF_PERIOD, "period_zone", "window", *(f"window_{key}" for key in _OF_WINDOW)),
    *("multiplier", "frtb_multiplier", "next_var", "next_es", "pinball_loss", "fz0_loss"),
    *(f"{name}.p_value" for name in TESTS),
)
VERDICT_COLUMNS = (
    *("series", "model", "level", "first_date", "date", "n", "exceptions", "period_zone"),
    *("window", "window_n", "window_exceptions", "window_zone"),
    *("multiplier", "frtb_multiplier", "tone", "verdict", "reservations"),
)


def write_data(draft: Draft, connection: Connection, chapters: Sequence[Chapter], filters: Filters) -> None:
    """In the order of the series' names, so that two reports can be compared line by line."""
    ordered = sorted(chapters, key=lambda each: each.review.series)
    reviews = [each.review for each in ordered]
    metrics = {
        "version": __version__,
        "from": filters.start,
        "to": filters.end,
        "series": list(map(_metrics, ordered)),
    }
    draft.write_json(names.METRICS, metrics)
    draft.write_json(names.SCALE_SANITY, [scale for review in reviews for scale in review.scales])
    summaries = (_summary(review, each) for review in reviews for each in review.tracks)
    draft.write(
        names.SUMMARY, to_csv(_SUMMARY, ([row[key] for key in _SUMMARY] for row in summaries)).encode()
    )
    for path, (view, listing) in _VIEWS.items():
        columns = listing.split()
        header = to_csv(columns, ())
        with draft.open(path) as file:
            file.write(header)
            for review in reviews:
                rows = read_view(connection, view, replace(filters, series=(review.series,)))
                places = [rows.columns.index(name) for name in columns]
                file.write(
                    to_csv(columns, ([row[i] for i in places] for row in rows.rows)).removeprefix(header)
                )


def verdict_rows(chapters: Iterable[Chapter]) -> list[dict[str, Any]]:
    """A line for each series, as the command prints them."""
    rows = []
    for each in chapters:
        review, subject = each.review, each.review.subject
        row = (
            _summary(review, TrackResult(subject.period, subject.window))
            if subject
            else {"series": review.series}
        )
        rows.append(
            {key: row.get(key) for key in VERDICT_COLUMNS}
            | {
                "tone": each.verdict.tone,
                "verdict": each.verdict.title,
                "reservations": ", ".join(each.verdict.reservations),
            }
        )
    return rows


def _summary(review: Review, judged: TrackResult) -> dict[str, Any]:
    found, window = judged.period, judged.window
    return {
        **{
            key: getattr(found, key)
            for key in ("series", "model", "level", "horizon", "unit", "first_date", "date")
        },
        "is_primary": int(found.is_primary),
        "under_review": int(review.subject is not None and found is review.subject.period),
        **{key: getattr(found.backtest, key) for key in _OF_PERIOD},
        "period_zone": believed(found.backtest.zone, review.reservations(found)),
        "window": review.plan.window,
        **{f"window_{key}": window and window.record()[key] for key in _OF_WINDOW},
        "multiplier": window and window.multiplier,
        "frtb_multiplier": window and window.frtb_multiplier,
        "next_var": found.next_var,
        "next_es": found.next_es,
        "pinball_loss": found.league.pinball.loss,
        "fz0_loss": found.league.fz0.loss,
        **{f"{name}.p_value": result.p_value for name, result in found.backtest.tests.items()},
    }


def _metrics(chapter: Chapter) -> dict[str, Any]:
    review, subject = chapter.review, chapter.review.subject
    basel = subject and (subject.basel or (subject.window if subject.window.multiplier else None))
    return {
        "series": review.series,
        "unit": review.unit,
        "observations": review.observed,
        "model": subject and subject.period.model,
        "level": subject and subject.period.level,
        "verdict": msgspec.to_builtins(chapter.verdict),
        "window": subject and subject.window.record(),
        "basel_window": basel and basel.record(),
        "worst_window": subject and subject.worst.record(),
        "desk": subject and subject.desk,
        "backtests": [
            {**each.period.record(), "window": each.window and each.window.record()} for each in review.tracks
        ],
        "notes": review.notes,
        "corrections": review.corrections,
        "alerts": review.alerts,
        "stress": review.stress,
        "attribution": review.holdings.members if review.holdings else [],
        "regime": review.plan.series.regime,
        "currency": review.currency,
        "period": review.period,
        "missing": subject and subject.missing,
        "cases": review.cases,
        "unregistered": review.unregistered,
        "limit": review.limit,
        "report_due": review.report_due,
        "holdings": review.holdings and review.holdings.next_day,
    }

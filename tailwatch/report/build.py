"""Makes a report from one consistent view of the database."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from monitor.backtests.traffic_light import ZONES
from monitor.series.plan import Plans
from monitor.store.audit_log import chain_head
from monitor.store.database import Connection
from monitor.store.queries import Filters, distinct, read_view
from monitor.store.settings import load_settings
from monitor.suggestions import refuse_unknown
from monitor.wording import level_text
from schemas.errors import InputError
from schemas.settings import Settings
from tailwatch.analysis.stress_testing import StressResult, stress_test
from tailwatch.report import html, markdown, names, outline
from tailwatch.report.data_files import verdict_rows, write_data
from tailwatch.report.document import Block
from tailwatch.report.folder import Draft, drafting
from tailwatch.report.manifest import make_manifest
from tailwatch.report.model_cards import model_cards
from tailwatch.report.outline import Chapter
from tailwatch.report.review import Row, review_series
from tailwatch.report.verdict import verdict_on

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Passes on the items of a step, given with its name."""


@dataclass(frozen=True, slots=True)
class Written:
    verdicts: list[dict[str, Any]]
    files: list[str]
    kept: list[Path]
    """Files of the earlier report that someone had edited, under their new names."""


def write_report(
    connection: Connection,
    out: Path,
    filters: Filters,
    *,
    plots: int,
    progress: Progress = lambda items, _: items,
) -> Written:
    """`plots` is the number of series to draw them for, the worst first."""
    now = dt.datetime.now(dt.UTC)
    settings = load_settings(connection) or Settings()
    selected, head = _select(connection, filters), chain_head(connection)
    with drafting(out) as draft:
        chapters = sorted(_review(connection, selected, settings, filters, progress), key=_worst_first)
        with draft.open(names.MARKDOWN) as text, draft.open(names.HTML) as page:

            def tell(blocks: Iterable[Block]) -> None:
                for block in blocks:
                    text.write(markdown.render(block))
                    page.write(html.render(block))

            page.write(html.opening(outline.title(chapters)))
            tell(outline.opening(chapters, filters, now, plots))
            for place, chapter in enumerate(progress(chapters, "Writing")):
                tell(_chapter(connection, draft, chapter, place < plots, len(chapters) == 1))
            tell(outline.closing(head))
            page.write(html.CLOSING)
        write_data(draft, connection, chapters, filters)
        manifest = make_manifest(draft.place, draft.paths, now, _selection(filters), _public(settings), head)
        kept = draft.publish(manifest)
    return Written(verdict_rows(chapters), [*manifest.files, names.MANIFEST], kept)


def _select(connection: Connection, filters: Filters) -> list[Row]:
    """A misspelt filter is refused, since a report that silently lacks a series misleads."""
    stored = {row["series"]: row for row in read_view(connection, "series") if row["unit"]}
    if not stored:
        raise InputError("There is no series to report on; load some with `tailwatch replay`.")
    refuse_unknown("series", filters.series, stored)
    if filters.models:
        refuse_unknown("model", filters.models, sorted(distinct(connection, "last_status", "model")))
    levels = sorted(distinct(connection, "last_status", "level")) if filters.levels else []
    if unknown := [level for level in filters.levels if level not in levels]:
        known = ", ".join(map(str, levels)) or "none"
        raise InputError(f"No VaR was forecast at {level_text(unknown[0])}; the stored levels are {known}.")
    chosen = set(filters.series) or {name for name, row in stored.items() if not row["retired_at"]}
    if not chosen:
        raise InputError("Every series is retired; name those to report on with --series.")
    return [stored[name] for name in sorted(chosen)]


def _review(
    connection: Connection, selected: list[Row], settings: Settings, filters: Filters, progress: Progress
) -> Iterator[Chapter]:
    plans, series = Plans(settings), [row["series"] for row in selected]
    slugs = names.slugs(series)
    stress: dict[str, list[StressResult]] = defaultdict(list)
    level = filters.levels[0] if len(filters.levels) == 1 else None
    for result in stress_test(connection, series, level=level, end=filters.end):
        stress[result.series].append(result)
    for about in progress(selected, "Backtesting"):
        name = about["series"]
        review = review_series(connection, about, plans[name], filters, stress[name])
        yield Chapter(review, verdict_on(review), slugs[name])


def _worst_first(chapter: Chapter) -> tuple[int, int]:
    subject, tone = chapter.review.subject, chapter.verdict.tone
    return (-ZONES.index(tone), -subject.window.exceptions) if subject and tone else (1, 0)


def _chapter(
    connection: Connection, draft: Draft, chapter: Chapter, draws: bool, alone: bool
) -> Iterator[Block]:
    review, plots = chapter.review, {}
    if draws and review.subject:
        from tailwatch.report.gallery import draw_plots  # matplotlib is slow to load

        plots = draw_plots(connection, review, review.subject, chapter.slug)
    for figure in plots.values():
        draft.write(figure.path, figure.png)
    cards, slugs = model_cards(connection, review), names.slugs(review.models)
    for card in cards:
        draft.write_json(names.card_path(chapter.slug, slugs[card.model]), card)
    return outline.chapter(chapter, cards, plots, alone)


def _selection(filters: Filters) -> dict[str, Any]:
    return {
        "series": filters.series,
        "models": filters.models,
        "levels": filters.levels,
        "from": filters.start,
        "to": filters.end,
    }


def _public(settings: Settings) -> dict[str, Any]:
    """Where alerts go has no bearing on a forecast, and the store does not keep it."""
    return {
        key: value for key, value in msgspec.to_builtins(settings).items() if key not in ("sinks", "kafka")
    }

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
from schemas.users import checked_text, current_user
from tailwatch.analysis.stress_testing import StressResult, stress_test
from tailwatch.report import html, markdown, names, outline
from tailwatch.report.chapter import Chapter
from tailwatch.report.cover import Cover
from tailwatch.report.data_files import verdict_rows, write_data
from tailwatch.report.document import Block, Figure
from tailwatch.report.folder import Draft, drafting
from tailwatch.report.manifest import make_manifest
from tailwatch.report.model_cards import ModelCard, model_cards
from tailwatch.report.review import Review, Row, review_series
from tailwatch.report.summary import pages
from tailwatch.report.verdict import verdict_on
from tailwatch.report.workbook import register_workbook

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
    entity: str | None = None,
    preparer: str | None = None,
    appendix: bool = True,
    progress: Progress = lambda items, _: items,
) -> Written:
    """`plots` is the number of series to draw them for, the worst first."""
    now, preparer = dt.datetime.now(dt.UTC), current_user(preparer)
    entity = None if entity is None else checked_text(entity, "entity")
    settings = load_settings(connection) or Settings()
    selected, head = _select(connection, filters), chain_head(connection)
    with drafting(out) as draft:
        chapters = sorted(_review(connection, selected, settings, filters, progress), key=_worst_first)
        reviews = [each.review for each in chapters]
        cover = Cover(
            entity or _common_parent(reviews, settings), _period(reviews, filters), preparer, now, head
        )
        with draft.open(names.MARKDOWN) as text, draft.open(names.HTML) as page:

            def tell(blocks: Iterable[Block]) -> None:
                for block in blocks:
                    text.write(markdown.render(block))
                    page.write(html.render(block))

            page.write(html.opening(pages.title(chapters)))
            page.write(html.SUMMARY_OPENING)
            tell(pages.summary(chapters, cover))
            page.write(html.SUMMARY_CLOSING)
            drawn = [each for each in chapters if each.review.subject][:plots]
            tell(outline.charts_opening(chapters, len(drawn)))
            for chapter in progress(drawn, "Drawing"):
                tell(_plots(connection, draft, chapter, in_appendix=False).values())
            tell(outline.appendix_opening(chapters) if appendix else ())
            for chapter in progress(chapters, "Writing"):
                cards = _cards(connection, draft, chapter)
                if appendix:
                    draws = any(chapter is each for each in drawn)
                    figures = _plots(connection, draft, chapter, in_appendix=True) if draws else {}
                    tell(outline.chapter(chapter, cards, figures, len(chapters) == 1, now.date()))
            tell(outline.closing() if appendix else ())
            page.write(html.CLOSING)
        write_data(draft, connection, chapters, filters)
        draft.write(names.REGISTER, register_workbook(connection, reviews, cover))
        selection = _selection(filters) | {"entity": cover.entity, "preparer": preparer, "appendix": appendix}
        manifest = make_manifest(draft.place, draft.paths, now, selection, _public(settings), head)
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


def _worst_first(chapter: Chapter) -> tuple[float, int]:
    subject, tone = chapter.review.subject, chapter.verdict.tone
    if tone is None:  # a VaR of doubtful unit comes before the green
        return (-0.5, 0) if subject else (1, 0)
    return -ZONES.index(tone), -subject.window.exceptions if subject else 0


def _plots(connection: Connection, draft: Draft, chapter: Chapter, in_appendix: bool) -> dict[str, Figure]:
    from tailwatch.report.gallery import draw_plots  # matplotlib is slow to load

    assert chapter.review.subject
    plots = draw_plots(connection, chapter.review, chapter.review.subject, chapter.slug, in_appendix)
    for figure in plots.values():
        draft.write(figure.path, figure.png)
    return plots


def _cards(connection: Connection, draft: Draft, chapter: Chapter) -> Sequence[ModelCard]:
    cards, slugs = model_cards(connection, chapter.review), names.slugs(chapter.review.models)
    for card in cards:
        draft.write_json(names.card_path(chapter.slug, slugs[card.model]), card)
    return cards


def _common_parent(reviews: Sequence[Review], settings: Settings) -> str | None:
    """The one that every series is, or stands under."""
    lines = [[each.series, *settings.parents_of(each.series)] for each in reviews]
    return lines[0][-1] if len({line[-1] for line in lines}) == 1 and max(map(len, lines)) > 1 else None


def _period(reviews: Sequence[Review], filters: Filters) -> str:
    if filters.start and filters.end:
        return f"From {filters.start} to {filters.end}"
    days = [day for each in reviews for day in each.stored or ()]
    if filters.start:
        return f"From {filters.start} " + (f"to {max(days)}" if days and max(days) >= filters.start else "on")
    if filters.end:
        return f"Up to {filters.end}"
    return f"All stored history, {min(days)} to {max(days)}" if days else "All stored history"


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

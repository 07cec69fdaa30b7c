"""The traffic light, the multipliers and the FRTB desk tests."""

import datetime as dt
from collections.abc import Iterator, Sequence

from monitor.backtests import frtb
from monitor.backtests.overlapping import OverlappingZone
from monitor.backtests.traffic_light import Zone
from monitor.wording import level_text
from tailwatch.analysis.reservations import NO_CALENDAR, PROVISIONAL
from tailwatch.report.desk import desk_limits
from tailwatch.report.document import Block, Column, Flow, Label, Marked, Paragraph, Table, Text, table
from tailwatch.report.phrases import fixed, integer, periods, qualified, track_name, window_mark
from tailwatch.report.review import Review, Subject
from tailwatch.report.sections.results import Plots, own_tracks, shown
from tailwatch.report.zones import WindowZone

_TITLES = ("Level and horizon", "Span", "From", "Tested", "Exceptions", "Yellow from", "Red from", "Zone")


def zones(review: Review, subject: Subject, plots: Plots) -> Iterator[Block]:
    window = subject.window
    yield Paragraph(
        f"The {window.window:,}-{review.period} zone counts the exceptions of "
        f"the last {window.window:,} forecasts, even "
        "where they reach back before the period; the verdict and the alerts rest on it. The period's zone "
        "applies the same binomial limits, 95% and 99.99%, to the period as one sample. It carries no "
        "multiplier, and a long green period can hide a red year."
    )
    flows: tuple[Flow, ...] = ("short", "short", "short", "number", "number", "number", "number", "short")
    yield Table(_TITLES, flows, list(_spans(review, subject)))
    if any(each.window and each.window.n < window.window for each in own_tracks(review, subject)):
        yield Paragraph("A window that has yet to fill has a full one's limits, or stricter.", aside=True)
    if any(each.period.backtest.overlapping for each in own_tracks(review, subject)):
        yield Paragraph(
            f"With overlap, the period that ends on each {review.period} counts. Exceptions then come in "
            "runs, so the limits are not binomial: they are simulated from sums of independent normal "
            f"{review.period}s.",
            aside=True,
        )
    yield from shown(plots, "zone")
    yield Label(
        f"The {window.window:,}-{review.period} zone at {level_text(subject.period.level)} through the period"
    )
    yield _closings(review, subject)
    aside = "Basel 1996 multipliers run from 3 to 4, and FRTB's from 1.5 to 2."
    if (regime := review.plan.regime) and regime.multipliers:
        aside = (
            f"Under {regime.name}, multipliers run from "
            f"{regime.multipliers[0]:g} to {regime.multipliers[-1]:g}."
        )
    if regime and not regime.multipliers:
        aside = f"There is no multiplier under {regime.name}."
    elif window.believed and window.multiplier is None:
        aside = "Multipliers are defined only for 250 days of one-day VaR at 99%."
    yield Paragraph(aside, aside=True)


def _spans(review: Review, subject: Subject) -> Iterator[list[Text]]:
    for each in own_tracks(review, subject):
        found, whole = each.period, each.period.backtest
        name = track_name(found.level, found.horizon, found.period)
        reservations = review.reservations(found)
        for light in (each.window, subject.basel if found is subject.period else None):
            if light:
                counts = (light.n, light.exceptions, light.yellow_from, light.red_from)
                span = f"Last {light.window:,} {found.period if found.horizon == 1 else 'period'}s"
                yield _span(name, span, light.first_date, counts, light.zone, light.reservations)
        if whole.zone:
            counts = (whole.n, whole.exceptions, whole.yellow_from or 0, whole.red_from or 0)
            yield _span(name, "Whole period", found.first_date, counts, whole.zone, reservations)
        if whole.overlapping_window and whole.overlapping_window.n >= subject.window.window:
            reservations = [name for name in reservations if name != PROVISIONAL]
        if (latest := whole.overlapping_window) and latest != whole.overlapping:
            yield _overlapping(name, f"Last {latest.n:,}, with overlap", None, latest, reservations)
        if whole.overlapping:
            yield _overlapping(
                name, "Whole period, with overlap", found.first_date, whole.overlapping, reservations
            )


def _overlapping(
    name: str, span: str, first: dt.date | None, light: OverlappingZone, reservations: Sequence[str]
) -> list[Text]:
    return _span(
        name,
        span,
        first,
        (light.n, light.exceptions, light.yellow_from, light.red_from),
        light.zone,
        reservations,
    )


def _span(
    name: str,
    span: str,
    first: dt.date | None,
    counts: Sequence[int],
    zone: Zone,
    reservations: Sequence[str],
) -> list[Text]:
    return [
        name,
        span,
        str(first or "–"),
        *(f"{count:,}" for count in counts),
        qualified(zone, zone, reservations),
    ]


def _closings(review: Review, subject: Subject) -> Table:
    lights: dict[object, WindowZone] = {each.date: each for each in subject.closings}
    worst = (
        subject.worst
        if subject.worst.exceptions > max(each.exceptions for each in subject.closings)
        else None
    )
    rows = sorted([*lights.values(), *filter(None, [worst])], key=lambda each: each.date)
    regime = review.plan.regime
    counted_apart = any(each.frtb_exceptions != each.exceptions for each in rows)
    is_young = any(each.n < each.window for each in rows)
    return table(
        rows,
        Column("On", lambda r: f"{r.date} (the worst)" if r is worst else str(r.date), "short"),
        Column("Zone", window_mark, "short"),
        Column(f"{review.period.capitalize()}s", lambda r: integer(r.n) if is_young else None, optional=True),
        Column("Exceptions", lambda r: integer(r.exceptions)),
        Column(
            "With the disregarded",
            lambda r: integer(r.all_exceptions) if r.disregarded else None,
            optional=True,
        ),
        Column(
            "Multiplier" if regime else "Basel multiplier", lambda r: fixed(r.multiplier, 2), optional=True
        ),
        Column(
            "Exceptions under FRTB",
            lambda r: integer(r.frtb_exceptions) if counted_apart else None,
            optional=True,
        ),
        Column("FRTB multiplier", lambda r: None if regime else fixed(r.frtb_multiplier, 2), optional=True),
    )


def desk(review: Review, subject: Subject, plots: Plots) -> Iterator[Block]:
    found = subject.desk
    if found is None:
        return
    yield Paragraph(
        f"Over the {periods(found.n, 1, review.period)} to the period's end. "
        "Actual and hypothetical P&L are counted apart "
        f"and the greater count holds. A {review.period} that lacks its P&L or its VaR is an exception."
    )
    limits = desk_limits(found)
    passes = qualified("passes", "green", [] if found.calendar else [NO_CALENDAR])
    within: Text = passes if found.passes else "within the limit"
    yield table(
        [each for each in limits if each.exceptions is not None],
        Column("Level", lambda r: r.level, "short"),
        Column("Actual P&L", lambda r: integer(r.actual)),
        Column("Hypothetical P&L", lambda r: integer(r.hypothetical) or "not given"),
        Column("Exceptions", lambda r: integer(r.exceptions)),
        Column("Limit", lambda r: integer(r.limit)),
        Column("Outcome", lambda r: Marked("fails", "red") if r.fails else within, "short"),
    )
    for note in found.reservations():
        yield Paragraph(note, aside=True)
    yield Paragraph(_attribution(found))
    yield from shown(plots, "desk")
    if subject.desk_days:
        notes = {each["date"]: each["note"] for each in review.notes}
        yield Label("The period's hypothetical exceptions and missing days")
        yield table(
            subject.desk_days,
            Column("Date", lambda r: str(r.date), "short"),
            Column("Level", lambda r: ", ".join(map(level_text, r.levels)), "short"),
            Column("Cause", lambda r: r.cause, "short"),
            Column("Note", lambda r: notes.get(str(r.date)), "prose", optional=True),
        )


def _attribution(found: frtb.Desk) -> str:
    if found.ks is None:
        return "The P&L attribution test was not run: it needs both hypothetical and risk-theoretical P&L."
    spearman = fixed(found.spearman, 3) or "undefined"
    figures = f"Spearman's correlation is {spearman} and the Kolmogorov-Smirnov distance {found.ks:.3f}"
    if found.attribution_zone is None:
        return (
            f"P&L attribution: {figures}. A zone needs {frtb.ATTRIBUTION_MIN_DAYS} days with both P&Ls, and "
            "both must vary."
        )
    green = f"above {float(frtb.SPEARMAN_GREEN):.2f} and a distance below {float(frtb.KS_GREEN):.2f}"
    red = f"below {float(frtb.SPEARMAN_RED):.2f} or a distance above {float(frtb.KS_RED):.2f}"
    return (
        f"The P&L attribution test is {found.attribution_zone}: {figures}. Green needs a correlation "
        f"{green}; red is a correlation {red}."
    )

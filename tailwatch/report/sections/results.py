"""The verdict, what was tested, and the exceptions."""

from collections.abc import Iterator, Mapping

from monitor.wording import counted, level_text, number_text
from schemas.settings import REPORTED
from tailwatch.report import names
from tailwatch.report.document import Block, Bullets, Callout, Column, Figure, Label, Paragraph, facts, table
from tailwatch.report.phrases import UNITS, amount, fixed, integer, minute, track_name
from tailwatch.report.review import Review, Row, Subject, TrackResult
from tailwatch.report.verdict import Verdict

Plots = Mapping[str, Figure]

_EVERY = {"day": "daily", "week": "weekly", "month": "monthly", "quarter": "quarterly", "year": "yearly"}


def shown(plots: Plots, *kinds: str) -> Iterator[Figure]:
    return (plots[kind] for kind in kinds if kind in plots)


def own_tracks(review: Review, subject: Subject) -> list[TrackResult]:
    """The reviewed model's levels and horizons, the verdict's first."""
    own = [each for each in review.tracks if each.period.model == subject.period.model]
    return sorted(own, key=lambda each: each.period is not subject.period)


def verdict(found: Verdict) -> Iterator[Block]:
    yield Callout(found.title, found.text, found.colour)
    if found.concerns:
        yield Bullets("Needs a look", found.concerns)
    if found.remarks:
        yield Bullets("Also found" if found.concerns else "Found", found.remarks)


def scope(review: Review, subject: Subject, plots: Plots) -> Iterator[Block]:
    found, unit, value = subject.period, review.unit, review.about["value"]
    role = "the primary" if found.model == review.about["primary_model"] else "not the primary"
    kind = "a portfolio's " * bool(review.plan.portfolio) + _EVERY.get(review.period, "periodic")
    yield facts(
        ("Series", f"{review.series}, {kind} {UNITS[unit]}"),
        ("Currency", review.currency),
        ("Regime", review.plan.regime.title if review.plan.regime else None),
        ("Value", number_text(value) if value and unit != "pnl" else None),
        ("Model under review", f"{found.model}, {role}"),
        ("Level of the verdict", f"{level_text(found.level)} VaR over one {review.period}"),
        (
            f"{review.period.capitalize()}s tested",
            f"{found.backtest.n:,}, from {found.first_date} to {found.date}",
        ),
    )

    def upcoming(figure: float | None) -> str | None:
        money = f" ({number_text(figure * value)})" if figure and value and unit != "pnl" else ""
        return None if figure is None else f"{amount(figure, unit)}{money}"

    tracks = own_tracks(review, subject)
    yield table(
        (each.period for each in tracks),
        Column("Level and horizon", lambda r: track_name(r.level, r.horizon, r.period), "short"),
        Column("Tested", lambda r: integer(r.backtest.n)),
        Column("Exceptions", lambda r: integer(r.backtest.exceptions)),
        Column("Expected", lambda r: fixed(r.backtest.expected_exceptions, 1)),
        Column("Rate", lambda r: f"{r.backtest.exceptions / r.backtest.n:.2%}" if r.backtest.n else None),
        Column("Next VaR", lambda r: upcoming(r.next_var), optional=True),
        Column("Next ES", lambda r: upcoming(r.next_es), optional=True),
    )
    asides = (
        [] if found.model == REPORTED else ["Next VaR and ES are the forecasts made at the period's end."]
    )
    if any(each.period.horizon > 1 for each in tracks):
        asides.append(
            "A longer horizon is tested on periods that do not overlap. Its zones with overlap follow."
        )
    if asides:
        yield Paragraph(" ".join(asides), aside=True)


def exceptions(review: Review, subject: Subject, plots: Plots) -> Iterator[Block]:
    rows, unit = subject.exceptions, review.unit
    what = f"the {level_text(subject.period.level)} VaR"
    if rows:
        yield Paragraph(
            f"The loss exceeded {what} on "
            f"{counted(len(rows), review.period)}. Every model's exceptions, at every "
            f"level and horizon, are in {names.EXCEPTIONS}."
        )
        yield table(
            rows,
            Column("Date", lambda r: r["date"], "short"),
            Column("Loss", lambda r: amount(r["loss"], unit)),
            Column("VaR", lambda r: amount(r["var"], unit)),
            Column("ES", lambda r: amount(r["es"], unit), optional=True),
            Column("Excess", lambda r: amount(r["excess"], unit)),
            Column("Loss / VaR", lambda r: fixed(r["loss"] / r["var"], 2) if r["var"] > 0 else None),
            Column("Note", lambda r: r["note"], "prose", optional=True),
        )
    else:
        yield Paragraph(f"No loss exceeded {what} in the period.")
    yield from shown(plots, "breaches")
    yield from _other_notes(review.notes, {(each["date"], each["note"]) for each in rows})


def _other_notes(notes: list[Row], printed: set[tuple[str, str]]) -> Iterator[Block]:
    latest = {each["date"]: each for each in notes}
    if others := [each for each in notes if (each["date"], each["note"]) not in printed]:
        yield Label("Notes on other exceptions, and notes since replaced")
        yield table(
            others,
            Column("Date", lambda r: r["date"], "short"),
            Column("Written (UTC)", lambda r: minute(r["recorded_at"]), "short"),
            Column("State", lambda r: "stands" if latest[r["date"]] is r else "replaced", "short"),
            Column("Note", lambda r: r["note"], "prose"),
        )

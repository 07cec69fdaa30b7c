"""Corrections and alerts in the period."""

from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.wording import counted, level_text
from tailwatch.report import names
from tailwatch.report.corrections import Restatement
from tailwatch.report.document import Block, Column, Label, Paragraph, table
from tailwatch.report.phrases import UNITS, amount, listed, minute, track_name
from tailwatch.report.review import Review

_MOST_ROWS = 60
_ROUTINE = ("breach", "zone_change", "coverage", "clustering", "correction")
"""Kinds that other sections tell in full."""
_FIELDS = {
    "price": "price",
    "hypothetical_pnl": "hypothetical P&L",
    "risk_theoretical_pnl": "risk-theoretical P&L",
}


def corrections(review: Review) -> Iterator[Block]:
    found, unit = review.corrections, review.unit
    if not found:
        yield Paragraph("No value of the period was restated, and no breach was superseded.")
        return
    yield Paragraph("The rest of this report shows the data as they stand after these corrections.")
    if found.recomputations:
        yield table(
            found.recomputations[-_MOST_ROWS:],
            Column("Recorded (UTC)", lambda r: minute(r["recorded_at"]), "short"),
            Column("Recomputation", lambda r: r["message"], "prose"),
        )
        yield from _cut(found.recomputations, names.METRICS)
    if found.inputs:
        yield Label("Restated inputs")
        yield table(
            found.inputs[-_MOST_ROWS:],
            Column("Date", lambda r: r.date, "short"),
            Column("Figure", lambda r: _field(r, unit), "short"),
            Column("Superseded", lambda r: _figure(r, r.superseded, r.standing, unit)),
            Column("Stands now", lambda r: _figure(r, r.standing, r.superseded, unit)),
            Column("Changed (UTC)", lambda r: minute(r.superseded_at), "short"),
        )
        yield from _cut(found.inputs, names.METRICS)
    # A correction moves every later VaR a little. Only the breaches that it took away need a reader's eye.
    withdrawn = [each for each in found.breaches if each.withdrawn]
    reviewed = [each for each in withdrawn if not review.subject or each.model == review.subject.period.model]
    if reviewed:
        yield Label("Withdrawn breaches, as they were recorded")
        yield table(
            reviewed[-_MOST_ROWS:],
            Column("Date", lambda r: r.date, "short"),
            Column("Model", lambda r: r.model, "short"),
            Column("Level and horizon", lambda r: track_name(r.level, r.horizon), "short"),
            Column("Loss", lambda r: amount(r.loss, unit)),
            Column("VaR", lambda r: amount(r.var, unit)),
            Column("Withdrawn (UTC)", lambda r: minute(r.superseded_at), "short"),
        )
        yield from _cut(reviewed, names.EXCEPTIONS)
    rest = [
        counted(count, *nouns)
        for count, nouns in (
            (len(withdrawn) - len(reviewed), ("withdrawn breach", "withdrawn breaches")),
            (
                len(found.breaches) - len(withdrawn),
                ("earlier version of a breach", "earlier versions of breaches"),
            ),
        )
        if count
    ]
    if rest:
        yield Paragraph(f"Across the models, {names.EXCEPTIONS} also keeps {listed(rest)}.", aside=True)


def alerts(review: Review) -> Iterator[Block]:
    kinds = Counter(each["kind"] for each in review.alerts)
    if not kinds:
        yield Paragraph("No alert is dated in the period.")
    else:
        tally = listed([f"{count:,} {kind}" for kind, count in kinds.most_common()])
        yield Paragraph(f"The series raised {counted(kinds.total(), 'alert')} in the period: {tally}.")
    if kinds and review.subject and review.subject.period.model != review.about["primary_model"]:
        yield Paragraph("Breaches, zones and the alarm raise alerts only for the acting primary.", aside=True)
    inherited = [each for each in review.firing if each["date"] < str(review.scope.start or "")]
    if rows := [each for each in (*inherited, *review.alerts) if each["kind"] not in _ROUTINE]:
        yield Paragraph(
            "Those on the models' health, on limits and on the data, with any that stood from before:"
        )
        yield table(
            rows[-_MOST_ROWS:],
            Column("Kind", lambda r: r["kind"], "short"),
            Column("Severity", lambda r: r["severity"], "short"),
            Column("Message", lambda r: r["message"], "prose"),
        )
        yield from _cut(rows, names.METRICS)


def _cut(rows: Sequence[object], file: str) -> Iterator[Block]:
    if len(rows) > _MOST_ROWS:
        yield Paragraph(f"These are the last {_MOST_ROWS} of {len(rows):,}; {file} has them all.", aside=True)


def _field(change: Restatement, unit: str) -> str:
    if change.level is not None:
        return f"{level_text(change.level)} {'VaR' if change.field == 'var' else 'ES'}"
    return _FIELDS.get(change.field, UNITS[unit])


def _figure(change: Restatement, figure: float | None, other: float | None, unit: str) -> str:
    """In full where rounding would hide the change."""
    if figure is None:
        return "not given"
    text = amount(figure, unit)
    return f"{figure:,.12g}" if change.field == "price" or text == amount(other, unit) else str(text)

"""Corrections and alerts in the period."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from monitor.wording import counted, level_text
from tailwatch.report import names
from tailwatch.report.corrections import Restatement, Withdrawal
from tailwatch.report.document import Block, Column, Label, Paragraph, table
from tailwatch.report.phrases import UNITS, amount, listed, minute, some, track_name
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
    yield from withdrawals([review], _MOST_ROWS)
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
            Column("Level and horizon", lambda r: track_name(r.level, r.horizon, review.period), "short"),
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


def withdrawals(reviews: Sequence[Review], most: int) -> Iterator[Block]:
    """A line for each void and each undone load, with the series that it touched."""
    touched: dict[tuple[str, str, int], list[tuple[str, Withdrawal]]] = defaultdict(list)
    for review in reviews:
        for each in review.corrections.withdrawals:
            touched[each.recorded_at, each.action, each.load].append((review.series, each))
    rows = [touched[key] for key in sorted(touched)]
    if rows:
        yield table(
            rows[-most:],
            Column("Recorded (UTC)", lambda r: minute(r[0][1].recorded_at), "short"),
            Column("Action", lambda r: _action(r[0][1]), "short"),
            Column("Series", lambda r: some([series for series, _ in r]), "name"),
            Column("Dates", lambda r: _span(sorted({d for _, each in r for d in each.dates})), "name"),
            Column("By", lambda r: r[0][1].user, "name"),
            Column("Reason", lambda r: r[0][1].reason or f"Sent by {r[0][1].source}", "prose"),
        )
        yield from _cut(rows, names.METRICS, most)


def _action(found: Withdrawal) -> str:
    return "voided" if found.action == "void" else f"load {found.load} undone"


def _span(dates: Sequence[str]) -> str:
    return ", ".join(dates) if len(dates) <= 2 else f"{len(dates):,} from {dates[0]} to {dates[-1]}"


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


def _cut(rows: Sequence[object], file: str, most: int = _MOST_ROWS) -> Iterator[Block]:
    if len(rows) > most:
        yield Paragraph(f"These are the last {most} of {len(rows):,}; {file} has them all.", aside=True)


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

"""Funds' VaR against their limit, and the report that too many exceptions call for."""

from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.backtests.traffic_light import Zone
from monitor.wording import counted, level_text
from tailwatch.analysis.funds import fund_remark
from tailwatch.report import names
from tailwatch.report.document import Block, Column, Label, Marked, Paragraph, Table, Text, table
from tailwatch.report.fund import Row
from tailwatch.report.phrases import amount, integer, listed
from tailwatch.report.review import Review

_TONES: dict[str, Zone] = {"within": "green", "warning": "yellow", "over": "red"}
_MOST_EXCESSES = 10


def limits(reviews: Sequence[Review]) -> Iterator[Block]:
    funds = [each.limit for each in reviews if each.limit]
    if funds:
        yield table(
            funds,
            Column("Fund", lambda r: r.last["series"], "name"),
            Column("On", lambda r: r.last["date"], "short"),
            Column("VaR", lambda r: amount(r.last["var"], "return")),
            Column("To reference", lambda r: _times(r.last["ratio"]), optional=True),
            Column("Limit", lambda r: _limit(r.last)),
            Column("Used", lambda r: _share(r.last["used"])),
            Column("State", lambda r: _state(r.last["state"]), "short"),
            Column("Lowest", lambda r: _share(r.lowest)),
            Column("Mean", lambda r: _share(r.mean)),
            Column("Highest", lambda r: _share(r.highest)),
            Column("Days over", lambda r: integer(r.days_over)),
            Column("Days unknown", lambda r: integer(r.days_unknown or None), optional=True),
        )
        remarks = " ".join(fund_remark(each.last) for each in funds)
        yield Paragraph(
            f"Lowest, mean and highest are of the limit's use in the period. {remarks}", aside=True
        )
    for each in reviews:
        if each.plan.regime and each.plan.regime.is_for_funds and not each.limit:
            yield Paragraph(f"{each.series} was held to its limit on no day of the period.")
    runs = [(each.last["series"], run) for each in funds for run in each.excesses]
    if runs:
        yield Label("Over the limit")
        yield table(
            sorted(runs, key=lambda each: each[1].since)[-_MOST_EXCESSES:],
            Column("Fund", lambda r: r[0], "name"),
            Column("From", lambda r: r[1].since, "short"),
            Column("To", lambda r: r[1].until, "short"),
            Column("Business days", lambda r: integer(r[1].business_days)),
            Column("Highest use", lambda r: _share(r[1].highest_used)),
            Column(
                "Escalation", lambda r: Marked("called for", "red") if r[1].escalated else None, "short", True
            ),
        )
    if len(runs) > _MOST_EXCESSES:
        yield Paragraph(
            f"These are the last {_MOST_EXCESSES} of {len(runs):,}; {names.METRICS} has all.", True
        )


def reports(reviews: Sequence[Review]) -> Iterator[Block]:
    owing = [(each, each.report_due) for each in reviews if each.report_due]
    for review, due in owing:
        last = due.last
        cases = [
            case
            for case in review.cases
            if last.first_date <= case.date <= last.date
            and case.state != "disregarded"
            and (
                case.actual or case.hypothetical or (review.plan.regime and review.plan.regime.counts_missing)
            )
        ]
        causes = Counter(case.cause or "unexplained" for case in cases)
        yield Paragraph(
            f"{review.series} had {counted(last.exceptions, 'exception')} in the "
            f"{counted(last.n, review.period)} to {last.date}, and more than {due.above} call for a report. "
            + "The count has fallen since. "
            * (not due.stands)
            + f"By cause: {listed([f'{count:,} {cause}' for cause, count in causes.most_common()])}. "
            "The register above reaches back to all of them."
        )
    if owing:
        rows = [(review.series, "", "") for review, _ in owing]
        yield Table(("Series", "Sent to, and when", "Measures taken"), ("name", "blank", "blank"), rows)


def _state(state: str) -> Text:
    return Marked(state, _TONES[state]) if state in _TONES else state


def _limit(row: Row) -> str | None:
    return _times(row["var_limit"]) if row["approach"] == "relative" else level_text(row["var_limit"])


def _times(ratio: float | None) -> str | None:
    return None if ratio is None else f"{ratio:.2f}×"


def _share(used: float | None) -> str | None:
    return None if used is None else f"{used:.1%}"

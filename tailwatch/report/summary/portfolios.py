"""A line for each portfolio: its VaR, why that moved, and who contributes most."""

from collections.abc import Iterator, Sequence

from monitor.wording import level_text
from tailwatch.report.document import Block, Column, Paragraph, table
from tailwatch.report.holdings import Holdings
from tailwatch.report.phrases import amount, signed
from tailwatch.report.review import Review

_MOST_NAMED = 3


def portfolios(reviews: Sequence[Review]) -> Iterator[Block]:
    found = [(each, each.holdings) for each in reviews if each.holdings]
    if not found:
        return

    def change(review: Review, holdings: Holdings, part: str) -> str | None:
        risk = holdings.next_day
        return signed(getattr(risk.change, part), review.unit) if risk and risk.change else None

    yield table(
        found,
        Column("Portfolio", lambda r: r[0].series, "name"),
        Column("Holdings", lambda r: f"{len(r[1].next_day.holdings if r[1].next_day else r[1].members):,}"),
        Column(
            "Model",
            lambda r: f"{level_text(n.level)} {n.model}" if (n := r[1].next_day) else None,
            "name",
            True,
        ),
        Column(
            "Next VaR",
            lambda r: amount(n.var, n.unit, r[0].currency) if (n := r[1].next_day) else None,
            optional=True,
        ),
        Column("Change from trades", lambda r: change(*r, "from_trades"), optional=True),
        Column("From the market", lambda r: change(*r, "from_market"), optional=True),
        Column("Largest shares of ES", lambda r: _contributors(r[1]), "prose", optional=True),
    )
    if reasons := dict.fromkeys(each.reason for _, each in found if each.reason):
        yield Paragraph(" ".join(reasons), aside=True)


def _contributors(holdings: Holdings) -> str:
    shares = [(row["member"], row["share"]) for row in holdings.members[:_MOST_NAMED]]
    if holdings.next_day:
        shares = [(each.member, each.share) for each in holdings.next_day.contributors(_MOST_NAMED)]
    return ", ".join(f"{member} {share:.0%}" for member, share in shares if share is not None)

"""The summary from its title to the signatures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from schemas.regimes import Regime
from tailwatch.report.chapter import Chapter
from tailwatch.report.cover import Cover
from tailwatch.report.document import Block, Bullets, Heading, Paragraph, Table, facts
from tailwatch.report.phrases import listed, some
from tailwatch.report.review import Review
from tailwatch.report.sections import audit
from tailwatch.report.summary import counts, funds, portfolios, register
from tailwatch.version import __version__

_SIGNERS = ("Reviewed by", "Approved by")
_MOST_WITHDRAWALS = 8


def title(chapters: Sequence[Chapter]) -> str:
    covered = chapters[0].review.series if len(chapters) == 1 else f"{len(chapters):,} series"
    return f"Backtesting report: {covered}"


def summary(chapters: Sequence[Chapter], cover: Cover) -> Iterator[Block]:
    reviews = [each.review for each in chapters]
    yield Heading(title(chapters), 1)
    yield facts(
        ("Entity", cover.entity or "Not stated"),
        ("Period", cover.period),
        ("Currency", _currencies(reviews)),
        ("Prepared by", cover.preparer),
        ("Written", f"{cover.written:%Y-%m-%d at %H:%M} UTC, by Tailwatch {__version__}"),
    )
    parts = {
        "Counts at the period's end": counts.counts(chapters),
        "VaR against the limit": funds.limits(reviews),
        "Portfolios": portfolios.portfolios(reviews),
        "Register of exceptions": register.register(reviews, cover.written.date()),
        "Report on the exceptions": funds.reports(reviews),
        "Corrections to the record": _corrections(reviews),
        "Rules applied": _rules(reviews),
        "Signatures": _signatures(cover),
    }
    for heading, part in parts.items():
        if blocks := list(part):
            yield Heading(heading)
            yield from blocks


def _currencies(reviews: Sequence[Review]) -> str | None:
    users = defaultdict(list)
    for review in reviews:
        if review.currency or review.unit == "pnl":
            users[review.currency or "not stated"].append(review.series)
    if [len(series) for series in users.values()] == [len(reviews)]:
        return next(iter(users))
    return "; ".join(f"{currency} for {some(series)}" for currency, series in users.items())


def _corrections(reviews: Sequence[Review]) -> Iterator[Block]:
    changed = [each for each in reviews if each.corrections]
    if not changed:
        yield Paragraph("No value of the period was restated, voided or undone.")
        return
    tallies = [f"{each.series}, {each.corrections.tally(each.period)}" for each in changed]
    yield Paragraph(f"The counts are of the data as corrected: {some(tallies, '; ')}.")
    yield from audit.withdrawals(changed, _MOST_WITHDRAWALS)


def _rules(reviews: Sequence[Review]) -> Iterator[Block]:
    bound: dict[Regime | None, list[str]] = defaultdict(list)
    for review in reviews:
        bound[review.plan.regime].append(review.series)
    for regime, series in bound.items():
        whom = "every series" if len(series) == len(reviews) > 1 else some(series)
        if regime is None:
            yield Paragraph(
                f"No regime is set for {whom}, so no rule is cited. The zone is the traffic light's, and the "
                "multiplier is on the Basel scale of 3 to 4."
            )
            continue
        rules = [f"{rule.says}. {rule.citation}." for rule in regime.rules]
        yield Bullets(f"{regime.title} ({regime.name}), for {whom}", rules)
        if regime.changed:
            figures = listed([f"{key} = {getattr(regime, key)}" for key in regime.changed])
            yield Paragraph(f"The settings depart from these rules, with {figures}.")
    yield Paragraph(
        "The rules are given in our own words. Which regime binds whom was not checked, and nothing was "
        "compared with the Basel Committee's own text.",
        aside=True,
    )


def _signatures(cover: Cover) -> Iterator[Block]:
    check = " tailwatch verify --head HASH shows that nothing up to it has changed since."
    yield Paragraph(cover.audit_text + check * bool(cover.audit_head))
    rows = [("Prepared by", cover.preparer, "", ""), *((role, "", "", "") for role in _SIGNERS)]
    yield Table(("Role", "Name", "Date", "Signature"), ("short", "blank", "blank", "blank"), rows)

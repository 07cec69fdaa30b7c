"""A series' share of the report."""

from collections.abc import Callable
from dataclasses import dataclass

from tailwatch.report.document import Column, Flow, Text
from tailwatch.report.review import Review, Subject
from tailwatch.report.verdict import Verdict


@dataclass(frozen=True, slots=True)
class Chapter:
    review: Review
    verdict: Verdict
    slug: str


def subject_column(
    title: str, cell: Callable[[Subject], Text | None], flow: Flow = "number"
) -> Column[Chapter]:
    """Empty for a series with nothing to test, and left out where it is empty for all."""
    return Column(title, lambda c: cell(c.review.subject) if c.review.subject else None, flow, optional=True)

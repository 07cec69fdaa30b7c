"""A series' share of the report."""

from dataclasses import dataclass

from tailwatch.report.review import Review
from tailwatch.report.verdict import Verdict


@dataclass(frozen=True, slots=True)
class Chapter:
    review: Review
    verdict: Verdict
    slug: str

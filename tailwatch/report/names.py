"""The names of a report's files. Nothing of a user's text reaches one but letters, digits and dashes."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection

MANIFEST = "manifest.json"
MARKDOWN = "report.md"
HTML = "report.html"
METRICS = "metrics.json"
SUMMARY = "backtest_summary.csv"
TIME_SERIES = "var_es_timeseries.csv"
EXCEPTIONS = "exceptions.csv"
ATTRIBUTION = "tail_risk_attribution.csv"
SCALE_SANITY = "scale_sanity.json"
REGISTER = "exception_register.xlsx"
FIXED = (MARKDOWN, HTML, REGISTER, METRICS, SUMMARY, TIME_SERIES, EXCEPTIONS, ATTRIBUTION, SCALE_SANITY)
PLOTS, CARDS = FOLDERS = ("plots", "model_cards")

_LONGEST_SLUG = 40
_OWN_PATH = re.compile(rf"{PLOTS}/[\w-]+\.png|{CARDS}/[\w-]+\.json", re.ASCII)


def slugs(names: Collection[str]) -> dict[str, str]:
    """A plain name stays. Any other gains a hash, as do names that only their letter case tells apart."""
    plain = {name: re.sub(r"\W+", "-", name, flags=re.ASCII)[:_LONGEST_SLUG].strip("-") for name in names}
    uses = Counter(name.lower() for name in names)
    found: dict[str, str] = {}
    taken = {name.lower() for name in names}
    for name, slug in plain.items():
        if slug != name or not slug or uses[name.lower()] > 1:
            suffix = hashlib.sha256(name.encode()).hexdigest()[:8]
            slug = f"{slug}-{suffix}".lstrip("-")
            while slug.lower() in taken:
                slug += "_"
            taken.add(slug.lower())
        found[name] = slug
    return found


def plot_path(series_slug: str, kind: str) -> str:
    return f"{PLOTS}/{series_slug}--{kind}.png"


def card_path(series_slug: str, model_slug: str) -> str:
    return f"{CARDS}/{series_slug}--{model_slug}.json"


def is_own(path: str) -> bool:
    """Whether a report can have written this path. A manifest that lists another is not believed."""
    return path in FIXED or _OWN_PATH.fullmatch(path) is not None

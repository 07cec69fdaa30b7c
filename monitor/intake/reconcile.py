"""Sorts events for dates that are not new into duplicates, late days and corrections."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from monitor.intake.prices import factors
from monitor.intake.reprints import REPRINT, VENDOR_NOISE
from monitor.intake.versions import (
    FACTORS,
    ORDER,
    VALUE,
    Mention,
    Version,
    merge,
    precedence,
    same_figure,
    to_inputs,
    to_versions,
)
from monitor.series.inputs import (
    ADJUSTMENT,
    EVENT_TIME,
    LINK,
    LOAD,
    PRICE,
    RECORD_TIME,
    REVISION,
    VOID,
    Inputs,
)
from schemas.batches import Unit

_NO_FIGURES = frozenset((*ORDER, LOAD))


@dataclass(slots=True)
class Verdict:
    """What an offer of events adds to a series."""

    rows: Inputs = field(default_factory=Inputs)
    """The days that are new or changed, in order, as they now stand."""
    displaced: Inputs = field(default_factory=Inputs)
    """Versions that came in this offer and do not stand."""
    replaced: list[int] = field(default_factory=list)
    """The days whose version gave way to another."""
    accepted: int = 0
    corrected: int = 0
    voided: int = 0
    duplicates: int = 0
    outdated: list[int] = field(default_factory=list)
    """The day of each event that repeats a superseded version, or is older than the one that stands."""
    mentions: list[Mention] = field(default_factory=list)


def without_undone_messages(offer: Inputs, undone: Inputs) -> Inputs:
    """A log that is read again brings the very messages whose load was undone. They stay undone."""
    if RECORD_TIME not in undone.extra:
        return offer
    gone = set(zip(undone.days.tolist(), undone.extra[RECORD_TIME].tolist(), strict=True))
    messages = zip(offer.days.tolist(), offer.extra[RECORD_TIME].tolist(), strict=True)
    return offer[np.array([each not in gone for each in messages])]


def reconcile(
    stored: Inputs, past: Inputs, offer: Inputs, unit: Unit, load: int, forced: Collection[int] = ()
) -> Verdict:
    """Judge each offered event, in the order they came, against what stands for its date.

    An event that repeats a version in `past` is a redelivery, unless its revision is higher or its
    timestamp later. On the `forced` days an event stands whatever came before.
    """
    judge = _Judge(VENDOR_NOISE if unit == "return" else REPRINT, load, frozenset(forced))
    offer = judge.without_plain_duplicates(stored, offer)
    judge.standing.update(to_versions(stored[np.isin(stored.days, offer.days)]))
    for day, version in to_versions(past[np.isin(past.days, offer.days)]):
        judge.past[day].append(version)
    for day, offered in to_versions(offer):
        judge.take(day, offered | {LOAD: load})
    return judge.finish()


class _Judge:
    def __init__(self, price_noise: float, load: int, forced: frozenset[int]) -> None:
        self._price_noise, self._load, self._forced = price_noise, load, forced
        self.standing: dict[int, Version] = {}
        self.past: dict[int, list[Version]] = defaultdict(list)
        self._verdict = Verdict()
        self._changed: set[int] = set()
        self._written: set[int] = set()
        """The days whose standing version came in this offer."""
        self._displaced: list[tuple[int, Version]] = []
        self._mentions: dict[tuple[str, ...], list[tuple[int, float]]] = defaultdict(list)

    def without_plain_duplicates(self, stored: Inputs, offer: Inputs) -> Inputs:
        """`take` for many rows at once, where a date is offered once, so that reloading a file is cheap."""
        if not len(stored) or not _NO_FIGURES.isdisjoint(offer.extra):
            return offer
        known = stored[np.searchsorted(stored.days, offer.days).clip(max=len(stored) - 1)]
        _, inverse, counts = np.unique(offer.days, return_inverse=True, return_counts=True)
        same = (known.days == offer.days) & (counts[inverse] == 1)
        given = {VALUE: ~np.isnan(offer.values)}
        same &= ~given[VALUE] | (offer.values == known.values)
        for key, figures in offer.extra.items():
            given[key] = ~np.isnan(figures)
            same &= ~given[key] | (figures == (factors(known, key) if key in FACTORS else known.column(key)))
        patterns = np.column_stack(list(given.values()))[same]
        days, owners = offer.days[same], known.column(LOAD)[same]
        for pattern in patterns[:1] if (patterns == patterns[:1]).all() else np.unique(patterns, axis=0):
            rows = (patterns == pattern).all(axis=1)
            keys = tuple(sorted(key for key, is_given in zip(given, pattern, strict=True) if is_given))
            self._mentions[keys] += zip(days[rows].tolist(), owners[rows].tolist(), strict=True)
        self._verdict.duplicates += len(days)
        return offer[~same]

    def take(self, day: int, offered: Version) -> None:
        current = self.standing.get(day)
        if current is None:
            self._verdict.accepted += VOID not in offered
            self._stand(day, merge({}, offered))
        elif self._holds(current, offered):
            self._repeat(day, current, offered)
        elif day in self._forced:
            self._correct(day, current, offered)
        else:
            figures = {key: figure for key, figure in offered.items() if key not in (ADJUSTMENT, LINK)}
            # An event that only fills in what the day lacks takes back no correction.
            replaced = [] if self._fills_in(current, figures) else self.past[day]
            earlier = next((each for each in replaced if self._holds(each, figures)), None)
            if precedence(offered, current) < 0 or (
                earlier and precedence(offered, current, (REVISION, EVENT_TIME)) <= 0
            ):
                self._pass_over(day, offered, earlier)
            else:
                self._correct(day, current, offered)

    def finish(self) -> Verdict:
        verdict = self._verdict
        verdict.rows = to_inputs((day, self.standing[day]) for day in sorted(self._changed))
        verdict.displaced = to_inputs(self._displaced)
        for figures, pairs in self._mentions.items():
            days, owners = np.array(sorted(set(pairs)), np.int64).T
            verdict.mentions.append(Mention(self._load, figures, days, owners))
        return verdict

    def _holds(self, version: Version, offered: Version) -> bool:
        """Whether a version already says all that an offered one says."""
        return all(
            same_figure(
                figure,
                version.get(key, 1.0 if key in FACTORS else np.nan),
                self._price_noise if key == PRICE else REPRINT,
            )
            for key, figure in offered.items()
            if key not in _NO_FIGURES
        )

    def _fills_in(self, version: Version, offered: Version) -> bool:
        if (
            VOID in version
            or VOID in offered
            or (PRICE in offered and VALUE in version and PRICE not in version)
        ):
            return False
        return self._holds(version, {key: figure for key, figure in offered.items() if key in version})

    def _repeat(self, day: int, current: Version, offered: Version) -> None:
        """A value counts with its highest revision and timestamp, and from the first time it was recorded."""
        self._verdict.duplicates += 1
        if offered.get(RECORD_TIME, np.nan) != current.get(RECORD_TIME):  # else it is the same message
            self._mention(day, offered, current[LOAD])
        ranked = dict(current)
        if precedence(offered, current, (REVISION, EVENT_TIME)) > 0:
            ranked |= {key: offered[key] for key in ORDER if key in offered}
        elif precedence(offered, current) < 0 and not precedence(offered, current, (REVISION, EVENT_TIME)):
            ranked[RECORD_TIME] = offered[RECORD_TIME]
        if ranked == current:
            return
        self.standing[day] = ranked
        self._changed.add(day)
        # Partitions are read in any order, so what looked like a correction may prove a redelivery.
        overtaken = [
            each for each in self.past[day] if precedence(each, ranked) > 0 > precedence(each, current)
        ]
        if overtaken:
            latest = max(overtaken, key=lambda each: each.get(RECORD_TIME, 0))
            self._replace(day, ranked, latest)

    def _correct(self, day: int, current: Version, offered: Version) -> None:
        self._mention(day, current | offered if current[LOAD] == self._load else offered, self._load)
        if PRICE in offered and self._holds(current, {PRICE: offered[PRICE]}):
            offered = {ADJUSTMENT: current.get(ADJUSTMENT, 1.0), **offered, PRICE: current[PRICE]}
        self._replace(day, current, merge(current, offered))

    def _replace(self, day: int, current: Version, version: Version) -> None:
        verdict = self._verdict
        verdict.replaced.append(day)
        if VOID in version:
            verdict.voided += 1
        elif VOID in current:
            verdict.accepted += 1
        else:
            verdict.corrected += 1
        self.past[day].append(current)
        if day in self._written:
            self._displaced.append((day, current))
        self._stand(day, version)

    def _pass_over(self, day: int, offered: Version, earlier: Version | None) -> None:
        self._verdict.outdated.append(day)
        if earlier:
            self._mention(day, offered, earlier[LOAD])
        else:
            self.past[day].append(offered)
            self._displaced.append((day, offered))

    def _stand(self, day: int, version: Version) -> None:
        self.standing[day] = version
        self._changed.add(day)
        self._written.add(day)

    def _mention(self, day: int, offered: Version, owner: float) -> None:
        figures = offered.keys() - _NO_FIGURES
        if PRICE in figures:
            figures = figures - {VALUE} | {ADJUSTMENT}
        self._mentions[tuple(sorted(figures))].append((day, owner))

"""An untidy feed that knows what its final word on each day is."""

from collections import Counter

from tests.support.feeds import QUICK, date_of, weekdays

KINDS = {"A": "return", "B": "return", "C": "price", "D": "price", "E": "log_return", "F": "pnl"}
BOOK = {"members": ["A", "B", "C"], "models": {"covariance": {"method": "covariance"}}}
SETTINGS = QUICK | {"portfolios": {"BOOK": BOOK}}

_RECENT = 200
"""How many events back a duplicate, a correction or a void may reach."""


class Feed:
    def __init__(self, chance):
        self.counts = Counter()
        self._chance, self._days = chance, iter(weekdays(10_000))
        self._prices = dict.fromkeys(KINDS, 100.0)
        self._sent, self._late = [], []
        self._latest = {}

    def next_days(self, count):
        chance, events = self._chance, []
        for _ in range(count):
            date = date_of(next(self._days))
            for series, kind in KINDS.items():
                event = {"series": series, "date": date, kind: self._next_value(series)}
                if chance.random() < 0.04:
                    self._late.append(event)
                else:
                    events.append(self._note(event, "on time"))
            if self._late and chance.random() < 0.25:
                events.append(self._note(self._late.pop(chance.randrange(len(self._late))), "late"))
            for change, odds in ((self._duplicate, 0.5), (self._correct, 0.4), (self._void, 0.1)):
                if chance.random() < odds and (event := change(chance.choice(self._sent[-_RECENT:]))):
                    events.append(event)
        return events

    def final_word(self, event):
        """What a person would send again for the day of an event that was destroyed."""
        return self._latest[event["series"], event["date"]]

    def clean(self):
        """Each standing day once, in order."""
        standing = (event for _, event in sorted(self._latest.items()) if not event.get("void"))
        return [{key: value for key, value in event.items() if key != "revision"} for event in standing]

    def _next_value(self, series):
        move = self._move()
        self._prices[series] *= 1 + move
        return {"price": self._prices[series], "pnl": 1e6 * move}.get(KINDS[series], move)

    def _move(self):
        return self._chance.gauss(0, 0.01) * self._chance.choice([1, 1, 1, 1, 3])

    def _duplicate(self, event):
        """A replaced value comes again only under a lower revision: else it might be meant as the latest."""
        latest = self.final_word(event)
        self.counts["duplicate"] += 1
        return event if event.get("revision", 0) < latest.get("revision", 0) else latest

    def _correct(self, event):
        latest, kind = self.final_word(event), KINDS[event["series"]]
        if latest.get("void"):
            return None
        move = 2 * self._move()
        value = {"price": latest[kind] * (1 + move + 0.001 * (abs(move) < 1e-4)), "pnl": 1e6 * move}.get(
            kind, move
        )
        revised = {"revision": latest.get("revision", 0) + 1} if self._chance.random() < 0.5 else {}
        return self._note(latest | {kind: value} | revised, "correction")

    def _void(self, event):
        kept = {key: value for key, value in self.final_word(event).items() if key != KINDS[event["series"]]}
        return self._note(kept | {"void": True}, "void")

    def _note(self, event, sort):
        self.counts[sort] += 1
        self._sent.append(event)
        self._latest[event["series"], event["date"]] = event
        return event

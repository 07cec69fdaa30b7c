"""Writes a report with the command, and reads it back as a person or a program would."""

import csv
import json
from html.parser import HTMLParser

import numpy as np
from markdown_it import MarkdownIt

from tailwatch import Monitor
from tests.support.cli import run

DATES = [str(day) for day in np.busday_offset("2021-01-04", np.arange(600))]


def load(db, events, **config):
    with Monitor(db, config or None) as monitor:
        monitor.feed(events)


def returns(series, days, seed=0):
    values = np.random.default_rng(seed).standard_t(5, days) / 100
    return [{"series": series, "date": d, "return": v} for d, v in zip(DATES, values, strict=False)]


def desk(series, days, losses=(), **extra):
    """A P&L within its reported VaR of 100 and 80, but for a loss of 150 on the given days."""
    values = np.random.default_rng(1).uniform(-50, 50, days).round()
    values[list(losses)] = -150
    var = {"0.99": 100, "0.975": 80}
    return [
        {"series": series, "date": d, "pnl": v, "var": var, **dict.fromkeys(extra, v)}
        for d, v in zip(DATES, values, strict=False)
    ]


class Page(HTMLParser):
    """The words, tags and table rows of a document."""

    def __init__(self, markup):
        super().__init__()
        self.tags, self.rows, self.headings, self._parts, self._cell = [], [], [], [], None
        self.feed(markup.split("<main>")[-1])
        self.text = " ".join("".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th", "h1", "h2", "h3"):
            self._cell = len(self._parts)
        if tag == "br":
            self._parts.append("\n")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "h1", "h2", "h3"):
            (self.rows[-1] if tag[0] == "t" else self.headings).append("".join(self._parts[self._cell :]))
        self._parts.append({"dt": ": ", "strong": "", "span": "", "a": ""}.get(tag, " "))

    def handle_data(self, data):
        self._parts.append(data)


def read_markdown(text):
    return Page(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text))


class Report:
    def __init__(self, db, folder, *options, plots=0):
        self.folder = folder
        self.result = run("report", "--db", db, "--out", folder, "--plots", plots, *options)
        self.page = Page(self.read("report.html"))
        self.metrics = {each["series"]: each for each in self.json("metrics.json")["series"]}

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def json(self, name):
        return json.loads(self.read(name))

    def csv(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def rows(self, *start):
        return [row for row in self.page.rows if row[: len(start)] == list(start)]

    def assert_both_forms_agree(self):
        other = read_markdown(self.read("report.md"))
        assert other.rows == self.page.rows
        assert "".join(other.text.split()) == "".join(self.page.text.split())

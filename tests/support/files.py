"""Reads small files in tests, and shows what came of them as plain values."""

import io
import math
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pytest

from agents.feeds.files.options import ReadOptions
from agents.feeds.files.reader import read_copy
from schemas.arrays import to_date
from schemas.errors import InputError


@dataclass
class Result:
    summary: str
    notes: list
    batches: list
    rejected: list

    @property
    def events(self):
        return events_of(self.batches)

    @property
    def values(self):
        return [value for *_, value in self.events]

    @property
    def dates(self):
        return [date for _, _, date, _ in self.events]

    @property
    def series(self):
        return {batch.series: batch.kind for batch in self.batches}

    @property
    def reasons(self):
        return {each.position: each.reason for each in self.rejected}


def events_of(batches):
    """(series, kind, date, value), with None for a missing value."""
    return [
        (batch.series, batch.kind, str(to_date(day)), None if math.isnan(value) else value)
        for batch in batches
        for day, value in zip(batch.days.tolist(), batch.values.tolist(), strict=True)
    ]


def drain(contents, size=100_000):
    with contents:
        parcels = list(contents.parcels(size))
    batches = [batch for parcel in parcels for batch in parcel.batches]
    return Result(contents.summary, contents.notes, batches, [r for p in parcels for r in p.rejected])


def read(content, name="data.csv", **options):
    data = content.encode() if isinstance(content, str) else content
    return drain(read_copy(io.BytesIO(data), Path(name), ReadOptions(**options)))


def refusal(content, name="data.csv", **options):
    with pytest.raises(InputError) as caught:
        read(content, name, **options)
    return str(caught.value)


def table(header, *columns, delimiter=","):
    """A table with a row for each day from 2024-01-01 on."""
    rows = [
        delimiter.join(map(str, (to_date(19723 + day), *cells)))
        for day, cells in enumerate(zip(*columns, strict=True))
    ]
    return "\n".join([header, *rows]) + "\n"


def workbook(number_format="General", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = number_format
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()

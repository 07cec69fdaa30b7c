"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

from agents.feeds.files.options import ReadOptions
from agents.feeds.files.text import text_chunks
from agents.feeds.notation.cells import Block, Table, check_width
from agents.feeds.notation.date_column import DateColumn
from agents.feeds.notation.numbers import is_number
from schemas.errors import InputError
from schemas.limits import MAX_LINE_BYTES, MAX_PREAMBLE_ROWS

_DELIMITERS = (",", ";", "\t", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_CELL_LINES = 20
"""How many lines a quoted cell may span. Further on, its quote is taken for a stray one."""


def open_delimited(file: IO[bytes], encoding: str, options: ReadOptions) -> Table:
    head = list(islice(chain.from_iterable(_lines(file, encoding)), MAX_PREAMBLE_ROWS + 50))
    start = "".join(head)[:4000].rstrip("\0")
    if len(re.findall("[\0-\x08\x0e-\x19]", start)) > 2 + len(start) / 50:
        raise InputError("this is not a table of text; save it as CSV, xlsx or Parquet")
    if start.lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError("this is a web page or XML, perhaps from a failed download; save the table as CSV")
    declared = _DECLARED.fullmatch(head[0]) if head else None
    delimiter = options.delimiter or (
        declared[1] if declared and declared[1] != '"' else _detect(head, options)
    )

    def split(lines: list[str], first: int) -> Block:
        if delimiter == " ":
            lines = [line.replace("\t", " ").strip() for line in lines]
        block = _split(lines, first, delimiter)
        check_width(max(map(len, block.rows)))
        return block

    top: list[Block] = []  # kept, since each look at the header and the spelling begins with it

    def blocks() -> Iterator[Block]:
        first = 1
        for lines in _lines(file, encoding):
            if not top:
                top.append(split(lines, first))
            yield top[0] if first == 1 else split(lines, first)
            first += len(lines)

    return Table(blocks, delimiter)


def _lines(file: IO[bytes], encoding: str) -> Iterator[list[str]]:
    """Lists of whole lines, cut where no quoted cell is open if there is such a place."""
    rest, count = "", 0
    for chunk in text_chunks(file, encoding):
        text = rest + chunk
        lines = text.split("\n")
        if len(text) > MAX_LINE_BYTES:
            for number, line in enumerate(lines, count + 1):
                if len(line) > MAX_LINE_BYTES:
                    raise InputError(
                        f"line {number} is longer than the limit of {MAX_LINE_BYTES:,} characters"
                    )
        keep = 1
        if '"' in text:
            keep += (
                next((back for back, line in enumerate(lines[-2:-_CELL_LINES:-1]) if _opens(line)), -1) + 1
            )
        rest = "\n".join(lines[-keep:])
        if lines := lines[:-keep]:
            count += len(lines)
            yield lines
    if rest := rest.rstrip("\x1a"):
        yield rest.split("\n")


def _opens(line: str) -> bool:
    return line.count('"') % 2 == 1 and not re.match(r'(?:[^"]|"")*+"(?:[,;\t|]|$)', line)


def _split(lines: list[str], first: int, delimiter: str) -> Block:
    one_each, text = range(first, first + len(lines)), "".join(lines)
    if '"' not in text and " " not in text:  # the same cells, three times as fast
        return Block([line.split(delimiter) for line in lines], one_each, lines)
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        if len(rows) == len(lines):
            return Block(rows, one_each, lines)
    except csv.Error:
        pass
    rows, numbers, texts = [], [], []
    at = 0
    while at < len(lines):
        row, used = _one_row(lines[at : at + _CELL_LINES], delimiter)
        rows.append(row)
        numbers.append(first + at)
        texts.append("\n".join(lines[at : at + used]))
        at += used
    return Block(rows, numbers, texts)


def _one_row(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The first row and the lines it takes. A stray quote spoils its own line and no other."""
    if '"' in lines[0]:
        attempts = [(lines, True)] + ([] if lines[0].count('"') % 2 else [(lines[:1], False)])
        for source, strict in attempts:
            ended = (line + "\n" for line in source)
            reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=strict)
            try:
                row = next(reader)
            except csv.Error:
                continue
            # Two stray quotes can enclose whole rows.
            if not any(map(_has_row, row)):
                return row, reader.line_num
    return lines[0].split(delimiter), 1


def _has_row(cell: str) -> bool:
    return re.search(r"\n.*\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[,;\t|]", cell) is not None


def _detect(head: list[str], options: ReadOptions) -> str:
    """The delimiter that sets a date apart on most lines. Decimal commas would fool a count of marks."""
    dates = DateColumn(options.date_format)
    lines = [line[:2000] for line in head if line.strip()]
    lines = lines[:: 1 + len(lines) // 40]

    def dated(delimiter: str) -> int:
        rows = (_one_row([line], delimiter)[0] for line in lines if delimiter in line)
        # A title has a date too, but no number beside it.
        return sum(
            any(map(dates.could_be_date, row[:20]))
            and any(is_number(cell) and not dates.could_be_date(cell) for cell in row[:40])
            for row in rows
        )

    scores = {delimiter: dated(delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=scores.__getitem__)
    if 2 * scores[best] <= len(lines) and dated(" ") > max(2 * scores[best], len(lines) / 3):
        return " "
    return best if scores[best] else max(";\t|,", key=lambda mark: sum(mark in line for line in lines))

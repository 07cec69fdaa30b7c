import random

import pytest

from agents.feeds.notation.numbers import State, parse_number, parse_numbers
from tests.support.files import read, refusal, table


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234,567.5", ".", 1234567.5),
        ("1.234.567,5", ",", 1234567.5),
        ("1 234,5", ",", 1234.5),
        ("1\u202f234,5\u00a0€", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567.5", ".", 1234567.5),
        (" $273.36", ".", 273.36),
        ("-$1,200", ".", -1200),
        ("$(1,200.50)", ".", -1200.5),
        ("(£3)", ".", -3),
        ("CHF 12.5", ".", 12.5),
        ("12,5-", ",", -12.5),
        ("−0.5", ".", -0.5),
        ("+0.07%", ".", 0.0007),
        ("(1,5 %)", ",", -0.015),
        ("-1,2E-03", ",", -0.0012),
        ("$ -", ".", 0),
        (".5", ".", 0.5),
    ],
)
def test_spellings(text, mark, value):
    assert parse_numbers([text, "1"], mark).values[0] == value


@pytest.mark.parametrize("odd", ["0", "", "+1", "n/a"])
def test_every_digit_counts_whatever_else_the_block_holds(odd):
    rng = random.Random(1)
    digits = [str(rng.randrange(10 ** rng.randint(1, 30))) for _ in range(2000)]
    cells = [*digits, *(f"-0.00{each}" for each in digits), *(f"1.{each}e-7" for each in digits)]
    assert parse_numbers([odd, *cells], ".").values[1:].tolist() == list(map(float, cells))


@pytest.mark.parametrize(
    "text",
    ["1,5", "1,23.4", "1.2.3", "--1", "(1", "-(1)", "1e999", "inf", "1.5K", "12 abc", "#DIV/0!", "1 2"],
)
def test_what_is_no_number(text):
    assert parse_number(text, ".")[1] == State.BAD


@pytest.mark.parametrize("text", ["", " ", ".", "null", "N/A", "#N/A", "NA", "-", "ND"])
def test_holiday_markers(text):
    assert parse_number(text, ".")[1] == State.BLANK


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1.234", "1.250,5"], ";", [1234, 1250.5]),
        (["1.234", "1.25"], ";", [1.234, 1.25]),
        (["1,234", "0,987"], "\t", [1.234, 0.987]),
        (["1.234", "1.251"], ",", [1.234, 1.251]),
        (['"1,234"', "950"], ",", [1234, 950]),
        (['"1,23"', '"1,25"'], ",", [1.23, 1.25]),
    ],
)
def test_the_decimal_mark_is_found(cells, delimiter, values):
    assert read(table(f"date{delimiter}close", cells, delimiter=delimiter)).values == values


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_a_doubtful_mark_is_asked_for(cell, point, comma):
    text = table("date;pnl", [cell, cell], delimiter=";")
    assert "--decimal" in refusal(text)
    assert read(text, decimal=".").values[0] == point
    assert read(text, decimal=",").values[0] == comma


def test_other_columns_settle_the_mark():
    assert (
        read(table("date;open;close", ["1,2", "1,3"], ["1,234", "1,345"], delimiter=";")).values[0] == 1.234
    )


def test_one_stray_mark_is_rejected_and_many_are_refused():
    result = read(table("date;close", ["10,5", "10.6", "10,7", "10,8"], delimiter=";"))
    assert result.values == [10.5, 10.7, 10.8]
    assert "decimal mark" in result.reasons[3]
    assert "--decimal" in refusal(table("date;close", ["10,5", "10.6"] * 3, delimiter=";"))

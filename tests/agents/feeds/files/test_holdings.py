import json

import pandas as pd
import pytest

from agents.feeds.events.decoding import decode_events
from agents.feeds.events.holdings import encode_holdings
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.reader import read_file, read_frame
from schemas.arrays import to_date
from schemas.errors import InputError

HEAD = "portfolio,date,member,position\n"
MONDAY, TUESDAY, FRIDAY = "2024-03-04", "2024-03-05", "2024-03-08"


def days_of(contents):
    with contents:
        parcels = list(contents.parcels(2))
    days = [each for parcel in parcels for each in parcel.holdings]
    found = {(each.portfolio, str(to_date(each.day)), each.kind): each.by_member() for each in days}
    return found, [each.reason for parcel in parcels for each in parcel.rejected]


@pytest.fixture
def read(tmp_path):
    def read(text, name="holdings.csv", **options):
        (tmp_path / name).write_text(text)
        return days_of(read_file(tmp_path / name, ReadOptions(**options)))

    return read


def test_rows_in_any_order_are_gathered_into_days(read):
    rows = f"a,{TUESDAY},X,3\nb,{MONDAY},007,-2.5\na,{MONDAY},X,1\n\na,{TUESDAY},NA,4\n"
    assert read(HEAD + rows) == (
        {
            ("a", MONDAY, "position"): {"X": 1},
            ("a", TUESDAY, "position"): {"X": 3, "NA": 4},
            ("b", MONDAY, "position"): {"007": -2.5},
        },
        [],
    )


@pytest.mark.parametrize(
    ("text", "kind", "amounts"),
    [
        (
            "Fund;Date;Ticker;Market Value (EUR)\nf;05.03.2024;X;1.200,50\nf;05.03.2024;Y;(300)\n"
            ";;Total;900,50\n",
            "position",
            [1200.5, -300],
        ),
        (
            f"Report\n\nportfolio,date,symbol,price,qty\nf,{TUESDAY},X,9.5,10\nf,{TUESDAY},Y,2,5\n"
            "Source: our custodian\n",
            "quantity",
            [10, 5],
        ),
        (f"portfolio,date,member,Weight (%)\nf,{TUESDAY},X,60\nf,{TUESDAY},Y,40%\n", "weight", [0.6, 0.4]),
        (
            f"portfolio,date,member,side,quantity\nf,{TUESDAY},X,Long,7\nf,{TUESDAY},Y,Short,2\n",
            "quantity",
            [7, -2],
        ),
        (
            f"portfolio,date,account,member,position\nf,{TUESDAY},1,X,5\nf,{TUESDAY},2,X,6\nf,{TUESDAY},1,Y,1\n",
            "position",
            [11, 1],
        ),
    ],
)
def test_a_custodians_spellings(read, text, kind, amounts):
    assert read(text) == ({("f", TUESDAY, kind): dict(zip("XY", amounts, strict=True))}, [])


def test_the_files_name_or_the_options_give_the_portfolio_and_the_date(read):
    text = "member,position\nX,5\nY,6\n"
    assert list(read(text, f"growth_{TUESDAY}.csv")[0]) == [("growth", TUESDAY, "position")]
    assert list(read(text, series="value", date=MONDAY)[0]) == [("value", MONDAY, "position")]
    with pytest.raises(InputError, match="give --date"):
        read(text)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Y,12x", "the position of 'Y' is '12x'"),
        ("Y,", "the position of 'Y' is ''"),
        ("Y", "the position of 'Y' is ''"),
        ("Y,inf", "not a usable number"),
        ("Y,5%", "not a usable number"),
        ("Y,1,200,000", "more cells than the header"),
        (",5", "not the name of a member"),
        ("X,2", "X comes a second time"),
    ],
)
def test_a_day_with_an_unreadable_row_is_rejected_whole(read, row, reason):
    days, (rejected,) = read(f"{HEAD}f,{MONDAY},X,1\nf,{TUESDAY},X,2\nf,{TUESDAY},{row}\nf,{FRIDAY},X,3\n")
    assert [key[1] for key in days] == [MONDAY, FRIDAY]
    assert rejected.startswith(f"the holdings of f on {TUESDAY} are rejected whole: on line 4, ")
    assert reason in rejected


def test_a_row_without_a_date_spoils_each_day_that_it_may_belong_to(read):
    rows = [f"f,{MONDAY},X,1", f"f,{TUESDAY},X,2", "f,2024-13-45,Y,2", f"f,{FRIDAY},X,3"]
    days, rejected = read(HEAD + "\n".join(rows))
    assert ([key[1] for key in days], len(rejected)) == ([MONDAY], 2)
    with pytest.raises(InputError, match="any day of the holdings may lack that row"):
        read(HEAD + "\n".join([*rows, f"f,{MONDAY},Y,1"]))


def test_a_line_called_total_is_a_member_unless_it_sums_up_the_others(read):
    rows = [
        f"f,{day},{line}"
        for day, total in ((MONDAY, 3), (TUESDAY, 7))
        for line in ("X,1", "Y,2", f"Total,{total}")
    ]
    assert list(read(HEAD + "\n".join(rows))[0].values()) == [{"X": 1, "Y": 2}, {"X": 1, "Y": 2, "Total": 7}]


def test_a_row_with_other_delimiters_is_no_footnote(read):
    rows = [f"f,{MONDAY},X,1", f"f,{MONDAY},Y,1", f"f;{MONDAY};Z Corp;12"]
    assert not read(HEAD + "\n".join(rows))[0]


def test_weights_that_add_up_to_100_need_a_word_on_their_unit(read):
    text = f"portfolio,date,member,weight\nf,{MONDAY},X,70\nf,{MONDAY},Y,30\n"
    with pytest.raises(InputError, match="give --percent"):
        read(text)
    assert list(read(text, percent=True)[0].values()) == [{"X": 0.7, "Y": 0.3}]


def test_a_table_of_series_with_a_column_of_quantities_is_still_one(tmp_path):
    (tmp_path / "a.csv").write_text(f"date,symbol,quantity,close\n{MONDAY},X,5,10\n{TUESDAY},X,5,11\n")
    with read_file(tmp_path / "a.csv", ReadOptions()) as contents:
        assert [batch.kind for parcel in contents.parcels() for batch in parcel.batches] == ["price"]


def test_frames_workbooks_and_json_rows_are_tables_too(read, tmp_path):
    frame = pd.DataFrame(
        {"portfolio": "f", "date": pd.Timestamp(MONDAY), "member": ["X", "Y"], "position": [1.5, 2]}
    )
    expected = {("f", MONDAY, "position"): {"X": 1.5, "Y": 2}}, []
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    assert days_of(read_frame(frame, ReadOptions())) == expected
    assert days_of(read_file(tmp_path / "a.xlsx", ReadOptions())) == expected
    assert read(frame.to_json(orient="records", lines=True, date_format="iso"), "a.jsonl") == expected
    assert (
        read(
            json.dumps([{"portfolio": "f", "date": MONDAY, "positions": {"X": 1.5, "Y": 2}}], indent=1),
            "a.json",
        )
        == expected
    )


def test_a_message_is_read_back_as_it_was_written():
    sent = {
        "Portfolio": "f",
        "date": f"{MONDAY}T22:00:00+00:00",
        "revision": 3,
        "quantities": {" X": "2", "Y": 0.1},
    }
    (day,) = decode_events([(1, json.dumps(sent).encode())], "test").holdings
    assert json.loads(encode_holdings(day)) == {
        "portfolio": "f",
        "date": sent["date"],
        "revision": 3,
        "quantities": {"X": 2, "Y": 0.1},
    }


@pytest.mark.parametrize(
    ("rest", "reason"),
    [
        ('"positions": {"X": 1, "Y": null}', "the amount of 'Y' is null"),
        ('"positions": {"X": NaN}', "not a usable number"),
        ('"positions": {"X": true}', "not a usable number"),
        ('"positions": {"X": 1, "X ": 2}', "X is in them twice"),
        ('"positions": {"": 1}', "name is empty"),
        ('"positions": [1, 2]', "each member's amount"),
        ('"positions": {"X": 1}, "weights": {"X": 1}', "exactly one of"),
        ('"positions": {"X": 1}, "revision": -1', "`revision`"),
    ],
)
def test_a_message_with_an_unreadable_part_is_rejected_whole(read, rest, reason):
    days, (rejected,) = read(f'{{"portfolio": "f", "date": "{MONDAY}", {rest}}}\n', "a.jsonl")
    assert not days
    assert reason in rejected


@pytest.mark.parametrize("kind", [None, "prices", "returns"])
@pytest.mark.parametrize(
    ("columns", "cells", "held", "amount"),
    [
        ("market value", "900", "position", 900),
        ("Position,Market Value", "10,900", "position", 900),
        ("Market Value (Local),Market Value (Base)", "140000,900", "position", 900),
        ("Market Value (Local),Quantity", "140000,10", "quantity", 10),
        ("Currency,Market Value,Base Market Value", "JPY,140000,900", "position", 900),
        ("Market Value (USD 000s)", "1.5", "position", 1500),
    ],
)
def test_the_amount_is_the_one_in_base_money_whatever_kind_the_members_have(
    read, kind, columns, cells, held, amount
):
    text = f"fund,date,ticker,{columns}\nf,{MONDAY},X,{cells}\n"
    assert read(text, kind=kind) == ({("f", MONDAY, held): {"X": amount}}, [])


@pytest.mark.parametrize("currency", ["Currency", "CCY", "Local Currency"])
def test_positions_beside_several_currencies_must_say_that_they_are_in_one(read, currency):
    def table(amount):
        return f"fund,date,ticker,{currency},{amount}\nf,{MONDAY},X,USD,900\nf,{MONDAY},Y,JPY,50\n"

    with pytest.raises(InputError, match=r"'JPY' and 'USD'.*'Market Value \(base\)'"):
        read(table("Market Value"))
    for amount in ("Market Value (base)", "Market Value (EUR)", "Market Value ($)", "Quantity"):
        assert list(read(table(amount))[0].values()) == [{"X": 900, "Y": 50}]


def test_two_kinds_of_amount_make_holdings_without_a_portfolio_column(read):
    found, _ = read("Ticker,Shares,Market Value\nX,10,900\n", f"growth_{MONDAY}.csv", kind="prices")
    assert found == {("growth", MONDAY, "position"): {"X": 900}}


def test_a_holdings_table_gives_its_prices_when_they_are_asked_for(tmp_path):
    (tmp_path / "a.csv").write_text(
        f"fund,date,ticker,quantity,price\nf,{MONDAY},X,5,10\nf,{TUESDAY},X,5,11\n"
    )
    with read_file(tmp_path / "a.csv", ReadOptions(kind="prices")) as contents:
        assert [batch.kind for parcel in contents.parcels() for batch in parcel.batches] == ["price"]


@pytest.mark.parametrize(
    ("columns", "cells", "reason"),
    [
        ("Position,Price", "10,90", "may be units or money"),
        ("Market Value (Local)", "900", "own currency"),
        ("weight", "-55", "give --percent"),
    ],
)
def test_an_amount_in_doubt_is_refused(read, columns, cells, reason):
    with pytest.raises(InputError, match=reason):
        read(f"fund,date,ticker,{columns}\nf,{MONDAY},X,{cells}\n")

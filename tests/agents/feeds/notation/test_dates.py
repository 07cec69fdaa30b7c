import datetime as dt

import pytest

from tests.support.files import read, refusal


def column(dates):
    return "date;return\n" + "".join(f"{date};0.01\n" for date in dates)


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15",
        "2024/3/15",
        "2024.03.15.",
        "20240315",
        "15032024",
        "15/03/2024",
        "3/15/2024 4:00 PM",
        "15.03.2024 17:30",
        "15-Mar-24",
        "15MAR2024",
        "Mar 15, 2024",
        "Friday, March 15th, 2024",
        "Fri 15/03/2024",
        "Fri, 15 Mar 2024 16:00:00 GMT",
        "15. März 2024",
        "15 de marzo de 2024",
        "15 mars 2024",
        "2024年3月15日",
        "2024-03-15T23:30:00-05:00",
        "2024-03-15 00:00:00+09:00",
        "2024-03-15T00:00:00.000Z",
        "45366",
        "1710460800",
        "1710460800000",
    ],
)
def test_spellings(text):
    assert read(column([text])).dates == ["2024-03-15"]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%y/%m/%d", "%d.%m.%y"])
@pytest.mark.parametrize("year", [1999, 2012, 2024])
def test_the_order_is_found(pattern, year):
    dates = [dt.date(year, 1, 1) + dt.timedelta(days) for days in range(40)]
    assert read(column(date.strftime(pattern) for date in dates)).dates == list(map(str, dates))


def test_a_doubtful_order_is_asked_for():
    text = column(["01/02/2024", "02/02/2024", "05/02/2024"])
    assert "'01/02/2024'; give --date-format" in refusal(text)
    for spelling in ("day-first", "%d/%m/%Y", "dd/mm/yyyy"):
        assert read(text, date_format=spelling).dates[0] == "2024-02-01"
    assert read(text, date_format="month-first").dates[0] == "2024-01-02"


def test_evidence_far_down_the_file_counts():
    rows = [f"S{n},0{day}/02/2024,0.01" for day in (1, 2) for n in range(8000)]
    assert read("\n".join(["series,date,return", *rows, "S0,13/02/2024,0.01"])).dates[0] == "2024-02-01"


def test_one_mistyped_date_decides_nothing():
    january = [f"01/{day:02}/2024" for day in range(2, 31)]
    result = read(column([*january, "31/01/2024"]))
    assert result.dates[0] == "2024-01-02"
    assert list(result.reasons) == [31]
    assert "--date-format" in refusal(column([*january[:9], "31/01/2024"]))


def test_mixed_orders_are_refused():
    assert "some month-first" in refusal(column(["13/01/2024", "14/01/2024", "01/15/2024", "01/16/2024"]))


@pytest.mark.parametrize(
    "text", ["2024-02-30", "2024-13-01", "0001-01-01", "soon", "", "2024-01", "########"]
)
def test_an_unreadable_date_is_rejected_wherever_it_stands(text):
    for at in range(3):
        dates = ["2024-01-02", "2024-01-03"]
        dates.insert(at, text)
        result = read(column(dates))
        assert (len(result.events), list(result.reasons)) == (2, [at + 2])


def test_an_odd_format_can_be_given():
    text = column(["2024:075"])
    assert "--date-format" in refusal(text)
    assert read(text, date_format="%Y:%j").dates == ["2024-03-15"]
    assert "does not spell a date" in refusal(text, date_format="%Y")

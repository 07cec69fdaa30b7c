from tailwatch import Monitor
from tests.support.desks import DATES, desk_day, desk_days


def test_a_parents_case_names_its_desks_its_challengers_and_the_other_series():
    config = {
        "models": {"hs": {"method": "historical", "window": 100}},
        "series": {"*": {"parent": "Bank", "currency": "EUR"}, "Bank": {"regime": "frtb"}},
    }
    pnls = {"Bank": -140.0, "Credit": 20.0, "Equity": -40.0, "Rates": -120.0}
    with Monitor(config=config) as monitor:
        monitor.feed([day for name in (*pnls, "Silent") for day in desk_days(range(120), series=name)])
        days = [desk_day(120, pnl, name) for name, pnl in pnls.items()]
        monitor.feed([{**days[0], "hypothetical_pnl": -90.0}, *days[1:]])
        bank, rates = monitor.exceptions().to_dict("records")
    assert (bank["var"], bank["loss_over_var"], bank["gap"]) == (100, 1.4, -50)
    assert [(desk["series"], desk["loss"], desk["exceeded"]) for desk in bank["desks"]] == [
        ("Rates", 120, True),
        ("Equity", 40, False),
        ("Credit", -20, False),
        ("Silent", None, False),
    ]
    assert [(each["model"], each["exceeded"]) for each in bank["challengers"]] == [("hs", True)]
    assert (bank["others_exceeded"], bank["others"], bank["tell_management_by"]) == (1, 3, DATES[123])
    assert "Actual P&L was 50.00 EUR below the hypothetical." in bank["context"]
    assert (rates["parent"], rates["desks"]) == ("Bank", [])

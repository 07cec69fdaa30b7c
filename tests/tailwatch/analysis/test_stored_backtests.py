import numpy as np

from tailwatch import Monitor
from tests.support.desks import DATES, desk_days, open_desk


def test_a_period_with_a_var_in_another_unit_is_not_green_and_passes_no_desk_test():
    with open_desk(":memory:", losses=[50]) as monitor:
        wrong = desk_days(range(260, 266))
        monitor.feed(
            [day | {"var": {level: 1000 * var for level, var in day["var"].items()}} for day in wrong]
        )

        def tested(**period):
            return monitor.backtest(level=0.99, tests=["kupiec"], **period).iloc[0]

        whole, before = tested(), tested(end=DATES[259])
        assert (before.zone, before["frtb.last_250_days.passes"], before.doubt) == ("green", True, None)
        assert (whole.zone, whole["frtb.last_250_days.passes"]) == (None, None)
        assert f"since {DATES[260]}" in whole.doubt
        assert whole.verdict.startswith("No zone")


def test_weekly_figures_have_no_multiplier():
    weeks = np.datetime64("2015-01-02") + 7 * np.arange(250)
    events = [day | {"date": str(date)} for day, date in zip(desk_days(range(250), [50]), weeks, strict=True)]
    with Monitor(config={"models": {}}) as monitor:
        monitor.feed(events)
        status, tested = monitor.status(level=0.99), monitor.backtest(level=0.99, tests=["kupiec"])
        for found in (status, tested):
            assert found.zone.tolist() == ["green"]
            assert found[["multiplier", "frtb_multiplier"]].isna().all(axis=None)
        assert tested["frtb.multiplier"].isna().all()
        assert monitor.sql("SELECT multiplier FROM desks").multiplier.isna().all()

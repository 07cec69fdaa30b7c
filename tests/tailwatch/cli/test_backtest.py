"""`tailwatch backtest`, and with it the backtests of stored forecasts."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from tailwatch.analysis.stored_backtests import StoredBacktest
from tailwatch.api.backtesting import TESTS, Backtest, backtest
from tailwatch.cli.main import tailwatch
from tests.support.data import sp500_returns

SETTINGS = """
horizons = [1, 10]
primary = "hs"
[models.hs]
method = "historical"
window = 250
[models.ewma]
method = "ewma"
"""
CONTRACT = (
    *("series", "model", "level", "horizon", "date", "next_var", "next_es", "n", "exceptions"),
    *("kupiec_lr", "kupiec_p", "ind_lr", "ind_p", "cc_lr", "cc_p", "zone", "multiplier"),
)
DESK = "=desk"
DESK_DATES = pd.bdate_range("2020-01-01", periods=400).strftime("%Y-%m-%d")
PNL = np.random.default_rng(0).normal(0, 1000, (2, 400))
HS_99 = ("--series", "SPX", "--model", "hs", "--level", "0.99")


def desk_events():
    for day, date in enumerate(DESK_DATES):
        yield {
            "series": DESK,
            "date": date,
            "pnl": PNL[0, day],
            "hypothetical_pnl": 1.5 * PNL[0, day],
            "risk_theoretical_pnl": 1.5 * PNL[0, day] + 0.2 * PNL[1, day],
            **({} if day == 390 else {"var": {"0.99": 2326.0, "0.975": 1960.0}, "es": {"0.975": 2338.0}}),
        }


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    index = [{"series": "SPX", "date": str(day.date()), "return": r} for day, r in sp500_returns().items()]
    young = [event | {"series": "young"} for event in index[2200:2500]]
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, [*index, *young, *desk_events()])))
    (folder / "settings.toml").write_text(SETTINGS)
    path = str(folder / "risk.db")
    run(path, "replay", str(folder / "events.jsonl"), "--config", str(folder / "settings.toml"))
    return path


def run(db, command, *arguments, status=0):
    result = CliRunner().invoke(tailwatch, [command, *arguments, "--db", db], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def records(db, *arguments, command="backtest"):
    return json.loads(run(db, command, *arguments, "--format", "json").stdout)


def contract(record):
    return {key: record[key] for key in CONTRACT}


def test_all_history_matches_pandas_and_the_published_count(db):
    (found,) = records(db, *HS_99, "--horizon", "1")
    returns = sp500_returns()
    expected = backtest(returns, -returns.rolling(250).quantile(0.01).shift())
    assert (found["n"], found["exceptions"], found["date"]) == (4780, 81, "2018-12-31")
    for name in ("kupiec", "conditional_coverage", "haas", "duration", "dynamic_quantile"):
        assert found[name]["statistic"] == pytest.approx(expected.tests[name].statistic)
    assert [name for name in TESTS if found[name]["p_value"] is None] == []
    assert found["frtb"] is None


def test_there_is_one_object_for_each_row_of_status(db):
    def keys(found):
        return sorted((each["series"], each["model"], each["level"], each["horizon"]) for each in found)

    assert keys(records(db, "--test", "kupiec")) == keys(records(db, command="status"))


def test_the_last_window_equals_status(db):
    start = str(sp500_returns().index[-250].date())
    found = records(db, "--series", "SPX", "--horizon", "1", "--from", start, "--test", "kupiec")
    status = {
        (row["model"], row["level"], row["horizon"]): row
        for row in records(db, "--series", "SPX", command="status")
    }
    assert len(found) == 4
    for each in found:
        assert contract(each) == pytest.approx(contract(status[each["model"], each["level"], 1]))


def test_a_young_series_equals_status(db):
    selection = ("--series", "young", "--model", "hs", "--level", "0.99")
    found, status = records(db, *selection), records(db, *selection, command="status")
    # Red comes early where so many exceptions in the days so far have a chance below 0.025%.
    assert (found[0]["n"], found[0]["red_from"]) == (50, stats.binom.isf(0.00025, 50, 0.01) + 1)
    for each, row in zip(found, status, strict=True):
        assert contract(each) == pytest.approx(contract(row))


def test_a_past_period_has_its_own_zone_and_next_var(db):
    (found,) = records(db, *HS_99, "--horizon", "1", "--from", "2008-09-01", "--to", "2008-10-14")
    assert (found["first_date"], found["date"], found["n"]) == ("2008-09-02", "2008-10-14", 31)
    assert found["next_var"] == pytest.approx(0.0523703, abs=1e-7)
    assert (found["zone"], found["red_from"]) == ("red", stats.binom.ppf(0.9999, 31, 0.01))


def test_longer_horizons_are_tested_without_overlap(db):
    (found,) = records(db, *HS_99, "--horizon", "10", "--to", "2008-10-14")
    returns = sp500_returns()
    realized = (1 + returns).rolling(10).apply(np.prod, raw=True) - 1
    mean = returns.rolling(250).mean()
    made = np.sqrt(10) * (mean - returns.rolling(250).quantile(0.01)) - 10 * mean
    var = made.shift(10)
    periods = pd.DataFrame({"realized": realized, "var": var})[9::10][:"2008-10-14"].dropna()
    assert (found["n"], found["exceptions"]) == (len(periods), (periods["realized"] < -periods["var"]).sum())
    assert found["next_var"] == pytest.approx(made["2008-10-14"], abs=1e-6)
    assert (found["multiplier"], found["berkowitz"]["p_value"]) == (None, None)

    breached = (realized < -var)[var.notna()][:"2008-10-14"]
    whole, latest = found["overlapping"], found["overlapping_window"]
    assert (whole["n"], whole["exceptions"]) == (len(breached), breached.sum())
    assert (latest["n"], latest["exceptions"]) == (250, breached[-250:].sum())
    assert (latest["yellow_from"], latest["red_from"]) == (9, 25)


def test_the_league_holds_every_model_whichever_is_selected(db):
    (found,) = records(db, "--series", "SPX", "--model", "ewma", "--level", "0.99", "--horizon", "1")
    league = found["league"]
    assert (league["primary"], league["pinball"]["n"], league["pinball"]["rank"]) == ("hs", 4780, 1)
    assert league["pinball"]["dm_statistic"] < 0


def test_frtb_figures_cover_the_period_and_its_last_year(db):
    at_99, at_975 = records(db, "--series", DESK, "--model", "reported")
    desk, beyond = at_99["frtb"], 1.5 * PNL[0] < -2326
    beyond[390] = True
    assert (at_99["n"], desk["n"], desk["missing"], desk["passes"]) == (399, 400, 1, None)
    assert desk["exceptions_99"] == beyond.sum()
    assert desk["spearman"] == pytest.approx(stats.spearmanr(PNL[0], 1.5 * PNL[0] + 0.2 * PNL[1]).statistic)
    (stored,) = records(db, "SELECT * FROM desks", command="sql")
    assert desk["last_250_days"] == {key: stored[key] for key in desk["last_250_days"]}
    assert at_99["acerbi_szekely_z2"]["reason"] == "there are no ES forecasts at this level"
    assert "normal" in at_975["acerbi_szekely_z2"]["assumption"]

    period = ("--from", DESK_DATES[50], "--to", DESK_DATES[299])
    desk = records(db, "--series", DESK, "--model", "reported", *period)[0]["frtb"]
    assert (desk["n"], desk["exceptions_99"], desk["passes"]) == (250, beyond[50:300].sum(), True)

    quarter = records(db, "--series", DESK, "--model", "reported", "--from", DESK_DATES[340])[0]["frtb"]
    assert (quarter["n"], quarter["last_250_days"]["exceptions_99"]) == (60, beyond[150:].sum())


def test_an_empty_period(db):
    found = records(db, "--from", "2030-01-01")
    assert {(each["n"], each["zone"], each["date"], each["frtb"]) for each in found} == {
        (0, None, None, None)
    }
    assert "No forecast was tested" in run(db, "backtest", "--to", "1990-01-01").stderr
    missing = run(db, "backtest", "--series", "spx", "--format", "json")
    assert (json.loads(missing.stdout), "did you mean SPX" in missing.stderr) == ([], True)


def test_a_horizon_that_is_not_stored_is_pointed_out(db):
    assert "no horizon 5; the stored ones are 1, 10." in run(db, "backtest", "--horizon", "5").stderr


def test_no_tests_name_hides_another_key_of_the_record():
    assert not TESTS.keys() & {*Backtest.__struct_fields__, *StoredBacktest.__struct_fields__}


def test_a_desk_is_shown_one_frtb_multiplier_which_counts_hypothetical_pnl(db):
    year = ("--series", DESK, "--model", "reported", "--level", "0.99", "--to", DESK_DATES[249])
    assert ((PNL[0, :250] < -2326).sum(), (1.5 * PNL[0, :250] < -2326).sum() >= 10) == (3, True)
    lines = [" ".join(line.split()) for line in run(db, "backtest", *year).stdout.splitlines()]
    assert [line for line in lines if "ultiplier" in line] == [
        "Multiplier 4.00 under Basel 1996.",
        "FRTB multiplier 2.00",
    ]


def test_csv_is_flat_and_inert(db):
    rows = list(csv.DictReader(io.StringIO(run(db, "backtest", "--series", DESK, "--format", "csv").stdout)))
    assert {row["series"] for row in rows} == {f"'{DESK}"}
    assert {(row["model"], row["frtb.n"]) for row in rows} == {("reported", "400"), ("hs", ""), ("ewma", "")}
    assert float(rows[0]["kupiec.asymptotic_p"]) == float(rows[0]["kupiec_p"])


def test_tables(db):
    one = run(db, "backtest", *HS_99, "--horizon", "1").stdout
    assert "Rejected: too many breaches, 81 against 47.8 expected." in one
    several = run(db, "backtest", "--series", DESK).stdout
    assert all(text in several for text in ("reported*", "Weibull duration", "Pinball loss", "Last 250 days"))


@pytest.mark.parametrize("option", [("--test", "kupeic"), ("--significance", "5"), ("--simulations", "1")])
def test_bad_options_are_refused(db, option):
    assert run(db, "backtest", *option, status=2).stderr.startswith("Error: ")


def test_it_loads_nothing_heavy(db):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "tailwatch",
        "backtest",
        "--series",
        DESK,
        "--db",
        db,
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"numba", "arch", "faust", "pandas", "scipy.stats"}

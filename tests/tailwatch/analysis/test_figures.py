import datetime as dt

import numpy as np
import pytest
from scipy import stats

from monitor.series.track_history import rolling_exceptions
from monitor.store.database import Store
from monitor.store.queries import read_view
from monitor.store.tracks import load_track
from schemas.arrays import to_date
from tailwatch.analysis.figures.components import Components, bases, load_components
from tailwatch.analysis.figures.desk import load_desk_lanes
from tailwatch.analysis.figures.distribution import qq_points, var_curve
from tests.support import trading_floor


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    path = tmp_path_factory.mktemp("figures") / "floor.db"
    trading_floor.build(path)
    with Store.open(path, read_only=True) as store, store.read() as connection:
        yield connection


def test_the_rolling_count_has_the_reference_values_of_the_sp500(demo_db):
    with Store.open(demo_db, read_only=True) as store, store.read() as connection:
        history = load_track(connection, "SPX", "historical", 0.99)
    count = rolling_exceptions(history, 0.99, 250)
    assert (len(history.days), history.breach.sum(), count.exceptions.max()) == (4780, 81, 15)
    assert to_date(count.days[count.exceptions >= count.thresholds.red][0]) == dt.date(2007, 11, 7)
    day = dt.date(2008, 10, 15)
    assert history.between(day, day).var == pytest.approx([0.0523703], abs=1e-7)


def test_every_rolling_count_ends_at_the_status(floor):
    for row in read_view(floor, "status"):
        history = load_track(floor, row["series"], row["model"], row["level"], row["horizon"])
        counts = rolling_exceptions(history, row["level"], 250).exceptions
        assert (counts[-1] if len(counts) else 0) == row["exceptions"], row


def test_the_breach_map_agrees_with_the_desk_test(floor):
    for desk in read_view(floor, "desks"):
        lanes = load_desk_lanes(floor, desk["series"], "reported")
        assert [lane.exceptions[-1] for lane in lanes] == [desk["exceptions_99"], desk["exceptions_975"]]
    lane = load_desk_lanes(floor, "RATES", "reported")[0]
    assert np.flatnonzero(lane.actual).tolist() == list(trading_floor.RED_DAYS)
    assert np.flatnonzero(lane.hypothetical & ~lane.actual).tolist() == [331]
    assert np.flatnonzero(lane.missing).tolist() == [360]


def test_components_sum_to_the_es(floor):
    parts = load_components(floor, "HEDGED", "cov", 0.99)
    assert dict(zip(parts.members, parts.weights[-1], strict=True)) == {"STOCK": 1, "INDEX": -0.4}
    assert parts.es.sum(axis=1) == pytest.approx(load_track(floor, "HEDGED", "cov", 0.99).es)


def test_a_stack_pools_its_smallest_members_and_hangs_hedges_below_zero():
    es = np.array([[1.0, 5, -3, 0, 2], [1, 5, 3, 0, -2]])
    found = Components(np.arange(2), ("a", "b", "c", "sold", "e"), np.sign(es), es)
    assert [each.label for each in found.layers(4)] == ["b", "c", "e", "a"]
    layers = found.layers(3)
    assert [(each.label, each.es.tolist()) for each in layers[1:]] == [("c", [-3, 3]), ("2 others", [3, -1])]
    assert [base.tolist() for base in bases([each.es for each in layers])] == [[0, 0], [0, 5], [5, 0]]


def test_qq_points_are_normal_scores_in_a_band_that_holds_95_percent():
    sample = np.random.default_rng(1).normal(size=(4000, 40))
    points = qq_points(np.append(stats.norm.cdf(sample[0]), np.nan))
    (expected, observed), _ = stats.probplot(sample[0])
    assert points.observed == pytest.approx(observed)
    assert points.expected == pytest.approx(expected, abs=0.005)
    ordered = np.sort(sample)
    assert ((points.lower < ordered) & (ordered < points.upper)).mean() == pytest.approx(0.95, abs=0.005)
    assert np.isfinite(qq_points(np.array([0.0, 1.0])).observed).all()


def test_the_var_curve_stops_where_the_sample_does():
    values, levels = np.linspace(-1, 1, 101), np.array([0.9, 0.99, 0.999])
    curve = var_curve(values, levels)
    assert curve.historical == pytest.approx([0.8, 0.98, np.nan], nan_ok=True)
    assert curve.normal == pytest.approx(stats.norm.ppf(levels, scale=stats.tstd(values)))

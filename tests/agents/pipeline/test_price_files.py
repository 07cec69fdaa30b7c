"""After a whole price file, the stored returns over its span are the file's own."""

import datetime as dt

import numpy as np
import pytest

from agents.pipeline.days import declare_split, void_days
from agents.pipeline.undo import undo_load
from schemas.arrays import to_date
from schemas.errors import InputError
from tests.support.feeds import batch, fed, feed, frame, of_kind, open_pipeline, returns, weekdays
from tests.support.rows import assert_verified

COUNT = 70
DAYS, RETURNS = weekdays(COUNT), returns(COUNT, seed=5)
PRICES = 200 * np.cumprod(1 + RETURNS)
ONE_MODEL = {"levels": [0.9], "models": {"ewma": {"method": "ewma", "warmup": 5}}}


def price_file(prices, rows=slice(None)):
    return batch("A", DAYS[: len(prices)][rows], prices[rows], "price", snapshot=True)


def stored(pipeline):
    return frame(pipeline, "SELECT value FROM observations ORDER BY date").value.to_numpy()


def own(prices):
    return prices[1:] / prices[:-1] - 1


def traded(*actions):
    """The prices as traded, where each action is (row, the factor by which the price drops)."""
    prices = PRICES.copy()
    for row, factor in actions:
        prices[row:] *= factor
    return prices


def vendor_files(rng):
    """Downloads of a growing history. Each may be adjusted for a split or dividend, or late, or no longer."""
    rows = rng.choice(np.arange(1, COUNT), rng.integers(1, 6), replace=False)
    actions = [(row, rng.choice([0.5, 0.25, 2 / 3, 10, 0.98, 0.995, 0.97])) for row in rows]
    decimals, rolling = rng.choice([2, 4, 6, 12]), rng.random() < 0.3
    ends = np.sort(np.concatenate([rng.integers(3, COUNT + 1, 5), rows + 1, rows + 2]).clip(3, COUNT))
    for end in ends:
        prices = traded(*actions)[:end]
        for row, factor in actions:
            if row < end and rng.random() < (0.3 if row == end - 1 else 0.8):
                prices[:row] *= factor
        first = rng.integers(0, end - 2) if rolling else 0
        printed = rng.choice([2, 4, 12]) if rng.random() < 0.15 else decimals
        yield first, prices.round(printed), 10.0**-printed


@pytest.mark.parametrize("seed", range(4))
def test_the_returns_over_a_files_span_are_its_own_whatever_came_before(seed):
    rng, pipeline = np.random.default_rng(seed), open_pipeline(ONE_MODEL)
    for case in range(10):
        for first, prices, step in vendor_files(rng):
            file = price_file(prices, slice(first, None))
            file.series = f"S{case}"
            feed(pipeline, file, restate=rng.random() < 0.1)
            query = (
                f"SELECT value FROM observations WHERE series = 'S{case}' AND date > '{to_date(DAYS[first])}'"
            )
            found = frame(pipeline, f"{query} ORDER BY date").value.to_numpy()
            rounding = (
                step * (1 / prices[1:] + 1 / prices[:-1]) + 6e-4
            )  # the file's, and at most this of the stored
            gaps = np.abs(np.log1p(found) - np.log1p(own(prices)[first:]))
            assert (gaps <= rounding[first:]).all(), (case, len(prices), gaps.argmax() + first + 1)
    assert_verified(pipeline.store)


@pytest.mark.parametrize("factor", [0.5, 0.98])
def test_an_adjustment_that_comes_a_day_late_corrects_that_day_alone(factor):
    pipeline = fed(price_file(traded((60, factor))[:61]))
    outcome = feed(pipeline, price_file(PRICES[:62] * factor))
    assert (outcome.accepted, outcome.corrected) == (1, 1)
    assert of_kind(outcome, "correction")[0].payload["corrected"] == [str(to_date(DAYS[60]))]
    feed(pipeline, batch("A", DAYS[62:], PRICES[62:] * factor, "price"))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


def test_a_file_heals_what_the_first_release_made_of_a_late_adjustment():
    """It halved every stored price, also the one that came after the split."""
    pipeline, prices = fed(price_file(traded((60, 0.5))[:62])), PRICES[:62] / 2
    with pipeline.store.write() as connection:
        for edit in (
            f"adjustment = 0.5 WHERE date <= '{to_date(DAYS[60])}'",
            f"value = {2 * (1 + RETURNS[61]) - 1} WHERE date = '{to_date(DAYS[61])}'",
        ):
            connection.exec_driver_sql(f"UPDATE input_rows SET {edit}")
    assert feed(pipeline, price_file(prices)).corrected == 2
    feed(pipeline, batch("A", DAYS[62:], PRICES[62:] / 2, "price"))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


def test_a_vendors_bad_tick_stays_corrected_through_its_later_files():
    bad = PRICES.copy()
    bad[30] *= 100
    pipeline = fed(price_file(bad[:50]))
    feed(pipeline, batch("A", DAYS[30], PRICES[30], "price"))
    for prices in (bad[:60], bad * 0.97):
        outcome = feed(pipeline, price_file(prices))
        assert (outcome.outdated, outcome.corrected, outcome.accepted) == (1, 0, 10)
        assert str(to_date(DAYS[30])) in outcome.notes[-1]
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


def test_an_old_file_does_not_bring_back_a_tick_that_the_vendor_has_mended():
    bad = PRICES.copy()
    bad[30] *= 100
    pipeline = fed(price_file(bad[:50]))
    assert feed(pipeline, price_file(PRICES)).corrected == 1
    assert feed(pipeline, price_file(bad[:50])).outdated == 1
    assert list(stored(pipeline)) == list(own(PRICES))


@pytest.mark.parametrize("row", [0, 30, 49])
def test_a_void_price_stays_void_on_any_basis_until_another_comes(row):
    bad = PRICES.copy()
    bad[row] *= 100
    pipeline = fed(price_file(bad[:50]))
    void_days(pipeline, "A", [to_date(DAYS[row])], "a bad tick")
    for prices in (bad[:50], bad[:60], bad * 0.97):
        assert feed(pipeline, price_file(prices)).outdated == 1
        np.testing.assert_allclose(stored(pipeline), own(np.delete(prices, row)), atol=1e-13)
    feed(pipeline, price_file(PRICES * 0.97))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


def test_a_day_that_a_history_lacks_is_named_and_withdrawn_only_by_restate():
    pipeline, rows = fed(price_file(PRICES)), np.delete(np.arange(COUNT), 30)
    (note,) = feed(pipeline, price_file(PRICES, rows)).notes
    assert str(to_date(DAYS[30])) in note
    assert len(stored(pipeline)) == COUNT - 1
    assert feed(pipeline, price_file(PRICES, rows), restate=True).voided == 1
    assert list(stored(pipeline)) == list(own(PRICES[rows]))
    assert feed(pipeline, price_file(PRICES, [3, 20, 60]), restate=True).voided == 0


def test_a_declared_split_mends_its_day_and_holds_for_raw_and_adjusted_files():
    raw, date = traded((40, 1 / 3)), to_date(DAYS[40])
    pipeline = fed(price_file(raw[:45]))
    with pytest.raises(InputError, match="--force"):
        declare_split(pipeline, "A", date + dt.timedelta(1), 3, "the wrong day")
    before = stored(pipeline)
    (load,) = declare_split(pipeline, "A", date, 3, "3-for-1").loads
    assert list(np.flatnonzero(stored(pipeline) != before)) == [39]
    undo_load(pipeline, load, "to see")
    assert list(stored(pipeline)) == list(before)
    declare_split(pipeline, "A", date, 3, "3-for-1")
    for file in (price_file(raw[:50]), price_file(PRICES[:60] / 3), batch("A", DAYS[60:], raw[60:], "price")):
        assert feed(pipeline, file).corrected == 0
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


def test_a_split_in_an_event_and_a_void_of_its_day_disturb_no_other():
    raw = traded((40, 0.5))
    pipeline = fed(batch("A", DAYS[:40], raw[:40], "price"))
    feed(pipeline, batch("A", DAYS[40], raw[40], "price", splits=np.array([2.0])))
    void_days(pipeline, "A", [to_date(DAYS[40])], "a holiday")
    feed(pipeline, batch("A", DAYS[41:], raw[41:], "price"))
    np.testing.assert_allclose(stored(pipeline), own(np.delete(PRICES, 40)), atol=1e-13)


@pytest.mark.parametrize("basis", [1, 0.25])
def test_a_single_price_from_before_a_split_may_come_on_either_basis(basis):
    wrong = PRICES.copy()
    wrong[20] *= 1.1
    pipeline = fed(price_file(wrong[:50]))
    feed(pipeline, price_file(wrong * 0.25))
    assert feed(pipeline, batch("A", DAYS[10], PRICES[10] * basis, "price")).duplicates == 1
    assert feed(pipeline, batch("A", DAYS[20], PRICES[20] * basis, "price")).corrected == 1
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


@pytest.mark.parametrize("factor", [2, 1.05])
@pytest.mark.parametrize("shared", [2, 10])
def test_older_prices_on_another_basis_disturb_no_later_return(factor, shared):
    pipeline = fed(price_file(PRICES, slice(30, None)))
    feed(pipeline, price_file(PRICES[: 30 + shared] * factor))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


def test_a_short_file_makes_no_jump_before_it_or_says_that_it_may_have():
    pipeline = fed(price_file(PRICES[:60]))
    assert feed(pipeline, price_file(PRICES[:60] / 2, slice(50, None))).corrected == 0
    assert "first price" in feed(pipeline, price_file(PRICES[:61] * 0.97, slice(59, None))).notes[0]
    feed(pipeline, price_file(PRICES * 0.97, slice(40, None)))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)


@pytest.mark.parametrize("undone", ["split", "file"])
def test_a_split_holds_as_long_as_any_load_that_stands_says_so(undone):
    raw = traded((40, 0.5))
    pipeline = fed(price_file(raw[:40]))
    loads = {"file": feed(pipeline, price_file(raw, slice(40, None))).loads[0]}
    loads["split"] = declare_split(pipeline, "A", to_date(DAYS[40]), 2, "2-for-1").loads[0]
    if undone == "split":
        feed(pipeline, price_file(PRICES / 2))
    undo_load(pipeline, loads[undone], "tidying")
    if undone == "file":
        feed(pipeline, price_file(raw, slice(40, None)))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)
    assert_verified(pipeline.store)


def test_a_split_is_not_applied_to_prices_that_are_adjusted_for_it():
    pipeline = fed(price_file(PRICES))
    outcome = feed(pipeline, batch("A", DAYS[40], PRICES[40], "price", splits=np.array([2.0])))
    assert (outcome.corrected, "adjusted for it already" in outcome.notes[0]) == (0, True)


def test_a_correction_before_a_small_declared_split_is_as_unadjusted_as_the_rest():
    raw = traded((40, 1 / 1.1))
    wrong = raw.copy()
    wrong[20] *= 1.01
    pipeline = fed(price_file(wrong))
    declare_split(pipeline, "A", to_date(DAYS[40]), 1.1, "a bonus issue", force=True)
    feed(pipeline, batch("A", DAYS[20], raw[20], "price"))
    np.testing.assert_allclose(stored(pipeline), RETURNS[1:], atol=1e-13)

import datetime as dt
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.store.notes import add_note
from tests.support.feeds import (
    QUICK,
    batch,
    date_of,
    fed,
    feed,
    frame,
    of_kind,
    open_pipeline,
    returns,
    weekdays,
)
from tests.support.rows import assert_same, snapshot

DAYS, RETURNS = weekdays(90), returns(90, seed=2)
PRICES = 100 * np.cumprod(1 + RETURNS)
RESULTS = ("observations", "forecasts", "breaches", "status", "desks", "fits")


def test_a_correction_supersedes_and_says_what_changed(db):
    calm = np.tile([0.01, -0.01], 45)
    wrong, right = calm.copy(), calm.copy()
    wrong[[30, 80]], right[[30, 70]] = -0.2, -0.2
    pipeline = open_pipeline(db=db)
    feed(pipeline, batch("A", DAYS, wrong))
    with pipeline.store.write() as connection:
        add_note(connection, "A", dt.date.fromisoformat(date_of(DAYS[80])), "booked twice")
    before = frame(pipeline, "SELECT * FROM breach_history ORDER BY date, model, level")

    outcome = feed(pipeline, batch("A", DAYS[[70, 80]], right[[70, 80]]))

    assert_same(snapshot(pipeline.store, RESULTS), snapshot(fed(batch("A", DAYS, right)).store, RESULTS))
    (alert,) = of_kind(outcome, "correction")
    assert (alert.payload["breaches_added"], alert.payload["breaches_withdrawn"]) == (4, 4)
    assert (alert.payload["from"], alert.payload["zone_after"]) == (date_of(DAYS[70]), "green")
    assert [str(each.date) for each in of_kind(outcome, "breach")] == [date_of(DAYS[70])]
    history = frame(pipeline, "SELECT * FROM breach_history ORDER BY date, model, level")
    assert list(history.recorded_at[:4]) == list(before.recorded_at[:4])
    withdrawn = history[history.superseded_at.notna()]
    assert (len(withdrawn), set(withdrawn.date), set(withdrawn.note)) == (
        4,
        {date_of(DAYS[80])},
        {"booked twice"},
    )
    old = frame(
        pipeline, "SELECT value FROM observation_history WHERE superseded_at IS NOT NULL ORDER BY date"
    )
    assert list(old.value) == [0.01, -0.2]
    marked = frame(pipeline, "SELECT date FROM alerts WHERE kind = 'breach' AND withdrawn_at IS NOT NULL")
    assert list(marked.date) == [date_of(DAYS[80])]


def test_breaches_whose_figures_moved_are_recorded_again_and_not_counted_as_new():
    pipeline = fed(batch("A", DAYS, RETURNS))
    outcome = feed(pipeline, batch("A", DAYS[0], RETURNS[0] * 1.001))
    moved = frame(pipeline, "SELECT * FROM breach_history WHERE superseded_at IS NOT NULL")
    assert (len(moved) > 0, outcome.breaches) == (True, 0)


def test_an_event_sent_twice_changes_nothing(db):
    pipeline = open_pipeline(db=db)
    events = [batch("A", DAYS, RETURNS, var={0.99: np.full(90, 0.03)}), batch("B", DAYS, PRICES, "price")]
    feed(pipeline, *events)
    stored, versions = snapshot(pipeline.store), frame(pipeline, "SELECT version FROM series_states")
    outcome = feed(pipeline, *events, *events)
    assert (outcome.duplicates, outcome.accepted, outcome.alerts, outcome.rejected) == (360, 0, [], [])
    assert_same(snapshot(pipeline.store), stored)
    assert versions.equals(frame(pipeline, "SELECT version FROM series_states"))


def value_after(*events):
    pipeline = open_pipeline()
    for value, revision in events:
        feed(pipeline, batch("A", DAYS[0], value, revisions=np.array([revision])))
    return pipeline, frame(pipeline, "SELECT value FROM observations").value[0]


def test_a_redelivery_never_undoes_a_correction_but_a_revision_or_restate_can():
    pipeline, value = value_after((0.01, 0), (0.02, 0), (0.01, 0))
    assert value == 0.02
    assert feed(pipeline, batch("A", DAYS[0], 0.01)).outdated == 1
    assert feed(pipeline, batch("A", DAYS[0], 0.01), restate=True).corrected == 1
    pipeline, value = value_after((0.01, 1), (0.02, 2), (0.01, 3), (0.02, 2))
    assert (value, len(frame(pipeline, "SELECT * FROM alerts WHERE kind = 'correction'"))) == (0.01, 2)
    assert value_after((0.01, 1), (0.01, 3), (0.02, 2))[1] == 0.01


def test_a_correction_keeps_the_figures_that_it_leaves_out():
    pipeline = fed(batch("A", DAYS[:2], [np.nan, 5], "pnl", var={0.99: np.array([10.0, 10.0])}))
    feed(pipeline, batch("A", DAYS[0], -12, "pnl"))
    assert frame(pipeline, "SELECT loss, var FROM breaches").to_numpy().tolist() == [[12, 10]]
    assert frame(pipeline, "SELECT missing FROM desks").missing[0] == 0


@st.composite
def messy_feeds(draw):
    """Rows with a flag for "wrong": some days late, some first sent wrong, and anything sent again."""
    events = [(row, False) for row in range(90)]
    for row in draw(st.sets(st.integers(0, 89), max_size=6)):
        events.remove((row, False))
        events.insert(draw(st.integers(0, len(events))), (row, False))
    for row in draw(st.sets(st.integers(0, 89), max_size=6)):
        events.insert(draw(st.integers(0, events.index((row, False)))), (row, True))
    for _ in range(draw(st.integers(0, 8))):
        place = draw(st.integers(0, len(events) - 1))
        events.insert(draw(st.integers(place + 1, len(events))), events[place])
    cuts = sorted({0, len(events), *draw(st.sets(st.integers(0, len(events)), max_size=8))})
    return [events[first:end] for first, end in itertools.pairwise(cuts)]


@settings(max_examples=30)
@given(messy_feeds(), st.sampled_from(["return", "price", "level"]), st.booleans())
def test_any_mix_of_duplicates_late_days_and_corrections_ends_as_the_clean_series(parcels, kind, restarts):
    values, config = RETURNS if kind == "return" else PRICES, {**QUICK, "horizons": [1, 3]}
    var = np.where(np.arange(90) > 40, 0.02, np.nan)
    pipeline = open_pipeline(config)
    for events in parcels:
        rows, wrong = map(np.array, zip(*events, strict=True))
        outcome = feed(
            pipeline,
            batch("A", DAYS[rows], values[rows] * np.where(wrong, 0.7, 1), kind, var={0.99: var[rows]}),
        )
        assert len(of_kind(outcome, "correction")) <= 1
        if restarts:
            pipeline.forget()
    clean = fed(batch("A", DAYS, values, kind, var={0.99: var}), settings=config)
    assert_same(snapshot(pipeline.store, RESULTS), snapshot(clean.store, RESULTS))
    standing = "SELECT id FROM alerts WHERE withdrawn_at IS NULL AND kind <> 'correction' ORDER BY id"
    assert list(frame(pipeline, standing).id) == list(frame(clean, standing).id)


def price_file(rows, prices):
    return batch("A", DAYS[rows], prices[rows], "price", snapshot=True)


def stored_returns(pipeline):
    return frame(pipeline, "SELECT value FROM observations ORDER BY date").value


def test_prices_join_across_files_and_across_days_sent_as_returns():
    pipeline = fed(price_file(slice(30), PRICES))
    pipeline.forget()
    feed(pipeline, price_file(slice(30, 60), PRICES))
    feed(pipeline, batch("A", DAYS[60:70], RETURNS[60:70]))
    feed(pipeline, price_file(slice(70, None), PRICES))
    np.testing.assert_allclose(stored_returns(pipeline), RETURNS[1:], atol=1e-14)


@pytest.mark.parametrize("factor", [1, 0.9961, 0.25])
@pytest.mark.parametrize("printed", [lambda p: p.astype(np.float32).astype(float), lambda p: p.round(2)])
def test_a_file_adjusted_anew_is_no_correction(factor, printed):
    old, new = price_file(slice(60), PRICES.round(4)), price_file(slice(20, 80), printed(PRICES * factor))
    pipeline = fed(old)
    first = stored_returns(pipeline)
    outcomes = [
        feed(pipeline, each) for each in (new, old, new, batch("A", DAYS[80:], PRICES[80:] * factor, "price"))
    ]
    assert [(o.accepted, o.corrected, of_kind(o, "correction")) for o in outcomes] == [
        (n, 0, []) for n in (20, 0, 0, 10)
    ]
    assert list(stored_returns(pipeline)[:59]) == list(first)
    np.testing.assert_allclose(stored_returns(pipeline), RETURNS[1:], atol=1e-3)


def test_a_real_change_inside_an_adjusted_file_is_a_correction():
    prices = PRICES * 0.5
    prices[40] *= 1.01
    pipeline = fed(price_file(slice(60), PRICES))
    assert feed(pipeline, price_file(slice(None), prices)).corrected == 1
    np.testing.assert_allclose(stored_returns(pipeline), prices[1:] / prices[:-1] - 1, atol=1e-14)


def test_a_cent_and_a_short_file_in_another_unit_are_corrections():
    prices = PRICES.round(2)
    wrong = prices.copy()
    wrong[10] += 0.01
    wrong[85:] *= 100
    pipeline = fed(price_file(slice(None), wrong))
    assert feed(pipeline, price_file(slice(85, None), prices)).corrected == 5
    assert feed(pipeline, price_file(slice(None), prices)).corrected == 1
    assert list(stored_returns(pipeline)) == list(prices[1:] / prices[:-1] - 1)


def test_a_blank_for_a_stored_value_is_pointed_out():
    pipeline = fed(batch("A", DAYS[:2], [-12, 5], "pnl"))
    (note,) = feed(pipeline, batch("A", DAYS[0], np.nan, "pnl", var={0.99: np.array([10.0])})).notes
    assert f"stays on 1 day ({date_of(DAYS[0])})" in note

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from monitor.series.sheets import LANES, place_tracks
from tests.support.feeds import batch, fed, feed, frame, open_pipeline, returns, weekdays

TRACK = st.tuples(st.sampled_from("abcdef"), st.sampled_from([0.9, 0.95, 0.99]), st.sampled_from([1, 5, 10]))


@given(st.lists(TRACK, min_size=1, unique=True))
def test_tracks_keep_their_places_and_share_only_what_is_common(tracks):
    places = place_tracks(tracks)
    assert len(set(places)) == len(tracks)
    assert all(0 <= place.lane < LANES for place in places)
    assert place_tracks(tracks[:-1]) == places[:-1]
    sheets = {(place.sheet, horizon) for place, (_, _, horizon) in zip(places, tracks, strict=True)}
    assert sorted(sheet for sheet, _ in sheets) == list(range(len(sheets)))
    pairs = {(place.sheet, place.lane // 2, track[0]) for place, track in zip(places, tracks, strict=True)}
    assert len(pairs) == len({pair[:2] for pair in pairs})


def test_four_models_at_two_levels_fill_one_row():
    places = place_tracks([(model, level, 1) for model in "abcd" for level in (0.99, 0.975)])
    assert places == [(0, lane) for lane in range(8)]


def test_a_crowded_series_shows_each_track_as_if_it_were_alone(db):
    days, values, levels = weekdays(60), returns(60), [0.95, 0.9, 0.8]
    models = {f"m{n}": {"method": "gaussian", "window": 10 + 7 * n} for n in range(5)}
    late = np.where(np.arange(60) < 45, np.nan, 0.02)
    pipeline = open_pipeline({"levels": levels, "horizons": [1, 3], "models": models}, db)
    for rows in (slice(30), slice(30, 60)):
        feed(pipeline, batch("X", days[rows], values[rows], var={0.99: late[rows]}))
    query = "SELECT * FROM forecasts WHERE model = '{}' AND level = {} ORDER BY horizon, date"
    for name, model in models.items():
        for level in levels:
            settings = {"levels": [level], "horizons": [1, 3], "models": {name: model}}
            alone = frame(fed(batch("X", days, values), settings=settings), query.format(name, level))
            assert len(alone) == 2 * (60 - model["window"]) - 2
            pd.testing.assert_frame_equal(frame(pipeline, query.format(name, level)), alone, check_exact=True)
    reported = frame(pipeline, query.format("reported", 0.99))
    assert (reported["var"].tolist(), reported.realized.tolist()) == ([0.02] * 15, values[45:].tolist())
    assert reported[["es", "volatility", "pit"]].isna().all(axis=None)

"""What holds for every model. A method that joins `ModelSettings` is tested here with no further step."""

import math
import typing
from functools import cache

import msgspec
import numpy as np
import pytest

from monitor.models.base import Window, restart_on
from monitor.models.descriptions import describe
from monitor.models.registry import build_model
from schemas.models import ModelSettings, TailName
from tests.monitor.models.driving import LEVELS, forecast, forecast_in_pieces, settings_of, target
from tests.support.data import sp500_returns

DAYS, WINDOW = 330, 200
HORIZONS = (1, 10)
METHODS = {cls.__struct_config__.tag: cls for cls in typing.get_args(ModelSettings)}
SMALL = {"window": WINDOW, "refit_every": 40, "paths": 1000, "max_p": 1, "max_q": 1}
VARIANTS = [
    *({"method": method} for method in METHODS),
    *(
        {"method": method, "tail": tail}
        for method, cls in METHODS.items()
        for tail in typing.get_args(TailName)
        if "tail" in cls.__struct_fields__ and tail != "normal"
    ),
    *({"method": method, "expanding": True} for method in ("historical", "student-t", "gjr", "recommended")),
    *({"method": method, "min_window": 120} for method in ("historical", "gaussian", "evt", "recommended")),
    *({"method": method, "tail": "empirical", "scaling": "window"} for method in ("ewma", "garch")),
    *({"method": "monte-carlo", "volatility": volatility} for volatility in ("ewma", "gjr")),
    {"method": "historical", "shortfall": "mean"},
    {"method": "student-t", "nu": 5},
    {"method": "garch", "p": 3, "q": 0},
    {"method": "gjr", "p": 2, "q": 2, "presample": "mean-square"},
    {"method": "egarch", "p": 2, "q": 2},
    {"method": "evt", "extremes": "block-maxima", "block": 10},
]


@pytest.fixture(params=VARIANTS, ids=lambda table: " ".join(map(str, table.values())))
def settings(request):
    fields = METHODS[request.param["method"]].__struct_fields__
    settings = settings_of(**{key: value for key, value in SMALL.items() if key in fields}, **request.param)
    settings.check(LEVELS)
    return settings


def returns():
    return sp500_returns()["2007-09-01":].to_numpy(copy=True)[:DAYS]


@cache
def batch(settings):
    return forecast(settings, returns(), horizons=HORIZONS)


def assert_same(one, other):
    for name in ("var", "es", "volatility", "pit"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), err_msg=name)
    assert one.fits == other.fits


def warm_up(settings):
    """Only an EWMA with a normal tail needs no window."""
    table = msgspec.to_builtins(settings)
    windowless = table.get("volatility") == "ewma" or (table["method"], table.get("tail")) == (
        "ewma",
        "normal",
    )
    return settings.warmup if windowless else settings.first


def assert_sound(settings, result):
    ready = warm_up(settings)
    for rows in (result.var, result.es, result.volatility, result.pit):
        assert np.isnan(rows[:ready]).all()
        assert np.isfinite(rows[ready:]).all()
    assert (result.es[ready:] >= result.var[ready:]).all()
    assert (result.var[ready:, :, 0] >= result.var[ready:, :, 1]).all()
    assert ((result.pit[ready:] >= 0) & (result.pit[ready:] <= 1)).all()
    for fit in result.fits:
        assert all(map(math.isfinite, [*fit.parameters.values(), fit.loglik or 0.0]))
        assert fit.accepted or fit.reason
        msgspec.json.encode(fit)


def test_forecasts_are_sound_from_the_end_of_the_warm_up(settings):
    result = batch(settings)
    assert result.var.shape == result.es.shape == (DAYS + 1, 2, 2)
    assert_sound(settings, result)
    assert (result.var[WINDOW:, 1] > result.var[WINDOW:, 0]).all()


def test_one_by_one_equals_one_batch(settings):
    pieces = forecast_in_pieces(settings, returns(), range(1, DAYS), restart=False, horizons=HORIZONS)
    assert_same(pieces, batch(settings))


@pytest.mark.parametrize("cuts", [range(1, DAYS), [7, 29, 30, 199, 241, 279]], ids=["daily", "uneven"])
def test_save_load_and_continue_equals_an_unbroken_run(settings, cuts):
    assert_same(
        forecast_in_pieces(settings, returns(), cuts, restart=True, horizons=HORIZONS), batch(settings)
    )


def test_loading_an_earlier_state_takes_a_model_back(settings):
    model, values, days = build_model(settings, target(horizons=HORIZONS)), returns(), np.arange(DAYS)
    model.advance(Window(days[:250], values[:250], 0, 0))
    state = model.save()
    model.advance(Window(days, np.concatenate([values[:250], -3 * values[250:]]), 250, 250))
    model.load(state)
    np.testing.assert_array_equal(model.advance(Window(days, values, 250, 250)).es, batch(settings).es[250:])


def test_a_restart_forgets_all_and_forecasts_as_if_its_past_had_always_been(settings):
    days, values, seen = np.arange(DAYS), returns(), 230
    used, fresh = (build_model(settings, target(horizons=HORIZONS)) for _ in range(2))
    used.advance(Window(days[:seen], 50 * values[::-1][:seen], 0, 0))
    for model in (used, fresh):
        restart_on(model, days[:seen], values[:seen], seen)
    found, other = (model.advance(Window(days[:235], values[:235], seen, seen)) for model in (used, fresh))
    assert_same(found, other)
    np.testing.assert_allclose(found.var, batch(settings).var[seen:236], rtol=1e-3)


def test_a_forecast_ignores_its_own_day_and_leaves_the_window_alone(settings):
    values = returns()
    values[280:] = -0.2
    values.flags.writeable = False
    changed = forecast(settings, values, horizons=HORIZONS)
    np.testing.assert_array_equal(changed.es[:281], batch(settings).es[:281])
    assert (changed.es[-1] != batch(settings).es[-1]).all()


def test_a_breach_is_a_pit_below_the_tail_probability(settings):
    result = batch(settings)
    for column, level in enumerate(LEVELS):
        np.testing.assert_array_equal(result.pit < 1 - level, returns() < -result.var[:-1, 0, column])


def test_there_is_one_fit_for_each_scheduled_estimation(settings):
    days = [fit.day + 1 for fit in batch(settings).fits]
    assert days in ([], list(range(settings.first, DAYS + 1, SMALL["refit_every"])))


@pytest.mark.parametrize("factor", [1e-100, 1e100])
def test_scaling_the_input_scales_the_output(settings, factor):
    plain, scaled = (forecast(settings, returns() * k, unit="pnl", horizons=HORIZONS) for k in (1, factor))
    np.testing.assert_allclose(scaled.var / factor, plain.var, rtol=2e-3)
    np.testing.assert_allclose(scaled.es / factor, plain.es, rtol=2e-3)


def hostile(name):
    values, draws = returns() / 2, np.random.default_rng(63).random(DAYS)
    match name:
        case "flat":
            values[:] = 0
        case "steady":
            values[:] = 1e-4
        case "wakes":
            values[:230] = 0
        case "sleeps":
            values[130:300] = 0
        case "mostly zero":
            values[draws < 0.63] = 0
        case "nearly all zero":
            values[draws < 0.97] = 0
        case "crash":
            values[[150, 250]] = -0.95
        case "leap":
            values[250] = 20
        case "only gains":
            values = np.abs(values)
        case "changes unit":
            values[:220] *= 1e-100
            values[290:] *= 1e100
    return values


@pytest.mark.parametrize(
    "name",
    [
        "flat",
        "steady",
        "wakes",
        "sleeps",
        "mostly zero",
        "nearly all zero",
        "crash",
        "leap",
        "only gains",
        "changes unit",
    ],
)
def test_a_hostile_series_gives_no_absurd_forecast(settings, name):
    values = hostile(name)
    result = forecast(settings, values, unit="pnl", horizons=HORIZONS)
    assert_sound(settings, result)
    greatest = np.maximum.accumulate(np.abs(values))[WINDOW - 1 :]
    assert (np.abs(result.var[WINDOW:, 0, 0]) <= 15 * greatest).all()
    assert (result.es[WINDOW:, 0, 0] <= 30 * greatest).all()
    if name in ("mostly zero", "crash"):
        assert (values[WINDOW:] < -result.var[WINDOW:-1, 0, 0]).mean() < 0.15


def test_a_simple_return_cannot_lose_more_than_everything(settings):
    result = forecast(settings, hostile("crash"), horizons=(1, 2500))
    assert_sound(settings, result)
    assert result.es[WINDOW:].max() <= 1


def test_state_and_memory_do_not_grow_with_history(settings):
    model, values, sizes = build_model(settings, target()), np.tile(returns(), 3), []
    for start, stop in ((0, DAYS), (DAYS, 3 * DAYS)):
        model.advance(Window(np.arange(stop), values[:stop], start, start))
        sizes.append(held_bytes(model))
        assert len(model.save()) < 400
    assert settings.expanding or sizes[1] <= sizes[0] + 8 * WINDOW


def held_bytes(root):
    """The bytes of every array that an object keeps alive."""
    if isinstance(root, np.ndarray):
        return root.nbytes if root.base is None else held_bytes(root.base)
    if isinstance(root, list | tuple):
        return sum(map(held_bytes, root))
    if not type(root).__module__.startswith("monitor."):
        return 0
    names = [*getattr(root, "__dict__", ()), *getattr(root, "__slots__", ())]
    return sum(held_bytes(getattr(root, name)) for name in names)


def test_settings_survive_json_and_are_described(settings):
    assert msgspec.json.decode(msgspec.json.encode(settings), type=ModelSettings) == settings
    description = describe(settings)
    assert description.assumptions
    assert description.limits
    assert all(
        text.endswith(".") for text in (description.purpose, *description.assumptions, *description.limits)
    )

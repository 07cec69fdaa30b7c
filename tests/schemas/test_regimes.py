import tomllib

import pytest

from monitor.series.plan import Plans
from schemas.errors import SettingsError
from schemas.settings import Settings
from tailwatch.settings_file import parse_settings


def read(text):
    return parse_settings(tomllib.loads(text))


def test_a_pattern_covers_desks_and_leaves_the_parent_without_one():
    settings = read("""
        series."*" = {regime = "frtb-desk", parent = "Bank", currency = "EUR"}
        series.Bank = {regime = "frtb"}
        series.Swaps = {parent = "Rates"}
    """)
    assert settings.parents_of("Swaps") == ["Rates", "Bank"]
    assert settings.of_series("Bank").currency == "EUR"
    assert settings.regime_of("Rates").multipliers is None
    assert settings.regime_of("Bank").multipliers[7] == 1.83
    assert Settings().regime_of("Bank") is None


def test_the_settings_change_a_regime_or_derive_one():
    settings = read("""
        regimes.18f-4 = {due_days = 2, report_above = 4}
        regimes.closed-end = {like = "18f-4", absolute_limit = 0.25}
        series.A.regime = "closed-end"
        series.B.regime = "18f-4"
    """)
    derived, changed = settings.regime_of("A"), settings.regime_of("B")
    assert (derived.absolute_limit, derived.due_days, derived.days_over_limit) == (0.25, 2, 5)
    assert derived.changed == ("absolute_limit", "due_days")
    assert (changed.absolute_limit, changed.changed) == (0.2, ("due_days",))


def test_the_keys_recompute_no_forecast():
    settings = read('series.A = {regime = "frtb", parent = "B", reference = "C", currency = "EUR"}')
    assert Plans(settings)["A"].computes_like(Plans(Settings())["A"].fingerprint)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('series.A.regime = "basle"', r"\[series.A\], the regime 'basle' is unknown; choose from basel"),
        ('series.A.parent = "A"', "its own `parent`"),
        ('series.A.parent = "B"\nseries.B.parent = "A"', "B is under A is under B"),
        ('series.A.currency = "<b>"', "write a code"),
        ("regimes.mine.due_days = 2", "needs `like`"),
        ('regimes.frtb.like = "basel"', "built in"),
        ("regimes.basel.absolute_limit = 0.2", "no meaning under basel"),
        ("regimes.ucits.absolute_limit = 20", "write 20% as 0.2"),
        ("regimes.basel.multipliers = [4, 3]", "must not fall"),
    ],
)
def test_wrong_settings_are_named(text, told):
    with pytest.raises(SettingsError, match=told):
        read(text)

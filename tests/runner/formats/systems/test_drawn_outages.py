"""Drawn outages: their statistics, and what they may depend on."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from models.system.case import System
from models.system.devices import Plant, PshUnit, ThermalUnit
from models.system.profiles import Profiles
from runner.errors import InputError
from runner.formats.systems import with_drawn_outages


def unit(name, rate=0.2, repair_hours=5):
    return ThermalUnit(name, "a", (0, 100), (0, 900), forced_outage_rate=rate, repair_hours=repair_hours)


def system_of(units, hours, step_minutes=60, plants=()):
    none = np.zeros((hours, 0))
    forecast = Profiles(datetime(2025, 1, 1), 60, np.ones((hours, 1)), none, none, np.zeros(hours))
    return System("made up", ("a",), tuple(units), forecast, forecast.at_step(step_minutes), plants=plants)


def drawn_mw(system, seed=1):
    return with_drawn_outages(system, seed).actual.thermal_available_mw


@pytest.mark.parametrize(("rate", "repair_hours"), [(0.2, 5), (0.05, 1), (0.5, 1)])
def test_the_chain_has_the_given_rate_and_repair_time(rate, repair_hours):
    is_out = drawn_mw(system_of([unit("gas", rate, repair_hours)], 400_000))["gas"] == 0
    assert is_out.mean() == pytest.approx(rate, rel=0.03)
    assert (~is_out[1:][is_out[:-1]]).mean() == pytest.approx(1 / repair_hours, rel=0.03)
    # A repair is no likelier for having waited.
    if repair_hours > 1:
        assert (~is_out[2:][is_out[1:-1] & is_out[:-2]]).mean() == pytest.approx(1 / repair_hours, rel=0.03)


def test_the_first_hour_is_like_any_other():
    series = drawn_mw(system_of([unit(f"gas {n}", 0.2, 50) for n in range(1500)], 1))
    assert np.mean([mw[0] == 0 for mw in series.values()]) == pytest.approx(0.2, abs=0.035)


def test_draws_depend_only_on_the_seed_the_kind_and_the_name():
    alone = drawn_mw(system_of([unit("gas")], 4000))["gas"]
    twin = PshUnit("gas", 0, 40, 50, 50, 0.9, 0.9, forced_outage_rate=0.2, repair_hours=5)
    plants = (Plant("lake", "a", (twin,), 0, 400, 200, 200),)
    actual = with_drawn_outages(system_of([unit("oil"), unit("gas")], 9000, 15, plants), 1).actual
    assert actual.thermal_available_mw["gas"][:16_000].tolist() == np.repeat(alone, 4).tolist()
    assert set(actual.psh_available_mw["gas"]) == {0, 40}
    other_seed = drawn_mw(system_of([unit("gas")], 4000), seed=2)["gas"]
    for other in (
        actual.thermal_available_mw["oil"][:16_000:4],
        actual.psh_available_mw["gas"][:16_000:4],
        other_seed,
    ):
        assert abs(np.corrcoef(alone, other)[0, 1]) < 0.15


def test_draws_add_to_the_actuals_and_are_noted():
    system = system_of([unit("gas"), unit("new", 0, 0)], 200)
    whole_mw = drawn_mw(system)["gas"]
    derated = replace(system, actual=replace(system.actual, thermal_available_mw={"gas": np.full(200, 60.0)}))
    drawn = with_drawn_outages(derated, 1)
    np.testing.assert_equal(drawn.actual.thermal_available_mw, {"gas": np.minimum(whole_mw, 60)})
    assert set(derated.actual.thermal_available_mw["gas"]) == {60}
    for told in ("synthetic", "1 thermal unit", f"{100 - whole_mw.mean():.1f} MW", "without a rate: new"):
        assert told in drawn.notes[-1]


def test_nothing_to_draw_is_refused():
    with pytest.raises(InputError, match=r"outages\.draw: .* forced_outage_rate and repair_hours"):
        with_drawn_outages(system_of([unit("gas", 0, 0)], 24), 1)


def test_an_outage_is_in_the_forecast_from_the_midnight_after_it_begins():
    drawn = with_drawn_outages(system_of([unit("gas", 0.4, 30)], 24 * 40), 0)
    expected, began = [], None
    for hour, mw in enumerate(drawn.actual.thermal_available_mw["gas"]):
        began = None if mw else hour if began is None else began
        expected.append(0 if began is not None and began // 24 < hour // 24 else 100)
    assert drawn.forecast.thermal_available_mw["gas"].tolist() == expected and 0 in expected

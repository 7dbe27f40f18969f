"""The second formulation against arithmetic, since the market is judged by it."""

from dataclasses import replace

import numpy as np
import pytest
from lopsided_systems import FEATURES, lopsided_system, with_features
from plain_market import plain_cost_usd
from pytest import approx
from small_systems import linear_unit, one_bus

from models.system.devices import Plant, PshUnit, ThermalUnit
from models.system.reserves import ReserveProduct

DEAR = linear_unit("dear", "a", 500, 100, fast_start=True, offers_reserve=False)
UNIT = PshUnit("u", 0, 50, 20, 40, 0.8, 0.75)


def cheap(**others):
    return linear_unit("g", "a", 100, 10, 20, **others)


def cost_usd(units, load_mw, plants=(), products=(), plan=None, planned=None, **series):
    system = replace(one_bus((*units, DEAR), load_mw, plants=plants), reserve_products=products)
    plan = None if plan is None else np.array([plan, [0] * len(plan)]).T
    planned = replace(system.forecast, thermal_available_mw=planned or {})
    return plain_cost_usd(system, replace(system.actual, **series), plan, planned=planned)


def test_an_outage_overrides_must_run_limits_and_minimum_times():
    unit = cheap(must_run=True, ramp_down_mw_per_h=5, shutdown_limit_mw=20, min_down_hours=3, min_up_hours=3)
    available = {"g": [100, 0, 100, 60, 10]}
    assert cost_usd([unit], [100] * 5, thermal_available_mw=available) == approx(260 * 10 + 240 * 100)


@pytest.mark.parametrize(
    ("min_up_hours", "planned", "hours_on"), [(2, None, 3), (3, None, 1), (3, {"g": [100] * 4 + [0]}, 4)]
)
def test_a_repaired_unit_returns_unless_its_run_is_too_short(min_up_hours, planned, hours_on):
    options = {
        "plan": [1, 1, 1, 1, 0],
        "planned": planned,
        "thermal_available_mw": {"g": [100, 0, 100, 100, 100]},
    }
    expected_usd = 50 * (10 * hours_on + 100 * (5 - hours_on))
    assert cost_usd([cheap(min_up_hours=min_up_hours)], [50] * 5, **options) == approx(expected_usd)


def test_a_bent_curve_is_followed_and_moved_by_its_series():
    unit = ThermalUnit("g", "a", (20, 60, 100), (200, 800, 1000))
    assert cost_usd([unit], [60, 80], thermal_usd_per_mwh={"g": [15, 10]}) == approx(800 + 5 * 60 + 900)


def test_inflow_makes_up_the_loss_and_the_rest_is_used_or_spilled():
    lake = Plant("lake", "a", (UNIT,), 50, 200, 100, 100, inflow_mw=30, standing_loss_per_hour=0.1)
    assert cost_usd([], [100], [lake]) == approx(100 * (100 - 25 * 0.8))
    assert cost_usd([], [100], [lake], psh_available_mw={"u": [8]}) == approx(100 * 92)


def test_nested_products_share_a_ramp_and_are_short_in_steps():
    products = (
        ReserveProduct("fast", "up", 5, (0,), (70,), counts_toward="spin"),
        ReserveProduct("spin", "up", 10, (0, 20), (40, 300)),
        ReserveProduct("down", "down", 10, (0,), (9,)),
    )
    required = {"fast": [8], "spin": [35], "down": [50]}
    # It holds 5 MW of fast, 10 MW upward in all, and its 30 MW above minimum downward.
    short_usd = 3 * 70 + 20 * 40 + 5 * 300 + 20 * 9
    found_usd = cost_usd([cheap(ramp_up_mw_per_h=60)], [50], products=products, required_mw=required)
    assert found_usd == approx(500 + short_usd)


@pytest.mark.parametrize(
    ("direction", "drops", "max_mwh", "held_mw"),
    [("up", True, 200, 32), ("up", False, 200, 12), ("down", True, 200, 8), ("down", True, 127, 4)],
)
def test_a_plant_that_must_pump_32_mw_holds_what_its_pump_allows(direction, drops, max_mwh, held_mw):
    lake = Plant("lake", "a", (UNIT,), 0, max_mwh, 100, 124, offers_reserve=True)
    product = ReserveProduct("r", direction, 10, (0,), (7,), by_dropping_pumps=drops)
    found_usd = cost_usd([], [0], [lake], (product,), required_mw={"r": [50]}, reserve_mw=np.ones(1))
    assert found_usd == approx(32 * 100 + (50 - held_mw) * 7 + 500)


def test_a_turbine_holds_the_plain_reserve_that_its_water_backs():
    lake = Plant("lake", "a", (UNIT,), 0, 200, 10, 10, offers_reserve=True)
    assert cost_usd([], [0], [lake], reserve_mw=np.full(1, 20)) == approx((20 - 8) * 500)


def test_only_surprise_outages_part_equal_forecasts_and_actuals():
    base = lopsided_system(1, surprise=False)
    foreseen = with_features(base, 1, set(FEATURES) - {"surprise_outages"})
    assert foreseen.actual is foreseen.forecast
    surprised = with_features(base, 1, FEATURES)
    forecast, actual = (each.thermal_available_mw for each in (surprised.forecast, surprised.actual))
    assert any(not np.array_equal(forecast.get(name), actual[name]) for name in actual)

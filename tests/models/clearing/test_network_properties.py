"""What holds on any network, tried on seeded synthetic meshes. PSH_LAC_SEEDS asks for more of them."""

import os
from dataclasses import replace

import numpy as np
import pytest
from meshed_systems import HOURS, meshed_system
from plain_market import plain_cost_usd
from small_systems import exact, simulate

from models.system.profiles import Profiles
from runner import CurrentPractice, DaTarget, Perfect
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day

SEED_COUNT = int(os.environ.get("PSH_LAC_SEEDS", 6))
SOLVERS = ("scip", "highs")
PENALTIES = (
    {},  # Overload is cheaper than unserved load, and dearer than surplus.
    {"overload_usd_per_mwh": 9000},
    {"overload_usd_per_mwh": 130, "unserved_usd_per_mwh": 210, "surplus_usd_per_mwh": 170},
)


def seeded(first):
    """Each test has its own systems. Shifters come with every kind of island and every set of penalties."""
    seeds = range(first, first + SEED_COUNT)
    return pytest.mark.parametrize(("seed", "shifters"), [(s, (s + s // 4) % 2 == 1) for s in seeds])


def about(usd):
    return pytest.approx(usd, rel=1e-6, abs=0.01)


def settings_for(seed, security=None, solver=None, window_hours=HOURS):
    security = security or ("none" if seed % 7 in (2, 5) else "n-1")
    solver = solver or SOLVERS[seed // 2 % 2]
    return exact(window_hours, solver=solver, network_security=security, **PENALTIES[seed % len(PENALTIES)])


@seeded(0)
@pytest.mark.parametrize("security", ["none", "n-1"])
def test_the_day_ahead_market_costs_what_the_plain_formulation_finds(seed, shifters, security):
    case = meshed_system(seed, shifters, plants=seed % 5 < 3)
    expected_usd = plain_cost_usd(case, case.forecast, rules=settings_for(seed, security))
    for solver in SOLVERS:
        assert clear_day_ahead(case, settings_for(seed, security, solver)).cost_usd == about(expected_usd)


@seeded(6)
def test_real_time_is_valid_and_at_best_costs_what_the_plain_formulation_finds(seed, shifters, levels_held):
    """Actuals are unrelated to forecasts, so they break other limits. `simulate` refuses any violation."""
    case = meshed_system(seed, shifters, plants=seed % 5 > 0)
    settings = settings_for(seed, window_hours=1 + seed // 3 % 2)
    plan = clear_day_ahead(case, settings)
    was_off = np.flatnonzero(real_time_day(case, settings, plan).was_off)
    least_usd = plain_cost_usd(case, case.actual, plan.schedule.on, was_off, settings)
    assert simulate(case, Perfect(), settings, plan).summary["system_cost"] == about(least_usd)
    rolling = DaTarget(30) if seed % 5 > 2 else CurrentPractice()
    rolling_usd = simulate(case, rolling, settings, plan).summary["system_cost"]
    assert rolling_usd > least_usd or rolling_usd == about(least_usd)


def hourly_cost_usd(case, penalties, schedule):
    """Of units that are always on."""
    units = zip(case.thermal_units, schedule.thermal_mw.T, strict=True)
    return (
        sum(np.interp(mw, unit.cost_points_mw, unit.cost_points_usd_per_h) for unit, mw in units)
        + schedule.renewable_mw @ [renewable.cost_usd_per_mwh for renewable in case.renewables]
        + penalties.unserved_usd_per_mwh * schedule.unserved_mw.sum(axis=1)
        + penalties.surplus_usd_per_mwh * schedule.surplus_mw.sum(axis=1)
        + penalties.overload_usd_per_mwh * schedule.overload_mw.sum(axis=1)
        + penalties.reserve_usd_per_mwh * schedule.reserve_short_mw
    )


def costs_with_changed_load_usd(case, settings):
    """[1 MW less or more, hour, the bus that has it]. Hours are unlinked, so one market clears them all."""
    day, shape = case.forecast, (2, HOURS, len(case.buses))
    is_more, hour, bus = np.indices(shape).reshape(3, -1)
    load_mw = day.load_mw[hour]
    load_mw[np.arange(len(hour)), bus] += np.where(is_more, 1, -1)
    others = (series[hour] for series in (day.renewable_min_mw, day.renewable_max_mw, day.reserve_mw))
    trials = Profiles(day.start, 60, load_mw, *others)
    schedule = clear_day_ahead(replace(case, forecast=trials, actual=trials), settings).schedule
    return hourly_cost_usd(case, settings.penalties, schedule).reshape(shape)


@seeded(12)
def test_each_price_lies_between_the_costs_of_one_mw_less_and_one_more(seed, shifters):
    case, settings = meshed_system(seed, shifters, must_run=True), settings_for(seed)
    plan, penalties, rounding_usd = clear_day_ahead(case, settings), settings.penalties, 0.01
    assert plan.cost_usd == about(plain_cost_usd(case, case.forecast, rules=settings))
    cost_usd = hourly_cost_usd(case, penalties, plan.schedule)[:, None]
    less_usd, more_usd = costs_with_changed_load_usd(case, settings)
    last_mw_usd, next_mw_usd = cost_usd - less_usd, more_usd - cost_usd
    # A load below zero may be spilled. At zero that caps what less load costs, but not what more load saves.
    is_spilled = (case.forecast.load_mw == 0) & (last_mw_usd < rounding_usd - penalties.surplus_usd_per_mwh)
    low = np.minimum(np.where(is_spilled, -np.inf, last_mw_usd), penalties.unserved_usd_per_mwh)
    high = np.minimum(next_mw_usd, penalties.unserved_usd_per_mwh)
    prices = plan.lmp_usd_per_mwh
    is_between = (low - rounding_usd <= prices) & (prices <= high + rounding_usd)
    assert [
        (t, case.buses[b], low[t, b], prices[t, b], high[t, b]) for t, b in np.argwhere(~is_between)
    ] == []

"""The solver-free value functions and reachable sets against other formulations."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from small_systems import exact, first_window, noisy_forecasts, random_plant, random_system

from models.clearing.factory import Factory
from models.clearing.solve import solve, solve_relaxed
from models.market.reachable import reachable_levels
from models.market.tail import Risk
from models.system.devices import Plant, PshUnit
from models.tails.backward import scenario_values
from models.tails.risk import water_value
from runner import Cvar, Robust, Stochastic, WaterValue
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day


def first_horizon(case, variant, settings, plan, forecasts):
    day = real_time_day(case, settings, plan, forecasts)
    return Factory(day.market), first_window(day, variant, 3)


@pytest.mark.parametrize("variant", [Stochastic(), Robust(), Cvar(0.7, 0.6)], ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_value_function_equals_the_relaxed_extensive_form(seed, variant):
    case = random_system(seed, plants=2, block=False)
    # One kind of unit a plant: only then is the relaxed plant mode exactly the hull of its actions.
    case = replace(case, plants=tuple(replace(plant, units=plant.units[:1] * 2) for plant in case.plants))
    settings = exact(day_end=("hard", "soft")[seed % 2])
    plan = clear_day_ahead(case, replace(settings, solver=replace(settings.solver, gap=0.05)))
    forecasts = noisy_forecasts(case, plan, 7, seed)
    forecasts = replace(forecasts, scenarios=forecasts.scenarios - 30)
    assert (forecasts.scenarios < 0).any()
    fast, extensive = (
        solve_relaxed(*first_horizon(case, variant, replace(settings, tail=tail), plan, forecasts))
        for tail in ("value_function", "extensive")
    )
    assert fast.objective_usd == pytest.approx(extensive.objective_usd, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_integer_tail_is_worth_no_more_than_the_relaxed_one(seed):
    case = random_system(seed, max_pump_starts=1)
    plan = clear_day_ahead(case, exact())
    fast, extensive = (
        solve(
            *first_horizon(case, Stochastic(), exact(tail=tail), plan, noisy_forecasts(case, plan)),
            exact().solver.for_window,
        )
        for tail in ("value_function", "extensive")
    )
    assert fast.objective_usd <= extensive.objective_usd + 1e-6


def test_the_extensive_form_returns_a_schedule_and_its_gap_without_time():
    case = random_system(1, hours=16, plants=2)
    plan = clear_day_ahead(case, replace(exact(), solver=replace(exact().solver, gap=0.05)))
    factory, horizon = first_horizon(
        case, Stochastic(), exact(tail="extensive"), plan, noisy_forecasts(case, plan, 20)
    )
    solution = solve(factory, horizon, replace(exact().solver.for_window, time_limit_seconds=1e-3))
    assert solution.stop_reason == "time_limit" and 0 < solution.gap < np.inf
    assert solution.bound_usd >= solve_relaxed(factory, horizon).objective_usd - 1e-3


@pytest.mark.parametrize("risk", [Risk(1, 1), Risk(0.75, 1), Risk(0.6, 0.4), Risk(0, 0)], ids=str)
@pytest.mark.parametrize("seed", range(10))
def test_risk_measures_are_exact_between_breakpoints(seed, risk):
    rng = np.random.default_rng(seed)
    # Round prices make ties between scenarios.
    prices = rng.normal(30, 30, (12, 6)).round(-1 if seed % 2 else 6)
    values = scenario_values(random_plant(rng), prices, 1.0)
    levels = np.linspace(*values.levels_mwh[0, [0, -1]], 500)
    offsets = values.at(levels[[0, 250][seed % 2], None])[:, 0]
    profits = np.sort(values.at(levels) - offsets[:, None], axis=0)
    worst = max((1 - risk.level) * 12, 1)
    tail_mean = np.max([line - np.maximum(line - profits, 0).sum(axis=0) / worst for line in profits], axis=0)
    expected = (1 - risk.weight) * profits.mean(axis=0) + risk.weight * tail_mean
    assert water_value(values, risk, offsets).at(levels) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("cap", [None, 1])
def test_reachable_levels_match_enumeration(cap):
    unit = PshUnit("u", 7, 7, 10, 10, 1.0, 0.9)
    plant = Plant("lake", "a", (unit, unit), 0, 60, 30, 30, max_pump_starts=cap)
    expected = set()
    for moves in product(range(-2, 3), repeat=3):
        pumps = np.maximum(moves, 0)
        rises = np.cumsum(9 * pumps + 7 * np.minimum(moves, 0))
        levels = 30 - rises[-1] + np.r_[0, rises]
        if levels.min() >= 0 and levels.max() <= 60 and np.diff(pumps, prepend=0).max() <= (cap or 2):
            expected.add(levels[0])
    pieces = reachable_levels(plant, 1.0, 3)
    found = pieces.levels_mwh[~pieces.pumps_running.any(axis=1)]
    assert found == pytest.approx(np.repeat(sorted(expected), 2).reshape(-1, 2))


@pytest.mark.parametrize(
    ("levels", "values"), [([0, 1, 2], [0, 1, 3]), ([1, 0], [0, 0]), ([0, 1], [0, np.nan])]
)
def test_a_water_value_must_be_concave_ordered_and_finite(levels, values):
    with pytest.raises(ValueError, match="water value"):
        WaterValue(levels, values)

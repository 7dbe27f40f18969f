"""What holds on any system, tried on seeded lopsided ones. PSH_LAC_SEEDS asks for more of them."""

import os
from dataclasses import replace

import numpy as np
import pytest
from lopsided_systems import HOURS, lopsided_system
from plain_market import plain_cost_usd
from small_systems import exact, rolled, simulate

from runner import CurrentPractice, DaTarget, Perfect
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("PSH_LAC_SEEDS", 6))))
SOLVERS = ("scip", "highs")


def about(usd):
    return pytest.approx(usd, rel=1e-6, abs=0.01)


def cost_usd(case, variant, day_ahead, solver="scip"):
    return simulate(case, variant, exact(solver=solver), day_ahead).summary["system_cost"]


def test_both_markets_cost_what_the_plain_formulation_finds(seed, levels_held):
    case = lopsided_system(seed)
    plan = clear_day_ahead(case, exact())
    assert plan.cost_usd == about(plain_cost_usd(case, case.forecast))
    was_off = np.flatnonzero(real_time_day(case, exact(), plan).was_off)
    expected_usd = plain_cost_usd(case, case.actual, plan.schedule.on, was_off)
    assert cost_usd(case, Perfect(), plan) == about(expected_usd)


def test_constant_data_give_a_constant_schedule(seed):
    """Only where output has no minimum is there nothing for a plant to gain by cycling."""
    convex = seed % 3 == 0
    options = {"network": "one bus", "minimums": False} if convex else {"plants": False}
    options |= {
        "ramps": seed % 5 < 3,
        "reserve": seed % 5 >= 3,
    }  # With both, a falling unit holds more reserve.
    case = lopsided_system(seed, constant=True, surprise=False, **options)
    if convex:
        case = replace(case, thermal_units=tuple(replace(unit, must_run=True) for unit in case.thermal_units))
    hour_usd = plain_cost_usd(replace(case, plants=()), case.forecast.cut(0, 1))
    for solver in SOLVERS:
        plan = clear_day_ahead(case, exact(solver=solver))
        kept, _ = rolled(case, CurrentPractice(), exact(solver=solver), plan)
        assert plan.cost_usd == about(HOURS * hour_usd) == cost_usd(case, CurrentPractice(), plan, solver)
        assert (kept.on == kept.on[0]).all()
        assert np.abs(kept.generate_mw + kept.pump_mw).sum() < 1e-6


def test_more_load_never_costs_less_without_minimum_outputs(seed):
    """Nor a network or ramps, in which one more MW can relieve a limit."""
    case = lopsided_system(seed, "one bus", minimums=False, ramps=False, surprise=False)
    rng, costs = np.random.default_rng(seed), []
    for _ in range(3):
        costs.append(cost_usd(case, Perfect(), None))
        more = replace(case.forecast, load_mw=case.forecast.load_mw * rng.choice([1, 1.1, 1.6], (HOURS, 1)))
        case = replace(case, forecast=more, actual=more)
    assert np.diff(costs).min() > -0.01


def test_both_solvers_agree_through_the_whole_day(seed):
    case, costs = lopsided_system(seed), []
    for solver in SOLVERS:
        plan = clear_day_ahead(case, exact(solver=solver))
        variants = (CurrentPractice(), Perfect(), DaTarget(30))
        costs.append([plan.cost_usd, *(cost_usd(case, variant, plan, solver) for variant in variants)])
    assert costs[0] == about(costs[1])

"""What only large programs get, forced on small ones whose optimum the plain formulation knows."""

import os
from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest
from lopsided_systems import lopsided_system
from meshed_systems import meshed_system
from plain_market import plain_cost_usd
from small_systems import exact, linear_unit, one_bus, random_system, simulate, state

from models.clearing import relaxation
from models.clearing.factory import Factory
from models.clearing.solve import solve_relaxed
from models.market.commitment import free_commitment
from models.market.horizon import Horizon, make_market
from models.solvers import clock, nearby, search, sifting
from models.system.devices import Plant, PshUnit, ThermalUnit
from models.system.schedule import State
from runner import Perfect
from runner.simulation.day_ahead import clear_day_ahead, relaxed_day_ahead

SEEDS = range(int(os.environ.get("PSH_LAC_SEEDS", 6)))


def small_case(seed):
    if seed % 2:
        return meshed_system(seed, shifters=True, plants=True), {"network_security": "n-1"}
    return lopsided_system(seed + seed // 2 % 2), {}


@pytest.fixture(params=["tree", "sifted"])
def as_if_large(request, monkeypatch):
    monkeypatch.setattr(search, "_LARGE", 0)
    if request.param == "sifted":
        monkeypatch.setattr(relaxation, "_SIFTED_STATUSES", 0)
        monkeypatch.setattr(sifting, "_JOINING", 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_short_searches_enclose_the_optimum_and_the_proof_finds_it(seed, as_if_large, levels_held):
    case, rules = small_case(seed)
    least_usd = plain_cost_usd(case, case.forecast, rules=exact(**rules))
    short = clear_day_ahead(case, exact(day_ahead_nodes=0, **rules))
    assert short.bound_usd - 0.01 <= least_usd <= short.cost_usd + 0.01
    assert short.stop_reason == ("optimal" if short.gap < 1e-9 else "node_limit")
    assert clear_day_ahead(case, exact(**rules)).cost_usd == pytest.approx(least_usd, rel=1e-6, abs=0.01)


@pytest.mark.parametrize("steps", [1, 100])
def test_a_short_horizon_has_its_optimum_whether_or_not_its_quick_dive_ends(steps, monkeypatch):
    case = random_system(1, hours=6)
    proven_usd = clear_day_ahead(case, exact()).cost_usd
    for module, name, value in (
        (search, "_LARGE", 1),
        (search, "_LARGER", 1000),
        (nearby, "_QUICK_STEPS", steps),
    ):
        monkeypatch.setattr(module, name, value)
    ended, dive = [], nearby.dive
    monkeypatch.setattr(nearby, "dive", lambda *given: ended.append(dive(*given)) or ended[-1])
    assert clear_day_ahead(case, exact()).cost_usd == pytest.approx(proven_usd)
    assert [x is not None for x in ended] == [steps > 1]


@pytest.mark.parametrize("quickly", [False, True])
@pytest.mark.parametrize("load_mw", [47, 133, 301])
def test_fast_start_units_of_many_sizes_have_the_cost_of_their_best_subset(load_mw, quickly, monkeypatch):
    if quickly:
        monkeypatch.setattr(search, "_LARGE", 1)
        monkeypatch.setattr(search, "_LARGER", 1000)
    sizes_mw = np.repeat([11, 23, 37, 59, 83], 2)
    no_load_usd = 900 + 7 * sizes_mw + np.arange(10)
    units = [
        ThermalUnit(f"g{g}", "a", (0, mw), (usd, usd + 20 * mw), fast_start=True)
        for g, (mw, usd) in enumerate(zip(sizes_mw.tolist(), no_load_usd.tolist(), strict=True))
    ]
    on = np.array(list(product([0, 1], repeat=10)))
    served_mw = np.minimum(on @ sizes_mw, load_mw)
    least_usd = (on @ no_load_usd + 20 * served_mw + 3500 * (load_mw - served_mw)).min()
    plan = clear_day_ahead(one_bus(units, [load_mw]), exact())
    assert [plan.cost_usd, plan.bound_usd] == pytest.approx([least_usd] * 2)


@pytest.mark.parametrize("seed", [*SEEDS, 201, 204])
def test_sifting_ends_at_the_whole_relaxation(seed, monkeypatch):
    case, rules = (random_system(seed, hours=12), {}) if seed % 3 == 0 else small_case(seed)
    settings = exact(gap=0.999, day_ahead_nodes=0, **rules)
    roots, solve_root = [], relaxation.solve_root
    monkeypatch.setattr(
        "models.clearing.solve.solve_root", lambda it, _: roots.append(solve_root(it, 0)) or roots[-1]
    )
    relaxed_day_ahead(make_market(case, settings, 1.0), case)
    whole_usd = roots[0].solved.objective
    monkeypatch.setattr(relaxation, "_SIFTED_STATUSES", -1)
    monkeypatch.setattr(sifting, "_JOINING", 2)
    relaxed_day_ahead(make_market(case, settings, 1.0), case)
    assert [roots[-1].solved.objective, roots[-1].bound] == pytest.approx([whole_usd] * 2, abs=0.01)


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_wherever_the_clock_stops_a_solve_it_says_so_and_gives_a_valid_schedule(
    solver, as_if_large, monkeypatch
):
    """Each look at this clock takes a second. `clear_day_ahead` refuses a schedule with a violation."""
    case = random_system(2)
    case = replace(case, initial_state=state(case.thermal_units, [200, 170, 0, 0], hours=1))
    full = clear_day_ahead(case, exact(solver=solver))
    reasons = []
    for limit_seconds in (1, 4, 9, 16, 30, 60, 100_000):
        monkeypatch.setattr(clock, "perf_counter", count().__next__)
        plan = clear_day_ahead(case, exact(solver=solver, time_limit_seconds=limit_seconds))
        assert plan.bound_usd - 0.01 <= full.cost_usd <= plan.cost_usd + 0.01 and np.isfinite(plan.gap)
        assert plan.stop_reason == "time_limit" or plan.cost_usd == pytest.approx(full.cost_usd)
        reasons.append(plan.stop_reason)
    assert reasons[0] == "time_limit" and reasons[-1] == "optimal"


def test_a_clock_that_stops_the_plan_marks_the_day():
    case = random_system(2)
    plan = clear_day_ahead(case, exact(time_limit_seconds=1e-6))
    assert simulate(case, Perfect(), exact(), plan).summary["status"] == "time_limit"


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_a_long_solve_tells_its_narrowing_gap(solver, monkeypatch):
    monkeypatch.setattr(clock, "_QUIET_SECONDS", 0)
    gaps = []
    with clock.reporting_gaps(gaps.append):
        plan = clear_day_ahead(random_system(1), exact(solver=solver))
    *running, ended = gaps
    assert len(running) > 1 and running == sorted(running, reverse=True) and ended == np.inf
    assert running[-1] == pytest.approx(plan.gap, abs=1e-4)


def relaxed_bound_usd(units, load_mw, initial=None):
    case = one_bus(units, load_mw, initial=initial)
    market = make_market(case, exact(), 1.0)
    before = initial and State.at_day_start(case, initial)
    horizon = Horizon(case.forecast, free_commitment(market.fleet, len(load_mw)), before)
    return solve_relaxed(Factory(market), horizon).bound_usd


def test_one_stop_cannot_warm_two_part_starts_in_the_relaxation():
    """Half the unit could run in hour 0 and stop, and both halves would then start warm, for 3,600 in all."""
    unit = ThermalUnit("g", "a", (100, 100.001), (1000, 1000), (0, 5), (100, 3000))
    peaker = linear_unit("peaker", "a", 200, 1000, must_run=True)
    initial = state([unit, peaker], [0, 0])
    # The cold start of one half cannot be avoided, nor can that of the other.
    bound_usd = relaxed_bound_usd([unit, peaker], [50, 0, 50, 100], initial)
    assert bound_usd >= 2 * 1000 + 3000 + 100 / 2 - 1


def test_a_redundant_point_of_a_cost_curve_does_not_change_the_relaxation():
    peaker = linear_unit("peaker", "a", 500, 100, must_run=True)
    bounds_usd = []
    for points_mw in ((20, 120), (20, 70, 120)):
        costs = tuple(800 + 10 * mw for mw in points_mw)
        unit = ThermalUnit("g", "a", points_mw, costs, ramp_down_mw_per_h=60, fast_start=True)
        bounds_usd.append(relaxed_bound_usd([unit, peaker], [120, 70]))
    assert bounds_usd[0] == pytest.approx(bounds_usd[1])


def test_a_unit_without_a_choice_keeps_its_reserve_in_a_sifted_relaxation(monkeypatch):
    """It never answers prices, so nothing would give it back."""
    monkeypatch.setattr(relaxation, "_SIFTED_STATUSES", 0)
    held = []
    sift = relaxation.sift
    monkeypatch.setattr(
        relaxation, "sift", lambda *given: (held.append((given, r)) or r for r in sift(*given))
    )
    case = random_system(3, hours=12)
    relaxed_day_ahead(make_market(case, exact(), 1.0), case)
    assert len(held) > 2
    for (_, _, guess), root in held:
        assert root.core.is_open[guess.reserve[:, 0]].all()


def test_a_shortfall_too_small_to_open_the_gap_still_gets_a_fast_start_unit(as_if_large):
    """Shedding 0.1 MW costs $350, which a dive takes for cheap. Its price would be the penalty."""
    dear = linear_unit("dear", "a", 100, 1000, must_run=True)
    peaker = linear_unit("peaker", "a", 50, 1010, 1, fast_start=True)
    plan = clear_day_ahead(one_bus([dear, peaker], [100.1]), exact(gap=0.2, day_ahead_nodes=0))
    assert plan.penalty_usd == 0 and plan.lmp_usd_per_mwh.item() == pytest.approx(1000)
    assert plan.cost_usd == pytest.approx(99.1 * 1000 + 1010)


def plant_that_must_pump(pump_mw, final_level_mwh, least_mw):
    return Plant("lake", "a", (PshUnit("pump", 0, 0, least_mw, pump_mw, 1, 1),), 0, 500, 0, final_level_mwh)


def test_pumping_that_only_slow_ramps_of_many_units_can_feed_is_found(as_if_large, levels_held):
    units = [linear_unit(f"g{g}", "a", 100, 20 + g, 10, ramp_up_mw_per_h=10) for g in range(4)]
    plants = [plant_that_must_pump(80, 160, 80)]
    plan = clear_day_ahead(one_bus(units, [10, 10], plants=plants, initial=state(units, [0] * 4)), exact())
    assert plan.schedule.pump_mw.ravel() == pytest.approx([80, 80])


def test_a_level_that_blocks_cannot_meet_is_passed_rather_than_missed(as_if_large):
    case = one_bus([linear_unit("g", "a", 200, 20, 10)], [50] * 3, plants=[plant_that_must_pump(40, 25, 40)])
    assert clear_day_ahead(case, exact()).schedule.level_mwh[-1] == pytest.approx([40])


def test_even_past_the_limit_a_bus_spills_only_its_own_output(monkeypatch):
    monkeypatch.setattr(clock, "perf_counter", count().__next__)
    for seed in (108, 109, 110):  # `clear_day_ahead` refuses a schedule with a violation.
        plan = clear_day_ahead(meshed_system(seed), exact(time_limit_seconds=1))
        assert plan.stop_reason == "time_limit"


def test_a_system_without_units_sheds_its_load():
    assert clear_day_ahead(one_bus([], [5, 6, 7]), exact()).cost_usd == pytest.approx(18 * 3500)

"""Dispatch, prices and profit on systems small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from small_systems import exact, linear_unit, one_bus, profiles, rolled, simulate, state

from models.clearing.solve import SolveError
from models.market.security import security_notes
from models.system.case import System
from models.system.devices import Line, Link, Plant, PshUnit
from models.system.rules import NetworkRules
from runner import CurrentPractice, Perfect
from runner.simulation.day_ahead import clear_day_ahead

CHEAP, DEAR = (
    linear_unit("cheap", "a", 100, 10, must_run=True),
    linear_unit("dear", "a", 200, 50, must_run=True),
)
LAKE = Plant("lake", "a", (PshUnit("u", 0, 40, 20, 20, 0.9, 0.8),), 0, 100, 50, 50)


def ring(load_mw, limit_mw=80, emergency_mw=500):
    """Equal reactances: of a MW from a to c, two thirds take the direct line."""
    units = (
        linear_unit("cheap", "a", 300, 10, must_run=True),
        linear_unit("dear", "b", 300, 40, must_run=True),
    )
    lines = (Line("ab", "a", "b", 1, 500, 500), Line("bc", "b", "c", 1, 500, 500))
    direct = Line("ac", "a", "c", 1, limit_mw, emergency_mw)
    load = profiles([load_mw])
    return System("ring", ("a", "b", "c"), units, load, load, lines=(*lines, direct))


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_plant_shifts_cheap_energy_to_the_peak(solver):
    plan = clear_day_ahead(one_bus([CHEAP, DEAR], [60, 150], plants=[LAKE]), exact(solver=solver))
    # 20 MW pumped stores 16 MWh, which gives 14.4 MW.
    assert plan.schedule.thermal_mw == pytest.approx(np.array([[80, 0], [100, 35.6]]))
    assert plan.lmp_usd_per_mwh[:, 0] == pytest.approx([10, 50])
    assert plan.cost_usd == pytest.approx(180 * 10 + 35.6 * 50)


def test_profits_settle_deviations_at_real_time_prices():
    case = one_bus([CHEAP, DEAR], [60, 150], actual_mw=[150, 60], plants=[LAKE])
    profits = simulate(case, Perfect()).profits.iloc[0]
    assert profits.da_profit == pytest.approx(14.4 * 50 - 20 * 10)
    assert profits.rt_profit == pytest.approx(34.4 * 50 - 34.4 * 10)
    assert profits.rt_profit_pct == pytest.approx(100 * 1376 / 520)


def test_profit_share_is_empty_without_day_ahead_profit():
    case = one_bus([CHEAP, DEAR], [60, 60], actual_mw=[60, 150], plants=[LAKE])
    profits = simulate(case, Perfect()).profits.iloc[0]
    assert profits.rt_profit == pytest.approx(520) and np.isnan(profits.rt_profit_pct)


def test_congestion_separates_prices():
    plan = clear_day_ahead(ring([0, 0, 150]), exact())
    # 2a/3 + b/3 = 80 and a + b = 150; one more MW at c takes 2 more from b and 1 less from a.
    assert plan.schedule.thermal_mw[0] == pytest.approx([90, 60])
    assert plan.lmp_usd_per_mwh[0] == pytest.approx([10, 40, 70])


@pytest.mark.parametrize("security", ["none", "n-1"])
@pytest.mark.parametrize("bus", range(3))
def test_price_is_the_cost_of_one_more_mw(bus, security):
    settings, load = exact(network_security=security), np.array([5, 5, 150])
    base, more = (clear_day_ahead(ring(load + extra * np.eye(3)[bus], 90, 155), settings) for extra in (0, 1))
    assert np.ptp(base.lmp_usd_per_mwh) > 1
    assert more.cost_usd - base.cost_usd == pytest.approx(base.lmp_usd_per_mwh[0, bus])


def test_an_outage_limits_dispatch_and_shows_in_prices():
    settings = exact(network_security="n-1")
    plan = clear_day_ahead(ring([0, 100, 50], 500, 120), settings)
    # With ab out, all of a's output takes the direct line.
    assert plan.schedule.thermal_mw[0] == pytest.approx([120, 30])
    assert plan.lmp_usd_per_mwh[0] == pytest.approx([10, 40, 40])


def test_an_outage_that_islands_a_bus_is_named():
    case = ring([0, 0, 1])
    case = replace(case, buses=(*case.buses, "d"), lines=(*case.lines, Line("spur", "c", "d", 1, 9, 9)))
    (note,) = security_notes(case, NetworkRules(security="n-1"))
    assert "each of 3 lines" in note and "spur" in note


def test_a_link_or_no_network_relieves_congestion():
    linked = replace(ring([0, 0, 150]), links=(Link("dc", "a", "c", 30),))
    assert clear_day_ahead(linked, exact()).cost_usd == pytest.approx(1500)
    unlimited = exact(network_enabled=False)
    assert clear_day_ahead(ring([0, 0, 150]), unlimited).cost_usd == pytest.approx(1500)


def test_shortfalls_are_priced_and_reported():
    result = simulate(one_bus([CHEAP], [130], reserve_mw=10), CurrentPractice()).summary
    assert (result["unserved_mwh"], result["reserve_short_mwh"]) == pytest.approx((30, 10))
    assert result["system_cost"] == pytest.approx(1000 + 30 * 3500 + 10 * 500)


@pytest.mark.parametrize(("pricing", "price"), [("lmp", 10), ("elmp", 60 + 500 / 50)])
def test_a_block_loaded_fast_start_unit_sets_only_the_extended_price(pricing, price):
    peaker = linear_unit("peaker", "a", 50, 60, 50, fast_start=True, start_costs_usd=(500,))
    units = [CHEAP, peaker, replace(peaker, name="twin", start_costs_usd=(900,))]
    case = one_bus(units, [120], initial=state(units, [100, 0, 0]))
    settings = exact(pricing=pricing)
    plan = clear_day_ahead(case, settings)
    schedule, lmp = rolled(case, CurrentPractice(), settings, plan)
    assert schedule.thermal_mw[0] == pytest.approx([70, 50, 0])
    assert (plan.lmp_usd_per_mwh[0, 0], lmp[0, 0]) == pytest.approx((price, price))


@pytest.mark.parametrize(("level_mwh", "reserve_mw"), [(50, 30), (9 / 0.9, 9)])
def test_plant_reserve_needs_headroom_and_water(level_mwh, reserve_mw):
    plant = replace(LAKE, offers_reserve=True, initial_level_mwh=level_mwh, final_level_mwh=level_mwh)
    plan = clear_day_ahead(one_bus([CHEAP], [100], plants=[plant], reserve_mw=30), exact())
    assert plan.schedule.plant_reserve_mw[0, 0] == pytest.approx(reserve_mw)


def test_an_impossible_day_is_explained():
    barred = replace(CHEAP, must_run=True, min_down_hours=5)
    initial = replace(state([barred], [0], hours=1), on=np.zeros(1))
    with pytest.raises(SolveError, match=r"no feasible schedule.*must-run"):
        clear_day_ahead(one_bus([barred], [50], initial=initial), exact())


@pytest.mark.parametrize("step_minutes", [30, 15])
def test_steady_hours_cost_and_pay_the_same_at_any_step(step_minutes):
    case = one_bus([CHEAP, DEAR], [60, 150], actual_mw=[70, 170], plants=[LAKE])
    hourly, fine = (simulate(case, CurrentPractice(), exact(1, step)) for step in (60, step_minutes))
    assert fine.summary["system_cost"] == pytest.approx(hourly.summary["system_cost"])
    assert fine.psh_schedule.rt_lmp.tolist() == pytest.approx(np.repeat([10, 50], 60 // step_minutes))
    assert fine.profits.da_profit[0] == pytest.approx(520)


def test_ramps_and_minimum_times_scale_with_the_step():
    slow = replace(CHEAP, ramp_up_mw_per_h=40)
    peaker = linear_unit("peaker", "a", 100, 50, 5, fast_start=True, min_up_hours=1)
    case = one_bus([slow, peaker], [50, 50], initial=state([slow, peaker], [50, 0]))
    case = replace(case, actual=profiles([80] * 8, step_minutes=15))
    settings = exact(0.25, 15)
    schedule, _ = rolled(case, CurrentPractice(), settings, clear_day_ahead(case, settings))
    assert schedule.thermal_mw[:, 0] == pytest.approx([60, 70, 75, 75, 80, 80, 80, 80])
    assert schedule.on[:, 1].tolist() == [1, 1, 1, 1, 0, 0, 0, 0]


def test_soft_day_end_values_the_water_that_is_used():
    case = one_bus([CHEAP, DEAR], [60, 60], actual_mw=[60, 136], plants=[replace(LAKE, max_level_mwh=50)])
    result = simulate(case, Perfect(), exact(day_end="soft"))
    # 36 MW takes 40 MWh, which pumping at the mean day-ahead price of 10 would replace for 40 * 10 / 0.8.
    assert result.summary["water_credit"] == pytest.approx(-500)
    assert result.summary["system_cost"] == pytest.approx(1600 + 500)


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_shorter_step_does_not_shrink_reserve(step_minutes):
    unit = linear_unit("g", "a", 200, 10, must_run=True, ramp_up_mw_per_h=60)
    case = one_bus([unit], [100, 100], initial=state([unit], [100]), reserve_mw=70)
    result = simulate(case, CurrentPractice(), exact(1, step_minutes)).summary
    assert result["reserve_short_mwh"] == pytest.approx(2 * 10)

"""The window's end and midnight are no walls. Each result is worked out by arithmetic."""

from dataclasses import replace

import numpy as np
import pytest
from small_systems import (
    exact,
    first_window,
    linear_unit,
    noisy_forecasts,
    one_bus,
    past_days,
    profiles,
    simulate,
    state,
    with_series,
)

import runner
from models.clearing.factory import Factory
from models.clearing.solve import solve_relaxed
from models.system.case import System
from models.system.devices import Link, Plant, PshUnit, Renewable
from models.system.reserves import ReserveProduct
from runner import CurrentPractice, DaTarget, Perfect, Robust, SystemTail, Variant
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day

BASE = linear_unit("base", "a", 100, 10, must_run=True)
PEAK = linear_unit("peak", "a", 30, 80, must_run=True)
GAS = linear_unit("gas", "a", 300, 60, fast_start=True)


class Procrastinator(Variant):
    """It always expects power to be free later."""

    def tail(self, view):
        return view.water_values(0 * view.day_ahead_prices)


class Hoarder(Variant):
    def tail(self, view):
        return view.water_values(0 * view.day_ahead_prices + 300)


ANCHORED = [CurrentPractice(), Perfect(), DaTarget(), SystemTail(true_future=True)]


def lake(mw=150, pump_min_mw=0, bus="a", level_mwh=500, **others):
    return Plant(
        "lake", bus, (PshUnit("u", 0, mw, pump_min_mw, mw, 1, 0.8),), 0, 1000, level_mwh, level_mwh, **others
    )


def big_plant():
    return one_bus([BASE, PEAK], [60] * 3 + [120] * 3 + [60] * 3, plants=[lake()])


def solar_island():
    series = profiles([15] * 9, [0] * 3 + [90] * 3 + [0] * 3)
    return System("island", ("a",), (), series, series, (Renewable("sun", "a"),), plants=(lake(),))


def behind_a_link():
    series = profiles(np.c_[[60] * 3 + [120] * 3 + [60] * 3, np.zeros(9)])
    link = Link("ab", "a", "b", 15)
    return System("link", ("a", "b"), (BASE, PEAK), series, series, links=(link,), plants=(lake(bus="b"),))


@pytest.mark.parametrize("variant", [Procrastinator(), Hoarder()], ids=lambda each: type(each).__name__)
@pytest.mark.parametrize("system", [big_plant, solar_island, behind_a_link])
@pytest.mark.parametrize("step_minutes", [60, 30])
def test_a_plant_that_is_too_large_for_its_system_causes_no_penalty(system, variant, step_minutes):
    summary = simulate(system(), variant, exact(1, step_minutes)).summary
    assert (summary["penalty_cost"], summary["missed_level_mwh"]) == pytest.approx((0, 0), abs=0.05)


def test_blocks_that_give_way_to_a_long_shortage_are_proven_best_in_a_short_search():
    blocks = Plant("tarn", "a", (PshUnit("u", 41, 41, 37, 37, 1, 0.9),), 0, 120, 60, 60)
    units = [linear_unit("base", "a", 100, 10), linear_unit("dearer than shedding", "a", 100, 4100)]
    case = one_bus(units, [50] * 12 + [150] * 12, plants=[blocks])
    settings = exact(gap=0.001)
    plan = clear_day_ahead(case, replace(settings, solver=replace(settings.solver, day_ahead_nodes=2000)))
    least_short_mwh = {600: 0.0}  # by the level, in tenths of a MWh
    for spare_mw in [50] * 12 + [-50] * 12:
        before, least_short_mwh = least_short_mwh, {}
        for level, short_mwh in before.items():
            for rise, net_mw in ((0, 0), (333, -37), (-410, 41)):
                if 0 <= level + rise <= 1200:
                    total_mwh = short_mwh + max(-spare_mw - net_mw, 0)
                    least_short_mwh[level + rise] = min(total_mwh, least_short_mwh.get(level + rise, np.inf))
    assert plan.schedule.unserved_mw.sum() == pytest.approx(min(least_short_mwh.values()))
    assert plan.gap <= 0.001


def test_a_tail_is_told_the_power_that_the_link_can_carry():
    seen = []

    class Spy(Variant):
        def tail(self, view):
            seen.append(np.c_[view.pump_max_mw, view.generate_max_mw])

    simulate(behind_a_link(), Spy(), exact(1))
    # In the peak hours the city has only 10 MW to spare.
    assert seen[0] == pytest.approx(np.c_[[15, 15, 10, 10, 10, 15, 15, 15], [15] * 8])


def test_both_forms_of_the_tail_keep_to_the_room():
    case = solar_island()
    plan = clear_day_ahead(case, exact())
    forecasts = noisy_forecasts(case, plan)
    forecasts = replace(forecasts, scenarios=np.abs(forecasts.scenarios))
    days = [
        real_time_day(case, exact(tail=tail), plan, forecasts) for tail in ("value_function", "extensive")
    ]
    fast, extensive, unlimited = (
        solve_relaxed(Factory(day.market), first_window(day, Robust(), 2, with_room)).objective_usd
        for day, with_room in ((days[0], True), (days[1], True), (days[0], False))
    )
    assert fast == pytest.approx(extensive, abs=1e-3) and unlimited < fast - 100


@pytest.mark.parametrize("variant", [*ANCHORED, Procrastinator()], ids=lambda each: type(each).__name__)
def test_a_slow_unit_comes_down_in_time_although_it_is_the_cheaper(variant):
    slow = linear_unit("slow", "a", 90, 10, must_run=True, ramp_down_mw_per_h=15)
    summary = simulate(one_bus([slow, GAS], [90] * 6 + [15] * 2), variant, exact(1)).summary
    assert summary["system_cost"] == pytest.approx(10 * (6 * 90 + 30) + 50 * (15 + 30 + 45 + 60))


def test_a_dip_in_load_leaves_a_slow_unit_within_reach_of_the_rise_that_is_forecast():
    slow = linear_unit("slow", "a", 200, 30, must_run=True, ramp_up_mw_per_h=20)
    case = one_bus([BASE, slow], [160] * 6 + [200] * 2, [160] + [110] * 5 + [200] * 2)
    assert simulate(case, CurrentPractice(), exact(1)).summary["unserved_mwh"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("variant", [*ANCHORED, Procrastinator()], ids=lambda each: type(each).__name__)
def test_a_block_pump_sheds_not_even_a_little_load_to_meet_its_level(variant):
    plant = replace(lake(50, 50), final_level_mwh=540)
    case = one_bus([BASE], [60, 60, 60, 45], [60, 60, 60, 51], plants=[plant])
    summary = simulate(case, variant, exact(1)).summary
    assert (summary["unserved_mwh"], summary["missed_level_mwh"]) == pytest.approx((0, 40), abs=1e-5)
    assert summary["system_cost"] == pytest.approx(10 * (231 + 40 / 0.8))


@pytest.mark.parametrize("variant", ANCHORED, ids=lambda each: type(each).__name__)
def test_no_plant_generates_into_a_surplus_to_meet_its_level(variant):
    floor = linear_unit("floor", "a", 100, 10, 40, must_run=True)
    case = one_bus([floor], [40, 40, 80], [40, 40, 50], plants=[replace(lake(), final_level_mwh=470)])
    result = simulate(case, variant, exact(1))
    assert (result.summary["surplus_mwh"], result.psh_schedule["level_mwh"].iloc[-1]) == pytest.approx(
        (0, 490), abs=1e-4
    )
    assert result.summary["water_credit"] == pytest.approx(20 * result.psh_schedule["da_lmp"].median())


@pytest.mark.parametrize("variant", ANCHORED, ids=lambda each: type(each).__name__)
def test_inflow_that_was_not_forecast_is_kept_and_is_no_saving_at_a_flat_price(variant):
    case = with_series(one_bus([BASE], [50] * 4, plants=[lake(5)]), actual={"inflow_mw": {"lake": [12] * 4}})
    summary = simulate(case, variant, exact(1)).summary
    assert (summary["system_cost"], summary["spill_mwh"]) == pytest.approx((10 * (200 - 48), 0), abs=1e-3)


def test_with_exact_forecasts_a_part_of_a_start_does_not_tempt_the_recommended_model():
    """Its relaxed tail would spend the water at $80, and cover the peak with a small part of a start."""
    lumpy = linear_unit("lumpy", "a", 400, 40, 1, fast_start=True, start_costs_usd=(9000,))
    turbine = Plant("lake", "a", (PshUnit("u", 0, 50, 0, 0, 1, 1),), 0, 100, 20, 0)
    case = one_bus([BASE, PEAK, lumpy], [100, 120, 100, 100, 150, 100], plants=[turbine])
    case = replace(case, initial_state=state(case.thermal_units, [100, 0, 0]))
    summary = simulate(case, SystemTail(error_days=2), exact(1), past=past_days(case)).summary
    assert summary["system_cost"] == pytest.approx(6 * 1000 + (20 + 30) * 80)


@pytest.mark.parametrize("step_minutes", [60, 30])
def test_a_fall_and_downward_reserve_share_the_ramp(step_minutes):
    coal = linear_unit("coal", "a", 300, 10, must_run=True, ramp_down_mw_per_h=80)
    case = one_bus([coal, replace(GAS, offers_reserve=False)], [200, 200, 160])
    case = replace(case, reserve_products=(ReserveProduct("flex", "down", 60, (0,), (400,)),))
    summary = simulate(
        with_series(case, {"required_mw": {"flex": [55] * 3}}), Perfect(), exact(1, step_minutes)
    ).summary
    assert summary["system_cost"] == pytest.approx(10 * 560 + 50 * 15 * step_minutes / 60)


@pytest.mark.parametrize("variant", [Perfect(), Hoarder()], ids=lambda each: type(each).__name__)
def test_pump_starts_are_capped_by_the_clock_hour_at_any_step(variant):
    pumps = tuple(PshUnit(f"u{u}", 0, 40, 20, 20, 1, 1) for u in range(3))
    plant = Plant("lake", "a", pumps, 0, 500, 0, 0, max_pump_starts=1)
    case = one_bus([BASE, GAS], [20, 20, 250, 250], plants=[plant])
    pump_mw = simulate(case, variant, exact(1, 20)).psh_schedule["pump_mw"]
    assert pump_mw[:6].tolist() == pytest.approx([20] * 3 + [40] * 3)


@pytest.mark.parametrize(("short_mw", "price"), [(0.5, 65), (10, 250), (20, 500)])
def test_the_price_of_a_reserve_shortage_rises_in_steps(short_mw, price):
    result = simulate(one_bus([BASE], [50 + short_mw] * 2, reserve_mw=50), CurrentPractice())
    assert result.reserves[["da_price", "rt_price"]].to_numpy() == pytest.approx(price)
    assert result.summary["penalty_cost"] == pytest.approx(2 * short_mw * 500)


def test_a_small_reserve_shortage_is_not_priced_below_the_last_mw_that_was_held():
    dear = linear_unit("dear", "a", 20, 210, must_run=True, offers_reserve=False)
    result = simulate(one_bus([BASE, dear], [71] * 2, plants=[lake(1e-3)], reserve_mw=50), CurrentPractice())
    assert result.reserves["rt_price"].tolist() == pytest.approx([200] * 2)


def linked(case, variant):
    options = runner.Options(carry_over=True, gap=0, window_hours=2)
    summary = runner.simulate_days(case, case.first_day, case.last_day, variant, options).summary
    assert set(summary["status"]) == {"ok"}, list(summary["reason"])
    return summary


def totals_usd(summary):
    return summary.groupby("model", sort=False)["system_cost"].sum().tolist()


def test_a_unit_that_must_stop_at_midnight_comes_down_before_it():
    coal = linear_unit("coal", "a", 150, 20, 60, ramp_down_mw_per_h=30, shutdown_limit_mw=60)
    summary = linked(one_bus([coal, GAS], [150] * 24 + [10] * 24), Perfect())
    assert totals_usd(summary) == pytest.approx([24 * (150 * 20 + 10 * 60) + 40 * (30 + 60 + 90)] * 2)


def test_a_slow_unit_rises_before_midnight_for_load_that_comes_after_it():
    slow = linear_unit("slow", "a", 200, 40, ramp_up_mw_per_h=25)
    summary = linked(one_bus([BASE, slow], [100] * 24 + [175] * 24), DaTarget())
    assert totals_usd(summary) == pytest.approx([48 * 1000 + 24 * 75 * 40 + 30 * (25 + 50)] * 2)


def test_water_is_kept_for_a_day_beyond_the_markets_horizon():
    turbine = Plant("lake", "a", (PshUnit("u", 0, 40, 0, 0, 1, 1),), 0, 3000, 50, 50)
    case = with_series(
        one_bus([GAS], [10] * 72, plants=[turbine]), {"inflow_mw": {"lake": [30] * 24 + [0] * 48}}
    )
    assert totals_usd(linked(case, CurrentPractice())) == pytest.approx([0], abs=0.01)


@pytest.mark.parametrize("carry_over", [True, False])
def test_the_day_ahead_market_knows_of_an_outage_that_is_under_way(carry_over):
    coal, gas = (
        linear_unit(name, "a", 100, price, 30, start_costs_usd=(400,))
        for name, price in (("coal", 15), ("gas", 45))
    )
    case = with_series(
        one_bus([coal, gas], [70] * 48), actual={"thermal_available_mw": {"coal": [100] * 20 + [0] * 28}}
    )
    options = runner.Options(carry_over=carry_over)
    summary = runner.simulate_days(case, case.first_day, case.last_day, CurrentPractice(), options).summary
    assert summary["system_cost"].iloc[-1] == pytest.approx(24 * 70 * 45 + 400 * carry_over)


def test_perfect_foresight_does_not_spend_water_that_a_coming_outage_keeps_it_from_replacing():
    case = one_bus([BASE, GAS], [100] * 20 + [130] * 4 + [50] * 24, plants=[lake(30)])
    case = with_series(case, actual={"psh_available_mw": {"u": [30] * 20 + [0] * 28}})
    practice_usd, perfect_usd = totals_usd(linked(case, Perfect()))
    assert perfect_usd == pytest.approx(practice_usd) == 24 * 1500 + 120 * 60


@pytest.mark.parametrize("carry_over", [True, False])
def test_a_slow_unit_whose_outage_ends_soon_after_midnight_may_start_again(carry_over):
    coal = linear_unit("coal", "a", 100, 15, 30, start_costs_usd=(400,))
    out_mw = [100] * 23 + [0] * 3 + [100] * 22
    case = with_series(one_bus([coal, GAS], [70] * 48), actual={"thermal_available_mw": {"coal": out_mw}})
    options = runner.Options(carry_over=carry_over, gap=0)
    summary = runner.simulate_days(case, case.first_day, case.last_day, CurrentPractice(), options).summary
    assert summary["system_cost"].iloc[-1] == pytest.approx(70 * (2 * 60 + 22 * 15) + 400)


@pytest.mark.parametrize("variant", [Perfect(), DaTarget(0)], ids=lambda each: type(each).__name__)
def test_water_is_left_for_a_peak_that_tomorrows_market_will_still_expect(variant):
    """Without the water that market commits a dear unit, for a peak that a window knows will not come."""
    slow = linear_unit("slow", "a", 100, 200, 50, start_costs_usd=(20_000,))
    turbine = Plant("lake", "a", (PshUnit("u", 0, 60, 0, 0, 1, 1),), 0, 100, 60, 0)
    forecast_mw = [100] * 22 + [120] * 2 + [190] + [100] * 23
    case = one_bus([BASE, PEAK, slow], forecast_mw, [*forecast_mw[:24], *[100] * 24], plants=[turbine])
    practice_usd, usd = totals_usd(linked(case, variant))
    assert usd <= practice_usd + 0.01


def test_a_window_sees_a_rise_after_midnight_that_was_not_forecast():
    slow = linear_unit("slow", "a", 200, 40, must_run=True, ramp_up_mw_per_h=25)
    summary = linked(one_bus([BASE, slow], [100] * 48, [100] * 24 + [150] * 24), CurrentPractice())
    assert summary["unserved_mwh"].sum() == pytest.approx(0, abs=1e-5)


def test_current_practice_keeps_generating_where_the_system_needs_it_although_the_inflow_fails():
    plant = replace(lake(40, final_level_tolerance_mwh=5), units=(PshUnit("u", 0, 40, 0, 0, 1, 1),))
    case = one_bus([BASE], [80, 80, 80, 140], plants=[plant])
    case = with_series(case, {"inflow_mw": {"lake": [0, 0, 0, 40]}}, {"inflow_mw": {"lake": [40, 0, 0, 0]}})
    assert simulate(case, CurrentPractice(), exact(1)).summary["unserved_mwh"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("variant", ANCHORED, ids=lambda each: type(each).__name__)
def test_a_soft_day_end_is_no_saving_with_exact_forecasts(variant):
    """The pump is too small to put back all that the peak could use."""
    plant = replace(lake(), units=(PshUnit("u", 0, 30, 0, 5, 1, 1),))
    case = one_bus([BASE, GAS], [50, 50, 50, 150, 150], plants=[plant])
    summary = simulate(case, variant, exact(1, day_end="soft")).summary
    assert summary["system_cost"] == pytest.approx(10 * (350 + 60) + 40 * 60) == summary["day_ahead_cost"]

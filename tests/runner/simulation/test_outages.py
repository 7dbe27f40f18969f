"""Outages, fuel prices and inflow in real time, each with a result worked out by arithmetic."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from small_systems import (
    START,
    exact,
    linear_unit,
    noisy_forecasts,
    one_bus,
    random_system,
    rolled,
    simulate,
    state,
    with_series,
)

from models.system.devices import Plant, PshUnit
from models.system.reserves import ReserveProduct
from runner import CurrentPractice, DaTarget, InputError, Perfect, Robust, SystemTail, Variant
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.history import simulate_prices

OIL = linear_unit("oil", "a", 200, 100, must_run=True)
CHEAP = linear_unit("cheap", "a", 100, 10, must_run=True)
STIFF = {"min_up_hours": 3, "min_down_hours": 6, "ramp_down_mw_per_h": 10, "shutdown_limit_mw": 40}
COAL = linear_unit("coal", "a", 100, 20, 40, start_costs_usd=(700,), **STIFF)


def available(**units):
    return {"thermal_available_mw": units}


def lake(units=1, **others):
    return Plant(
        "lake",
        "a",
        tuple(PshUnit(f"u{u}", 0, 20, 0, 20, 1, 1) for u in range(units)),
        0,
        200,
        50,
        50,
        **others,
    )


def output_mw(case, variant=None, **settings):
    result = simulate(case, variant or CurrentPractice(), exact(detail=True, **settings))
    by_unit = result.unit_schedule.groupby("unit")["output_mw"]
    return {unit: mw.round(5).tolist() for unit, mw in by_unit}, result.summary


@pytest.mark.parametrize("variant", [CurrentPractice(), Perfect()], ids=str)
def test_a_trip_overrides_ramps_and_minimum_times_and_the_unit_returns_to_its_plan(variant):
    case = with_series(one_bus([COAL, OIL], [90] * 5), actual=available(coal=[100, 0, 100, 100, 100]))
    outputs, summary = output_mw(case, variant)
    assert outputs["coal"] == [90, 0, 90, 90, 90]
    assert (summary["fuel_cost"], summary["start_cost"]) == pytest.approx((4 * 90 * 20 + 90 * 100, 700))


def test_a_unit_is_not_restarted_for_less_than_its_minimum_up_time():
    case = one_bus([COAL, OIL], [40, 40, 40, 40, 5, 5])
    outputs, _ = output_mw(with_series(case, actual=available(coal=[100, 0, 100, 100, 100, 100])))
    assert outputs["coal"] == [40, 0, 0, 0, 0, 0]


def test_a_derate_overrides_the_ramp_and_one_below_the_minimum_is_an_outage():
    outputs, _ = output_mw(
        with_series(one_bus([COAL, OIL], [100] * 4), actual=available(coal=[100, 50, 30, 30]))
    )
    assert outputs["coal"] == [100, 50, 0, 0]


@pytest.mark.parametrize("window_hours", [3, 24])
def test_only_perfect_foresight_ramps_up_before_a_trip(window_hours):
    slow = linear_unit("slow", "a", 100, 30, must_run=True, ramp_up_mw_per_h=40)
    case = with_series(one_bus([CHEAP, slow, OIL], [80] * 4), actual=available(cheap=[100, 100, 0, 0]))
    assert output_mw(case, window_hours=window_hours)[0]["slow"] == [0, 0, 40, 80]
    assert output_mw(case, Perfect())[0]["slow"] == [0, 40, 80, 80]
    planned = with_series(case, available(cheap=[100, 100, 0, 0]))
    assert output_mw(planned, window_hours=window_hours)[0]["slow"] == [0, 40, 80, 80]


def test_a_planned_outage_that_does_not_come_lets_the_unit_stay_on_or_stop():
    case = with_series(one_bus([COAL, OIL], [90] * 3), available(coal=[100, 0, 0]), available(coal=[100] * 3))
    assert output_mw(case)[0]["coal"] == [90, 90, 90]
    less = replace(case, actual=replace(case.actual, load_mw=case.actual.load_mw * [[1], [0], [0]]))
    assert output_mw(less)[0]["coal"] == [90, 0, 0]


def test_a_planned_outage_that_does_not_come_frees_no_ramp_of_a_unit_that_stays_on():
    gas = linear_unit("gas", "a", 100, 20, 10, fast_start=True, ramp_down_mw_per_h=20, start_costs_usd=(1e5,))
    case = with_series(
        one_bus([gas, OIL], [10] * 3, [100, 20, 90]), available(gas=[10, 0, 0]), available(gas=[100] * 3)
    )
    outputs, _ = output_mw(case, Perfect())
    assert outputs["gas"] == [40, 20, 90]


def test_a_slow_unit_starts_only_after_its_notice():
    spare = linear_unit("spare", "a", 100, 30, 20, start_costs_usd=(50,))
    case = with_series(one_bus([CHEAP, spare, OIL], [80] * 6), actual=available(cheap=[100, 0, 0, 0, 0, 0]))
    assert output_mw(case)[0]["spare"] == [0] * 6
    assert output_mw(case, notice_hours=2)[0]["spare"] == [0, 0, 0, 80, 80, 80]
    assert output_mw(case, Perfect(), notice_hours=2)[0]["spare"] == [0, 0, 80, 80, 80, 80]
    with pytest.raises(InputError, match=r"Lengthen lac\.window_hours"):
        exact(notice_hours=3)


def test_an_ordered_start_is_firm_although_the_unit_comes_back():
    spare = linear_unit("spare", "a", 100, 30, 20, start_costs_usd=(50,))
    case = with_series(
        one_bus([CHEAP, spare, OIL], [80] * 6), actual=available(cheap=[100, 0, 100, 100, 100, 100])
    )
    assert output_mw(case, notice_hours=2)[0]["spare"] == [0, 0, 0, 20, 0, 0]


def test_a_cost_series_changes_the_merit_order_and_keeps_the_no_load_cost():
    gas = replace(CHEAP, cost_points_usd_per_h=(70, 1070))
    case = with_series(one_bus([gas, OIL], [60] * 3), {"thermal_usd_per_mwh": {"cheap": [10, 25, 140]}})
    assert output_mw(case)[1]["system_cost"] == pytest.approx(3 * 70 + 60 * (10 + 25 + 100))


@pytest.mark.parametrize("variant", [CurrentPractice(), DaTarget(), Robust()], ids=str)
def test_a_plant_whose_pump_fails_after_it_has_generated_owes_what_the_water_costs(variant):
    case = one_bus([CHEAP, OIL], [140, 140, 50, 50, 50], plants=[lake()])
    result = simulate(with_series(case, actual={"psh_available_mw": {"u0": [20, 20, 0, 0, 0]}}), variant)
    assert (result.summary["missed_level_mwh"], result.summary["water_credit"]) == pytest.approx(
        (40, -40 * 10)
    )
    assert result.summary["system_cost"] == pytest.approx(2 * (1000 + 2000) + 3 * 500 + 40 * 10)
    assert result.profits.rt_profit[0] == pytest.approx(0)


@pytest.mark.parametrize("variant", [CurrentPractice(), DaTarget(), Perfect()], ids=str)
@pytest.mark.parametrize("steering_usd_per_mwh", [300, 3000])
def test_no_model_saves_on_a_planned_outage_that_comes_as_planned(variant, steering_usd_per_mwh):
    """The lake covers the outage, and only 2 MW are left to refill it."""
    case = with_series(
        one_bus([CHEAP], [20, 98, 98, 98], plants=[lake()]), available(cheap=[0, 100, 100, 100])
    )
    summary = simulate(case, variant, exact(missed_level_usd_per_mwh=steering_usd_per_mwh)).summary
    assert summary["system_cost"] == pytest.approx(10 * (3 * 100 + 20 - 3 * 2)) == summary["day_ahead_cost"]


def test_current_practice_lets_a_twin_take_over():
    case = one_bus([CHEAP, OIL], [80, 80, 120, 120], plants=[lake(2)])
    for unit in ("u0", "u1"):
        failed = with_series(case, actual={"psh_available_mw": {unit: [0] * 4}})
        assert simulate(failed, CurrentPractice()).psh_schedule.level_mwh.tolist() == pytest.approx(
            [70, 90, 70, 50]
        )


def test_current_practice_drops_its_cheapest_hour_when_the_lake_runs_dry():
    units = [CHEAP, linear_unit("mid", "a", 30, 50, must_run=True), OIL]
    plant = replace(lake(2, inflow_mw=1), initial_level_mwh=0, final_level_mwh=0)
    dry = with_series(
        one_bus(units, [80, 80, 125, 200], plants=[plant]), actual={"inflow_mw": {"lake": [0] * 4}}
    )
    result = simulate(dry, CurrentPractice(), exact(window_hours=4)).psh_schedule
    assert result.da_generate_mw.tolist() == pytest.approx([0, 0, 4, 40])
    assert result.generate_mw.tolist() == pytest.approx([0, 0, 0, 40])


def test_a_trip_that_leaves_the_pumps_without_power_does_not_fail_the_day():
    gas = linear_unit("gas", "a", 100, 10, must_run=True)
    case = with_series(one_bus([gas], [110, 50], plants=[lake()]), actual=available(gas=[100, 0]))
    summary = simulate(case, CurrentPractice(), exact(window_hours=1)).summary
    assert (summary["unserved_mwh"], summary["missed_level_mwh"]) == pytest.approx((50, 10))


@pytest.mark.parametrize("variant", [CurrentPractice(), DaTarget(), Robust(), Perfect()], ids=str)
def test_after_a_trip_no_model_sheds_load_to_pump(variant):
    case = one_bus(
        [CHEAP, replace(OIL, cost_points_mw=(0, 50), cost_points_usd_per_h=(0, 5000))],
        [170, 170, 50, 50],
        plants=[lake()],
    )
    summary = simulate(
        with_series(case, actual=available(cheap=[100, 100, 0, 0])), variant, exact(window_hours=1)
    ).summary
    assert (summary["unserved_mwh"], summary["missed_level_mwh"]) == pytest.approx((0, 40))


@pytest.mark.parametrize(
    ("variant", "tail"),
    [(CurrentPractice(), "value_function"), (Robust(), "value_function"), (Robust(), "extensive")],
)
def test_inflow_beyond_the_turbines_is_spilled(variant, tail):
    summary = simulate(
        one_bus([OIL], [80] * 5, plants=[lake(inflow_mw=26)]), variant, exact(tail=tail)
    ).summary
    assert (summary["system_cost"], summary["spill_mwh"]) == pytest.approx((5 * 60 * 100, 5 * 6))


@pytest.mark.parametrize("step_minutes", [60, 30])
def test_standing_water_is_lost_and_pumped_back_at_the_last(step_minutes):
    case = one_bus([CHEAP], [50] * 3, plants=[replace(lake(standing_loss_per_hour=0.1), min_level_mwh=10)])
    levels = simulate(case, CurrentPractice(), exact(step_minutes=step_minutes)).psh_schedule.level_mwh
    assert levels.iloc[-1] == pytest.approx(50, abs=1e-4)
    # Selling early what would be lost pays, as far as the last hour's pumping makes up for it.
    assert clear_day_ahead(case, exact()).schedule.level_mwh[-2, 0] == pytest.approx(10 + 20 / 0.9)


def test_a_tail_is_told_of_outages_that_have_begun_and_counts_on_forecast_inflow():
    seen = []

    class Spy(Variant):
        def tail(self, view):
            (value,) = view.water_values(np.full(view.day_ahead_prices.shape, 30.0))
            seen.append((view.pump_max_mw[-1, 0], view.inflow_mw[-1, 0], *value.levels_mwh[[0, -1]]))

    case = one_bus([OIL], [80] * 3, plants=[lake(2, inflow_mw=3)], initial=state([OIL], [80]))
    case = with_series(
        case, actual={"psh_available_mw": {"u0": [20, 0, 20]}, "inflow_mw": {"lake": [3, 3, 9]}}
    )
    simulate(case, Spy(), exact(window_hours=1))
    assert np.array(seen) == pytest.approx(np.array([[40, 3, 0, 50 + 80], [20, 3, 50 - 23, 50 + 20]]))


def eventful(case, hour):
    """From that hour on, units fail; from two hours later, all else differs too."""
    hours = np.arange(len(case.actual))
    failed, changed = hours >= hour, hours >= hour + 2
    forecast = {"required_mw": {"spin": hours * 0 + 20}, "inflow_mw": {"lake0": hours * 0 + 4}}
    actual = {
        "thermal_available_mw": {"base": np.where(failed, 120, 260), "mid": np.where(failed, 0, 180)},
        "psh_available_mw": {"lake00": np.where(failed, 0, case.psh_units[0].rating_mw)},
        "thermal_usd_per_mwh": {"peak1": np.where(changed, 5, 70)},
        "required_mw": {"spin": np.where(changed, 90, 20)},
        "inflow_mw": {"lake0": np.where(changed, 0, 4)},
    }
    product = ReserveProduct("spin", "up", 10, (0, 5), (30, 300))
    return with_series(replace(case, reserve_products=(product,)), forecast, actual)


@pytest.mark.parametrize(
    ("variant", "settings"),
    [
        (CurrentPractice(), {"notice_hours": 1}),
        (Robust(), {}),
        (SystemTail(paths=2), {}),
        (DaTarget(), {"window_hours": 24}),
    ],
    ids=str,
)
def test_no_decision_depends_on_an_outage_before_it_begins(variant, settings):
    calm, stormy = (eventful(random_system(0, hours=6, offers_reserve=True), hour) for hour in (9, 3))
    if "window_hours" in settings:  # It sees the whole day of all but outages.
        outages = {key: vars(stormy.actual)[key] for key in ("thermal_available_mw", "psh_available_mw")}
        stormy = replace(calm, actual=replace(calm.actual, **outages))
    settings = exact(gap=0.01, **settings)
    days = calm.forecast.changed(
        START - timedelta(2), 60, lambda each: np.resize(each, (48, *each.shape[1:]))
    )
    plan, past = clear_day_ahead(calm, settings), replace(calm, forecast=days, actual=days)
    (before, prices), (after, later_prices) = (
        rolled(case, variant, settings, plan, noisy_forecasts(calm, plan), past) for case in (calm, stormy)
    )
    for name, values in vars(before).items():
        np.testing.assert_array_equal(values[:3], getattr(after, name)[:3])
    np.testing.assert_array_equal(prices[:3], later_prices[:3])
    assert after.on[3, 1] == 0 < before.on[3, 1]


def test_no_observed_price_depends_on_a_later_outage():
    calm, stormy = (simulate_prices(eventful(random_system(0, hours=6), hour), exact()) for hour in (9, 3))
    assert calm.real_time[:3] == pytest.approx(stormy.real_time[:3])
    assert stormy.real_time[3] > calm.real_time[3] + 10

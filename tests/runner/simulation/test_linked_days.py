"""Linked days, checked from the result tables."""

import os
from dataclasses import replace
from datetime import timedelta
from itertools import groupby

import numpy as np
import pytest
from small_systems import START, linear_unit, one_bus, with_series

import runner
from models.system.devices import Plant, PshUnit

CHEAP = linear_unit("cheap", "a", 100, 10, must_run=True)
OIL = linear_unit("oil", "a", 300, 100, must_run=True)
LAKE = Plant("lake", "a", (PshUnit("u", 0, 30, 0, 30, 1, 1),), 0, 120, 40, 40)


def run(case, variant=None, **options):
    options = runner.Options(**{"carry_over": True, "gap": 0, "window_hours": 23, "detail": True} | options)
    results = runner.simulate_days(case, case.first_day, case.last_day, variant or runner.Perfect(), options)
    assert set(results.summary["status"]) == {"ok"}, list(results.summary["reason"])
    return results


def totals_usd(results):
    return results.summary.groupby("model", sort=False)["system_cost"].sum().tolist()


@pytest.mark.parametrize(("hours", "stored_mwh"), [(0, 0), (24, 0), (25, 30), (48, 80)])
def test_water_is_stored_for_a_dear_day_that_the_market_can_see(hours, stored_mwh):
    """The second day has no power to spare, so only the first can fill the lake for the third."""
    results = run(
        one_bus([CHEAP, OIL], [50] * 24 + [100] * 24 + [160] * 24, plants=[LAKE]), past_midnight_hours=hours
    )
    assert totals_usd(results) == pytest.approx([24 * (500 + 1000 + 7000) - 90 * stored_mwh] * 2)
    assert results.psh_schedule["level_mwh"].iloc[-1] == pytest.approx(40)
    midnights = results.psh_schedule.iloc[23::24]
    assert midnights["da_level_mwh"].tolist() == pytest.approx(midnights["level_mwh"].tolist())
    assert set(results.summary["run_start"]) == {str(START.date())}


def test_a_run_of_one_day_is_an_independent_day():
    case = one_bus([CHEAP, OIL], [50] * 12 + [130] * 12, [60] * 12 + [120] * 12, plants=[LAKE])
    linked = run(case)
    assert totals_usd(linked) == totals_usd(run(case, carry_over=False))
    assert any("each day stands alone" in note for note in linked.notes)


def test_a_start_at_midnight_is_paid_and_a_pump_that_runs_through_it_starts_once():
    coal = linear_unit("coal", "a", 100, 20, 60, start_costs_usd=(900,))
    assert totals_usd(run(one_bus([CHEAP, coal], [50] * 24 + [170] * 24))) == pytest.approx(
        [24 * (500 + 2400) + 900] * 2
    )
    lake = replace(LAKE, units=(PshUnit("u", 0, 30, 20, 20, 1, 1, 0, 77),), max_level_mwh=200)
    load_mw = [100] * 22 + [80] * 4 + [100] * 18 + [120] * 4
    assert run(one_bus([CHEAP, OIL], load_mw, plants=[lake])).summary["start_cost"].tolist() == [77, 77, 0, 0]


@pytest.mark.parametrize("day_end", ["hard", "soft"])
def test_water_that_is_missing_at_a_midnight_is_made_up_and_not_charged(day_end):
    case = one_bus([CHEAP, OIL], [130] + [50] * 47, plants=[replace(LAKE, max_level_mwh=40)])
    case = with_series(case, actual={"psh_available_mw": {"u": [30] + [0] * 22 + [30] * 25}})
    summary = run(case, day_end=day_end, past_midnight_hours=0).summary.query("model == 'current_practice'")
    assert summary["water_credit"].tolist() == pytest.approx([0, 0], abs=1e-4)
    assert summary["system_cost"].sum() == pytest.approx(1000 + 47 * 500 + 30 * 10)


def stiff_system(seed):
    rng = np.random.default_rng(seed)
    hours = np.arange(72)
    load_mw = 190 + 90 * np.sin(2 * np.pi * hours / rng.uniform(15, 40) + rng.uniform(0, 6))
    ramps = {"ramp_up_mw_per_h": 30, "ramp_down_mw_per_h": 30, "shutdown_limit_mw": 90}
    units = [
        linear_unit(
            "coal", "a", 150, 15, 60, min_up_hours=9, min_down_hours=7, start_costs_usd=(300,), **ramps
        ),
        linear_unit("gas", "a", 90, 40, 50, min_up_hours=4, min_down_hours=3, fast_start=True),
        replace(CHEAP, must_run=True),
        OIL,
    ]
    lake = replace(LAKE, units=(PshUnit("u", 10, 30, 30, 30, 0.9, 0.8, 5, 5),), inflow_mw=2.0)
    case = one_bus(units, load_mw.round(), (load_mw + rng.normal(0, 25, 72)).round(), [lake])
    return with_series(
        case, actual={"thermal_available_mw": {"cheap": np.where(abs(hours - 23) < 3, 0, 100)}}
    )


@pytest.mark.parametrize(
    "seed",
    [
        0,
        *(
            pytest.param(seed, marks=pytest.mark.slow)
            for seed in range(1, int(os.environ.get("PSH_LAC_SEEDS", 2)))
        ),
    ],
)
def test_no_minimum_time_ramp_or_level_breaks_at_midnight(seed):
    case, steps = stiff_system(seed), 1 + seed % 2
    case = replace(case, actual=case.actual.at_step(60 // steps))
    results = run(
        case, runner.DaTarget(20), gap=0.01, step_minutes=60 // steps, window_hours=2, past_midnight_hours=6
    )
    for (_, name), rows in results.unit_schedule.query("unit in ['coal', 'gas']").groupby(["model", "unit"]):
        unit = next(each for each in case.thermal_units if each.name == name)
        for on, spell in list((on, list(spell)) for on, spell in groupby(rows["on"]))[1:-1]:
            assert len(spell) / steps >= (unit.min_up_hours if on else unit.min_down_hours)
        fall_mw = -np.diff(rows["output_mw"] - rows["on"] * unit.min_mw)
        assert fall_mw.max() <= unit.ramp_down_mw_per_h / steps + 1e-4
    for _, rows in results.psh_schedule.groupby("model"):
        stored_mw = 0.8 * rows["pump_mw"] - rows["generate_mw"] / 0.9 + 2 - rows["spill_mw"]
        assert rows["level_mwh"].tolist() == pytest.approx(
            (40 + stored_mw.cumsum() / steps).tolist(), abs=1e-4
        )
        assert rows["level_mwh"].iloc[-1] == pytest.approx(40, abs=1e-4)


def test_no_window_depends_on_actuals_past_its_end_on_a_later_day():
    calm = stiff_system(0).days(START.date(), 2)
    later = np.arange(48) >= 24
    actual = replace(calm.actual, load_mw=calm.actual.load_mw * (1 + 0.3 * later[:, None]))
    stormy = with_series(
        replace(calm, actual=actual),
        actual={"thermal_available_mw": {"cheap": calm.actual.thermal_available_mw["cheap"] * ~later}},
    )
    before, after = (
        run(case, runner.CurrentPractice(), gap=0.05, day_ahead_nodes=0, window_hours=3).psh_schedule
        for case in (calm, stormy)
    )
    is_first = before.index < 22
    assert before[is_first].equals(after[is_first]) and not before.equals(after)
    assert before["da_lmp"][:24].equals(after["da_lmp"][:24])


def test_a_unit_is_back_as_soon_as_an_outage_over_midnight_ends():
    case = with_series(
        one_bus([CHEAP, OIL], [80] * 48),
        actual={"thermal_available_mw": {"cheap": [100] * 22 + [0] * 5 + [100] * 21}},
    )
    assert totals_usd(run(case)) == pytest.approx([80 * (43 * 10 + 5 * 100)] * 2)


def test_tomorrows_forecast_does_not_give_away_todays_surprise():
    announced = {"thermal_available_mw": {"cheap": [100] * 24 + [0] * 10 + [100] * 14}}
    surprise = {"thermal_available_mw": {"cheap": [100] * 22 + [0] * 12 + [100] * 14}}
    case = one_bus([CHEAP, OIL], [130] * 2 + [50] * 22 + [100] * 24, plants=[LAKE])
    calm, planned, failed = (
        run(each).psh_schedule.iloc[:24]
        for each in (case, with_series(case, announced), with_series(case, announced, surprise))
    )
    stored_mwh = [(each["da_pump_mw"] - each["da_generate_mw"]).sum() for each in (calm, planned, failed)]
    assert stored_mwh[2] == stored_mwh[0] < stored_mwh[1] == pytest.approx(80)


def test_a_small_surprise_does_not_hide_tomorrows_planned_outage():
    planned = {"thermal_available_mw": {"cheap": [100] * 24 + [0] * 3 + [100] * 21}}
    derated = {"thermal_available_mw": {"cheap": [100] * 23 + [99] + [0] * 3 + [100] * 21}}
    case = with_series(one_bus([CHEAP, OIL], [50] * 48, plants=[LAKE]), planned, derated)
    assert totals_usd(run(case)) == pytest.approx([48 * 500 + 3 * 20 * (100 - 10)] * 2)


@pytest.mark.parametrize("variant", [runner.Perfect(), runner.DaTarget(0)], ids=str)
def test_the_last_day_sheds_no_load_to_refill_after_an_outage(variant):
    """The lake covers an hour without power, and the next day has only 0.5 MW to spare."""
    case = with_series(
        one_bus([linear_unit("gas", "a", 30.5, 10, must_run=True)], [30] * 48, plants=[LAKE]),
        actual={"thermal_available_mw": {"gas": [30] * 23 + [0] + [30.5] * 24}},
    )
    last = run(case, variant, window_hours=24).summary.iloc[-1]
    assert (last["unserved_mwh"], last["missed_level_mwh"]) == pytest.approx((0, 30 - 24 * 0.5))


def test_pumps_that_cannot_be_fed_do_not_fail_a_runs_last_day():
    lake = replace(LAKE, units=(PshUnit("u", 0, 30, 120, 120, 1, 1),), max_level_mwh=200, final_level_mwh=160)
    calm_mw = [0] * 48
    # Only a negative load can feed the pump, and it does not come.
    case = one_bus([CHEAP], [*calm_mw[:40], -50, *calm_mw[41:]], calm_mw, plants=[lake])
    assert totals_usd(run(case)) == pytest.approx([120 * 10] * 2)


def test_days_in_the_wrong_order_are_refused():
    with pytest.raises(runner.InputError, match="Swap them"):
        runner.simulate_days(stiff_system(0), START + timedelta(1), START, runner.Perfect())

"""No cost may come from how a day begins, from a tie, or from a slack that is used for something else."""

import subprocess
import sys

import numpy as np
import pytest
from day_cases import LOSSLESS, by_hour, costs_usd, halves, load_case, plant, run_day, write_case

import runner
from runner.settings.settings import Settings
from runner.simulation.history import simulate_prices

both_solvers = pytest.mark.parametrize("solver", ["scip", "highs"])
HEAVY = "name,min_mw,max_mw,cost_usd_per_mwh,start_cost_usd,startup_limit_mw,ramp_up_mw_per_h,min_down_hours"


@both_solvers
@pytest.mark.parametrize("actual_mw", [70, 260])
def test_a_unit_at_low_load_has_been_running_at_the_actual_load(tmp_path, solver, actual_mw):
    system = load_case(tmp_path, f"{HEAVY};big,40,900,17,60000,40,25,8", 70, actual_mw)
    assert costs_usd(system, solver=solver) == pytest.approx([24 * actual_mw * 17] * 2)


def test_the_price_history_sheds_no_load_beside_a_part_loaded_unit(tmp_path):
    lake = plant([{"generate_max_mw": 5, "pump_max_mw": 5, "pump_min_mw": 0, **LOSSLESS}], 20)
    system = load_case(tmp_path, f"{HEAVY};big,40,900,17,60000,40,25,8", 70, 260, [lake])
    assert simulate_prices(system, Settings()).real_time.max() < 100


@both_solvers
def test_a_unit_that_runs_day_after_day_pays_no_start(tmp_path, solver):
    units = "name,min_mw,max_mw,cost_usd_per_mwh,start_cost_usd;coal,60,700,21,90000;gas,0,300,55,0"
    for load_mw in (80, 340, 360):
        system = load_case(tmp_path, units, load_mw)
        assert costs_usd(system, solver=solver, window_hours=24) == pytest.approx([24 * load_mw * 21] * 2)


PEAKER = (
    "name,min_mw,max_mw,cost_usd_per_mwh,start_cost_usd,fast_start;base,0,100,10,0,no;gt,4,60,35,4400,yes"
)


@both_solvers
def test_a_fast_start_unit_that_the_actual_load_needs_at_midnight_has_been_running(tmp_path, solver):
    system = load_case(tmp_path, PEAKER, 70, 140)
    assert costs_usd(system, solver=solver) == pytest.approx([24 * (100 * 10 + 40 * 35)] * 2)


@pytest.mark.parametrize("pricing", ["lmp", "elmp"])
@pytest.mark.parametrize("hour", [1, 9])
def test_foresight_cannot_dodge_a_start_by_beginning_the_day_on(tmp_path, hour, pricing):
    system = load_case(tmp_path, PEAKER, 70, by_hour(70, **{f"h{hour}": 140}))
    assert costs_usd(system, pricing=pricing) == pytest.approx([23 * 700 + 100 * 10 + 40 * 35 + 4400] * 2)


def test_a_unit_that_must_be_on_at_midnight_to_ramp_in_time_pays_its_start(tmp_path):
    units = (
        "name,min_mw,max_mw,cost_usd_per_mwh,start_cost_usd,startup_limit_mw,fast_start;"
        "base,0,100,10,0,,no;gt,4,60,35,4400,4,yes"
    )
    system = load_case(tmp_path, units, 70, by_hour(70, h1=140))
    expected_usd = 23 * 700 + 4 * (35 - 10) + 100 * 10 + 40 * 35 + 4400
    assert costs_usd(system) == pytest.approx([expected_usd] * 2)


@pytest.mark.parametrize("fast_start", ["no", "yes"])
@pytest.mark.parametrize(("last_hour", "start_usd"), [(23, 100), (21, 100), (12, 700)])
def test_a_morning_start_is_as_warm_as_the_evenings_stop_leaves_it(
    tmp_path, last_hour, start_usd, fast_start
):
    hours = np.arange(24)
    busy = (hours >= 4) & (hours <= last_hour)
    system = load_case(
        tmp_path,
        "name,min_mw,max_mw,cost_usd_per_mwh,min_down_hours,fast_start;"
        f"base,0,100,10,0,no;cycler,50,50,30,6,{fast_start}",
        np.where(busy, 150, 20),
        start_costs="unit,offline_hours,cost_usd;cycler,1,100;cycler,9,700",
    )
    expected_usd = busy.sum() * 2500 + (~busy).sum() * 200 + start_usd
    assert costs_usd(system) == pytest.approx([expected_usd] * 2)


@pytest.mark.parametrize("step_minutes", [60, 30])
@pytest.mark.parametrize(("warm_hours", "start_usd"), [(9, 100), (7, 700)])
def test_an_assumed_stop_at_midnight_neither_delays_a_start_nor_makes_it_warmer_than_it_can_be(
    tmp_path, step_minutes, warm_hours, start_usd
):
    planned_mw = np.where(np.arange(24) >= 20, 150, 20)
    actual_mw = np.maximum(planned_mw, by_hour(0, h4=150))
    system = load_case(
        tmp_path,
        "name,min_mw,max_mw,cost_usd_per_mwh,min_down_hours,fast_start;"
        "base,0,100,10,0,no;peaker,50,50,30,8,yes",
        planned_mw,
        actual_mw,
        start_costs=f"unit,offline_hours,cost_usd;peaker,1,100;peaker,{warm_hours},700",
        step_minutes=step_minutes,
    )
    expected_usd = 5 * 2500 + 19 * 200 + start_usd + 700
    assert costs_usd(system, step_minutes=step_minutes) == pytest.approx([expected_usd] * 2)


def test_a_pump_that_runs_through_midnight_starts_once(tmp_path):
    unit = {"generate_max_mw": 20, "pump_max_mw": 20, "pump_start_cost_usd": 35, **LOSSLESS}
    load_mw = np.where((np.arange(24) < 2) | (np.arange(24) >= 22), 50, 130)
    units = "name,max_mw,cost_usd_per_mwh;base,100,10;peak,100,60"
    system = load_case(tmp_path, units, load_mw, plants=[plant([unit], 200)])
    expected_usd = 4 * 70 * 10 + 20 * 100 * 10 + (20 * 30 - 80) * 60 + 35
    assert costs_usd(system) == pytest.approx([expected_usd] * 2)


@both_solvers
@pytest.mark.parametrize(
    "spare", ["spare,0,80,40,0", "spare,0,80,40,500", "spare,10,80,12,0"], ids=["free", "start", "same price"]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_unit_that_costs_nothing_to_keep_on_serves_a_surprise(tmp_path, solver, spare, order):
    rows = ";".join(["main,0,120,12,0", spare][::order])
    system = load_case(
        tmp_path, f"name,min_mw,max_mw,cost_usd_per_mwh,start_cost_usd;{rows}", 90, by_hour(90, h15=170)
    )
    expected_usd = (23 * 90 + 120) * 12 + 50 * int(spare.split(",")[3])
    assert costs_usd(system, solver=solver) == pytest.approx([expected_usd] * 2)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_units_at_one_price_the_one_that_ramps_fast_keeps_the_room(tmp_path, order):
    rows = ";".join(["stiff,90,22,5", "nimble,90,22,"][::order])
    system = load_case(
        tmp_path, f"name,max_mw,cost_usd_per_mwh,ramp_up_mw_per_h;{rows}", 90, by_hour(90, h14=175)
    )
    assert costs_usd(system) == pytest.approx([(23 * 90 + 175) * 22] * 2)


@both_solvers
@pytest.mark.parametrize("limits", ["6,", "0,15"], ids=["minimum down time", "start-up limit"])
def test_a_tie_leaves_on_a_fast_start_unit_that_could_not_return_in_time(tmp_path, solver, limits):
    units = (
        "name,min_mw,max_mw,cost_usd_per_mwh,fast_start,min_down_hours,startup_limit_mw;"
        f"base,0,90,22,no,0,;gt,15,90,22,yes,{limits}"
    )
    system = load_case(tmp_path, units, 60, by_hour(60, h7=170, h10=170))
    assert costs_usd(system, solver=solver, window_hours=1) == pytest.approx([(22 * 60 + 340) * 22] * 2)


def solar_island(folder):
    """The sun and a plant serve 25 MW at no cost, if the plant stores enough for the night."""
    unit = {"generate_max_mw": 50, "pump_max_mw": 90, "pump_min_mw": 0, **LOSSLESS}
    sun_mw = np.where((np.arange(24) >= 8) & (np.arange(24) < 16), 200, 0)
    return load_case(
        folder,
        "name,max_mw,cost_usd_per_mwh",
        25,
        plants=[plant([unit], 700)],
        series={"available_mw:sun": sun_mw},
        renewables="name;sun",
    )


def test_a_plant_that_gains_nothing_by_leaving_its_plan_keeps_to_its_levels(tmp_path):
    summary = run_day(solar_island(tmp_path), runner.DaTarget(0)).summary
    assert list(summary["system_cost"]) == pytest.approx([0, 0], abs=1e-6)


def test_a_variant_cannot_strand_its_plant(tmp_path):
    class WaitsForCheapNights(runner.Variant):
        def tail(self, view):
            return view.water_values(view.day_ahead_prices - 50)

    system = solar_island(tmp_path)
    summary = run_day(system, WaitsForCheapNights()).summary
    assert summary[["penalty_cost", "missed_level_mwh"]].to_numpy() == pytest.approx(0, abs=0.05)


def test_the_surplus_penalty_sets_no_price_while_nothing_is_in_surplus(tmp_path):
    """At night the pinned plant is the only source, so one more MW would be shed."""
    system = solar_island(tmp_path)
    schedule = run_day(system).psh_schedule.query("model == 'current_practice'")
    for prices in (schedule["rt_lmp"].to_numpy(), simulate_prices(system, Settings()).real_time[:, 0]):
        assert prices[:8] == pytest.approx(3500)
        assert prices.min() >= 0


def test_a_pinned_plant_backs_no_reserve_with_water_that_it_lacks(tmp_path):
    unit = {"generate_max_mw": 40, "pump_max_mw": 40, **LOSSLESS}
    empty = plant([unit], 100, initial_level_mwh=0, offers_reserve=True)
    system = load_case(
        tmp_path, "name,max_mw,cost_usd_per_mwh;only,60,25", 60, plants=[empty], series={"reserve_mw": 7}
    )
    assert costs_usd(system) == pytest.approx([24 * (60 * 25 + 7 * 500)] * 2, abs=1e-3)


def test_a_pump_that_only_unserved_load_could_feed_is_named_and_its_water_booked(tmp_path):
    unit = {"generate_max_mw": 70, "pump_max_mw": 70, **LOSSLESS}
    must_fill = plant([unit], 400, initial_level_mwh=0, final_level_mwh=140)
    system = load_case(tmp_path, "name,max_mw,cost_usd_per_mwh;small,12,25", 9, plants=[must_fill])
    assert any("pumps of tarn cannot be fed" in note for note in system.notes)
    assert costs_usd(system) == pytest.approx([(24 * 9 + 140) * 25] * 2)


def test_load_is_not_shed_where_there_is_none_to_relieve_a_line(tmp_path):
    """Unserved load at the empty bus b would be a generator that pushes back on the line."""
    system = load_case(
        tmp_path,
        "name,bus,max_mw,cost_usd_per_mwh;only,a,200,10",
        90,
        buses="name,load_share;a,0;b,0;c,1",
        lines="name,from_bus,to_bus,reactance_pu,limit_mw;ab,a,b,1,10;bc,b,c,1,500;ac,a,c,1,500",
    )
    summary = run_day(system, overload_usd_per_mwh=50_000).summary
    # A third of what reaches c crosses ab, so 30 MW can.
    assert list(summary["unserved_mwh"]) == pytest.approx([24 * 60] * 2)


def test_other_solves_with_two_threads_work_before_and_after_ours(tmp_path):
    script = """
import sys, highspy, runner

def own_solve():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.minimize(solver.addIntegral(lb=1.5, ub=9))
    print(solver.getObjectiveValue())

own_solve()
system = runner.load_system("custom", sys.argv[1])
print(runner.simulate_day(system, system.first_day, runner.Perfect()).summary["system_cost"].iloc[-1])
own_solve()
"""
    case = write_case(tmp_path, "name,max_mw,cost_usd_per_mwh;only,100,10", halves(30, 50))
    printed = subprocess.run([sys.executable, "-c", script, case], capture_output=True, text=True, check=True)
    assert list(map(float, printed.stdout.split())) == pytest.approx([2, 9600, 2])

"""A plant's cost of generating and its free final level, from the file to the accounts."""

from dataclasses import replace

import numpy as np
import pytest
from day_cases import LOSSLESS, by_hour, halves, load_case, plant, run_day, write_case
from small_systems import exact, first_window, noisy_forecasts, random_system
from system_files import assert_same_system, load, refusal

from models.clearing.factory import Factory
from models.clearing.solve import solve_relaxed
from runner import Robust, Stochastic
from runner.formats.systems import export_system
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day

UNITS = "name,max_mw,cost_usd_per_mwh,must_run;cheap,100,10,yes;dear,300,50,yes"


def one_window(system, **options):
    return run_day(system, window_hours=24, **options)


def tarn(cost=0, **others):
    unit = {"generate_max_mw": 10, "pump_max_mw": 10, "pump_min_mw": 0, "generate_cost_usd_per_mwh": cost}
    return [plant([unit | LOSSLESS], 60, **others)]


@pytest.mark.parametrize(("cost", "profit_usd"), [(0, 1200), (15, 750), (41, 0)])
def test_a_plant_cycles_only_if_the_spread_covers_its_cost(tmp_path, cost, profit_usd):
    # It has room for 30 MWh, bought at $10 and sold at $50.
    results = one_window(load_case(tmp_path, UNITS, halves(50, 150), plants=tarn(cost)))
    assert list(results.summary["system_cost"]) == pytest.approx([48_000 - profit_usd] * 2)
    assert list(results.profits["da_profit"]) == pytest.approx([profit_usd] * 2)


def test_real_time_profit_is_net_of_the_cost_of_unplanned_output(tmp_path):
    system = load_case(tmp_path, UNITS, by_hour(50), by_hour(50, h20=150), plants=tarn(15))
    assert list(one_window(system).profits["rt_profit"]) == pytest.approx([0, 10 * (50 - 10 - 15)])


@pytest.mark.parametrize("day_end", ["hard", "soft"])
def test_a_free_plant_sells_its_water_and_owes_nothing_for_it(tmp_path, day_end):
    system = load_case(tmp_path, UNITS, by_hour(150), plants=tarn(15, final_level_mwh="free"))
    results = one_window(system, day_end=day_end)
    assert list(results.summary["system_cost"]) == pytest.approx([24 * 3500 - 30 * 35] * 2)
    assert list(results.profits["rt_profit"]) == [0, 0]
    assert any("pays nothing for that water" in note and "30 MWh" in note for note in system.notes)


def test_a_free_plant_keeps_water_that_is_not_worth_its_cost(tmp_path):
    system = load_case(tmp_path, UNITS, by_hour(50), plants=tarn(15, final_level_mwh="free"))
    assert one_window(system).psh_schedule["level_mwh"].to_numpy() == pytest.approx(30)


def test_spare_water_at_a_soft_day_end_is_credited_less_the_cost_of_generating(tmp_path):
    system = load_case(tmp_path, UNITS, by_hour(150), plants=tarn(15))
    day = real_time_day(system, exact(day_end="soft"), clear_day_ahead(system, exact()))
    (value,) = first_window(day, Stochastic(), 24).day_end
    assert value.at([29, 30, 31]) == pytest.approx([-50, 0, 35])


@pytest.mark.parametrize(("variant", "is_free"), [(Stochastic(), True), (Robust(), False)], ids=str)
def test_both_forms_of_the_tail_agree(variant, is_free):
    case = random_system(2, plants=2, block=False)
    plants = [
        replace(
            each,
            units=(replace(each.units[0], generate_cost_usd_per_mwh=cost),) * 2,
            final_level_is_free=is_free,
        )
        for each, cost in zip(case.plants, (4, 19), strict=True)
    ]
    case = replace(case, plants=tuple(plants))
    plan = clear_day_ahead(case, exact(gap=0.05))
    objectives_usd = []
    for tail in ("value_function", "extensive"):
        day = real_time_day(case, exact(tail=tail), plan, noisy_forecasts(case, plan, 5))
        horizon = first_window(day, variant, 3)
        objectives_usd.append(solve_relaxed(Factory(day.market), horizon).objective_usd)
    assert objectives_usd[0] == pytest.approx(objectives_usd[1], abs=1e-3)


def test_both_keys_are_exported_and_read_back(tmp_path):
    system = load(
        "custom", write_case(tmp_path / "in", UNITS, by_hour(50), plants=tarn(3, final_level_mwh="Free"))
    )
    assert system.plants[0].day_end_range_mwh == (0, 60)
    assert_same_system(load("custom", export_system(system, tmp_path / "out")), system)
    assert "final_level_mwh: free" in (tmp_path / "out" / "system.yaml").read_text()


@pytest.mark.parametrize(
    ("plants", "message"),
    [
        (tarn(-1), "generate_cost_usd_per_mwh: tarn: the cost of generating is negative"),
        (tarn(final_level_mwh="any"), "final_level_mwh: 'any' is not allowed: it should be a level in MWh"),
        (tarn(final_level_mwh="free", final_level_tolerance_mwh=5), "free has no tolerance"),
    ],
)
def test_bad_values_are_explained_once(tmp_path, plants, message):
    text = refusal("custom", write_case(tmp_path, UNITS, by_hour(50), plants=plants))
    assert message in text and "\n" not in text


def test_a_free_plant_without_water_or_pump_is_said_to_be_stuck(tmp_path):
    turbine = {"generate_max_mw": 10, "generate_efficiency": 1, "pump_max_mw": 0}
    plants = [plant([turbine], 60, initial_level_mwh=0, final_level_mwh="free")]
    notes = load_case(tmp_path, UNITS, np.full(24, 50), plants=plants).notes
    assert any("no unit has the water or the room" in note for note in notes)

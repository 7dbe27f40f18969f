"""Systems that real files describe, each with a cost worked out by arithmetic."""

import numpy as np
import pytest
from day_cases import LOSSLESS, costs_usd, halves, load_case, plant, run_day
from small_systems import settings_with
from system_files import load

import runner
from runner.formats.systems import export_system
from runner.simulation.day_ahead import clear_day_ahead

CHEAP_AND_DEAR = "name,max_mw,cost_usd_per_mwh;base,100,10;peak,100,60"
AT_TWO_BUSES = "name,bus,max_mw,cost_usd_per_mwh;cheap,a,500,10;dear,c,500,40"
LINES = "name,from_bus,to_bus,reactance_pu,limit_mw"
DAILY_MW = 700 - 250 * np.cos(2 * np.pi * (np.arange(24) - 3) / 24)
IDLE_USD = 12 * 50 * 10 + 12 * (100 * 10 + 50 * 60)


def noted(system, text):
    return any(text in note for note in system.notes)


@pytest.mark.parametrize("decimals", [2, 0])
def test_a_straight_curve_with_rounded_costs_is_accepted(tmp_path, decimals):
    points = ";".join(f"oil,{mw},{round(mw * 31.417, decimals)}" for mw in (11.3, 24.1, 37.9, 52.7, 66.1, 80))
    system = load_case(
        tmp_path, "name,max_mw;oil,80", 45, cost_curves=f"unit,output_mw,cost_usd_per_h;{points}"
    )
    assert costs_usd(system) == pytest.approx([24 * 45 * 31.417] * 2, abs=24 * 10**-decimals)


def test_a_curve_that_truly_bends_down_is_followed_exactly(tmp_path):
    curve = "unit,output_mw,cost_usd_per_h;oil,10,300;oil,45,1400;oil,80,2400"
    system = load_case(tmp_path, "name,max_mw;oil,80", 45, cost_curves=curve)
    assert costs_usd(system) == pytest.approx([24 * 1400] * 2)


def test_a_series_capacitor_draws_flow_to_its_path(tmp_path):
    lines = f"{LINES};ab,a,b,0.3,60;capacitor,b,c,-0.2,900;ac,a,c,0.3,900"
    system = load_case(tmp_path, AT_TWO_BUSES, 200, buses="name,load_share;a,0;b,0;c,1", lines=lines)
    # The path through b has 0.1 p.u. against 0.3, so it takes three quarters, and 80 MW fill it.
    assert costs_usd(system) == pytest.approx([24 * (80 * 10 + 120 * 40)] * 2)
    assert noted(system, "series capacitors, by their negative reactance: capacitor")
    with pytest.raises(runner.InputError, match="cancels that of a whole loop"):
        load_case(tmp_path, AT_TWO_BUSES, 200, lines=lines.replace("-0.2", "-0.6"))


def test_a_negative_load_share_is_an_injection(tmp_path):
    lines = f"{LINES};ab,a,b,0.1,900;bc,b,c,0.1,70"
    system = load_case(tmp_path, AT_TWO_BUSES, 100, buses="name,load_share;a,0;b,-1;c,5", lines=lines)
    # b gives 25 MW and c takes 125, of which 70 come over the line.
    assert costs_usd(system) == pytest.approx([24 * (45 * 10 + 55 * 40)] * 2)


@pytest.mark.parametrize("security", ["none", "n-1"])
def test_areas_joined_only_by_a_dc_link_each_balance(tmp_path, security):
    system = load_case(
        tmp_path,
        AT_TWO_BUSES,
        300,
        buses="name,load_share;a,0;b,1;c,0;d,2",
        lines=f"{LINES};ab,a,b,0.1,900;cd,c,d,0.1,900",
        links="name,from_bus,to_bus,limit_mw;cable,d,b,35",
    )
    assert costs_usd(system, network_security=security) == pytest.approx([24 * (135 * 10 + 165 * 40)] * 2)
    assert costs_usd(system, network_enabled=False) == pytest.approx([24 * 300 * 10] * 2)


def test_a_bus_that_nothing_joins_is_still_refused(tmp_path):
    with pytest.raises(runner.InputError, match=r"buses.csv, row 3: .* no line or DC link joins b"):
        load_case(tmp_path, AT_TWO_BUSES, 9, buses="name,load_share;a,1;b,1;c,1", lines=f"{LINES};ac,a,c,1,9")


def test_units_of_0_mw_are_left_out_by_name(tmp_path):
    gone = plant([{"generate_max_mw": 0, "pump_max_mw": 0}], 100)
    system = load_case(tmp_path, f"{CHEAP_AND_DEAR};retired,0,1", halves(50, 150), plants=[gone])
    assert costs_usd(system) == pytest.approx([IDLE_USD] * 2)
    assert noted(system, "0 MW: retired") and noted(system, "0 MW: tarn")


def test_sun_and_storage_need_no_thermal_unit(tmp_path):
    unit = {"generate_max_mw": 30, "pump_max_mw": 30, "pump_min_mw": 0, **LOSSLESS}
    system = load_case(
        tmp_path,
        "name,max_mw,cost_usd_per_mwh",
        20,
        plants=[plant([unit], 200, initial_level_mwh=0)],
        series={"available_mw:sun": halves(90, 0)},
        renewables="name;sun",
    )
    assert costs_usd(system) == pytest.approx([(12 * 20 - 200) * 3500] * 2)


@pytest.mark.parametrize(
    ("units", "levels", "saving_usd"),
    [
        (["turbine", "pump"], {"initial_level_mwh": 0}, 96 * 60 - 120 * 10),
        (["turbine"], {"initial_level_mwh": 96, "final_level_mwh": 6}, 90 * 60),
        (["pump"], {"initial_level_mwh": 0, "final_level_mwh": 48}, -60 * 10),
    ],
)
def test_turbines_and_pumps_may_stand_alone(tmp_path, units, levels, saving_usd):
    kinds = {
        "turbine": {"generate_max_mw": 45, "generate_efficiency": 1, "pump_max_mw": 0},
        "pump": {"generate_max_mw": 0, "pump_max_mw": 30, "pump_efficiency": 0.8},
    }
    tarn = plant([kinds[kind] for kind in units], 96, **levels)
    system = load_case(tmp_path / "case", CHEAP_AND_DEAR, halves(50, 150), plants=[tarn])
    assert costs_usd(system) == pytest.approx([IDLE_USD - saving_usd] * 2)
    assert load("custom", export_system(system, tmp_path / "copy")).plants == system.plants


def test_water_that_no_turbine_can_use_earns_no_credit(tmp_path):
    pump = plant([{"generate_max_mw": 0, "pump_max_mw": 30, "pump_efficiency": 0.8}], 500)
    system = load_case(tmp_path, CHEAP_AND_DEAR, halves(50, 150), plants=[pump])
    assert costs_usd(system, day_end="soft") == pytest.approx([IDLE_USD] * 2)


@pytest.mark.parametrize("variant", [runner.Perfect(), runner.DaTarget()])
def test_a_plant_may_have_many_unlike_units(tmp_path, variant):
    sizes_mw = [1 + 0.07 * n for n in range(17)]
    units = [{"generate_max_mw": mw, "pump_max_mw": mw, "pump_min_mw": 0, **LOSSLESS} for mw in sizes_mw]
    tarn = plant(units, 900, initial_level_mwh=0, max_pump_starts=17)
    summary = run_day(load_case(tmp_path, CHEAP_AND_DEAR, halves(50, 150), plants=[tarn]), variant).summary
    assert list(summary["system_cost"]) == pytest.approx([IDLE_USD - 12 * sum(sizes_mw) * 50] * 2)


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_pump_turbines_of_nearly_equal_size_need_a_short_search(tmp_path, solver):
    efficiencies = {"generate_efficiency": 0.9, "pump_efficiency": 0.88}
    units = [
        {"generate_min_mw": 25, "generate_max_mw": 40 + 0.7 * n, "pump_max_mw": 41 + 0.4 * n, **efficiencies}
        for n in range(6)
    ]
    thermal = "name,max_mw,cost_usd_per_mwh;base,600,20;peak,600,60"
    system = load_case(tmp_path, thermal, DAILY_MW, plants=[plant(units, 1500)])
    plan = clear_day_ahead(system, settings_with(solver=solver, day_ahead_nodes=300))
    assert plan.gap <= 1e-3 and plan.schedule.pump_mw.sum() > 500


def test_thermal_units_of_nearly_equal_size_need_a_short_search(tmp_path):
    rows = ";".join(f"g{n},{50 + 0.3 * n},{99 + 0.6 * n},{20 + 0.1 * n},{500 + n},400,3" for n in range(10))
    header = "name,min_mw,max_mw,cost_usd_per_mwh,no_load_cost_usd_per_h,start_cost_usd,min_up_hours"
    system = load_case(tmp_path, f"{header};{rows}", DAILY_MW)
    assert clear_day_ahead(system, settings_with(day_ahead_nodes=1000)).gap <= 1e-3

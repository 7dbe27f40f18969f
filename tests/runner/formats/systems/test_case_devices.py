"""A case's outages, fuel, inflow and reserve products: what they mean, and what is refused or said."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from system_files import CASE, FULL_CASE, load, refusal, write_files

from models.system.reserves import ReserveProduct
from models.system.rules import Penalties
from runner.errors import InputError
from runner.formats import limits
from runner.formats.systems import cautions, describe_system, export_system, remarks

YAML = "system.yaml"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return load("custom", write_files(tmp_path_factory.mktemp("full"), FULL_CASE), step_minutes=30)


def edited(folder, *edits, **options):
    return load("custom", write_files(folder, FULL_CASE, *edits), **options)


def test_columns_and_keys_mean_what_they_say(full):
    coal, gas, block = full.thermal_units
    assert [unit.co2_points_t_per_h for unit in (coal, gas, block)] == [(110, 200, 305), (10, 100), ()]
    assert (coal.fuel, coal.forced_outage_rate, coal.repair_hours, gas.forced_outage_rate) == (
        "Coal",
        0.08,
        40,
        0,
    )
    assert [(item.fuel, item.offers_reserve) for item in full.renewables] == [("Wind", True), ("", False)]
    lake = full.plants[0]
    assert (lake.inflow_mw, lake.standing_loss_per_hour, lake.units[1].repair_hours) == (3, 0.001, 10)
    assert full.reserve_zones == ("hills", "coast", "coast")
    assert full.reserve_products == (
        ReserveProduct("spin", "up", 10, (0, 20), (40, 300)),
        ReserveProduct("local", "up", 5, (0,), (60,), ("hills",), "spin", ("coal", "pond"), False),
    )


def test_actuals_take_the_forecasts_series_but_not_the_reverse(full):
    forecast, actual = full.forecast, full.actual
    assert (list(forecast.thermal_available_mw), list(forecast.psh_available_mw)) == (["coal"], ["wheel"])
    assert actual.thermal_available_mw["coal"][:4].tolist() == [300, 300, 299, 299]
    assert actual.thermal_available_mw["gas"][:4].tolist() == [200, 200, 200, 0]
    assert actual.thermal_usd_per_mwh["gas"][:3].tolist() == [-2.5, -2.5, -1.5]
    assert actual.psh_available_mw["lake_2"][:3].tolist() == [0, 20, 0]
    assert forecast.psh_available_mw["wheel"][9:14].tolist() == [9, 10, 10, 10, 0]  # 10 MW is all of it
    assert (forecast.inflow_mw["lake"][2], actual.inflow_mw["lake"][2]) == (4, 2)
    assert [each.required_mw[name][2] for each in (forecast, actual) for name in ("spin", "local")] == [
        22,
        5,
        21,
        7,
    ]


def test_a_cost_series_leaves_the_no_load_cost_of_a_unit_with_one_output(full):
    block = full.thermal_units[2]
    added = full.forecast.thermal_usd_per_mwh["block"][0] - block.usual_usd_per_mwh
    assert block.cost_points_usd_per_h[0] + added * 30 == pytest.approx(90 + 80 * 30)


def test_series_follow_their_rows_times(tmp_path):
    header, *rows = FULL_CASE["forecast.csv"].splitlines()
    system = load(
        "custom", write_files(tmp_path, FULL_CASE | {"forecast.csv": "\n".join([header, *rows[::-1]])})
    )
    assert system.forecast.thermal_available_mw["coal"].tolist() == list(range(300, 276, -1))


def test_the_description_and_remarks_tell_what_was_read(full):
    text = describe_system(full)
    for fact in (
        "2 units, 0.5 to 1.02 t/MWh",
        "3 units, 2.0% to 8.0% of the time, for 10 to 40 hours",
        "hills (1 bus), coast (2 buses)",
        "local: up in 5 minutes, 7 MW to 7 MW, from 1 device in hills",
        "coal, gas; mean 15.7 MW unavailable, at most 201 MW; actuals differ from the forecast for 1",
        "the forecast has no series, and so the usual value, for gas\n",
        "as forecast:   coal; mean 11.5 MW unavailable, at most 23 MW",
        "block, gas; -2.50 to 83.00 $/MWh; all as forecast",
        "inflow 3 MW; loses 0.1% an hour",
    ):
        assert fact in text
    assert remarks(full) == ("Without a CO2 rate, and so counted as emitting none: block.",)
    assert cautions(full, Penalties()) == ()
    assert "no plant offers reserve" in remarks(replace(full, plants=full.plants[1:]))[-1]


PROBLEMS = [
    ("forecast.csv", ",300,", ",301,", "row 2, column available_mw:coal: '301' is above the maximum"),
    ("actual.csv", ",200,20,1", ",200,51,1", "'lake_2' of 'lake', 50 MW"),
    ("actual.csv", ",20,1\n", ",20,-1\n", "column inflow_mw:lake: '-1' is negative"),
    ("actual.csv", "mw:lake_2", "mw:lake", "names a plant of several units"),
    ("actual.csv", "mw:gas", "mw:gaz", "Did you mean 'available_mw:gas'"),
    ("actual.csv", "mw:gas", "mw:nuke", "Nothing named 'nuke' in the case can have this series. Remove it"),
    ("actual.csv", "mw:gas", "mw:lake_3", "Did you mean 'available_mw:lake_1'"),  # and is not held to its MW
    ("actual.csv", "inflow_mw:lake", "cost_usd_per_mwh:lake", "Use one of: cost_usd_per_mwh:coal,"),
    ("actual.csv", ",200,20,1", ",90%,20,1", "in the column's unit, such as MW"),
    ("actual.csv", "inflow_mw:lake", "reserve_mw:flex", "Declare the product under `reserves:`"),
    ("forecast.csv", "reserve_mw:spin", "reserve_mw:spim", "Did you mean 'reserve_mw:spin'"),
    ("forecast.csv", "reserve_mw:spin", "comment", "there is no column 'reserve_mw:spin'"),
    ("forecast.csv", "inflow_mw:lake", "available_mw:wheel", "are both of the pump-turbine 'wheel'"),
    (YAML, "name: wheel", "name: Gas", "could mean the thermal unit 'gas' or the pump-turbine 'Gas'"),
    ("units.csv", "0.08,40", "8,40", "row 2: coal: the forced_outage_rate, 8, looks like a percentage"),
    ("units.csv", "0.08,40", "0.08,", "but no repair_hours"),
    ("units.csv", "0.08,40", ",40", "but no forced_outage_rate"),
    ("units.csv", "0.08,40", "0.08,0.5", "1 hour or more"),
    ("units.csv", "0.08,40", "0.8,2", "it would run for under an hour"),
    ("units.csv", "Gas,0.5", "Gas,500", "500 t/MWh, which looks like kilograms"),
    ("units.csv", "Gas,0.5", "Gas,-1", "its CO2 is negative"),
    ("units.csv", "Coal,", "Coal,1", "cost_curves also has co2_t_per_h"),
    ("units.csv", "name,", "comment,", "there is no column 'name'"),
    ("cost_curves.csv", ",305", ",", "2 of its 3 rows"),
    (
        YAML,
        "        forced_outage_rate: 0.02\n",
        "",
        "units[0].repair_hours: lake: it has repair_hours but no",
    ),
    (YAML, "rate: 0.02", "rate: 2", "line 13, plants[0].units[0].forced_outage_rate"),
    (YAML, "inflow_mw: 3", "inflow_mw: -3", "the inflow is negative"),
    (YAML, "inflow_mw: 3", "inflow_mw: much", "plants[0].inflow_mw: 'much'"),
    (YAML, "hour: 0.001", "hour: 1", "Write 0.01"),
    (YAML, "direction: up", "direction: sideways", "reserves[0].direction: 'sideways'"),
    (YAML, "direction: up", "direction: down", "local: it counts toward spin, which is downward"),
    (YAML, "minutes: 10", "minutes: 61", "above 0, up to 60"),
    (YAML, "minutes: 10", "minutes: 4", "which is faster: 4 minutes against 5"),
    (YAML, "minutes: 10", "minutes: 10\n    zones: coast", "whose zones leave out hills"),
    (YAML, "minutes: 10", "minutes: 10\n    counts_toward: local", "local -> spin -> local"),
    (YAML, "toward: spin", "toward: spim", "Did you mean 'spin'"),
    (YAML, "[hills]", "[hill]", "no bus is in the reserve zone 'hill'"),
    (YAML, "[coal,", "[cola,", "it excludes 'cola'"),
    (YAML, "from_mw: 0", "from_mw: 1", "Begin it at 0"),
    (YAML, "from_mw: 20", "from_mw: 0", "by rising from_mw"),
    (YAML, "mwh: 300", "mwh: 30", "shortage_prices[1].usd_per_mwh: spin: the shortage price falls"),
    (YAML, "mwh: 300", "mwh: 2e7", "up to 10,000,000"),
    (YAML, "mwh: 40}", "mwh: 0}", "Give one above 0"),
    ("buses.csv", "0,coast", "0,Coast", "row 4: 'Coast' and 'coast' differ only in case"),
    ("buses.csv", "reserve_zone", "comment", "Add the column reserve_zone"),
]


@pytest.mark.parametrize(("file", "old", "new", "message"), PROBLEMS, ids=[row[3] for row in PROBLEMS])
def test_one_slip_gives_one_message(tmp_path, file, old, new, message):
    text = refusal("custom", write_files(tmp_path, FULL_CASE, (file, old, new)))
    assert message in text and "\n" not in text


def test_the_plain_reserves_name_and_the_limits_are_kept(tmp_path, monkeypatch):
    write_files(tmp_path, {name: text.replace("local", "Spinning") for name, text in FULL_CASE.items()})
    assert "kept for the plain reserve" in refusal("custom", tmp_path)
    write_files(tmp_path, FULL_CASE)
    # 48 intervals of 3 buses, 2 renewables twice, and 9 series in one table or the other.
    monkeypatch.setitem(limits.LIMITS, "profile values", 48 * 16 - 1)
    assert "768 profile values" in refusal("custom", tmp_path, step_minutes=30)
    monkeypatch.setitem(limits.LIMITS, "reserve products", 1)
    assert "2 reserve products is past" in refusal("custom", tmp_path)


def test_a_name_that_a_renewable_shares_is_the_renewables(tmp_path):
    system = load("custom", write_files(tmp_path, CASE, ("units.csv", "gas", "wind")))
    assert system.actual.renewable_max_mw[0, 0] == 40 and not system.actual.thermal_available_mw
    derated = replace(system, actual=replace(system.actual, thermal_available_mw={"wind": np.zeros(24)}))
    with pytest.raises(InputError, match="'available_mw:wind' would not read back"):
        export_system(derated, tmp_path / "export")


def test_series_of_what_is_left_out_are_dropped_with_a_note(tmp_path):
    system = edited(tmp_path, ("units.csv", "100,300", "0,0"), psh={"name": "none"})
    dropped = "available_mw:coal, available_mw:lake_2, available_mw:wheel, inflow_mw:lake."
    assert system.notes[-1].endswith(dropped)
    assert (list(system.actual.thermal_available_mw), system.forecast.psh_available_mw) == (["gas"], {})
    assert system.actual.inflow_mw == {} and system.reserve_products[1].excludes == ()


def test_a_replacing_plant_of_the_same_name_keeps_its_series(tmp_path):
    unit = {"generate_max_mw": 8, "pump_max_mw": 8, "generate_efficiency": 0.9, "pump_efficiency": 0.9}
    plants = [
        {"name": name, "bus": "east", "max_level_mwh": 60, "units": [unit]} for name in ("lake", "pond")
    ]
    system = edited(tmp_path, psh={"name": "mine", "plants": plants})
    assert {name: mw[7:10].tolist() for name, mw in system.actual.psh_available_mw.items()} == {
        "pond_1": [7, 8, 8]
    }
    dropped, kept = system.notes
    assert dropped.endswith("available_mw:lake_2.") and "available_mw:pond_1, inflow_mw:lake" in kept


def test_faulty_plants_that_are_replaced_matter_only_to_their_columns(tmp_path):
    slip = (YAML, "max_level_mwh: 400", "max_level_mwh: deep")
    assert load("custom", write_files(tmp_path, CASE, slip), psh={"name": "none"}).plants == ()
    assert "'deep' is not allowed" in refusal(
        "custom", write_files(tmp_path, FULL_CASE, slip), psh={"name": "none"}
    )


def test_an_inflow_series_may_move_a_plant_that_has_no_pump(tmp_path):
    no_pump = (YAML, "pump_max_mw: 50", "pump_max_mw: 0")
    rising = (YAML, "max_level_mwh: 400", "max_level_mwh: 400\n    final_level_mwh: 250")
    no_constant = (YAML, "    inflow_mw: 3\n    standing_loss_per_hour: 0.001\n", "")
    no_series = ("forecast.csv", "inflow_mw:lake", "comment")
    assert edited(tmp_path, no_pump, no_constant, rising).plants[0].final_level_mwh == 250
    write_files(tmp_path, FULL_CASE, no_pump, no_constant, rising, no_series)
    assert "no day's schedule gets from 200 to 250" in refusal("custom", tmp_path)
    system = edited(tmp_path, no_pump, no_constant)
    assert cautions(system, Penalties()) == ()
    dry = replace(system, forecast=replace(system.forecast, inflow_mw={}))
    assert "lake cannot move" in cautions(dry, Penalties())[0]


def test_cautions_see_series_and_products(full):
    # At 00:30 coal is under its minimum, which leaves gas, block, lake and renewables: 200 + 30 + 60 + 50 MW.
    load_mw = full.actual.load_mw.copy()
    load_mw[1] = 350, 0, 0
    coal_mw = np.where(np.arange(48) == 1, 99.0, 300.0)
    short = replace(
        full, actual=replace(full.actual, load_mw=load_mw, thermal_available_mw={"coal": coal_mw})
    )
    assert "in 1 interval, by up to 10 MW, first at 2025-03-01 00:30" in cautions(short, Penalties())[0]
    assert "block ($83/MWh)" in cautions(full, Penalties(unserved_usd_per_mwh=83))[0]
    assert "block" not in " ".join(cautions(full, Penalties(unserved_usd_per_mwh=83), [date(2025, 3, 2)]))
    (caution,) = cautions(
        replace(full, plants=full.plants[1:], actual=replace(full.actual, psh_available_mw={})), Penalties()
    )
    assert "No device may hold the reserve local," in caution


def test_reserve_that_is_worth_more_than_balance_gets_a_caution(full):
    # A MW of local also meets spin: 60 + 300 $/MWh.
    assert cautions(full, Penalties(unserved_usd_per_mwh=360)) == ()
    (caution,) = cautions(full, Penalties(unserved_usd_per_mwh=359))
    assert "shed load, at $359/MWh, to hold the reserve local ($360/MWh):" in caution
    down = replace(full, reserve_products=tuple(replace(p, direction="down") for p in full.reserve_products))
    assert cautions(down, Penalties(unserved_usd_per_mwh=299)) == ()
    (caution,) = cautions(down, Penalties(surplus_usd_per_mwh=299))
    assert "a surplus, at $299/MWh, to hold the reserve spin ($300/MWh), local" in caution
    plain = replace(full, actual=replace(full.actual, reserve_mw=np.ones(48)))
    assert cautions(full, Penalties(reserve_usd_per_mwh=4000)) == ()
    assert "spinning ($4,000/MWh)" in cautions(plain, Penalties(reserve_usd_per_mwh=4000))[0]


def test_availability_that_looks_like_a_share_gets_a_caution(full):
    def said(series):
        actual = replace(full.actual, psh_available_mw={"lake_2": series})
        return " ".join(cautions(replace(full, actual=actual), Penalties()))

    assert "lake_2 is never above 1 MW" in said(np.arange(48) % 2.0)
    assert said(np.zeros(48)) == ""


def test_slips_that_another_remedy_would_make_worse(tmp_path):
    twins = (YAML, "name: wheel,", "name: wheel, count: 2,"), ("forecast.csv", "mw:pond", "mw:wheel")
    text = refusal("custom", write_files(tmp_path, FULL_CASE, *twins))
    assert "changes: available_mw:wheel_1, available_mw:wheel_2." in text
    leaky = (YAML, "hour: 0.001", "hour: 0.5"), ("forecast.csv", "inflow_mw:lake", "comment")
    assert "0.5 is 50% of the water" in refusal("custom", write_files(tmp_path, FULL_CASE, *leaky))


def test_marginal_costs_in_place_of_hourly_ones_get_a_note(tmp_path):
    slips = [("cost_curves.csv", *pair) for pair in (("2000", "60"), ("3800", "50"), ("6000", "45"))]
    assert "cost of coal falls as output rises" in remarks(edited(tmp_path, *slips))[0]


def test_a_curve_that_is_not_convex_is_read_and_named(tmp_path):
    system = load("custom", write_files(tmp_path, CASE, ("cost_curves.csv", "3800", "4500")))
    assert system.thermal_units[0].marginal_usd_per_mwh.tolist() == [25, 15]
    (remark,) = remarks(system)
    assert "coal are not convex" in remark
    (remark,) = remarks(load("custom", write_files(tmp_path, CASE, ("cost_curves.csv", "3800", "4000.5"))))
    assert "coal are convex but for rounding" in remark


def test_a_simple_export_has_none_of_these_columns(tmp_path):
    folder = export_system(load("custom", write_files(tmp_path, CASE)), tmp_path / "export")
    text = "".join(path.read_text() for path in folder.iterdir())
    assert [
        word for word in ("fuel", "co2", "outage", "repair", "zone", "inflow", "reserves") if word in text
    ] == []

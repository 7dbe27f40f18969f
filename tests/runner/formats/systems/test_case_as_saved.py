"""Case tables as people keep them: with rows of totals, and with characters that cannot be seen."""

from dataclasses import replace

import pytest
from system_files import CASE, assert_same_system, hourly_rows, load, write_files

HEADER = "name,max_mw,min_mw,cost_usd_per_mwh,start_cost_usd,min_up_hours\n"
UNITS = "steam,320,80,21.5,4000,2\nturbine,140,30,48,700,1\ndiesel,40.5,5,110,60,1\n"
SUMS = "500.5,115,179.5,4760,4"


def system_with(folder, rows):
    series = hourly_rows("time,load_mw", lambda n: 200 + n)
    files = {"units.csv": HEADER + rows, "forecast.csv": series, "actual.csv": series}
    files["system.yaml"] = CASE["system.yaml"].replace("    bus: north\n", "")
    return load("custom", write_files(folder, files))


def names_in(system):
    return [unit.name for unit in system.thermal_units]


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        *((f"{UNITS}{name},{SUMS}\n", 5) for name in ("Total", "SUM:", "All units", "Gesamt", "", "Valley")),
        (f"Grand total,{SUMS}\n{UNITS}", 2),
        (f"{UNITS}Whole portfolio,500.5,115,59.83,4760,4\n", 5),
        (f"{UNITS}Total (MW),500.5,,,,\n", 5),
        (f"{UNITS}Total thermal,500.5,,59.8,,\n", 5),
        (f"{UNITS}Average,166.83,38.33,59.83,1586.67,1.33\n", 5),
        (UNITS.replace("diesel", "Subtotal north,460,110,,4700,\ndiesel"), 4),
    ],
)
def test_a_totals_row_is_named_and_is_no_unit(tmp_path, rows, row):
    system = system_with(tmp_path, rows)
    assert names_in(system) == ["steam", "turbine", "diesel"]
    assert any(f"left out as totals or averages of other rows: row {row}" in note for note in system.notes)


@pytest.mark.parametrize(
    ("row", "is_doubted"),
    [
        ("Combined Cycle,500.5,200,33,2500,4", False),
        ("Total Energies,260,50,33,2500,4", False),
        ("Total Energies,500.5,50,33,2500,3", True),
        ("Total,260,50,33,2500,4", True),
        ("Max,260,50,33,2500,2", False),
        ("big,500.5,115,179.5,0,1", True),
    ],
)
def test_a_unit_that_only_looks_like_a_total_is_kept(tmp_path, row, is_doubted):
    system = system_with(tmp_path, f"{UNITS}{row}\n")
    assert names_in(system) == ["steam", "turbine", "diesel", row.split(",")[0]]
    assert any("may be a total" in note for note in system.notes) == is_doubted


def assert_reads_as_the_clean_case(tmp_path, files):
    found, clean = load("custom", write_files(tmp_path, files)), load("custom", write_files(tmp_path, CASE))
    assert_same_system(replace(found, notes=clean.notes), clean)
    return found.notes


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("buses.csv", "Total,4"),
        ("lines.csv", "Total,,,,550"),
        ("renewables.csv", "Total,,"),
        ("cost_curves.csv", "Total,600,11800"),
        ("actual.csv", "Total,7104,960,240"),
    ],
)
def test_totals_in_the_other_tables(tmp_path, name, row):
    notes = assert_reads_as_the_clean_case(tmp_path, CASE | {name: f"{CASE[name]}{row}\n"})
    assert any(name in note and "('Total')" in note for note in notes)


@pytest.mark.parametrize("mark", ["\u00a0", "\u202f", "\u200b", "\ufeff"])
def test_characters_that_cannot_be_seen_change_no_name(tmp_path, mark):
    marked = {name: CASE[name].replace("north", f"north{mark}") for name in ("units.csv", "system.yaml")}
    assert_reads_as_the_clean_case(tmp_path, CASE | marked)


def test_a_no_break_space_inside_a_name_is_a_space(tmp_path):
    assert names_in(system_with(tmp_path, UNITS.replace("steam", "old\u00a0steam")))[0] == "old steam"

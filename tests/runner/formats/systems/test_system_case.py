"""The case format: what it means, what it refuses, and that exports read back."""

from datetime import date, datetime
from math import inf

import numpy as np
import pandas as pd
import pytest
from system_files import (
    CASE,
    FULL_CASE,
    RTS,
    assert_same_system,
    hourly_rows,
    load,
    pglib_text,
    refusal,
    write_files,
)

from models.system.devices import Line, Link, Plant, PshUnit, ThermalUnit
from models.system.rules import Penalties
from runner.errors import InputError
from runner.formats import limits
from runner.formats.systems import cautions, describe_system, export_system

NO_PLANTS = {"name": "none", "plants": []}
ACTUAL_HEADER = "time,load_mw,available_mw:wind,available_mw:river"


def test_a_case_means_what_its_files_say(tmp_path):
    system = load("custom", write_files(tmp_path, CASE))
    assert system.thermal_units == (
        ThermalUnit(
            "coal", "north", (100, 200, 300), (2000, 3800, 6000), (4, 12), (900, 1500), inf, inf, 150
        ),
        ThermalUnit("gas", "south", (20, 200), (120 + 20 * 45.5, 120 + 200 * 45.5), fast_start=True),
    )
    assert system.lines[1] == Line("se", "south", "east", 0.2, 250, 250)
    assert system.links == (Link("cable", "north", "east", 60),)
    units = tuple(PshUnit(name, 0, 40, 50, 50, 0.9, 0.8) for name in ("lake_1", "lake_2"))
    assert system.plants == (Plant("lake", "north", units, 0, 400, 200, 200),)
    assert system.first_day == system.last_day == date(2025, 3, 1)
    assert system.forecast.load_mw[1].tolist() == [52, 156, 0]
    assert system.actual.renewable_min_mw[0].tolist() == [0, 10]
    assert system.actual.renewable_max_mw[0].tolist() == [40, 10]
    assert system.actual.reserve_mw.tolist() == list(range(24))
    assert system.initial_state is None


def test_the_description_gives_capacity_peak_storage_and_bias(tmp_path):
    text = describe_system(load("custom", write_files(tmp_path, CASE)))
    for fact in ("2 units, 500 MW", "peak 388 MW at 2025-03-01 23:00", "4.5 hours", "round trip 72%"):
        assert fact in text
    assert "+4.0 MW (+1.4%)" in text and "-10.0 MW (-16.7%)" in text
    assert "Warning" not in text
    short = load("custom", write_files(tmp_path, CASE, ("actual.csv", ",388,", ",700,")))
    (caution,) = cautions(short, Penalties())
    assert "load exceeds all that can generate in 1 interval, by up to 70 MW" in caution
    slow = load("custom", write_files(tmp_path, CASE, ("units.csv", "yes", "no")))
    assert "no unit is fast_start" in describe_system(slow)


@pytest.mark.parametrize(("step", "first_mw"), [(60, [205.5]), (15, [201, 204, 207, 210]), (1, [200] * 5)])
def test_actuals_are_averaged_or_repeated_to_the_step(tmp_path, step, first_mw):
    actual = hourly_rows(ACTUAL_HEADER, lambda n: f"{200 + n % 12},40,10", step_minutes=5)
    system = load("custom", write_files(tmp_path, CASE | {"actual.csv": actual}), step_minutes=step)
    assert system.actual.load_mw.sum(axis=1)[: len(first_mw)] == pytest.approx(first_mw)
    assert len(system.actual) == 1440 // step and system.actual.reserve_mw[60 // step] == 1


def test_times_with_offsets_are_put_on_standard_time(tmp_path):
    times = pd.date_range("2025-11-01 01:00", periods=48, freq="h", tz="America/New_York")
    rows = "".join(f"{time.isoformat()},{200 + n},40,10\n" for n, time in enumerate(times))
    tables = dict.fromkeys(("forecast.csv", "actual.csv"), f"{ACTUAL_HEADER}\n{rows}")
    system = load("custom", write_files(tmp_path, CASE | tables))
    assert system.actual.start == datetime(2025, 11, 1)
    assert system.actual.load_mw.sum(axis=1) == pytest.approx(200 + np.arange(48))
    assert system.notes == ("Times are on UTC-05:00 all year.",)


PROBLEMS = [
    (
        "units.csv",
        "gas,south",
        "gas,suoth",
        "units.csv, row 3: gas: unknown bus 'suoth'. Did you mean 'south'",
    ),
    ("system.yaml", "bus: north", "bus: west", "line 4, plants[0]: lake: unknown bus 'west'"),
    ("lines.csv", "se,south,east", "se,south,esat", "row 3: se: unknown bus 'esat'"),
    ("lines.csv", "se,", "ns,", "lines.csv, row 3: the name 'ns' is repeated"),
    ("lines.csv", "0.2,", "0,", "row 3: se: the reactance is 0"),
    ("units.csv", "fast_start", "fast_strat", "unknown column 'fast_strat'. Did you mean 'fast_start'"),
    ("units.csv", "max_mw", "max_kw", "Did you mean 'max_mw'? Rename it, and mind the unit"),
    ("units.csv", ",45.5,", ",,", "row 3: gas: it has no cost"),
    ("units.csv", ",45.5,", ",cheap,", "row 3, column cost_usd_per_mwh: 'cheap'"),
    ("units.csv", "20,200", "250,200", "row 3: gas: output runs from 250 to 200"),
    ("units.csv", ",150,", ",90,", "row 2: coal: the start-up limit, 90 MW, is under the minimum output"),
    ("units.csv", "300,,", "300,20,", "coal: cost_curves also has rows for it"),
    ("units.csv", "100,300", "100,350", "run from 100 to 300 MW, but its output from 100 to 350"),
    (
        "cost_curves.csv",
        "coal,200",
        "coal,100",
        "cost_curves.csv, row 3: coal: the cost curve's outputs do not",
    ),
    ("start_costs.csv", "1500", "100", "start_costs.csv, row 3: coal: the start cost falls"),
    ("start_costs.csv", "coal,12", "cole,12", "row 3: unknown unit 'cole'"),
    ("system.yaml", "0.9", "90", "generate_efficiency: lake: 90 looks like a percentage. Write 0.9"),
    ("system.yaml", "0.9", "90%", "line 11"),
    ("system.yaml", "400", "0.4", "line 6, plants[0].max_level_mwh: lake: the reservoir lasts"),
    ("system.yaml", "400", "400000", "looks 1,000 times too large"),
    (
        "system.yaml",
        "400",
        "400\n    initial_level_mwh: 500\n    final_level_mwh: 0",
        "outside the reservoir",
    ),
    ("system.yaml", "400", "9000\n    final_level_mwh: 9000", "no day's schedule gets from 4500 to 9000"),
    ("system.yaml", "count", "cuont", "line 8, plants[0].units[0].cuont: unknown key. Did you mean 'count'"),
    ("system.yaml", "max_level_mwh", "max_levle_mwh", "line 6, plants[0].max_levle_mwh: unknown key"),
    ("system.yaml", "version: 1", "version: 2", "this release reads version 1"),
    ("system.yaml", "format_version: 1\n", "", "format_version: this key is missing"),
    ("system.yaml", "name: triangle", "name: a\nname: b", "line 3: the key 'name' is repeated"),
    ("system.yaml", "triangle", "!!python/name:math.pi", "line 2: a case file is plain data"),
    ("system.yaml", "    bus", "\tbus", "line 5: this is not valid YAML"),
    ("actual.csv", "2025-03-01 05:00,244,40,10\n", "", "row 7: 2025-03-01 05:00 is missing"),
    ("actual.csv", "2025-03-01 05:00", "2025-03-01 04:00,1,1,1\n2025-03-01 05:00", "row 7, column time"),
    ("actual.csv", "2025-03-01 23:00,388,40,10\n", "", "Give both the same span"),
    ("actual.csv", ",244,", ",,", "row 7, column load_mw: the empty cell has no value"),
    ("actual.csv", ",244,40", ",244,-40", "row 7, column available_mw:wind: '-40' is negative"),
    ("actual.csv", ",244,", ",244000,", "Give both in MW"),
    ("forecast.csv", ":wind", ":wnid", "Did you mean 'available_mw:wind'"),
    ("buses.csv", "north,1", "north,", "buses.csv, row 2: north: the load share is empty"),
    ("buses.csv", "north,1\nsouth,3", "north,0\nsouth,0", "nothing says how load_mw is split"),
]


@pytest.mark.parametrize(("file", "old", "new", "message"), PROBLEMS, ids=[row[3] for row in PROBLEMS])
def test_one_slip_gives_one_message(tmp_path, file, old, new, message):
    text = refusal("custom", write_files(tmp_path, CASE, (file, old, new)))
    assert message in text and "\n" not in text


def test_problems_of_all_files_come_at_once(tmp_path):
    chosen = [PROBLEMS[n] for n in (0, 2, 5, 10, 13, 14, 16, 29, 35)]
    text = refusal("custom", write_files(tmp_path, CASE, *(problem[:3] for problem in chosen)))
    assert text.startswith("The system has 9 problems")
    assert all(problem[3] in text for problem in chosen)


def test_a_plant_with_a_bad_key_still_has_its_bus_checked(tmp_path):
    edits = ("system.yaml", "count", "cuont"), ("system.yaml", "bus: north", "bus: west")
    text = refusal("custom", write_files(tmp_path, CASE, *edits))
    assert "cuont: unknown key" in text and "unknown bus 'west'" in text


def test_stray_and_misnamed_files_are_named(tmp_path):
    write_files(tmp_path, CASE | {"ideas.csv": "a\n1\n"})
    assert "ideas.csv is not a table of the format" in load("custom", tmp_path).notes[0]
    (tmp_path / "links.csv").rename(tmp_path / "link.csv")
    (tmp_path / "actual.csv").unlink()
    text = refusal("custom", tmp_path)
    assert "Rename it links.csv" in text and "there is no actual.csv" in text


def test_accents_match_however_they_are_stored(tmp_path):
    files = {name: text.replace("north", "n\xf6rd") for name, text in CASE.items()}
    clean = load("custom", write_files(tmp_path, files))
    edits = [(name, "n\xf6rd", "no\u0308rd") for name in ("system.yaml", "units.csv")]
    write_files(tmp_path, files, *edits, ("system.yaml", "bus: ", "bus:\xa0"))
    assert_same_system(load("custom", tmp_path), clean)


def test_an_assumed_encoding_is_told_with_the_result_or_the_problems(tmp_path):
    write_files(tmp_path, CASE)
    (tmp_path / "system.yaml").write_bytes(CASE["system.yaml"].replace("lake", "\xf6").encode("cp1252"))
    assert "read as Windows-1252" in load("custom", tmp_path).notes[0]
    (tmp_path / "units.csv").unlink()
    assert "read as Windows-1252" in refusal("custom", tmp_path)


def test_yaml_is_only_data(tmp_path):
    edits = ("system.yaml", "triangle", "${oc.env:HOME}"), ("system.yaml", "lake", "no")
    system = load("custom", write_files(tmp_path, CASE, *edits))
    assert (system.name, system.plants[0].name) == ("${oc.env:HOME}", "no")


def test_yaml_anchors_and_merges_share_figures(tmp_path):
    text = CASE["system.yaml"].replace("- count: 2", "- &big\n        count: 2")
    text += "      - pump_max_mw: 30\n        <<: *big\n"
    units = load("custom", write_files(tmp_path, CASE | {"system.yaml": text})).psh_units
    assert [(unit.generate_max_mw, unit.pump_max_mw) for unit in units] == [(40, 50)] * 2 + [(40, 30)] * 2


def test_sizes_past_the_limits_are_refused(tmp_path):
    buses = "name\n" + "".join(f"b{n}\n" for n in range(limits.LIMITS["buses"] + 1))
    assert "25,001 buses is past the limit" in refusal(
        "custom", write_files(tmp_path, CASE | {"buses.csv": buses})
    )
    aliases = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))
    for text, message in ((aliases, "aliases expand past the limit"), ("#" * 1_000_001, "limit of 1 MB")):
        assert message in refusal("custom", write_files(tmp_path, CASE | {"system.yaml": text}))


def as_workbook(frame, path):
    frame.assign(**{"time": pd.to_datetime(frame["time"])} if "time" in frame else {}).to_excel(
        path.with_suffix(".xlsx"), index=False, startrow=2
    )


def as_german_csv(frame, path):
    frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")


def with_spoken_headers(frame, path):
    frame = frame.rename(
        columns=lambda label: label.replace("_mw", " (MW)", 1) if label[-2:] == "mw" else label
    )
    frame.rename(columns=str.upper).assign(comment="checked").to_csv(path, index=False, encoding="utf-8-sig")


@pytest.mark.parametrize("save", [as_workbook, as_german_csv, with_spoken_headers])
def test_tables_read_the_same_however_they_were_saved(tmp_path, save):
    clean = load("custom", write_files(tmp_path, CASE))
    for path in list(tmp_path.glob("*.csv")):
        frame = pd.read_csv(path)
        path.unlink()
        save(frame, path)
    assert_same_system(load("custom", tmp_path), clean)


def test_the_psh_group_replaces_a_systems_plants(tmp_path):
    write_files(tmp_path, CASE)
    unit = {"generate_max_mw": 9, "pump_max_mw": 9, "generate_efficiency": 0.9, "pump_efficiency": 0.9}
    psh = {"name": "mine", "plants": [{"name": "pond", "bus": "east", "max_level_mwh": 60, "units": [unit]}]}
    assert [plant.name for plant in load("custom", tmp_path, psh=psh).plants] == ["pond"]
    assert load("custom", tmp_path, psh=NO_PLANTS).plants == ()
    assert "lists no plants" in refusal("custom", tmp_path, psh={"name": "mine"})


def test_bad_options_name_their_remedy(tmp_path):
    assert "Add system.path=" in refusal("custom")
    assert "holds no system.yaml" in refusal("custom", tmp_path)
    assert "the demo is built in" in refusal("demo", tmp_path)
    assert "Did you mean 'pglib'" in refusal("pglb")
    assert "7 does not divide an hour" in refusal("demo", step_minutes=7)


SOURCES = {
    "case": lambda folder: load("custom", write_files(folder, CASE), step_minutes=15),
    "full case": lambda folder: load("custom", write_files(folder, FULL_CASE), step_minutes=20),
    "formula names": lambda folder: load(
        "custom", write_files(folder, {name: text.replace("north", "=1+1") for name, text in CASE.items()})
    ),
    "rts": lambda folder: load("rts_gmlc", write_files(folder, RTS), psh=NO_PLANTS, step_minutes=5),
    "pglib": lambda folder: load("pglib", write_files(folder, {"a.json": pglib_text()}) / "a.json"),
    "pglib with its initial state": lambda folder: load(
        "pglib", write_files(folder, {"a.json": pglib_text()}) / "a.json", task="day_ahead"
    ),
    "demo": lambda folder: load("demo"),
}


@pytest.mark.parametrize("source", SOURCES)
def test_an_export_reads_back_exactly(tmp_path, source):
    system = SOURCES[source](tmp_path / "source")
    folder = export_system(system, tmp_path / "export")
    assert_same_system(load("custom", folder, step_minutes=system.actual.step_minutes), system)
    assert "\n=" not in (folder / "buses.csv").read_text()


def test_an_export_replaces_nothing(tmp_path):
    system = load("custom", write_files(tmp_path, CASE))
    with pytest.raises(InputError, match="export replaces nothing"):
        export_system(system, tmp_path)
    assert (tmp_path / "units.csv").read_text() == CASE["units.csv"]

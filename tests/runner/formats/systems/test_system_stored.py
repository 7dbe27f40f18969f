"""Cases that ship with the project: the stored one of format 1, the docs' example and the demo."""

import re
from datetime import datetime
from math import inf

import numpy as np
import pandas as pd
import pytest
from places import ROOT, STORED
from system_files import load, write_files

from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from runner.formats import limits
from runner.formats.systems import describe_system
from runner.formats.systems.case import DEMO_FOLDER
from runner.formats.systems.case_tables import COLUMNS
from runner.formats.systems.demo_series import demo_series
from runner.formats.systems.plant_specs import PlantSpec, UnitSpec

STORED_CASE = STORED / "case_v1"
PAGE = (ROOT / "docs" / "systems.md").read_text(encoding="utf-8")


def test_a_case_of_format_1_keeps_its_meaning():
    system = load("custom", STORED_CASE, step_minutes=30)
    assert (system.name, system.buses, system.notes) == ("stored", ("north", "south"), ("Synthetic.",))
    coal_costs = (100, 200, 300), (2000, 3800, 6000), (4, 12), (900, 1500)
    gas_costs = (20, 200), (1030, 9220), (0,), (300,)
    assert system.thermal_units == (
        ThermalUnit("coal", "north", *coal_costs, 80, 90, 150, 160, 8, 4, True, False, False),
        ThermalUnit("gas", "south", *gas_costs, inf, inf, inf, inf, 1, 2.5, False, True, True),
        ThermalUnit("oil", "south", (0, 50), (0, 7500), (0,), (0,), *[inf] * 4, 0, 0, False, False, True),
    )
    state = system.initial_state
    found = np.array([state.on, state.hours_in_state, state.output_mw, state.reserve_mw])
    assert found.tolist() == [[1, 1, 0], [12, 2, 30], [140, 25, 0], [0, 5, 0]]
    assert system.lines == (
        Line("west", "north", "south", 0.1, 150, 190),
        Line("east", "north", "south", 0.2, 90, 90),
    )
    assert system.links == (Link("cable", "south", "north", 30),)
    assert system.renewables == (Renewable("wind", "south"), Renewable("river", "north"))
    twins = tuple(PshUnit(f"twin_{n}", 10, 40, 30, 45, 0.9, 0.8, 15, 25) for n in (1, 2))
    single = (PshUnit("pond_1", 0, 10, 12, 12, 0.88, 0.85, 0, 0),)
    assert system.plants == (
        Plant("lake", "north", twins, 20, 400, 200, 220, 1, True),
        Plant("pond", "south", single, 0, 60, 30, 30, None, False),
    )
    last_rows = {
        system.forecast: [96, 288, 5, 10, 50, 10, 15],
        system.actual: [97, 291, 4, 11, 40, 11, 16],
    }
    for profiles, last_row in last_rows.items():
        assert (profiles.start, profiles.end) == (datetime(2025, 3, 1), datetime(2025, 3, 2))
        series = profiles.load_mw, profiles.renewable_min_mw, profiles.renewable_max_mw, profiles.reserve_mw
        assert np.column_stack(series)[-1].tolist() == last_row


def test_the_docs_smallest_case_gives_the_description_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, dict(re.findall(r"`(my_case/\S+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL)))
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert describe_system(load("custom", "my_case")) in PAGE


def test_the_docs_name_every_column_key_and_limit():
    names = {*COLUMNS, *(column for table in COLUMNS.values() for column in table)}
    names |= {*PlantSpec.model_fields, *UnitSpec.model_fields}
    assert [name for name in names if not re.search(rf"`{name}(\.csv)?`", PAGE)] == []
    assert [kind for kind, most in limits.LIMITS.items() if f"{most:,} {kind}" not in PAGE] == []


@pytest.mark.parametrize("table", ["forecast", "actual"])
def test_the_demos_series_are_those_that_its_script_makes(table):
    pd.testing.assert_frame_equal(pd.read_csv(DEMO_FOLDER / f"{table}.csv"), demo_series()[table], atol=0.11)


def test_the_demos_errors_are_persistent_and_unbiased():
    system = load("demo")
    assert (len(system.buses), len(system.plants), len(system.forecast)) == (6, 2, 8760)
    assert "synthetic" in system.notes[0] and "Warning" not in describe_system(system)
    error_mw = system.actual.net_load_mw - system.forecast.net_load_mw
    assert abs(error_mw.mean()) < 0.1 * error_mw.std()
    assert np.corrcoef(error_mw[1:], error_mw[:-1])[0, 1] > 0.8

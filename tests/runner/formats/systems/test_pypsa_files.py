"""PyPSA's CSV folders, written by hand: what is read, what is said of it, and what is refused."""

import subprocess
import sys
from datetime import datetime
from importlib.util import find_spec
from math import inf

import numpy as np
import pandas as pd
import pytest
from study_workspace import Workspace
from system_files import load, refusal, write_files

import runner
from runner.formats.systems.pypsa_network import installed, roles

pytestmark = pytest.mark.skipif(find_spec("pypsa") is None, reason="needs the pypsa extra")
TABLES = {
    "buses": {"name": ["a", "b"], "v_nom": 100},
    "lines": {"name": ["ab"], "bus0": "a", "bus1": "b", "x": 10, "s_nom": 500},
    "generators": {"name": ["gas"], "bus": "a", "p_nom": 200, "marginal_cost": 30},
    "loads": {"name": ["town"], "bus": "b", "p_set": 100},
    "storage_units": {"name": ["lake"], "bus": "b", "p_nom": 10, "max_hours": 4},
}
LINK = {"name": ["dc"], "bus0": "a", "bus1": "b", "p_nom": 50, "p_min_pu": -1}
COMMITTED = {"committable": True, "p_min_pu": 0.2}
OUT = {"generators-p_max_pu": {"gas": [1, 0]}}


def folder(path, count=2, step="h", series=None, **changes):
    """`changes` are columns by table, and `series` are columns by file."""
    hours = pd.Timedelta(pd.tseries.frequencies.to_offset(step)) / pd.Timedelta(hours=1)
    times = pd.date_range("2030-03-01", periods=count, freq=step).astype(str)
    clock = {"snapshot": times, "objective": hours, "stores": hours} | changes.pop("snapshots", {})
    files = {"snapshots.csv": pd.DataFrame(clock).to_csv()}
    for name in {*TABLES, *changes}:
        files[f"{name}.csv"] = pd.DataFrame(TABLES.get(name, {}) | changes.get(name, {})).to_csv(index=False)
    files |= {f"{name}.csv": pd.DataFrame(columns).to_csv() for name, columns in (series or {}).items()}
    return write_files(path, files)


def test_every_input_attribute_of_the_installed_pypsa_has_a_role():
    undecided = [
        (kind, name)
        for kind in installed.component_kinds()
        for name in installed.attributes(kind)
        if not roles.is_irrelevant(kind, name)
        and name not in {*roles.READ[kind], *roles.REFUSED.get(kind, ())}
    ]
    assert undecided == []
    for kind, names in [*roles.READ.items(), *roles.REFUSED.items()]:
        assert set(names) <= set(installed.attributes(kind))


@pytest.mark.parametrize(
    ("kind", "attribute"), [(kind, name) for kind, names in roles.REFUSED.items() for name in sorted(names)]
)
def test_an_unmodelled_attribute_is_refused_unless_it_has_its_default(tmp_path, kind, attribute):
    default = installed.attributes(kind)[attribute].default
    base = LINK if kind == "links" else {}
    assert load("pypsa", folder(tmp_path, **{kind: base | {attribute: default}})).buses == ("a", "b")
    other = not default if isinstance(default, bool) else 0.5
    assert f"{kind}.csv, {attribute} of '" in refusal(
        "pypsa", folder(tmp_path, **{kind: base | {attribute: other}})
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"series": {"generators-marginal_cost": {"gas": [1, 2]}, "generators-p_set": {"gas": [5, 6]}}},
            "marginal_cost of 'gas': this needs a thermal unit",
        ),
        ({"series": {"lines-s_max_pu": {"ab": [1, 0.5]}}}, "s_max_pu of 'ab': the value changes"),
        ({"series": {"storage_units-inflow": {"lake": [0, -2]}}}, "water cannot be taken out"),
        (
            {"series": {"storage_units-standing_loss": {"lake": [0, 0.1]}}},
            "standing_loss of 'lake': the value",
        ),
        ({"storage_units": {"inflow": 1, "spill_cost": 2}}, "spill is free here"),
        ({"storage_units": {"standing_loss": 0.1, "state_of_charge_initial": 37}}, "no room to make up"),
        ({"generators": {"ramp_limit_down": 0.5}, "series": OUT}, "falls faster than ramp_limit_down"),
        (
            {"generators": COMMITTED | {"ramp_limit_shut_down": 0.5}, "series": OUT},
            "overrides ramp_limit_shut",
        ),
        ({"generators": COMMITTED | {"min_up_time": 2}, "series": OUT}, "overrides min_up_time"),
        ({"generators": {"committable": True, "start_up_cost": 9}, "series": OUT}, "to spare a start"),
        ({"generators": COMMITTED | {"p_max_pu": 0.1}}, "it exceeds p_max_pu"),
        ({"series": {"storage_units-state_of_charge_set": {"lake": [5, 5]}}}, "only at the day's end"),
        ({"series": {"loads-p_set": {"twon": [1, 2]}}}, "'twon', which is not among the loads"),
        ({"series": {"loads-p_set": {"town": [1, np.nan]}}}, "p_set.csv, p_set of 'town': a snapshot has no"),
        ({"series": {"loads-p_set": {"town": [1, 2, 3]}}}, "3 rows for 2 snapshots"),
        ({"series": {"loads-p_set": {"town": {1: 5, 0: 6}}}}, "row 2, column index: '1' is not the snapshot"),
        ({"series": {"links-p_set": {"dc": [1, 2]}}}, "there is no links.csv"),
        (
            {"generators": {"committable": True}, "series": {"generators-p_min_pu": {"gas": [1, 0.5]}}},
            "committable of 'gas': this needs a thermal unit",
        ),
        ({"generators": {"committable": True, "p_set": 5}}, "p_set of 'gas': the market sets"),
        ({"generators": {"committable": True, "p_nom_mod": 50}}, "committing modules"),
        ({"generators": {"p_set": 500}}, "outside the generator's range"),
        ({"generators": {"p_nom_extendable": True, "p_nom_opt": 9}}, "the network is not solved"),
        ({"generators": {"sign": -1}}, "a generator that consumes"),
        ({"generators": {"p_min_pu": -1}}, "a generator that consumes"),
        ({"generators": {"p_min_pu": 0.8, "p_max_pu": 0.5}}, "it exceeds p_max_pu"),
        ({"generators": {"p_nom": inf}}, "p_nom of 'gas': give a finite number"),
        ({"generators": {"p_nom": 1e9}}, "If it stands for shedding load"),
        ({"generators": {"p_nom": "much"}}, "generators.csv, row 2, column p_nom: 'much'"),
        ({"generators": {"P Min Pu": 0.5}}, "PyPSA would ignore 'P Min Pu'"),
        ({"generators": {"bus": "A"}}, "there is no bus 'A'. Did you mean 'a'?"),
        ({"generators": {"name": ["gas", "gas"]}}, "the name is repeated"),
        ({"lines": {"x": 0}}, "the impedance is 0"),
        ({"lines": {"s_nom": 0}}, "ties the two angles"),
        ({"lines": {"type": "Al/St 240/40 4-bundle 380"}}, "Did you mean 'Al/St 240/40 4-bundle 380.0'?"),
        ({"lines": {"active": False}}, "the network is islanded"),
        ({"transformers": TABLES["lines"] | {"phase_shift": 5, "v_ang_max": 20}}, "across a phase shift"),
        ({"links": LINK | {"p_min_pu": 0}}, "the same limit in both directions"),
        ({"links": LINK | {"bus2": "a"}}, "bus2 of 'dc': a link here joins two buses"),
        ({"stores": {"name": ["tank"], "bus": "a"}}, "'tank': stores are not modelled"),
        ({"processes": {"name": ["kiln"]}}, "'kiln': processes are not modelled"),
        ({"global_constraints": {"name": ["co2"], "constant": 5}}, "'co2': this is not modelled"),
        ({"storage_units": {"state_of_charge_initial": 99}}, "lake: 99 MWh is outside the reservoir"),
        ({"snapshots": {"objective": [1, 2]}}, "weighs the snapshots unequally"),
        ({"snapshots": {"stores": 3}}, "the weighting of stores"),
        ({"step": "45min", "count": 4}, "a snapshot lasts 45 minutes"),
        ({"step": "15min", "count": 5}, "hour is incomplete"),
        (
            {"count": 4, "snapshots": {"snapshot": [f"2030-03-31 0{hour}:00" for hour in (0, 1, 3, 4)]}},
            "01:00:00 is followed by 2030-03-31 03:00:00",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_modelled_is_refused_by_name(tmp_path, changes, message):
    assert message in refusal("pypsa", folder(tmp_path, **changes))


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "never charges and discharges at once"),
        ({"network": {"pypsa_version": ["0.25.1"]}}, "PyPSA 0.25.1 wrote the files"),
        ({"count": 48}, "each day stands alone"),
        ({"step": "15min", "count": 4}, "snapshots of 15 minutes are averaged"),
        ({"snapshots": {"objective": 365}}, "weighting of 365 is not used"),
        ({"snapshots": {"snapshot": [0, 1]}}, "The snapshots are not times"),
        ({"snapshots": {"snapshot": ["2030-03-31 01:00+01:00", "2030-03-31 03:00+02:00"]}}, "standard time"),
        ({"buses": {"name": ["a", "b", "c"]}}, "nothing attached: 'c'"),
        ({"buses": {"carrier": "heat"}, "lines": {"r": 1}}, "count as electric: 'heat'"),
        ({"lines": {"owner": "us"}}, "no such attributes: lines.owner"),
        ({"links": LINK | {"active": False, "efficiency": 0.9}}, "inactive links: 'dc'"),
        ({"links": LINK | {"name": ["ab"]}}, "'Link ab'"),
        ({"generators": {"committable": True, "shut_down_cost": 7}}, "shut_down_cost of 'gas'"),
        ({"generators": {"committable": True, "min_up_time": 3}}, "at most 2 hours: 0 of 1"),
        ({"generators": {"committable": True, "ramp_limit_up": 0.2}}, "have no p_init"),
        ({"generators": {"committable": True, "ramp_limit_up": 0.2}}, "shut-down limits allow more"),
        ({"generators": {"marginal_cost_quadratic": 0.01}}, "adds at most $1.00 an hour"),
        ({"generators": {"marginal_cost_quadratic": -0.01}}, "moves the cost by at most $1.00 an hour"),
        ({"generators": {"p_nom_extendable": True, "p_nom_set": 150}}, "solved or set capacity"),
        ({"storage_units": {"cyclic_state_of_charge": True}}, "'lake' begins and ends half full"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_differs_from_pypsa_is_said(tmp_path, changes, note):
    assert note in "\n".join(load("pypsa", folder(tmp_path, **changes)).notes)


def test_times_and_ramps_in_snapshots_become_hours(tmp_path):
    gas = {"committable": True, "min_up_time": 6, "up_time_before": 2, "ramp_limit_up": 0.1, "p_init": 80}
    series = {"loads-p_set": {"town": [100, 120, 140, 160]}}
    system = load("pypsa", folder(tmp_path, 4, "15min", series, generators=gas), step_minutes=30)
    (unit,), state = system.thermal_units, system.initial_state
    assert (unit.min_up_hours, unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h) == (1.5, 80, inf)
    assert (state.hours_in_state[0], state.output_mw[0]) == (0.5, 80)
    assert (system.forecast.load_mw.tolist(), system.actual.load_mw.tolist()) == (
        [[0, 130]],
        [[0, 110], [0, 150]],
    )


def test_a_generator_with_a_series_is_a_renewable_at_its_cost(tmp_path):
    series = {"generators-p_max_pu": {"gas": [1, 0.5]}}
    system = load("pypsa", folder(tmp_path, series=series, generators={"p_min_pu": 0.1, "ramp_limit_up": 1}))
    assert [(unit.name, unit.cost_usd_per_mwh) for unit in system.renewables] == [("gas", 30)]
    assert system.forecast.renewable_min_mw.tolist() == [[20], [20]]
    assert system.forecast.renewable_max_mw.tolist() == [[200], [100]]


def test_a_thermal_units_series_give_pypsas_cost_and_range(tmp_path):
    gas = COMMITTED | {"carrier": "CCGT", "stand_by_cost": 50, "marginal_cost_quadratic": 0.01}
    series = {"generators-p_max_pu": {"gas": [0.5, 0, 0.9]}, "generators-marginal_cost": {"gas": [30, 5, -8]}}
    system = load("pypsa", folder(tmp_path, 3, series=series, generators=gas))
    (unit,) = system.thermal_units
    assert (unit.min_mw, unit.max_mw, unit.fuel) == (40, 180, "CCGT")
    assert system.forecast.thermal_available_mw["gas"].tolist() == [100, 0, 180]
    added = system.forecast.thermal_usd_per_mwh["gas"] - unit.usual_usd_per_mwh
    at_180_mw = [50 + linear * 180 + 0.01 * 180**2 for linear in (30, 5, -8)]
    assert unit.cost_points_usd_per_h[-1] + added * 180 == pytest.approx(at_180_mw)


def test_inflow_and_standing_loss_keep_pypsas_first_level(tmp_path):
    lake = {"inflow": 3, "standing_loss": 0.2, "state_of_charge_initial": 16}
    system = load("pypsa", folder(tmp_path, storage_units=lake))
    (plant,) = system.plants
    # PyPSA's first level is 16 + 3, without a loss.
    assert (1 - plant.standing_loss_per_hour) * plant.initial_level_mwh + plant.inflow_mw == pytest.approx(19)
    assert plant.initial_level_mwh == pytest.approx(20) and not system.actual.inflow_mw


def test_a_second_network_gives_outages_inflow_and_changing_costs(tmp_path):
    series = OUT | {"generators-marginal_cost": {"gas": [30, 40]}, "storage_units-inflow": {"lake": [1, 2]}}
    planned = folder(tmp_path / "planned", series=series, generators=COMMITTED)
    turned = folder(
        tmp_path / "actual", generators=COMMITTED | {"marginal_cost": 35}, storage_units={"inflow": 1}
    )
    system = load("pypsa", planned, actual_path=turned)
    for profiles, expected in {
        system.forecast: [[200, 0], [30, 40], [1, 2]],
        system.actual: [[200] * 2, [35] * 2, [1] * 2],
    }.items():
        found = (
            profiles.thermal_available_mw["gas"],
            profiles.thermal_usd_per_mwh["gas"],
            profiles.inflow_mw["lake"],
        )
        np.testing.assert_allclose(found, expected)
    assert "which is not used" not in " ".join(system.notes)


def test_a_folder_of_an_old_pypsa_or_a_spreadsheet_is_read(tmp_path):
    files = {
        "snapshots.csv": "name,weightings\n2030-03-01 00:00,2\n2030-03-01 02:00,2\n",
        "loads-p_set.csv": "name;town\n2030-03-01 00:00:00;100,5\n2030-03-01 02:00:00;90\n",
        "lines.csv": "Line,bus0,bus1,x,s_nom,v_ang_min,v_ang_max\nab,a,b,10,500,-inf,Inf\n",
    }
    system = load("pypsa", write_files(folder(tmp_path), files))
    assert system.forecast.start == datetime(2030, 3, 1)
    assert system.forecast.load_mw[:, 1].tolist() == [100.5, 100.5, 90, 90]
    assert (system.lines[0].reactance_pu, system.lines[0].limit_mw) == (0.1, 500)


@pytest.mark.parametrize(
    "text", [";gas\n0;0,5\n1;0,25\n", "\ufeff,gas\n0,0.5\n1,0.25\n", '"","gas"\n"0","0.5"\n"1","0.25"\n']
)
def test_a_series_of_one_column_keeps_its_header(tmp_path, text):
    system = load("pypsa", write_files(folder(tmp_path), {"generators-p_max_pu.csv": text}))
    assert system.forecast.renewable_max_mw.tolist() == [[100], [50]]


@pytest.mark.parametrize(
    "name", ["generators-p_max_pu.CSV", "Generators-p_max_pu.csv", "generators-p_max_pu.xlsx"]
)
def test_a_table_that_pypsa_would_not_find_is_refused(tmp_path, name):
    write_files(folder(tmp_path), {name: ",gas\n0,0.5\n1,0.25\n"})
    assert "Save it as generators-p_max_pu.csv" in refusal("pypsa", tmp_path)


def test_storage_that_is_replaced_is_not_judged(tmp_path):
    assert load("pypsa", folder(tmp_path, storage_units={"p_set": 3}), psh={"name": "none"}).plants == ()


def test_a_second_network_gives_the_actuals_of_a_simulated_day(tmp_path):
    fleet = {"name": ["gas", "wind"], "marginal_cost": [30, 0], "p_nom": [200, 40]}
    planned = folder(tmp_path / "planned", 24, generators=fleet)
    turned = {key: values[::-1] for key, values in fleet.items()} | {"marginal_cost": [0, 99]}
    series = {"generators-p_max_pu": {"wind": [0.5, 0] * 24}}
    actual = folder(tmp_path / "actual", 48, "30min", series, generators=turned, loads={"p_set": 110})
    system = runner.load_system("pypsa", planned, actual_path=actual, plants=[])
    assert any("also differs in generators.marginal_cost" in note for note in system.notes)
    summary = runner.simulate_day(
        system, "2030-03-01", runner.Perfect(), runner.Options(window_hours=24)
    ).summary
    assert list(summary["system_cost"]) == pytest.approx([24 * (110 - 10) * 30] * 2)


@pytest.mark.parametrize(("snapshots", "is_noted"), [(6, False), (3, False), (5, True)])
def test_a_minimum_time_differs_in_the_actuals_only_if_its_hours_and_its_count_do(
    tmp_path, snapshots, is_noted
):
    planned = folder(tmp_path / "planned", 24, generators={"committable": True, "min_up_time": 3})
    turned = {"committable": True, "min_up_time": snapshots}
    system = load("pypsa", planned, actual_path=folder(tmp_path / "actual", 48, "30min", generators=turned))
    assert any("generators.min_up_time" in note for note in system.notes) == is_noted


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"count": 3}, "Give the same span"),
        ({"loads": {"name": ["city"]}}, "'city', 'town' is active in only one"),
        ({"generators": {"p_min_pu": 0.5}}, "committable of 'gas': this needs a thermal unit"),
    ],
)
def test_actuals_that_do_not_fit_are_refused(tmp_path, changes, message):
    planned = folder(tmp_path / "planned", generators={"committable": True})
    assert message in refusal("pypsa", planned, actual_path=folder(tmp_path / "actual", **changes))


def test_what_is_no_network_is_explained(tmp_path):
    assert "system.path=<netCDF file or CSV folder>" in refusal("pypsa")
    assert "there is no file or folder" in refusal("pypsa", tmp_path / "absent.nc")
    assert "there is no buses.csv" in refusal("pypsa", tmp_path)
    (tmp_path / "grid.nc").write_text("name,bus\n")
    assert "cannot be read as netCDF" in refusal("pypsa", tmp_path / "grid.nc")


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr(installed, "find_spec", lambda name: None)
    assert "pip install 'psh-lac[pypsa]'" in refusal("pypsa", folder(tmp_path))


def test_reading_prints_nothing_and_never_imports_pypsa(tmp_path):
    code = (
        "import sys; from runner.formats.systems import load_system; "
        "load_system({'name': 'pypsa', 'path': sys.argv[1]}, {}); print('pypsa' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, folder(tmp_path)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("False\n", "")


def test_the_command_clears_a_network_of_less_than_a_day_whole(tmp_path):
    words = ["task=day_ahead", "system=pypsa", f"system.path={folder(tmp_path / 'grid')}", "output_dir=out"]
    assert Workspace(tmp_path).run_bare(*words, "tracking_uri=none", "parallel.n_jobs=1") == 0
    assert list(pd.read_csv(tmp_path / "out" / "summary.csv")["system_cost"]) == pytest.approx([6000])

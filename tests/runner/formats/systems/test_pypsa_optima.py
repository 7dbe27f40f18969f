"""Networks that PyPSA itself builds, exports and solves, against our reading of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_systems import exact
from system_files import assert_same_system, load, refusal

from models.system.devices import BASE_MVA
from runner.formats.systems import export_system
from runner.simulation.day_ahead import clear_day_ahead

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
SCIGRID_USD = 6_684_817.32


@pytest.fixture(scope="module")
def pypsa():
    module = pytest.importorskip("pypsa")
    module.options.general.allow_network_requests = False
    return module


def network(pypsa, snapshots, hours=1, buses=("a",)):
    made = pypsa.Network()
    made.set_snapshots(pd.date_range("2030-03-01", periods=snapshots, freq=f"{hours}h"))
    made.snapshot_weightings.loc[:, :] = hours
    made.add("Bus", list(buses), v_nom=380)
    return made


def optimum_usd(made):
    options = {"threads": 1, "mip_rel_gap": 0, "output_flag": False}
    _, condition = made.optimize(solver_options=options, include_objective_constant=False, io_api="direct")
    assert condition == "optimal"
    return made.objective


def read(made, folder):
    """The system, which both formats must give alike."""
    made.export_to_netcdf(folder / "grid.nc")
    made.export_to_csv_folder(folder / "grid")
    system = load("pypsa", folder / "grid.nc")
    assert_same_system(load("pypsa", folder / "grid"), system)
    return system


def cost_usd(system):
    day_ahead = clear_day_ahead(system, exact(solver="highs"))
    assert day_ahead.penalty_usd == pytest.approx(0, abs=1e-6)
    return day_ahead.cost_usd


def meshed(pypsa):
    """Two voltage levels in one mesh, and a DC ring behind a link. The snapshots last two hours."""
    made = network(pypsa, 4, hours=2, buses="abc")
    made.add("Bus", ["d", "e"], v_nom=110)
    made.add("Bus", ["x", "y", "z"], v_nom=300, carrier="DC")
    made.add("LineType", "own", x_per_length=0.4, r_per_length=0.1)
    made.add(
        "Line",
        "1",
        bus0="a",
        bus1="b",
        type="Al/St 240/40 4-bundle 380.0",
        length=90,
        num_parallel=2,
        s_nom=300,
        s_max_pu=0.7,
    )
    made.add("Line", "2", bus0="b", bus1="c", x=25, s_nom=400)
    made.add("Line", "3", bus0="a", bus1="c", x=30, s_nom=400, v_ang_max=1.6)
    made.add("Line", "4", bus0="d", bus1="e", type="own", length=8, s_nom=60)
    made.add("Line", "out", bus0="a", bus1="c", x=1, s_nom=900, active=False)
    made.add(
        "Line", ["xy", "yz", "xz"], bus0=list("xyx"), bus1=list("yzz"), x=1, r=[1, 2, 4], s_nom=[25, 90, 90]
    )
    made.add("Transformer", "1", bus0="b", bus1="d", type="160 MVA 380/110 kV", tap_position=3)
    made.add("Transformer", "2", bus0="c", bus1="e", x=0.1, s_nom=120, tap_ratio=1.05, phase_shift=1.5)
    made.add("Transformer", "3", bus0="a", bus1="e", x=0.2, s_nom=40, phase_shift_min=-1, phase_shift_max=3)
    made.add("Link", "dc", bus0="x", bus1="c", p_nom=50, p_min_pu=-0.8, p_max_pu=0.8)
    made.add(
        "Generator",
        "coal",
        bus="a",
        p_nom=600,
        p_min_pu=0.1,
        p_max_pu=0.9,
        marginal_cost=12,
        ramp_limit_up=0.5,
    )
    made.add("Generator", ["gas", "oil"], bus=["c", "e"], p_nom=300, marginal_cost=[45, 90])
    made.add("Generator", "in kW", bus="d", p_nom=20_000, sign=1e-3, marginal_cost=0.03)
    made.add("Generator", "wind", bus="y", p_nom=120, p_max_pu=[1, 0.8, 0.1, 0.5])
    made.add("Generator", "river", bus="b", p_nom=30, p_set=[10, np.nan, 0, 20])
    made.add("Load", "town", bus="c", p_set=[150, 200, 480, 420])
    made.add("Load", ["works", "farm", "rig"], bus=["e", "e", "z"], p_set=[70, 25, 10])
    made.add("Load", "roof", bus="b", p_set=5, sign=1)
    storage = {"p_nom": 40, "max_hours": 3, "efficiency_store": 0.85, "efficiency_dispatch": 0.9}
    made.add(
        "StorageUnit", "lake", bus="c", marginal_cost=2, state_of_charge_initial=30, p_min_pu=-0.5, **storage
    )
    made.add("StorageUnit", "pond", bus="e", state_of_charge_set=[np.nan] * 3 + [25], **storage)
    return made


@pytest.mark.slow
def test_a_meshed_network_that_pypsa_expanded_has_its_running_cost(pypsa, tmp_path):
    made = meshed(pypsa)
    made.add("Generator", "new", bus="c", p_nom_extendable=True, capital_cost=60, marginal_cost=20)
    made.add("Generator", "unbuilt", bus="a", p_nom=50, p_nom_extendable=True, capital_cost=900)
    made.add("Line", "5", bus0="b", bus1="c", x=60, s_nom_extendable=True, capital_cost=3)
    made.add("StorageUnit", "loop", bus="c", p_nom=20, efficiency_store=0.9, cyclic_state_of_charge=True)
    made.export_to_netcdf(tmp_path / "unsolved.nc")
    assert "of 'new', 'unbuilt': the market builds nothing" in refusal("pypsa", tmp_path / "unsolved.nc")
    total_usd = optimum_usd(made)
    capital_usd = 60 * made.generators.p_nom_opt["new"] + 3 * made.lines.s_nom_opt["5"]
    system = read(made, tmp_path)
    assert cost_usd(system) == pytest.approx(total_usd - capital_usd, rel=1e-7)
    assert "Left out, for a capacity of 0 MW: unbuilt." in system.notes
    assert_same_system(load("custom", export_system(system, tmp_path / "case")), system)


def test_a_phase_shift_drives_the_flow_that_it_does_in_pypsa(pypsa, tmp_path):
    made = network(pypsa, 1, buses="ab")
    made.add("Line", "line", bus0="a", bus1="b", x=30, s_nom=500)
    shifter = {"x": 0.2, "s_nom": 500, "phase_shift": 1.5}
    made.add("Transformer", "fixed", bus0="a", bus1="b", **shifter)
    made.add("Generator", "gas", bus="a", p_nom=100)
    made.add("Load", "town", bus="b", p_set=50)
    made.add("Bus", "c")
    made.add("Transformer", "set", bus0="b", bus1="c", phase_shift_min=-1, phase_shift_max=3, **shifter)
    made.export_to_netcdf(tmp_path / "grid.nc")
    line, fixed, adjustable = load("pypsa", tmp_path / "grid.nc").lines
    made.lpf()
    across = made.lines_t.p0["line"].item() * line.reactance_pu / BASE_MVA
    flow_mw = BASE_MVA * (across - np.radians(fixed.phase_shift_degrees)) / fixed.reactance_pu
    assert flow_mw == pytest.approx(made.transformers_t.p0["fixed"].item())
    assert (adjustable.phase_shift_degrees, adjustable.phase_shift_range_degrees) == (1, 2)


def test_committable_generators_have_pypsas_optimum(pypsa, tmp_path):
    made = network(pypsa, 10)
    ramps = {
        "ramp_limit_up": 0.3,
        "ramp_limit_down": 0.4,
        "ramp_limit_start_up": 0.5,
        "ramp_limit_shut_down": 0.6,
    }
    units = {
        "coal": {"marginal_cost": 15, "min_up_time": 4, "p_init": 60, "start_up_cost": 900, **ramps},
        "resting": {
            "marginal_cost": 9,
            "min_down_time": 4,
            "up_time_before": 0,
            "down_time_before": 1,
            **ramps,
        },
        "owing": {"marginal_cost": 70, "min_up_time": 4, "up_time_before": 2, "stand_by_cost": 55},
        "cold": {"marginal_cost": 30, "min_down_time": 3, "up_time_before": 0, "start_up_cost": 300},
    }
    for name, figures in units.items():
        made.add("Generator", name, bus="a", p_nom=100, p_min_pu=0.3, committable=True, **figures)
    made.add("Generator", "import", bus="a", p_nom=300, marginal_cost=120, min_up_time=9, start_up_cost=999)
    made.add("Load", "town", bus="a", p_set=[170, 120, 230, 310, 330, 110, 60, 220, 300, 140])
    system = read(made, tmp_path)
    assert cost_usd(system) == pytest.approx(optimum_usd(made), rel=1e-7)
    assert_same_system(load("custom", export_system(system, tmp_path / "case")), system)


def test_periods_scenarios_and_curves_are_refused_in_pypsas_own_files(pypsa, tmp_path):
    plain = network(pypsa, 2)
    plain.add("Generator", "gas", bus="a", p_nom=10, marginal_cost=5)
    plain.add("Load", "town", bus="a", p_set=5)
    periods, scenarios, curves = plain.copy(), plain.copy(), plain.copy()
    periods.set_investment_periods([2030, 2040])
    scenarios.set_scenarios({"low": 0.5, "high": 0.5})
    curves.add("Generator", "steps", bus="a", p_nom=10, marginal_cost={0.0: 0.0, 0.5: 4.0, 1.0: 9.0})
    for name, made in {"investment periods": periods, "stochastic": scenarios, "piecewise": curves}.items():
        made.export_to_netcdf(tmp_path / "grid.nc")
        assert name in refusal("pypsa", tmp_path / "grid.nc")
    for number, (name, made) in enumerate({"investment periods": periods, "piecewise": curves}.items()):
        made.export_to_csv_folder(tmp_path / str(number))
        assert name in refusal("pypsa", tmp_path / str(number))


def test_scigrid_is_read_as_pypsa_reads_it_and_exports_exactly(pypsa, data_dir, tmp_path):
    system = load("pypsa", data_dir / "pypsa" / "scigrid-de.nc")
    made = pypsa.Network(data_dir / "pypsa" / "scigrid-de.nc")
    made.calculate_dependent_values()
    branches = pd.concat([made.lines, made.transformers])
    assert [line.reactance_pu for line in system.lines] == pytest.approx(list(BASE_MVA * branches.x_pu_eff))
    assert [line.limit_mw for line in system.lines] == list(branches.s_nom)
    assert (len(system.buses), len(system.thermal_units), len(system.renewables), len(system.plants)) == (
        585,
        441,
        982,
        38,
    )
    from_csv = load("pypsa", data_dir / "pypsa" / "scigrid-de-csv")
    assert_same_system(replace(from_csv, notes=system.notes), system)
    assert_same_system(load("custom", export_system(system, tmp_path)), system)


def test_scigrid_has_pypsas_optimum(data_dir):
    system = load("pypsa", data_dir / "pypsa" / "scigrid-de.nc")
    assert cost_usd(system) == pytest.approx(SCIGRID_USD, rel=1e-4)

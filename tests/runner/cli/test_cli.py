"""The command line, as a user types it."""

import json

import numpy as np
import pandas as pd
import pytest
from study_workspace import DAYS, ended_afterwards

from runner.cli.main import main

pytest_plugins = ["study_fixtures"]

ONE_DAY = f"day={DAYS[0]}"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scenario=5", "Did you mean 'scenarios'"),
        ("gap=0.1", "Did you mean 'solver.gap'"),
        ("+lac.windows=2", "lac.windows: there is no such key"),
        ("model=stochastik", "Did you mean 'stochastic'"),
        ("psh=conf/psh/mine.yaml", "Give a name, and not a path: psh=mine."),
        ("model=[robust,nope]", "model=nope: there is no such model"),
        ("model=cvar model.level=2", "level"),
        ("model.name=null", "Give it a word"),
        ("+model.colour=red", "colour"),
        ("model._target_=nowhere.Model", "cannot load _target_ nowhere.Model"),
        ("model._target_=runner.SupplyCurve", "runner has no SupplyCurve. Check the spelling"),
        ("model._target_=collections.Counter", "must subclass runner.Variant"),
        ("model=[cvar,{model:cvar,level:0.123}]", "Two different models are called 'cvar'"),
        ("model=robust,stochastic", "Add -m"),
        ("-m task=simulate,day_ahead", "share one task"),
        ("-m scenarios=5,0", "scenarios=0 is not allowed"),
        ("-m seed=range(0,5000)", "1,000"),
        ("scenarios=many", "scenarios=many is not allowed"),
        ("scenarios=501 tail=extensive", "limit of 500"),
        ("task=simulation", "task=simulation is not allowed"),
        ("lac.window_hours=0", "lac.window_hours"),
        ("lac.step_minutes=7", "lac.step_minutes"),
        ("seed=true", "seed=True is not allowed"),
        ("solver.day_ahead_nodes=few", "auto, null or a whole number"),
        ("network.enabled=false network.security=n-1", "Change one of them"),
        ("solver.gap=-1", "solver.gap"),
        ("day=2031-01-01", "outside the data"),
        ("day=2030-01-01", "The first usable day is 2030-01-02"),
        ("history.days=4", "The first usable day is 2030-01-05"),
        ("forecast=paper history.days=2", "too short for the forecaster"),
        ("model=system_tail model.error_days=3", "The first usable day is 2030-01-04"),
        ("day=2030-02-30", "not in the calendar"),
        ("day=01/03/2030", "not a date"),
        ("day=2030-01-05..2030-01-03", "ends before it begins"),
        ("system.path=missing", "missing"),
        ("prices.path=missing.csv", "missing.csv"),
        ("parallel=dask", "parallel.address"),
        ("parallel.n_jobs=0", "parallel.n_jobs"),
        ("tracking_uri=mlruns", "sqlite:///"),
        ("output_dir=case/units.csv", "output_dir"),
        ("cache_dir=case/units.csv", "cache_dir"),
        ("--config-dir missing", "no such folder"),
        ("stochastic", "key=value"),
        ("task=report", "no readable study.json"),
        ("task=backtest", "prices.path"),
    ],
)
def test_bad_input_exits_with_2_before_any_solve(workspace, capsys, words, message):
    assert workspace.run(*words.split()) == 2
    assert message in capsys.readouterr().err
    assert not workspace.cached() and not (workspace.folder / "out").exists()


def test_an_impossible_plant_exits_with_2(workspace, capsys):
    path = workspace.folder / "case/system.yaml"
    path.write_text(path.read_text().replace("pump_efficiency: 0.9", "pump_efficiency: 90"))
    assert workspace.run() == 2
    assert "pump_efficiency" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("prefix", "encoding", "message"),
    [
        ("", "utf-8-sig", "byte-order mark"),
        ("", "utf-16", "not in UTF-8"),
        ("---\n", "utf-8", "Put it first"),
    ],
)
def test_an_experiment_that_hydra_would_misread_is_explained(workspace, capsys, prefix, encoding, message):
    path = workspace.folder / "conf/experiment/small.yaml"
    path.write_text(prefix + path.read_text(), encoding)
    assert workspace.run() == 2
    assert message in capsys.readouterr().err


def test_help_is_about_this_product(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    assert "experiment=paper" in capsys.readouterr().out


@pytest.mark.slow
def test_a_users_model_runs_from_the_working_folder_beside_their_own_models_py(workspace):
    (workspace.folder / "models.py").write_text("raise SystemExit('the wrong models')")
    (workspace.folder / "mine.py").write_text("import runner\nclass Mine(runner.DaTarget): pass\n")
    members = "model=[da_target,{_target_:mine.Mine,name:mine,penalty_usd_per_mwh:100}]"
    with ended_afterwards(workspace.start(ONE_DAY, members, "parallel.n_jobs=1")) as command:
        output = command.communicate(timeout=300)[0]
    assert command.returncode == 0, output
    costs = workspace.table().set_index("model")["system_cost"]
    assert costs["mine"] == costs["da_target"]


def test_printed_tables_show_the_stored_figures(workspace, capsys):
    assert workspace.run(ONE_DAY, "model=all") == 0
    first, second = capsys.readouterr().out.split("Table I.")[1].split("Table II.")
    costs = workspace.table().set_index("model")["system_cost"]
    profits = workspace.table("profits").set_index("model")
    assert costs["perfect"] < costs["current_practice"]
    for model in ("perfect", "deterministic", "stochastic", "robust"):
        delta_pct = 100 * (costs[model] / costs["current_practice"] - 1)
        assert [model, f"{delta_pct:+z.3f}%"] in map(str.split, first.splitlines())
        profit_pct = 100 * profits.loc[model, "rt_profit"] / profits.loc[model, "da_profit"]
        (row,) = (line.split() for line in second.splitlines() if line.split()[:2] == ["lake", model])
        assert row[3] == f"{profit_pct:+z.1f}%"


def test_models_without_a_forecast_make_no_history(workspace):
    assert workspace.run("day=2030-01-01", "model=perfect") == 0
    assert len(workspace.cached("result")) == 2 and not workspace.cached("prices")


def test_a_system_without_plants_makes_no_history(workspace):
    assert workspace.run("day=2030-01-01", "psh=none") == 0
    assert list(workspace.table()["objective_delta_pct"]) == pytest.approx([0, 0])
    assert not workspace.cached("prices")


def test_a_grid_shares_work_and_ends_with_one_table(workspace, capsys):
    assert workspace.run(ONE_DAY, "-m", "model=stochastic,robust", "scenarios=2,4") == 0
    combined = workspace.table()
    rows = [(model, count) for model in ("stochastic", "robust") for count in (2, 4)]
    assert list(zip(combined["model"], combined["scenarios"], strict=True))[1:] == rows
    assert [len(workspace.cached(kind)) for kind in ("day_ahead", "forecasts", "result")] == [1, 2, 5]
    assert "All runs" in capsys.readouterr().out
    for row in combined.itertuples():
        assert pytest.approx(row.system_cost) in list(
            workspace.table(output_dir=f"out/{row.run}")["system_cost"]
        )


def test_a_grid_reports_every_failure(workspace, capsys):
    workspace.script("raise", DAYS[0])
    assert workspace.run(ONE_DAY, "-m", "seed=1,2") == 1
    printed = capsys.readouterr().err
    assert "[seed=1]" in printed and "[seed=2]" in printed
    assert list(workspace.table().query("status == 'failed'")["seed"]) == [1, 2]


def test_price_files_replace_the_simulated_history(workspace, capsys):
    times = pd.date_range("2030-01-01", periods=48, freq="h", name="time")
    pd.DataFrame({"da_lmp": 30.0, "rt_lmp": 700.0}, times).to_csv(workspace.folder / "prices.csv")
    assert workspace.run("prices.path=prices.csv") == 2
    assert f"and the last {DAYS[0]}" in capsys.readouterr().err

    assert workspace.run(ONE_DAY, "prices.path=prices.csv") == 0
    assert len(workspace.cached("prices")) == 1
    with np.load(workspace.folder / f"out/forecasts/{DAYS[0]}.npz") as forecast:
        # The plug-in adds a hundredth of the history's mean to day-ahead prices of 10, 30 or 90.
        assert forecast["point"].min() >= 17 - 1e-6


def test_day_ahead_task(workspace):
    assert workspace.run(ONE_DAY, "task=day_ahead", "psh=none") == 0
    load_mw = pd.read_csv(workspace.folder / "case/forecast.csv")["load_mw"][48:72].to_numpy()
    merit_order_usd = 10 * load_mw + 20 * (load_mw - 300).clip(0) + 60 * (load_mw - 400).clip(0)
    assert workspace.table()["system_cost"].item() == pytest.approx(merit_order_usd.sum())
    prices = np.select([load_mw > 400, load_mw > 300], [90, 30], 10)
    assert list(workspace.table("lmp")["da_lmp"]) == pytest.approx(prices)
    output_mw = workspace.table("unit_schedule").groupby("time")["output_mw"].sum()
    assert list(output_mw) == pytest.approx(load_mw)


@pytest.mark.slow
def test_scaling_task(workspace, capsys):
    words = ONE_DAY, "task=scaling", "scaling.scenarios=[2,4]", "lac.window_hours=20"
    assert workspace.run(*words, report=True) == 0
    printed = capsys.readouterr().out
    assert "Table III." in printed and "Table IV." in printed
    rows = workspace.table("scaling").set_index(["model", "tail", "scenarios"])["rows"]
    assert rows["robust", "extensive", 4] > rows["robust", "extensive", 2]
    assert (workspace.folder / "out/report.html").exists()


def test_an_exported_system_passes_the_check_and_gives_the_same_results(workspace, unbroken, capsys):
    assert workspace.run("task=export", "output_dir=copy") == 0
    assert workspace.run("task=export", "output_dir=copy") == 2
    assert workspace.run("task=check", "system.path=copy") == 0
    assert "No problems found" in capsys.readouterr().out
    assert workspace.run("system.path=copy") == 0
    assert workspace.results() == unbroken.results()


def test_the_folder_says_how_it_was_made(unbroken):
    record = json.loads((unbroken.folder / "out/study.json").read_text())
    assert record["format_version"] == 1 and record["config"]["lac"]["window_hours"] == 22
    assert record["versions"]["numpy"] == np.__version__
    assert set(record["input_hashes"]) == {"system", "plugin/scripted"}


@pytest.mark.parametrize("task", ["backtest", "advise"])
def test_the_plant_owners_tasks_repeat_without_computing(workspace, capsys, task):
    times = pd.date_range("2030-01-01", periods=24 * 12, freq="h", name="time")
    day_ahead = 40 - 20 * np.cos(2 * np.pi * times.hour / 24)
    prices = pd.DataFrame({"da_lmp": day_ahead, "rt_lmp": day_ahead + np.sin(np.arange(len(times)))}, times)
    prices.iloc[-24:, 1] = np.nan
    prices.to_csv(workspace.folder / "prices.csv")
    words = f"task={task}", "prices.path=prices.csv", "parallel.n_jobs=1"
    assert workspace.run(*words) == 0
    first, fits = capsys.readouterr().out, workspace.fits()
    assert workspace.run(*words) == 0
    assert capsys.readouterr().out == first
    assert fits and workspace.fits() == fits

"""What version 1 promised. Add to the stored files, but never change what they hold."""

import importlib
import inspect
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from mlflow_stores import ONE_DAY, PARENT, all_runs, client, files_in, linked_table, snapshot
from places import ROOT, STORED

from runner.cli.config.compose import Composer
from runner.cli.config.files import ConfigFiles
from runner.cli.main import main
from runner.results.columns import COLUMNS

pytest_plugins = ["study_fixtures", "mlflow_fixtures"]

CONF = ROOT / "conf"


def dotted(node, prefix=""):
    for key, value in node.items():
        yield from dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else [prefix + key]


def parameters(function):
    return [
        f"{each.name}{'' if each.default is each.empty else '='}"
        + ("" if each.kind is each.KEYWORD_ONLY else f" at {position}")
        for position, each in enumerate(inspect.signature(function).parameters.values())
        if not each.name.startswith("_")
    ]


def public_interface():
    found = {}
    for package in map(importlib.import_module, ("runner", "forecasting")):
        for name in package.__all__:
            thing, key = getattr(package, name), f"{package.__name__}.{name}"
            if not inspect.isclass(thing):
                found[key] = parameters(thing)
            elif name in ("System", "TailView", "Results"):  # Users receive these, and do not build them.
                found[key] = sorted(each for each in {*dir(thing), *thing.__annotations__} if each[0] != "_")
            elif issubclass(thing, Exception):
                found[key] = [base.__name__ for base in thing.__mro__]
            else:
                members = [each for each in dir(thing) if each[0] != "_"]
                found[key] = members if getattr(thing, "_is_protocol", False) else parameters(thing) + members
    files = Composer(ConfigFiles())
    found["config"] = sorted(dotted(files.compose(())))
    for path in sorted(CONF.glob("*/*.yaml")):
        group = path.parent.name
        keys = (
            [] if group == "experiment" else sorted(dotted(files.compose((f"{group}={path.stem}",))[group]))
        )
        found[f"{group}={path.stem}"] = keys
    for task, tables in COLUMNS.items():
        found |= {f"{task}/{table}.csv": list(columns) for table, columns in tables.items()}
    return found


def test_every_public_name_key_and_column_is_still_there():
    promised, found = json.loads((STORED / "interface_v1.json").read_text()), public_interface()
    for removed in ("runner.SupplyCurve", "model=supply_curve"):
        assert removed in (CONF.parent / "CHANGELOG.md").read_text()
        del promised[removed]
    assert set(promised) <= set(found)
    lost = {key: sorted(set(parts) - set(found[key])) for key, parts in promised.items()}
    assert {key: parts for key, parts in lost.items() if parts} == {}


@pytest.mark.parametrize("tables_lost", [False, True])
def test_results_of_format_1_open_whole(tmp_path, monkeypatch, tables_lost):
    monkeypatch.chdir(tmp_path)
    folder = Path(shutil.copytree(STORED / "results_v1", "results"))
    tables = sorted(path.name for path in folder.glob("*.csv"))
    assert len(tables) == 4
    if tables_lost:  # as after a killed study
        record = json.loads((folder / "study.json").read_text())
        (folder / "study.json").write_text(json.dumps(record | {"status": "running"}))
        for table in tables:
            (folder / table).unlink()
    assert main(["task=report", "output_dir=results", "tracking_uri=none"]) == 0
    assert "stochastic" in (folder / "report.html").read_text(encoding="utf-8")
    for table in tables:
        stored = pd.read_csv(STORED / "results_v1" / table)
        pd.testing.assert_frame_equal(pd.read_csv(folder / table)[list(stored)], stored)


@pytest.fixture(scope="module")
def project_v1(tmp_path_factory):
    """The project that stored/mlflow_v1/README.md describes. Tests log to copies of it."""
    folder = tmp_path_factory.mktemp("project_v1")
    shutil.unpack_archive(STORED / "mlflow_v1/files.zip", folder)
    with closing(sqlite3.connect(folder / "outputs/mlflow.db")) as store:
        store.executescript((STORED / "mlflow_v1/mlflow.sql").read_text(encoding="utf-8"))
    return folder


@pytest.fixture
def store_v1(project_v1, workspace, next_command):
    shutil.copytree(project_v1, workspace.folder, dirs_exist_ok=True)
    return f"sqlite:///{workspace.folder}/outputs/mlflow.db"


@pytest.fixture(scope="module")
def runs_v1(project_v1):
    """What was stored, in the form of a snapshot but read without MLflow."""
    runs = {}
    with closing(sqlite3.connect(project_v1 / "outputs/mlflow.db")) as store:

        def rows(columns, table, key):
            return store.execute(f"SELECT {columns} FROM {table} WHERE run_uuid = ?", [key]).fetchall()

        for (key,) in store.execute("SELECT run_uuid FROM runs"):
            runs[key] = {
                "state": rows("lifecycle_stage, status", "runs", key)[0],
                "times": rows("start_time, end_time", "runs", key)[0],
                "params": dict(rows("key, value", "params", key)),
                "tags": dict(rows("key, value", "tags", key)),
                "metrics": sorted(rows("key, step, value", "metrics", key)),
                "artifacts": files_in(project_v1 / f"outputs/mlflow_artifacts/{key}/artifacts"),
            }
    assert len(runs) == 6 and all(part for run in runs.values() for part in run.values())
    return runs


def test_an_mlflow_store_of_version_1_opens_whole(store_v1, runs_v1):
    store, opened = client(store_v1), all_runs(store_v1)
    assert {run.info.run_id for run in opened} == set(runs_v1)
    for run in opened:
        key = run.info.run_id
        history = [point for name in run.data.metrics for point in store.get_metric_history(key, name)]
        assert sorted((point.key, point.step, point.value) for point in history) == runs_v1[key]["metrics"]
        assert (run.data.params, run.data.tags) == (runs_v1[key]["params"], runs_v1[key]["tags"])


def test_an_mlflow_store_of_version_1_takes_a_new_study_and_loses_nothing(workspace, store_v1, runs_v1):
    assert workspace.run(ONE_DAY, "tracking_uri=null") == 0
    now = snapshot(store_v1)
    assert {key: now.pop(key) for key in runs_v1} == runs_v1
    assert [run["state"] for run in now.values()] == [("active", "FINISHED")] * 3
    (parent,) = (run for run in now.values() if run["tags"]["mlflow.runName"] == PARENT)
    assert parent["artifacts"]["summary.csv"] == (workspace.folder / "out/summary.csv").read_bytes()
    for key, run in runs_v1.items():  # as the UI gets them
        (downloads := workspace.folder / key).mkdir()
        client(store_v1).download_artifacts(key, "", str(downloads))
        assert files_in(downloads) == run["artifacts"]


@pytest.mark.parametrize("folders", [("first", "afresh", "study"), ("afresh", "first")])
def test_folders_that_version_1_logged_keep_their_runs(workspace, store_v1, runs_v1, capsys, folders):
    """Only `first` gets new ones, since that release gave its parent to `afresh`."""
    for folder in folders:
        assert workspace.run("task=report", f"output_dir={folder}", "tracking_uri=null") == 0
    assert "Warning" not in capsys.readouterr().err
    now = snapshot(store_v1)
    for key, stored in runs_v1.items():  # Today's code may add to a run, and draws its report anew.
        run = now.pop(key)
        assert (run["state"], run["times"]) == (stored["state"], stored["times"])
        assert stored["params"].items() <= run["params"].items() and set(stored["tags"]) <= set(run["tags"])
        assert run["tags"].get("mlflow.parentRunId") == stored["tags"].get("mlflow.parentRunId")
        names = {name for name, _, _ in stored["metrics"]}
        assert [point for point in run["metrics"] if point[0] in names] == stored["metrics"]
        for name, content in stored["artifacts"].items():
            assert run["artifacts"][name] == content or name.endswith((".html", ".svg"))
    summary = (workspace.folder / "first/summary.csv").read_bytes()
    assert [run["artifacts"]["summary.csv"] for run in now.values()] == [summary] * 2


@pytest.mark.parametrize("folder", ["study", "first", "afresh"])
def test_the_link_of_a_folder_of_version_1_opens_on_its_rows(workspace, store_v1, capsys, folder):
    assert workspace.run("task=report", f"output_dir={folder}", "tracking_uri=null") == 0
    shown, summary = linked_table(store_v1, capsys.readouterr().out), workspace.table(output_dir=folder)
    assert list(shown["solve_seconds"]) == pytest.approx(list(summary["solve_seconds"]))
    if folder == "study":
        profits = workspace.table("profits", folder)
        assert list(shown["rt_profit_pct_all"]) == pytest.approx(list(profits["rt_profit_pct"]), abs=1e-4)

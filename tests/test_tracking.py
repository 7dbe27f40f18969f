"""Studies in MLflow: a SQLite store, and a real server on loopback."""

import os
import shutil
import socket
import subprocess
import sys

import pandas as pd
import pytest
from study_workspace import DAYS, ended_afterwards, free_port, refusing_port, wait_until

pytest_plugins = ["study_fixtures"]

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

ONE_DAY = f"day={DAYS[0]}"
MODELS = ("current_practice", "stochastic")


def _client(uri):
    from mlflow import MlflowClient

    return MlflowClient(uri)


def _runs(uri, query=""):
    client = _client(uri)
    runs = client.search_runs([client.get_experiment_by_name("psh-lac").experiment_id], query)
    by_name = {run.info.run_name: run for run in runs}
    assert len(by_name) == len(runs), "a run was logged twice"
    return by_name


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    from runner._study.tracking import _create_database

    _create_database(path, path.with_name("artifacts").as_uri())
    return path


@pytest.fixture
def uri(empty_store, tmp_path):
    return f"sqlite:///{shutil.copy(empty_store, tmp_path)}"


def test_a_study_is_a_parent_with_a_child_for_each_day_and_model(workspace, uri):
    assert workspace.run(f"tracking_uri={uri}") == 0
    runs = _runs(uri)
    parent = runs.pop(f"small stochastic {DAYS[0]}..{DAYS[-1]}")
    assert set(runs) == {f"{day} {model}" for day in DAYS for model in MODELS}
    assert {run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {parent.info.run_id}

    query = f"params.day = '{DAYS[1]}' and params.model = 'stochastic'"
    (child,) = _runs(uri, f"{query} and params.scenarios = '5' and params.system = 'custom'").values()
    summary, profits, schedule, windows = (
        workspace.table(name).query(f"day == '{DAYS[1]}' and model == 'stochastic'")
        for name in ("summary", "profits", "psh_schedule", "windows")
    )
    for name in ("system_cost", "objective_delta_pct", "first_window_seconds", "violations"):
        assert child.data.metrics[name] == pytest.approx(summary[name].item())
    assert child.data.metrics["rt_profit_pct/lake"] == pytest.approx(profits["rt_profit_pct"].item())
    for name, column in (("level_mwh/lake", schedule["level_mwh"]), ("window/rows", windows["rows"])):
        points = _client(uri).get_metric_history(child.info.run_id, name)
        assert {point.step: point.value for point in points} == pytest.approx(dict(enumerate(column)))
    costs = workspace.table().groupby("model")["system_cost"].sum()
    saving_usd = costs["current_practice"] - costs["stochastic"]
    assert parent.data.metrics["total_saving_usd/stochastic"] == pytest.approx(saving_usd)


def test_logging_that_is_cut_short_continues_without_duplicates(workspace, uri, monkeypatch):
    def ctrl_c(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(type(_client(uri)), "set_terminated", ctrl_c)
        assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 130
    begun = {run.info.run_id for run in _runs(uri).values()}
    for _ in range(2):
        assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    runs = _runs(uri)
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 3
    assert len(begun) == 2 and begun < {run.info.run_id for run in runs.values()}
    first = runs[f"{DAYS[0]} current_practice"].info.run_id
    assert len(_client(uri).get_metric_history(first, "level_mwh/lake")) == 24


def test_a_failed_job_is_a_failed_run_until_it_is_redone(workspace, uri):
    fault = workspace.script("raise", DAYS[0])
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 1
    failed = _runs(uri)[f"{DAYS[0]} stochastic"]
    assert failed.info.status == "FAILED" and "told to fail" in failed.data.tags["reason"]
    fault.unlink()
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    runs = _runs(uri)
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 3
    assert runs[f"small stochastic {DAYS[0]}"].data.metrics["failed_jobs"] == 0


def test_names_stay_text(workspace, uri):
    path, name = workspace.folder / "case/system.yaml", "=1+1 <b>{x}"
    path.write_text(path.read_text().replace("lake", f"'{name}'"))
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    assert set(workspace.table("profits")["plant"]) == {f"'{name}"}
    metrics = _runs(uri)[f"{DAYS[0]} stochastic"].data.metrics
    assert len([key for key in metrics if key.startswith("rt_profit_pct/_1_1")]) == 1


def test_two_commands_share_a_new_cache_and_store(workspace, unbroken):
    common = "tracking_uri=null", "parallel.n_jobs=1", ONE_DAY
    with (
        ended_afterwards(workspace.start(*common, "output_dir=a")) as first,
        ended_afterwards(workspace.start(*common, "output_dir=b", "model=robust")) as second,
    ):
        for command in (first, second):
            output = command.communicate(timeout=400)[0]
            assert command.returncode == 0 and "-m mlflow ui" in output.splitlines()[-2], output
            assert "http://127.0.0.1:5000/#/experiments/1/runs" in output.splitlines()[-1]
    uri = f"sqlite:///{workspace.folder}/outputs/mlflow.db"
    for model in ("stochastic", "robust"):
        parent = _runs(uri, f"attributes.run_name = 'small {model} {DAYS[0]}'").popitem()[1].info.run_id
        assert len(_runs(uri, f"tags.mlflow.parentRunId = '{parent}'")) == 2
        assert "report.html" in [item.path for item in _client(uri).list_artifacts(parent)]
    assert list(workspace.table(output_dir="a")["system_cost"]) == list(unbroken.table()["system_cost"][:2])


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_results_are_kept_without_mlflow_and_logged_to_a_server_later(workspace, uri, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with refusing_port() as port:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{port}")
        assert workspace.run(ONE_DAY, "tracking_uri=null") == 0
    printed = capsys.readouterr().err
    assert "task=report output_dir=out" in printed and "secret" not in printed

    port = free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
    command += ["--backend-store-uri", uri, "--workers", "1"]
    environment = workspace.environment | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(command, cwd=workspace.folder, env=environment, start_new_session=True)
    with ended_afterwards(server):
        wait_until(lambda: _listens(port), server)
        served = f"http://127.0.0.1:{port}"
        assert workspace.run("task=report", f"tracking_uri={served}") == 0
        runs = _runs(served)
        assert len(runs) == 3
        parent = runs[f"small stochastic {DAYS[0]}"].info.run_id
        copy = _client(served).download_artifacts(parent, "summary.csv", str(workspace.folder))
    pd.testing.assert_frame_equal(pd.read_csv(copy), workspace.table())

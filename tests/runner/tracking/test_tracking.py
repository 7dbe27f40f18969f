"""Studies in MLflow: a SQLite store, and a real server on loopback."""

import json
import socket
import subprocess
import sys

import pandas as pd
import pytest
from mlflow_stores import (
    ONE_DAY,
    PARENT,
    all_runs,
    artifacts,
    client,
    linked_table,
    log,
    runs_by_name,
    snapshot,
)
from study_workspace import DAYS, ended_afterwards, free_port, refusing_port, wait_until

from runner.results.storage import load, save
from runner.tracking.store import Tracking

pytest_plugins = ["study_fixtures", "mlflow_fixtures"]

MODELS = ("current_practice", "stochastic")


def test_a_study_is_a_parent_with_a_child_for_each_day_and_model(workspace, uri):
    assert workspace.run(f"tracking_uri={uri}") == 0
    runs = runs_by_name(uri)
    parent = runs.pop(f"small stochastic {DAYS[0]}..{DAYS[-1]}")
    assert set(runs) == {f"{day} {model}" for day in DAYS for model in MODELS}
    assert {run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {parent.info.run_id}

    query = f"params.day = '{DAYS[1]}' and params.model = 'stochastic'"
    (child,) = runs_by_name(uri, f"{query} and params.scenarios = '5' and params.system = 'custom'").values()
    summary, profits, schedule, windows = (
        workspace.table(name).query(f"day == '{DAYS[1]}' and model == 'stochastic'")
        for name in ("summary", "profits", "psh_schedule", "windows")
    )
    for name in ("system_cost", "objective_delta_pct", "first_window_seconds", "violations"):
        assert child.data.metrics[name] == pytest.approx(summary[name].item())
    assert child.data.metrics["rt_profit_pct/lake"] == pytest.approx(profits["rt_profit_pct"].item())
    for name, column in (("level_mwh/lake", schedule["level_mwh"]), ("window/rows", windows["rows"])):
        points = client(uri).get_metric_history(child.info.run_id, name)
        assert {point.step: point.value for point in points} == pytest.approx(dict(enumerate(column)))
    costs = workspace.table().groupby("model")["system_cost"].sum()
    saving_usd = costs["current_practice"] - costs["stochastic"]
    assert parent.data.metrics["total_saving_usd/stochastic"] == pytest.approx(saving_usd)
    parts = [
        parent.data.metrics[f"{part}_saving_usd/stochastic"] for part in ("fuel", "start", "penalty", "water")
    ]
    assert parts == pytest.approx([saving_usd, 0, 0, 0], abs=1e-6)  # Every unit must run.
    assert child.data.metrics["fuel_cost"] == pytest.approx(summary["system_cost"].item())
    assert "rt_reserve_revenue/lake" in child.data.metrics
    assert not {"co2_t", "run_start", "spill_mw/lake"} & set(child.data.metrics)
    assert set(artifacts(child)) == {"summary.csv", "profits.csv", "psh_schedule.csv", "windows.csv"}
    assert "generation.csv" in artifacts(parent)


def test_logging_that_is_cut_short_continues_without_duplicates(workspace, uri, monkeypatch):
    def ctrl_c(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(type(client(uri)), "set_terminated", ctrl_c)
        assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 130
    begun = {run.info.run_id for run in runs_by_name(uri).values()}
    for _ in range(2):
        assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    runs = runs_by_name(uri)
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 3
    assert len(begun) == 2 and begun < {run.info.run_id for run in runs.values()}
    first = runs[f"{DAYS[0]} current_practice"].info.run_id
    assert len(client(uri).get_metric_history(first, "level_mwh/lake")) == 24


def test_a_failed_job_is_a_failed_run_until_it_is_redone(workspace, uri):
    fault = workspace.script("raise", DAYS[0])
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 1
    failed = runs_by_name(uri)[f"{DAYS[0]} stochastic"]
    assert failed.info.status == "FAILED" and "told to fail" in failed.data.tags["reason"]
    fault.unlink()
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    runs = runs_by_name(uri)
    assert [run.info.status for run in runs.values()] == ["FINISHED"] * 3
    assert runs[f"small stochastic {DAYS[0]}"].data.metrics["failed_jobs"] == 0


def test_ctrl_c_leaves_no_run_running(study, uri, monkeypatch):
    def ctrl_c(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(type(client(uri)), "log_artifact", ctrl_c)
        log(uri, study)
    begun = {run.info.run_id: run.info.status for run in all_runs(uri)}
    assert list(begun.values()) == ["KILLED"] * 2
    assert log(uri, study.rename(study.with_name("moved"))) is None
    runs = {run.info.run_id: run.info.status for run in all_runs(uri)}
    assert list(runs.values()) == ["FINISHED"] * 3 and set(begun) < set(runs)


def test_a_failed_artifact_stops_nothing_else_and_is_sent_next_time(study, afresh, uri, monkeypatch):
    upload = type(client(uri)).log_artifact

    def full_disk(self, run_id, file, *within):
        if file.endswith(("profits.csv", "a.svg")):
            raise OSError("No space left on device")
        upload(self, run_id, file, *within)

    (study / "figures").mkdir()
    for name in ("a.svg", "b.svg"):
        (study / "figures" / name).write_text("<svg/>")
    with monkeypatch.context() as patch:
        patch.setattr(type(client(uri)), "log_artifact", full_disk)
        assert log(uri, study, afresh) == (
            f"profits.csv of the run {DAYS[0]} current_practice: OSError: No space left on device; and 6 more"
        )
    runs = all_runs(uri)
    assert [run.info.status for run in runs] == ["FINISHED"] * 6
    for run in runs:
        assert {"summary.csv", "psh_schedule.csv", "windows.csv"} <= set(artifacts(run))
        assert run.data.metrics and "profits.csv: OSError" in run.data.tags["psh_lac.incomplete"]
    assert sum("figures/b.svg" in artifacts(run) for run in runs) == 1
    before = snapshot(uri)

    assert log(uri, study, afresh) is None
    after = snapshot(uri)
    assert set(after) == set(before)
    for key, run in after.items():
        assert "profits.csv" in run["artifacts"] and "psh_lac.incomplete" not in run["tags"]
        assert (run["metrics"], run["times"]) == (before[key]["metrics"], before[key]["times"])


def test_uploads_that_keep_failing_are_given_up(study, uri, monkeypatch):
    tried = []

    def broken(*arguments):
        tried.append(arguments)
        raise OSError("too many 500 error responses")

    monkeypatch.setattr("runner.tracking.runs._UPLOAD_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(type(client(uri)), "log_artifact", broken)
    assert log(uri, study).endswith("too many 500 error responses; and 16 more")
    assert len(tried) == 1 and [run.info.status for run in all_runs(uri)] == ["FINISHED"] * 3


def test_a_damaged_folder_stops_no_other(study, afresh, uri):
    (study / "study.json").write_text("{}")
    assert log(uri, study, afresh).startswith(f"{study}: {study} has no readable study.json")
    assert [run.info.status for run in all_runs(uri)] == ["FINISHED"] * 3


def test_each_experiment_gets_the_study_once(study, uri, monkeypatch):
    links = []
    for name in ("psh-lac", "paper", "psh-lac", "paper"):
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", name)
        assert log(uri, study) is None
        assert len(runs_by_name(uri, experiment=name)) == 3
        links.append(Tracking(uri).how_to_open(study)[-1].split("/")[-2])
    assert links == ["1", "2", "1", "2"] and len(all_runs(uri)) == 6
    monkeypatch.setattr("runner.tracking.runs.open_experiment", None)  # A repeat needs no MLflow.
    assert log(uri, study) is None


def test_an_experiment_made_in_the_ui_gets_all_but_artifacts_and_a_remedy(study, uri):
    client(uri).create_experiment("psh-lac", "mlflow-artifacts:/1")
    assert "start that server and set tracking_uri to its address" in log(uri, study)
    assert [(run.info.status, bool(run.data.metrics)) for run in all_runs(uri)] == [("FINISHED", True)] * 3


def test_a_deleted_experiment_is_named_and_can_be_restored(study, uri):
    log(uri, study)
    before = snapshot(uri)
    client(uri).delete_experiment("1")
    problem = log(uri, study)
    assert problem.startswith("the experiment psh-lac is deleted") and problem.endswith("restore -x 1")
    client(uri).restore_experiment("1")
    assert log(uri, study) is None and snapshot(uri) == before


@pytest.mark.parametrize("how", ["deleted", "purged", "replaced without its children", "folder rerun"])
def test_children_of_a_deleted_parent_get_a_new_one(study, uri, how):
    log(uri, study)
    children = runs_by_name(uri)
    old = children.pop(PARENT)
    client(uri).delete_run(old.info.run_id)
    receipts = study / ".mlflow.json"
    if how == "purged":  # as by `mlflow gc`
        client(uri)._tracking_client.store._hard_delete_run(old.info.run_id)
    if how == "replaced without its children":  # as version 0.1.0 did
        new = client(uri).create_run("1", tags=old.data.tags).info.run_id
        receipts.write_text(receipts.read_text().replace(old.info.run_id, new).replace("ended", "content"))
    if how == "folder rerun":
        receipts.unlink()
    assert log(uri, study) is None
    runs = runs_by_name(uri)
    parent = runs.pop(PARENT)
    assert parent.info.status == "FINISHED" and "summary.csv" in artifacts(parent)
    assert {run.info.run_id: run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {
        run.info.run_id: parent.info.run_id for run in children.values()
    }


def test_a_deleted_child_is_logged_again(study, uri):
    log(uri, study)
    name, before = f"{DAYS[0]} stochastic", runs_by_name(uri)
    client(uri).delete_run(before[name].info.run_id)
    assert log(uri, study) is None
    runs = runs_by_name(uri)
    assert [key for key in before if runs[key].info.run_id != before[key].info.run_id] == [name]
    assert runs[name].data.metrics == before[name].data.metrics
    assert runs[name].data.tags["mlflow.parentRunId"] == before[PARENT].info.run_id


def test_long_values_are_whole_up_to_mlflows_limit_and_marked_past_it(study, uri):
    record = json.loads((study / "study.json").read_text())
    record["config"] |= {"fits": "a" * 6000, "too_long": "b" * 6001}
    (study / "study.json").write_text(json.dumps(record | {"name": "n" * 251}))
    job = load(file := study / f"jobs/{DAYS[0]}_1.npz")
    save(file, job | {"summary": job["summary"] | {"reason": "c" * 8000}})
    assert log(uri, study) is None
    runs = runs_by_name(uri)
    assert "n" * 247 + "..." in runs and runs[f"{DAYS[0]} stochastic"].data.tags["reason"] == "c" * 8000
    for run in runs.values():
        assert run.data.params["fits"] == "a" * 6000 and len(run.data.params["too_long"]) == 6000
        assert run.data.params["too_long"].endswith("b... [cut: the whole value is in study.json]")


def test_a_run_with_a_param_that_was_cut_at_500_can_be_continued(study, uri):
    record = json.loads((study / "study.json").read_text())
    record["config"]["long"] = "a" * 600
    (study / "study.json").write_text(json.dumps(record))
    begun = client(uri).create_run(
        client(uri).create_experiment("psh-lac", (study.parent / "artifacts").as_uri()),
        tags={"psh_lac.study": record["fingerprint"]},
        run_name=PARENT,
    )
    client(uri).log_param(begun.info.run_id, "long", "a" * 500)
    assert log(uri, study) is None
    parent = runs_by_name(uri)[PARENT]
    assert (parent.info.run_id, parent.info.status) == (begun.info.run_id, "FINISHED")


def test_a_column_that_a_job_gains_is_added_to_its_run(study, uri):
    log(uri, study)
    before = runs_by_name(uri)[f"{DAYS[0]} stochastic"]
    job = load(file := study / f"jobs/{DAYS[0]}_1.npz")
    save(
        file, job | {"summary": job["summary"] | {"cost_bound": 7}, "profits": job["profits"].assign(more=8)}
    )
    (study / "report.html").write_text("of a later release")
    assert log(uri, study) is None
    assert len(all_runs(uri)) == 3
    metrics = client(uri).get_run(before.info.run_id).data.metrics
    assert metrics == before.data.metrics | {"cost_bound": 7, "more/lake": 8}
    assert len(client(uri).get_metric_history(before.info.run_id, "level_mwh/lake")) == 24


@pytest.mark.parametrize("usd", [12.5, float("nan"), None])
def test_a_profit_that_only_some_jobs_have_is_logged_where_it_is_a_number(study, uri, usd):
    job = load(file := study / f"jobs/{DAYS[0]}_1.npz")
    save(file, job | {"profits": job["profits"].assign(other_usd=usd)})
    assert log(uri, study) is None
    logged = [run.data.metrics.get("other_usd/lake") for run in all_runs(uri)]
    assert [value for value in logged if value is not None] == ([usd] if pd.notna(usd) else [])


def test_names_stay_text(workspace, uri):
    path, name = workspace.folder / "case/system.yaml", "=1+1 <b>{x}"
    path.write_text(path.read_text().replace("lake", f"'{name}'"))
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    assert set(workspace.table("profits")["plant"]) == {f"'{name}"}
    metrics = runs_by_name(uri)[f"{DAYS[0]} stochastic"].data.metrics
    assert len([key for key in metrics if key.startswith("rt_profit_pct/_1_1")]) == 1


@pytest.mark.slow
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
        parent = (
            runs_by_name(uri, f"attributes.run_name = 'small {model} {DAYS[0]}'").popitem()[1].info.run_id
        )
        assert len(runs_by_name(uri, f"tags.mlflow.parentRunId = '{parent}'")) == 2
        assert "report.html" in [item.path for item in client(uri).list_artifacts(parent)]
    assert list(workspace.table(output_dir="a")["system_cost"]) == list(unbroken.table()["system_cost"][:2])


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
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
        runs = runs_by_name(served)
        assert len(runs) == 3
        printed = capsys.readouterr().out
        assert f"MLflow:  {served}/#/experiments/1/runs?" in printed
        assert list(linked_table(served, printed).index) == [f"{DAYS[0]} {model}" for model in MODELS]
        parent = runs[f"small stochastic {DAYS[0]}"].info.run_id
        copy = client(served).download_artifacts(parent, "summary.csv", str(workspace.folder))
    pd.testing.assert_frame_equal(pd.read_csv(copy), workspace.table())

"""MLflow runs stay with their result folder when folders and projects are moved, copied or run again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from mlflow_stores import ONE_DAY, PARENT, all_runs, artifacts, client, log, runs_by_name, snapshot
from study_workspace import DAYS
from synthetic_prices import market

pytest_plugins = ["study_fixtures", "mlflow_fixtures"]


def assert_shown(uri, folder):
    """The newest parent of the folder has its table, and children with its timings."""
    parent = client(uri).search_runs(["1"], f"tags.psh_lac.output_dir = '{folder}'")[0]
    assert artifacts(parent)["summary.csv"] == (folder / "summary.csv").read_bytes()
    children = runs_by_name(uri, f"tags.mlflow.parentRunId = '{parent.info.run_id}'")
    seconds = {
        name: run.data.metrics["solve_seconds"] for name, run in children.items() if "superseded" not in name
    }
    rows = pd.read_csv(folder / "summary.csv").itertuples()
    assert seconds == pytest.approx({f"{row.day} {row.model}": row.solve_seconds for row in rows})


def assert_kept(uri, before, added):
    now = snapshot(uri)
    assert {key: now.get(key) for key in before} == before
    assert len(now) == len(before) + added


def test_timing_a_study_afresh_keeps_its_earlier_runs(study, afresh, uri):
    log(uri, study)
    before = snapshot(uri)
    assert log(uri, afresh) is None and log(uri, study, afresh) is None
    assert_kept(uri, before, added=3)
    assert_shown(uri, study)
    assert_shown(uri, afresh)


@pytest.mark.parametrize("hidden_files_left", [False, True])
def test_a_folder_deleted_and_timed_again_keeps_its_earlier_runs(study, afresh, uri, hidden_files_left):
    log(uri, study)
    before = snapshot(uri)
    if hidden_files_left:  # as by `rm -r out/*`
        shutil.copy(study / ".mlflow.json", afresh)
    shutil.rmtree(study)
    assert log(uri, afresh.rename(study)) is None
    assert_kept(uri, before, added=3)
    assert_shown(uri, study)


def test_a_folder_deleted_and_filled_from_the_cache_is_not_logged_twice(workspace, uri):
    for n_jobs in (1, 2):
        assert workspace.run(ONE_DAY, f"tracking_uri={uri}", f"parallel.n_jobs={n_jobs}") == 0
        assert_shown(uri, workspace.folder / "out")
        shutil.rmtree(workspace.folder / "out")
    assert len(all_runs(uri)) == 3


def test_a_moved_or_copied_folder_is_not_logged_twice(study, uri):
    log(uri, study)
    before = snapshot(uri)
    copy = Path(shutil.copytree(study, study.with_name("copy")))
    (copy / "report.html").write_text("of a later release")
    assert log(uri, copy) is None
    assert_kept(uri, before, added=0)

    moved = study.rename(study.with_name("moved"))
    assert log(uri, moved) is None
    before[runs_by_name(uri)[PARENT].info.run_id]["tags"]["psh_lac.output_dir"] = str(moved)
    assert_kept(uri, before, added=0)


@pytest.mark.slow
def test_a_copy_that_is_resumed_leaves_the_originals_runs(workspace, uri):
    words, fault = (ONE_DAY, f"tracking_uri={uri}"), workspace.script("raise", DAYS[0])
    assert workspace.run(*words) == 1
    before = snapshot(uri)
    fault.unlink()
    shutil.copytree(workspace.folder / "out", workspace.folder / "copy")
    assert workspace.run(*words, "output_dir=copy") == 0
    assert_kept(uri, before, added=3)
    assert_shown(uri, workspace.folder / "copy")

    # Without its cache, the original solves current practice again.
    assert workspace.run(*words, "cache_dir=other") == 0
    assert_shown(uri, workspace.folder / "out")
    assert_shown(uri, workspace.folder / "copy")
    now = snapshot(uri)
    assert [run["state"] for run in now.values()] == [("active", "FINISHED")] * 7
    (key,) = (key for key, run in now.items() if "psh_lac.superseded" in run["tags"])
    assert now[key]["tags"]["mlflow.runName"] == f"{DAYS[0]} current_practice (superseded)"
    assert all(now[key][part] == before[key][part] for part in ("metrics", "artifacts"))


def test_folders_that_shared_a_parent_in_version_0_1_get_one_each(study, afresh, uri):
    """That release gave the parent to the folder that came last, and a receipt for it to both."""
    log(uri, afresh)
    before = snapshot(uri)
    (study / ".mlflow.json").write_text(json.dumps({uri: {"experiment": "1", "runs": list(before)}}))
    shutil.rmtree(afresh)
    assert log(uri, study) is None
    assert_kept(uri, before, added=3)
    assert_shown(uri, study)


@pytest.mark.parametrize(
    ("words", "first", "added"),
    [
        (("task=advise", "prices.path=prices.csv", "parallel.n_jobs=1", "seed=0,1", "-m"), 2, 0),
        (("task=scaling", ONE_DAY, "scaling.scenarios=[2]"), 1, 1),
    ],
    ids=["a grid of the owner's", "scaling"],
)
@pytest.mark.slow
def test_tasks_without_children_in_a_second_folder(workspace, uri, monkeypatch, words, first, added):
    """The owner's results hold no timings, so a second folder of them is a copy."""
    monkeypatch.setattr("runner.owner.outcome.write_page", lambda page, folder: folder / "config.yaml")
    prices = market(days=12)
    prices.iloc[-10:, 1] = float("nan")
    prices.to_csv(workspace.folder / "prices.csv")
    assert workspace.run(f"tracking_uri={uri}", *words) == 0
    before = snapshot(uri)
    assert len(before) == first
    assert workspace.run(f"tracking_uri={uri}", "output_dir=second", *words) == 0
    (workspace.folder / "second").rename(workspace.folder / "moved")
    assert workspace.run(f"tracking_uri={uri}", "output_dir=moved", *words) == 0
    assert_kept(uri, before, added)


@pytest.fixture
def project(empty_store, study, tmp_path, next_command, monkeypatch):
    """A folder with a logged study and its store."""
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME", raising=False)
    folder = tmp_path / "my project"
    folder.mkdir()
    shutil.copy(empty_store, folder)
    assert log(store_of(folder), study.rename(folder / "out")) is None
    next_command()
    return folder


def store_of(project):
    return f"sqlite:///{project}/mlflow.db"


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_artifacts_follow_a_project(project, afresh, move):
    before, new = snapshot(store_of(project)), Path(move(project, project.with_name("año 2")))
    assert log(store_of(new), afresh) is None
    assert_kept(store_of(new), before, added=3)
    assert all(run.info.artifact_uri.startswith(new.as_uri()) for run in all_runs(store_of(new)))
    assert_shown(store_of(new), afresh)

    (new / "out/report.html").write_text("drawn anew")
    assert log(store_of(new), new / "out") is None and len(all_runs(store_of(new))) == 6
    if move is shutil.move:
        assert not project.exists()
        assert_shown(store_of(new), new / "out")
    else:
        assert_kept(store_of(project), before, added=0)
        assert len(list((project / "mlflow_artifacts").iterdir())) == 3


def test_a_name_that_mlflow_misreads_starts_no_store_elsewhere(project, tmp_path):
    new = project.rename(tmp_path / "why?")
    assert f"would use {tmp_path / 'why'} instead; rename the folder" in log(store_of(new), new / "out")
    assert list(tmp_path.iterdir()) == [new]


def test_artifacts_that_did_not_move_with_the_database_still_open(project, tmp_path):
    before, new = snapshot(store_of(project)), tmp_path / "new"
    (new / "mlflow_artifacts").mkdir(parents=True)
    for name in ("mlflow.db", f"mlflow_artifacts/{min(before)}"):
        (project / name).rename(new / name)
    assert log(store_of(new), project / "out") is None
    assert_kept(store_of(new), before, added=0)


def test_a_place_that_the_user_chose_for_artifacts_is_kept(study, uri, tmp_path):
    chosen = (tmp_path / "big_disk/mlflow_artifacts").as_uri()
    client(uri).create_experiment("psh-lac", chosen)
    assert log(uri, study) is None and log(uri, study) is None
    assert all(run.info.artifact_uri.startswith(chosen) for run in all_runs(uri))
    assert_shown(uri, study)

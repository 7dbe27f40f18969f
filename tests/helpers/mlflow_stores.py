"""Ways to log to an MLflow store and to see what it holds."""

import json
import os
import re
import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pandas as pd
from study_workspace import DAYS

from runner.tracking.store import Tracking

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

ONE_DAY = f"day={DAYS[0]}"
PARENT = f"small stochastic {DAYS[0]}"


def log(uri, *folders):
    """What a command does last. Returns the problem that it would print."""
    return Tracking(uri).log(folders)


def client(uri):
    from mlflow import MlflowClient

    return MlflowClient(uri)


def runs_by_name(uri, query="", experiment="psh-lac"):
    runs = client(uri).search_runs([client(uri).get_experiment_by_name(experiment).experiment_id], query)
    by_name = {run.info.run_name: run for run in runs}
    assert len(by_name) == len(runs), "a run was logged twice"
    return by_name


def opened(uri, printed):
    """The state of the view that the last link in `printed` names, and the runs that the UI then asks for."""
    experiment, key = re.findall(r"/#/experiments/(\d+)/runs\?\S*viewStateShareKey=(\w+)", printed)[-1]
    saved = json.loads(client(uri).get_experiment(experiment).tags[f"mlflow.sharedViewState.{key}"])
    assert isinstance(saved["name"], str) and isinstance(saved["createdAt"], int)  # Else the UI refuses it.
    view = json.loads(saved["state"])
    order = f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"
    return view, client(uri).search_runs([experiment], view["searchFilter"], order_by=[order])


def linked_table(uri, printed):
    """The table that the link opens on. A column that a run lacks is an error."""
    view, runs = opened(uri, printed)
    columns = [re.fullmatch(r"(\w+)\.`(.+)`", column).groups() for column in view["selectedColumns"]]
    rows = [{name: getattr(run.data, kind)[name] for kind, name in columns} for run in runs]
    return pd.DataFrame(rows, [run.info.run_name for run in runs])


def link(uri, folder):
    return Tracking(uri).how_to_open(folder)[-1]


def all_runs(uri):
    """Of every experiment, with the deleted ones."""
    from mlflow.entities import ViewType

    experiments = [each.experiment_id for each in client(uri).search_experiments(ViewType.ALL)]
    return client(uri).search_runs(experiments, run_view_type=ViewType.ALL)


def files_in(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def artifacts(run):
    return files_in(Path(url2pathname(urlsplit(run.info.artifact_uri).path)))


def snapshot(uri):
    """All that a user can see of each run, by its id."""
    points = defaultdict(list)
    with closing(sqlite3.connect(uri.removeprefix("sqlite:///"))) as store:  # MLflow gives one metric a call.
        for key, *point in store.execute("SELECT run_uuid, key, step, value FROM metrics"):
            points[key].append(tuple(point))
    return {
        run.info.run_id: {
            "state": (run.info.lifecycle_stage, run.info.status),
            "times": (run.info.start_time, run.info.end_time),
            "params": run.data.params,
            "tags": run.data.tags,
            "metrics": sorted(points[run.info.run_id]),
            "artifacts": artifacts(run),
        }
        for run in all_runs(uri)
    }

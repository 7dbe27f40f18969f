"""A results folder as MLflow runs: a parent for the study, and a child for each day and model.

Runs are found again by their tags, so logging that was cut short continues without duplicates.
"""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from runner._report.statistics import savings_table
from runner._study import folder as stored
from runner._study.columns import TEXT_COLUMNS
from runner._study.storage import digest
from runner._study.tracking import content

_STUDY, _JOB, _CONTENT = "psh_lac.study", "psh_lac.job", "psh_lac.content"
_NOT_PARAMS = (*stored.PLACEMENT_KEYS, "model", "day", "plant", "backtest", "advise", "scaling")
_MAX_PARAM_LENGTH = 500
_RUN_STATUS = {"finished": "FINISHED", "failed": "FAILED"}

Point = tuple[str, float, int]  # a metric's name, value and step


@dataclass(frozen=True)
class Experiment:
    client: MlflowClient
    id: str


@dataclass(frozen=True)
class _Found:
    id: str
    start_time: int
    content: str | None = None
    ended: bool = False
    has_metrics: bool = False


def open_experiment(uri: str, artifacts: str | None) -> Experiment:
    client, name = MlflowClient(uri), os.environ.get("MLFLOW_EXPERIMENT_NAME") or "psh-lac"
    if (found := client.get_experiment_by_name(name)) is None:
        try:
            kind = {"mlflow.experimentKind": "custom_model_development"}
            return Experiment(client, client.create_experiment(name, artifacts, kind))
        except MlflowException:
            if (found := client.get_experiment_by_name(name)) is None:  # Else another command was first.
                raise
    if found.lifecycle_stage != "active":
        raise ValueError(f"the experiment {name} is deleted; restore it, or set MLFLOW_EXPERIMENT_NAME")
    return Experiment(client, found.experiment_id)


def log_folder(experiment: Experiment, folder: Path, wait_for_report: Callable[[Path], object]) -> list[str]:
    """Return the ids of the folder's runs, the parent's first."""
    record, client = stored.read_record(folder), experiment.client
    known = _runs_of(experiment, record["fingerprint"])
    parent = known.get("") or _create(experiment, record["name"], {_STUDY: record["fingerprint"]})
    ids = [parent.id]
    if record["task"] in ("simulate", "day_ahead"):
        for job in stored.ended_jobs(folder, record):
            ids.append(_log_job(experiment, record, job, parent, known))
    wait_for_report(folder)
    if not parent.ended or parent.content != content(folder):
        _log_study(client, folder, record, parent)
    return ids


def _log_study(client: MlflowClient, folder: Path, record: Mapping[str, Any], parent: _Found) -> None:
    params = _study_params(record)
    if days := record.get("days"):
        params |= {"day": "..".join(sorted({days[0], days[-1]})), "model": ",".join(record["models"])}
    written_ms = int((folder / stored.RECORD).stat().st_mtime * 1000)
    _log(client, parent.id, {} if parent.ended else params, list(_study_metrics(folder, record)), written_ms)
    names = {stored.RECORD, stored.CONFIG, "report.html", "figures", *record.get("files", ())}
    for name in names.intersection(os.listdir(folder)):
        client.log_artifact(parent.id, str(folder / name))
    client.set_tag(parent.id, "psh_lac.output_dir", str(folder.resolve()))
    client.set_terminated(parent.id, _RUN_STATUS.get(record["status"], "KILLED"))
    client.set_tag(parent.id, _CONTENT, content(folder))


def _log_job(
    experiment: Experiment,
    record: Mapping[str, Any],
    job: Mapping[str, Any],
    parent: _Found,
    known: Mapping[str, _Found],
) -> str:
    client, row = experiment.client, job["summary"]
    name, version = f"{row['day']} {row['model']}", digest(row)
    run = known.get(name)
    if run and run.content == version and run.ended:
        return run.id
    if run and run.content != version and run.has_metrics:
        client.delete_run(run.id)  # MLflow cannot take a metric back.
        run = None
    tags = {_STUDY: record["fingerprint"], _JOB: name, "mlflow.parentRunId": parent.id}
    run = run or _create(experiment, name, tags)
    tags |= {
        _CONTENT: version,
        "status": row["status"],
        "reason": (row.get("reason") or "")[:_MAX_PARAM_LENGTH],
    }
    client.log_batch(run.id, tags=[RunTag(key, value) for key, value in tags.items()])
    own = {key: value for key, value in record["models"][row["model"]].items() if key != "name"}
    params = {
        **_study_params(record),
        "day": row["day"],
        "model": row["model"],
        **stored.flatten(own, "model."),
    }
    _log(client, run.id, params, list(_job_metrics(job)), run.start_time)
    with tempfile.TemporaryDirectory() as scratch:
        for table_name, table in stored.job_tables(job, record["task"]).items():
            table.to_csv(Path(scratch) / f"{table_name}.csv", index=False)
        client.log_artifacts(run.id, scratch)
    # The UI's duration is then the solve's, not the logging's.
    end_ms = run.start_time + round(1000 * row.get("solve_seconds", 0))
    client.set_terminated(run.id, "FAILED" if row["status"] == "failed" else "FINISHED", end_ms)
    return run.id


def _runs_of(experiment: Experiment, fingerprint: str) -> dict[str, _Found]:
    """By job, with the parent under the empty name."""
    found, token = {}, None
    while True:
        query = f"tags.`{_STUDY}` = '{re.sub('[^0-9a-f]', '', fingerprint)}'"
        page = experiment.client.search_runs([experiment.id], query, max_results=100, page_token=token)
        for run in page:
            info, tags = run.info, run.data.tags
            state = (tags.get(_CONTENT), info.status != "RUNNING", bool(run.data.metrics))
            found[tags.get(_JOB, "")] = _Found(info.run_id, info.start_time, *state)
        if not (token := page.token):
            return found


def _create(experiment: Experiment, name: str, tags: dict[str, str]) -> _Found:
    source = {"mlflow.source.name": "python -m runner"}
    info = experiment.client.create_run(experiment.id, tags=tags | source, run_name=name[:250]).info
    return _Found(info.run_id, info.start_time)


def _log(
    client: MlflowClient, run_id: str, params: Mapping[str, Any], points: list[Point], time_ms: int
) -> None:
    """With a fixed time, MLflow stores a point once however often it is sent."""
    client.log_batch(
        run_id,
        metrics=[Metric(name, value, time_ms, step) for name, value, step in points if isfinite(value)],
        params=[
            Param("/".join(map(_safe, key.split("/"))), str(value)[:_MAX_PARAM_LENGTH])
            for key, value in params.items()
            if value is not None
        ],
    )


def _study_params(record: Mapping[str, Any]) -> dict[str, Any]:
    if "params" in record:
        return {"task": record["task"], **record["params"]}
    flat = stored.flatten({key: value for key, value in record["config"].items() if key not in _NOT_PARAMS})
    return {key.removesuffix(".name"): value for key, value in flat.items()}


def _study_metrics(folder: Path, record: Mapping[str, Any]) -> Iterator[Point]:
    yield from ((name, value, 0) for name, value in record.get("metrics", {}).items())
    if "failures" in record:
        yield "failed_jobs", len(record["failures"]), 0
    if record["task"] == "simulate":
        wanted = ("total_saving_usd", "saving_pct", "share_of_perfect_pct", "losing_days")
        for row in savings_table(stored.read_result_table(folder, "summary")).to_dict("records"):
            yield from ((f"{name}/{_safe(row['model'])}", float(row[name]), 0) for name in wanted)
    if record["task"] == "scaling":
        table = stored.read_result_table(folder, "scaling").groupby(["model", "tail", "scenarios"])
        for (model, tail, count), seconds in table["first_window_seconds"].mean().items():
            yield "/".join(filter(None, ("first_window_seconds", model, tail))), seconds, int(count)


def _job_metrics(job: Mapping[str, Any]) -> Iterator[Point]:
    # The UI's comparison opens on the first metric.
    row = dict.fromkeys(("objective_delta_pct", "system_cost")) | job["summary"]
    yield from (
        (name, float(value), 0)
        for name, value in row.items()
        if name not in TEXT_COLUMNS and value is not None
    )
    for name in ("profits", "psh_schedule"):
        for plant, rows in job[name].groupby("plant") if name in job else ():
            yield from _series(rows, "{}/" + _safe(plant))
    if "windows" in job:
        yield from _series(job["windows"].drop(columns="window"), "window/{}")


def _series(rows: pd.DataFrame, name: str) -> Iterator[Point]:
    for column in rows.columns.difference(TEXT_COLUMNS):
        yield from (
            (name.format(column), value, step) for step, value in enumerate(rows[column].astype(float))
        )


def _safe(name: str) -> str:
    """MLflow allows few signs in a name. One that had to change gets a suffix, so that two stay apart."""
    safe = re.sub(r"[^\w .-]|^\.", "_", name)[:100]
    return name if safe == name and name else f"{safe}_{digest(name)[:4]}"

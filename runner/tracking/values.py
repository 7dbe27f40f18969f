"""The params and metrics of a study and of its jobs, in the names and lengths that MLflow takes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from mlflow.utils.validation import MAX_PARAM_VAL_LENGTH, MAX_TAG_VAL_LENGTH

from runner.results.breakdown import operation_tables, split_table
from runner.results.columns import ADDED_COLUMNS, ADDED_TABLES, COLUMNS, TEXT_COLUMNS
from runner.results.comparison import profit_pct
from runner.results.linked import is_linked, whole_runs
from runner.results.make_whole import make_whole_table
from runner.results.reading import read_table
from runner.results.record import RECORD, StudyRecord
from runner.results.rows import JobRows, Summary
from runner.results.statistics import savings_table
from runner.results.storage import digest
from runner.results.writing import ended_jobs, escaped_tables
from runner.settings.checking import flatten
from runner.settings.config import PLACEMENT_KEYS
from runner.simulation.variants import BASELINE

PROFIT_OF_ALL_PLANTS = "rt_profit_pct_all"
_NOT_PARAMS = (*PLACEMENT_KEYS, "model", "day", "plant", "backtest", "advise", "scaling")
_MAX_RUN_NAME_LENGTH = 250  # the width of MLflow's column
_RUN_STATUS = {"finished": "FINISHED", "failed": "FAILED"}
_SAVINGS = ("total_saving_usd", "saving_pct", "share_of_perfect_pct", "losing_days", "losing_runs")
_CHANGES = {
    "curtailed_mwh": "curtailed_change_mwh",
    "fast_starts": "fast_starts_change",
    "co2_t": "co2_change_t",
}


class Point(NamedTuple):
    name: str  # of its metric
    value: float
    step: int = 0


def logged_jobs(folder: Path, record: StudyRecord) -> Iterator[JobRows]:
    """The jobs that get a child run."""
    return ended_jobs(folder, record) if record.task in ("simulate", "day_ahead") else iter(())


def run_name(name: str, suffix: str = "") -> str:
    return _shortened(name, _MAX_RUN_NAME_LENGTH - len(suffix), "...") + suffix


def tag_value(text: str) -> str:
    return _shortened(text, MAX_TAG_VAL_LENGTH, "... [cut]")


def study_status(record: StudyRecord) -> str:
    return _RUN_STATUS.get(record.status, "KILLED")


def job_status(row: Summary) -> str:
    return _RUN_STATUS.get(row.status, "FINISHED")


def study_params(record: StudyRecord) -> dict[str, str]:
    params = _settings(record)
    if days := record.days:
        params["day"] = f"{days[0]}..{days[-1]}" if len(days) > 1 else days[0]
        params["model"] = ",".join(record.models)
    return _as_params(params)


def job_params(record: StudyRecord, row: Summary) -> dict[str, str]:
    own = {key: value for key, value in record.models[row.model].items() if key != "name"}
    job = {"day": row.day, "model": row.model, **flatten(own, "model.")}
    return _as_params(_settings(record) | job)


def study_metrics(folder: Path, record: StudyRecord) -> list[Point]:
    points = [Point(name, value) for name, value in record.metrics.items()]
    if record.days:
        points.append(Point("failed_jobs", len(record.failures)))
    if record.task == "simulate":
        summary = whole_runs(read_table(folder, "summary"), record.days)
        points += _comparisons(summary, read_table(folder, "profits"))
    if record.task == "scaling":
        table = read_table(folder, "scaling").groupby(["model", "tail", "scenarios"])
        for (model, tail, count), seconds in table["first_window_seconds"].mean().items():
            points.append(Point(f"first_window_seconds/{model}/{tail}", seconds, int(count)))
    return _finite(points)


def _comparisons(summary: pd.DataFrame, profits: pd.DataFrame) -> list[Point]:
    if (savings := savings_table(summary)).empty:
        return []
    _, changes = operation_tables(summary)
    paid = {"paid_periods": "make_whole_runs" if is_linked(summary) else "make_whole_days"}
    tables = (
        savings.set_index("model").filter(_SAVINGS),
        split_table(summary).add_suffix("_usd"),
        changes.drop(index=BASELINE, errors="ignore").filter(_CHANGES).rename(columns=_CHANGES),
        make_whole_table(summary, profits).rename(columns=paid).filter(like="make_whole"),
    )
    return [
        Point(f"{name}/{safe_name(model)}", float(value))
        for table in tables
        for name in table
        for model, value in table[name].items()
    ]


def summary_metrics(row: Summary) -> list[Point]:
    # The UI's comparison opens on the first metric.
    ordered = {"objective_delta_pct": None, "system_cost": None, **row.cells}
    numbers = {name: value for name, value in ordered.items() if name not in TEXT_COLUMNS}
    return _finite(Point(name, float(value)) for name, value in numbers.items() if value is not None)


def profit_of_all_plants(job: JobRows) -> list[Point]:
    if (profits := job.tables.get("profits")) is None:
        return []
    pct = float(profit_pct(profits["rt_profit"].sum(), profits["da_profit"].sum()))
    return _finite([Point(PROFIT_OF_ALL_PLANTS, round(pct, 4))])  # The UI shows every digit.


def job_metrics(job: JobRows) -> list[Point]:
    """Of the columns that the job has: one that an earlier release stored may have fewer."""
    points = summary_metrics(job.summary) + profit_of_all_plants(job)
    for name, table in job.tables.items():
        if name == "windows":
            points += _series(table.drop(columns="window"), "window/{}")
        elif name in ("profits", "psh_schedule"):
            for plant, rows in table.groupby("plant"):
                if "spill_mw" in rows and not rows["spill_mw"].any():  # Few plants have inflow.
                    rows = rows.drop(columns="spill_mw")
                points += _series(rows, "{}/" + safe_name(plant))
    return points


def job_tables(job: JobRows, record: StudyRecord) -> dict[str, pd.DataFrame]:
    """A child's artifacts. Generation, reserves and the detail are bulky, and only the parent gets them."""
    wanted = COLUMNS[record.task].keys() - ADDED_TABLES
    tables = {name: table for name, table in job.tables.items() if name in wanted}
    tables = escaped_tables(JobRows(job.summary, tables), record)
    if job.summary.fuel_cost is None and not job.summary.has_failed:  # An earlier release stored it.
        for table in tables.values():
            for column in ADDED_COLUMNS.intersection(table.columns[table.isna().all()]):
                del table[column]
    return tables


def latest(points: Iterable[Point]) -> dict[str, float]:
    """Each metric at its last step, which is the value that MLflow lists for a run."""
    return {name: value for name, value, _ in sorted(points, key=lambda point: point.step)}


def _settings(record: StudyRecord) -> dict[str, Any]:
    if record.params:
        return {"task": record.task, **record.params}
    flat = flatten({key: value for key, value in record.config.items() if key not in _NOT_PARAMS})
    return {key.removesuffix(".name"): value for key, value in flat.items()}


def _as_params(settings: Mapping[str, Any]) -> dict[str, str]:
    mark = f"... [cut: the whole value is in {RECORD}]"
    return {
        "/".join(map(safe_name, key.split("/"))): _shortened(str(value), MAX_PARAM_VAL_LENGTH, mark)
        for key, value in settings.items()
        if value is not None
    }


def _series(rows: pd.DataFrame, name: str) -> list[Point]:
    return _finite(
        Point(name.format(column), value, step)
        for column in rows.columns.difference(TEXT_COLUMNS)
        for step, value in enumerate(rows[column].astype(float))
    )


def _finite(points: Iterable[Point]) -> list[Point]:
    return [point for point in points if isfinite(point.value)]


def _shortened(text: str, limit: int, mark: str) -> str:
    return text if len(text) <= limit else text[: limit - len(mark)] + mark


def safe_name(name: str) -> str:
    """MLflow allows few signs in a name. One that had to change gets a suffix, so that two stay apart."""
    safe = re.sub(r"[^\w .-]|^\.", "_", name)[:100]
    return name if safe == name and name else f"{safe}_{digest(name)[:4]}"

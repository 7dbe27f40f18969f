"""What ties a result folder to its MLflow runs: tags on the runs, and receipts in the folder.

Stores and folders of every release hold these, so their names and meanings stay as they are.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from runner.results.ownership import UsersFileError
from runner.results.record import RECORD
from runner.results.storage import digest, file_hash, read_json, write_json

STUDY = "psh_lac.study"  # the fingerprint, which all folders of one study share
JOB = "psh_lac.job"  # a child's day and model
PARENT = "mlflow.parentRunId"
FOLDER = "psh_lac.output_dir"  # where a parent's folder was last seen
RESULTS_HASH = "psh_lac.content"  # of the results that the run was last given whole
INCOMPLETE = "psh_lac.incomplete"  # why the run lacks something
SUPERSEDED = "psh_lac.superseded"
GRID = "psh_lac.grid."  # with a view's id, on each run that this view of a grid shows
# Tags of the experiment
VIEW = "mlflow.sharedViewState."  # with a view's id
KIND, MODEL_TRAINING = "mlflow.experimentKind", "custom_model_development"

_RECEIPTS = ".mlflow.json"


def results_hash(folder: Path) -> str:
    """Without the clock's times: results that come from the cache a second time are the same results."""
    record = read_json(folder / RECORD)
    timeless = {key: value for key, value in record.items() if key not in ("wall_time", "job_times")}
    return digest(timeless, file_hash(folder / "report.html"))


def wall_time(folder: Path) -> Any:
    return read_json(folder / RECORD).get("wall_time")


def view_id(parent_ids: Iterable[str]) -> str:
    return digest(sorted(parent_ids))[:12]


def read_receipt(folder: Path, destination: str) -> dict[str, Any]:
    """The ids of `experiment`, `runs` (the parent first) and `view`; once logging `ended`, `wall_time`."""
    return _receipts(folder).get(destination, {})


def write_receipt(folder: Path, destination: str, receipt: dict[str, Any]) -> None:
    if (folder / _RECEIPTS).exists() and not receipted_runs(folder):
        raise UsersFileError(folder / _RECEIPTS)
    write_json(folder / _RECEIPTS, _receipts(folder) | {destination: receipt})


def receipted_runs(folder: Path) -> set[str]:
    """In any store, since one store has many addresses: it can be moved, or reached through a server."""
    return {run for receipt in _receipts(folder).values() for run in receipt.get("runs", ())}


def _receipts(folder: Path) -> dict[str, dict[str, Any]]:
    return {key: value for key, value in read_json(folder / _RECEIPTS).items() if isinstance(value, dict)}

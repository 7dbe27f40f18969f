"""What ties a result folder to its MLflow runs: tags on the runs, and receipts in the folder.

Stores and folders of every release hold these, so their names and meanings stay as they are.
"""

from pathlib import Path
from typing import Any

from runner.results.record import RECORD
from runner.results.storage import digest, file_hash, read_json, write_json

STUDY = "psh_lac.study"  # the fingerprint, which all folders of one study share
JOB = "psh_lac.job"  # a child's day and model
PARENT = "mlflow.parentRunId"
FOLDER = "psh_lac.output_dir"  # where a parent's folder was last seen
CONTENT = "psh_lac.content"  # a hash of what the run was last given whole
INCOMPLETE = "psh_lac.incomplete"  # why the run lacks something
SUPERSEDED = "psh_lac.superseded"
EXPERIMENT_KIND = ("mlflow.experimentKind", "custom_model_development")

_RECEIPTS = ".mlflow.json"


def content(folder: Path) -> str:
    return digest(read_json(folder / RECORD), file_hash(folder / "report.html"))


def place(folder: Path) -> str:
    return str(folder.resolve())


def read_receipt(folder: Path, destination: str) -> dict[str, Any]:
    return _receipts(folder).get(destination, {})


def write_receipt(folder: Path, destination: str, receipt: dict[str, Any]) -> None:
    write_json(folder / _RECEIPTS, _receipts(folder) | {destination: receipt})


def receipted_runs(folder: Path) -> set[str]:
    """In any store, since one store has many addresses: it can be moved, or reached through a server."""
    return {run for receipt in _receipts(folder).values() for run in receipt.get("runs", ())}


def _receipts(folder: Path) -> dict[str, dict[str, Any]]:
    return {key: value for key, value in read_json(folder / _RECEIPTS).items() if isinstance(value, dict)}

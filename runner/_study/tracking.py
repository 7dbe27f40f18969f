"""Where MLflow runs go, and whether they are there already. MLflow is imported only if there is work."""

import logging
import os
import re
import shlex
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from subprocess import list2cmdline
from typing import Any

from filelock import FileLock

from runner._errors import InputError
from runner._study.folder import file_hash, read_record
from runner._study.storage import atomic, digest, read_json, write_json

_SQLITE = "sqlite:///"
_RECEIPTS = ".mlflow.json"
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # MLflow's own defaults keep trying a dead server for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
# The server would start nine more processes, for features that a study does not use.
_UI_ENVIRONMENT = "MLFLOW_DISABLE_TELEMETRY=true MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false"


@dataclass(frozen=True)
class Tracking:
    """`uri` is None when tracking is off."""

    uri: str | None

    @staticmethod
    def at(configured: str | None, default_folder: Path) -> "Tracking":
        uri = configured or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{default_folder}/mlflow.db"
        if uri == "none":
            return Tracking(None)
        if uri.startswith(_SQLITE) or ("://" not in uri and uri.endswith((".db", ".sqlite"))):
            return Tracking(_SQLITE + Path(uri.removeprefix(_SQLITE)).expanduser().resolve().as_posix())
        if uri.startswith(("file:", "sqlite:")) or ("://" not in uri and uri != "databricks"):
            source = "tracking_uri" if configured else "MLFLOW_TRACKING_URI"
            raise InputError(
                f"{source} is {uri}, but MLflow keeps runs in a database or a server. "
                "Use sqlite:///FOLDER/mlflow.db, http://HOST:PORT or none."
            )
        return Tracking(uri)

    @property
    def database(self) -> Path | None:
        return Path(self.uri.removeprefix(_SQLITE)) if self.uri and self.uri.startswith(_SQLITE) else None

    @property
    def shown(self) -> str:
        return _without_password(str(self.uri))

    def how_to_open(self, folder: Path) -> list[str]:
        """A link to a logged folder's experiment: the UI's front page leads to language-model traces."""
        experiment = self._receipt(folder).get("experiment")
        page = f"/#/experiments/{experiment}/runs?workflowType=machine_learning"
        if self.shown.startswith("http"):
            return [self.shown.rstrip("/") + page]
        command = [os.path.normpath(sys.executable), "-m", "mlflow", "ui", "--host", "127.0.0.1"]
        command += ["--workers", "1", "--backend-store-uri", self.shown]
        typed = f"{_UI_ENVIRONMENT} {shlex.join(command)}" if os.name == "posix" else list2cmdline(command)
        return [typed, f"then open http://127.0.0.1:5000{page}"]

    def log(self, folders: Sequence[Path], wait_for: Callable[[Path], object] = bool) -> str | None:
        """Log what the store lacks, or say why not. `wait_for` returns when a folder's report is written."""
        pending = [folder for folder in folders if self.uri and not self._has_logged(folder)]
        if not pending:
            return None
        try:
            for name, value in _ENVIRONMENT.items():
                os.environ.setdefault(name, value)
            from runner._study.mlflow_runs import log_folder, open_experiment

            logging.getLogger("mlflow").setLevel(logging.ERROR)
            logging.getLogger("urllib3").setLevel(logging.ERROR)
            with self._lock():
                artifacts = self.database.with_name("mlflow_artifacts").as_uri() if self.database else None
                if self.database and not (self.database.exists() and self.database.stat().st_size):
                    _create_database(self.database, str(artifacts))
                experiment = open_experiment(str(self.uri), artifacts)
                for folder in pending:
                    runs = log_folder(experiment, folder, wait_for)
                    receipt = {"experiment": experiment.id, "runs": runs, "content": content(folder)}
                    write_json(folder / _RECEIPTS, read_json(folder / _RECEIPTS) | {self.shown: receipt})
        except Exception as error:
            return _without_password(" ".join(f"{type(error).__name__}: {error}".split()))[:300]
        return None

    def _lock(self) -> Any:
        """MLflow's first use of a SQLite file is not safe in two processes, nor is our search-then-create."""
        if not self.database:
            return nullcontext()
        self.database.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(self.database.with_name(f".{self.database.name}.lock"))

    def _receipt(self, folder: Path) -> dict[str, Any]:
        return read_json(folder / _RECEIPTS).get(self.shown, {})

    def _has_logged(self, folder: Path) -> bool:
        """A quick look in a SQLite store. Any doubt, or another kind of store, is settled through MLflow."""
        receipt = self._receipt(folder)
        if not self.database or receipt.get("content") != content(folder):
            return False
        try:
            with closing(sqlite3.connect(f"{self.database.as_uri()}?mode=ro", uri=True)) as store:
                active = store.execute("SELECT run_uuid FROM runs WHERE lifecycle_stage = 'active'")
                return set(receipt["runs"]) <= {run for (run,) in active}
        except sqlite3.Error:
            return False


def content(folder: Path) -> str:
    return digest(read_record(folder), file_hash(folder / "report.html"))


def _create_database(path: Path, artifacts: str) -> None:
    """Made aside and moved in whole: a kill during MLflow's migrations leaves a store that it cannot open."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as aside, atomic(path) as scratch:
        fresh = Path(aside) / "mlflow.db"
        SqlAlchemyStore(_SQLITE + fresh.as_posix(), artifacts).engine.dispose()
        shutil.copyfile(fresh, scratch)


def _without_password(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)

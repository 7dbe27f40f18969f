"""What is done in a SQLite store without MLflow, which takes seconds to import and cannot move artifacts."""

import os
import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from runner.tracking import marks

_ARTIFACTS = "mlflow_artifacts"
# A folder of artifacts such as ours, and the place of an experiment or a run within it.
_LOCATION = re.compile(rf"(?P<root>file:.*/{_ARTIFACTS})(?P<within>/.*)?")


def artifacts_uri(database: Path) -> str:
    return database.with_name(_ARTIFACTS).as_uri()


def holds(database: Path, experiment: str, folder: Path, runs: Sequence[str]) -> bool:
    """Whether `runs`, the parent first, are all in the experiment and show the folder as it now is."""
    whole = """
        SELECT run_uuid FROM runs JOIN experiments USING (experiment_id)
        WHERE experiments.name = ? AND runs.lifecycle_stage = 'active'
        AND run_uuid NOT IN (SELECT run_uuid FROM tags WHERE key = ?)"""
    try:
        with closing(_connect(database)) as store:
            present = {run for (run,) in store.execute(whole, (experiment, marks.INCOMPLETE))}
            tags = dict(store.execute("SELECT key, value FROM tags WHERE run_uuid = ?", runs[:1]))
    except sqlite3.Error:
        return False
    shown = tags.get(marks.CONTENT), tags.get(marks.FOLDER)
    return present.issuperset(runs) and shown == (marks.content(folder), marks.place(folder))


def follow_move(database: Path) -> None:
    """Point a store that was moved or copied at the artifacts beside it. MLflow keeps absolute paths."""
    here = artifacts_uri(database)
    try:
        with closing(_connect(database)) as store:
            experiments = _elsewhere(store, "SELECT experiment_id, artifact_location FROM experiments", here)
            runs = _elsewhere(store, "SELECT run_uuid, artifact_uri FROM runs", here)
            query = "SELECT experiment_id FROM experiment_tags WHERE key = ? AND value = ?"
            of_our_kind = {str(key) for (key,) in store.execute(query, marks.EXPERIMENT_KIND)}
    except sqlite3.Error:
        return  # There is no store yet, or MLflow will say what is wrong with it.
    # Without such evidence, the location is one that the user chose.
    former = {root for root, within in runs.values() if _exists(here + within)}
    former |= {
        root
        for key, (root, within) in experiments.items()
        if key in of_our_kind and not within and not _exists(root)
    }
    copied = {root for root in former if _exists(root.removesuffix(_ARTIFACTS), database.name)}
    moved_experiments = [
        (here + within, key) for key, (root, within) in experiments.items() if root in former
    ]
    # Files at the former place stay in use, unless they are the original's and this copy has its own.
    moved_runs = [
        (here + within, key)
        for key, (root, within) in runs.items()
        if root in former and (not _exists(root + within) or (root in copied and _exists(here + within)))
    ]
    if moved_experiments or moved_runs:
        with closing(_connect(database)) as store, store:
            change = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
            store.executemany(change, moved_experiments)
            store.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", moved_runs)


def _elsewhere(store: sqlite3.Connection, query: str, here: str) -> dict[str, tuple[str, str]]:
    """By id, the locations that are in another folder of artifacts: its URI, and the path within it."""
    found = {str(key): _LOCATION.fullmatch(uri or "") for key, uri in store.execute(query)}
    return {key: (at["root"], at["within"] or "") for key, at in found.items() if at and at["root"] != here}


def _exists(uri: str, name: str = "") -> bool:
    return os.path.exists(Path(url2pathname(urlsplit(uri).path), name))


def _connect(database: Path) -> sqlite3.Connection:
    """Makes no file, and waits for a command that is writing."""
    return sqlite3.connect(f"{database.as_uri()}?mode=rw", uri=True, timeout=20)

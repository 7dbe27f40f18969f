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


def holds(database: Path, experiment: str, folder: Path, runs: Sequence[str], view: str) -> bool:
    """Whether the experiment has `view` and `runs` (the parent first), which show the folder as it now is."""
    whole_runs = """
        SELECT run_uuid FROM runs JOIN experiments USING (experiment_id)
        WHERE experiments.name = ? AND runs.lifecycle_stage = 'active'
        AND experiment_id IN (SELECT experiment_id FROM experiment_tags WHERE key = ?)
        AND run_uuid NOT IN (SELECT run_uuid FROM tags WHERE key = ?)"""
    try:
        with closing(_connect(database)) as store:
            rows = store.execute(whole_runs, (experiment, marks.VIEW + view, marks.INCOMPLETE)).fetchall()
            tags = dict(store.execute("SELECT key, value FROM tags WHERE run_uuid = ?", runs[:1]))
    except sqlite3.Error:
        return False
    return (
        set(runs) <= {run for (run,) in rows}
        and tags.get(marks.RESULTS_HASH) == marks.results_hash(folder)
        and tags.get(marks.FOLDER) == str(folder.resolve())
    )


def follow_move(database: Path) -> None:
    """Point a store that was moved or copied at the artifacts beside it. MLflow keeps absolute paths."""
    here = artifacts_uri(database)
    try:
        with closing(_connect(database)) as store:
            experiments = _elsewhere(store, "SELECT experiment_id, artifact_location FROM experiments", here)
            runs = _elsewhere(store, "SELECT run_uuid, artifact_uri FROM runs", here)
            query = "SELECT experiment_id FROM experiment_tags WHERE key = ? AND value = ?"
            of_our_kind = {str(key) for (key,) in store.execute(query, (marks.KIND, marks.MODEL_TRAINING))}
    except sqlite3.Error:
        return  # There is no store yet, or MLflow will say what is wrong with it.
    # Without such evidence, the location is one that the user chose.
    former = {root for root, within in runs.values() if _exists(here + within)}
    for key, (root, within) in experiments.items():
        if key in of_our_kind and not within and not _exists(root):
            former.add(root)
    if not former:
        return
    with closing(_connect(database)) as store, store:
        for key, (root, within) in experiments.items():
            if root in former:
                change = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
                store.execute(change, (here + within, key))
        for key, (root, within) in runs.items():
            # Files at the former place stay in use, unless they are the original's and this copy has its own.
            is_copied = _exists(root.removesuffix(_ARTIFACTS), database.name) and _exists(here + within)
            if root in former and (is_copied or not _exists(root + within)):
                store.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", (here + within, key))


def _elsewhere(store: sqlite3.Connection, query: str, here: str) -> dict[str, tuple[str, str]]:
    """By id, the locations that are in another folder of artifacts: its URI, and the path within it."""
    found = {str(key): _LOCATION.fullmatch(uri or "") for key, uri in store.execute(query)}
    return {key: (at["root"], at["within"] or "") for key, at in found.items() if at and at["root"] != here}


def _exists(uri: str, name: str = "") -> bool:
    return os.path.exists(Path(url2pathname(urlsplit(uri).path), name))


def _connect(database: Path) -> sqlite3.Connection:
    """Makes no file, and waits for a command that is writing."""
    return sqlite3.connect(f"{database.as_uri()}?mode=rw", uri=True, timeout=20)

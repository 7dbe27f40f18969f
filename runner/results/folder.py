"""A study's output folder: whose it is, and whether it is finished."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from runner.errors import InputError
from runner.formats.tables.writing import SCRATCH_SUFFIX, atomic
from runner.results.columns import COLUMNS, files_of
from runner.results.record import RECORD, StudyRecord, read_record, write_record
from runner.results.storage import file_hash, read_json
from runner.settings.checking import flatten
from runner.settings.config import PLACEMENT_KEYS

CONFIG = "config.yaml"
_LOCK = ".lock"
_RESULTS = ("jobs", "report.html", "summary.csv", "scores.csv", "scaling.csv", "metrics.csv", "advice.csv")
_REMEDY = "Give another output_dir, leave output_dir out, or delete that folder."


class _ConfigDumper(yaml.SafeDumper):
    """Quotes a name such as 1e3, which Hydra would read back as a number."""


_ConfigDumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+]?[\d_.]+[eE][-+]?\d+$"), None)


def is_finished(folder: Path) -> bool:
    record = read_record(folder)
    return record.status == "finished" and all(
        file_hash(folder / name) == was for name, was in record.files.items()
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One command at a time writes to a folder. The system frees the lock when a command is killed."""
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another command that is writing to {folder}.", file=sys.stderr, flush=True)
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"output_dir: cannot write to {folder} ({error.strerror}). Choose another."
        ) from error
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claim(folder: Path, record: StudyRecord, lock: bool = True) -> Iterator[None]:
    """Take `folder` for the study that `record` describes, unless it holds anything else's results."""
    with locked(folder) if lock else nullcontext():
        earlier = read_record(folder) if "fingerprint" in read_json(folder / RECORD) else None
        if earlier is None:
            _refuse_strange_files(folder)
        elif earlier.fingerprint != record.fingerprint:
            _refuse_other_results(folder, earlier, record)
        if earlier is None or earlier.fingerprint != record.fingerprint:
            write_record(folder, record)
            text = yaml.dump(record.config, Dumper=_ConfigDumper, sort_keys=False, allow_unicode=True)
            with atomic(folder / CONFIG) as scratch:
                scratch.write_text(text, encoding="utf-8")
        for left_by_a_kill in folder.glob(f"**/.*{SCRATCH_SUFFIX}"):
            left_by_a_kill.unlink()
        try:
            yield
        except InputError:
            if earlier is None:
                _remove_if_unused(folder)
            raise


def _remove_if_unused(folder: Path) -> None:
    if {path.name for path in folder.iterdir()} <= {RECORD, CONFIG, _LOCK}:
        with suppress(OSError):
            for name in (RECORD, CONFIG, _LOCK):
                (folder / name).unlink(missing_ok=True)
            folder.rmdir()


def _refuse_strange_files(folder: Path) -> None:
    tables = [f"{name}.csv" for task in COLUMNS for name in files_of(task, detail=True)]
    if found := [name for name in (*_RESULTS, *tables, RECORD, CONFIG) if (folder / name).exists()]:
        raise InputError(f"{folder} holds {found[0]}, but no readable {RECORD} of psh-lac's. {_REMEDY}")


def _refuse_other_results(folder: Path, earlier: StudyRecord, record: StudyRecord) -> None:
    places = [folder, *(folder / name for name in earlier.runs)]
    if earlier.status == "running" and not any((at / name).exists() for at in places for name in _RESULTS):
        return
    parts = {"config", "input_hashes", "versions"}
    old, new = (flatten(each.model_dump(mode="json", include=parts)) for each in (earlier, record))
    changes = [
        f"{key.removeprefix('config.')} was {old.get(key)!s:.40} and is now {new.get(key)!s:.40}"
        for key in new | old
        if str(old.get(key)) != str(new.get(key)) and key.split(".")[1] not in PLACEMENT_KEYS
    ]
    why = "; ".join(changes[:4]) or "a model or an input file has changed"
    raise InputError(f"{folder} holds the results of another study: {why}. {_REMEDY}")

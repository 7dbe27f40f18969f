"""A study's output folder: whose it is, and whether it is finished."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from runner.errors import InputError
from runner.formats.tables.writing import SCRATCH_SUFFIX
from runner.results.ownership import LEDGER, own_file, refuse_users_files, remove_own_files, written_files
from runner.results.record import CONFIG, RECORD, StudyRecord, read_record, write_record
from runner.results.storage import file_hash, read_json
from runner.results.writing import planned_files
from runner.settings.checking import flatten
from runner.settings.config import PLACEMENT_KEYS

_LOCK = ".psh-lac-lock"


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
    """Take `folder` for the study that `record` describes, unless that would replace anything else."""
    is_new = not folder.exists()
    with locked(folder) if lock else nullcontext():
        earlier = read_record(folder) if "fingerprint" in read_json(folder / RECORD) else None
        try:
            _prepare(folder, earlier, record)
            yield
        except InputError:
            if earlier is None and not _has_results(folder, record):
                _give_back(folder, is_new)
            raise


def _prepare(folder: Path, earlier: StudyRecord | None, record: StudyRecord) -> None:
    planned = planned_files(folder, record)
    if earlier is None:
        (folder / LEDGER).unlink(missing_ok=True)  # Emptying a folder often leaves its hidden files.
        refuse_users_files(folder, [*planned, folder / CONFIG, folder / RECORD])
        folder.mkdir(exist_ok=True)
        (folder / LEDGER).touch()
    elif earlier.fingerprint != record.fingerprint:
        _refuse_other_results(folder, earlier, record)
        refuse_users_files(folder, [*planned, folder / CONFIG])
    elif record.runs or not is_finished(folder):
        refuse_users_files(folder, planned)
    if earlier is None or earlier.fingerprint != record.fingerprint:
        with own_file(folder, folder / CONFIG) as scratch:
            text = yaml.dump(record.config, Dumper=_ConfigDumper, sort_keys=False, allow_unicode=True)
            scratch.write_text(text, encoding="utf-8")
            # A config.yaml without its record would pass for the user's after a kill.
            write_record(folder, record)
    for place in {folder, *(path.parent for path in (*planned, *written_files(folder)))}:
        for left_by_a_kill in place.glob(f".*{SCRATCH_SUFFIX}"):
            left_by_a_kill.unlink()


def _has_results(folder: Path, record: StudyRecord) -> bool:
    places = [folder, *(folder / name for name in record.runs)]
    return any(path.exists() and path != at / CONFIG for at in places for path in written_files(at))


def _give_back(folder: Path, is_new: bool) -> None:
    """Leave a folder that got no results as it was found."""
    remove_own_files(folder, [folder / CONFIG])
    with suppress(OSError):
        if (folder / LEDGER).exists():  # Without one, the claim was refused and study.json is not ours.
            (folder / RECORD).unlink(missing_ok=True)
            (folder / LEDGER).unlink()
        (folder / _LOCK).unlink(missing_ok=True)
        if is_new:
            folder.rmdir()


def _refuse_other_results(folder: Path, earlier: StudyRecord, record: StudyRecord) -> None:
    if earlier.status == "running" and not _has_results(folder, earlier):
        return
    parts = {"config", "input_hashes", "versions"}
    old, new = (flatten(each.model_dump(mode="json", include=parts)) for each in (earlier, record))
    changes = [
        f"{key.removeprefix('config.')} was {old.get(key)!s:.40} and is now {new.get(key)!s:.40}"
        for key in new | old
        if str(old.get(key)) != str(new.get(key)) and key.split(".")[1] not in PLACEMENT_KEYS
    ]
    why = "; ".join(changes[:4]) or "a model or an input file has changed"
    raise InputError(
        f"{folder} holds the results of another study: {why}. Give another output_dir, leave output_dir "
        f"out, or move those results and their {RECORD} away."
    )

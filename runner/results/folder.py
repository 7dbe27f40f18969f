"""A study's output folder: whose it is, the jobs that have ended, and the tables made from them."""

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from filelock import FileLock, Timeout

from runner.errors import InputError
from runner.formats.tables.writing import ESCAPED, escape
from runner.results.columns import COLUMNS, TEXT_COLUMNS, WHOLE_COLUMNS
from runner.results.comparison import with_profit_at_baseline_prices
from runner.results.storage import FORMAT_VERSION, atomic, load, read_json, write_json
from runner.simulation.variants import BASELINE

RECORD, CONFIG, LOCK = "study.json", "config.yaml", ".lock"
_RESULTS = ("jobs", "report.html", "summary.csv", "scores.csv", "scaling.csv", "metrics.csv", "advice.csv")
# Where and how fast a study runs changes none of its results.
PLACEMENT_KEYS = ("output_dir", "cache_dir", "parallel")


def read_record(folder: Path) -> dict[str, Any]:
    return read_json(folder / RECORD)


def update_record(folder: Path, **changes: Any) -> None:
    write_json(folder / RECORD, read_record(folder) | changes)


def require_record(folder: Path) -> dict[str, Any]:
    record = read_record(folder)
    if not record:
        raise InputError(f"{folder} has no readable {RECORD}. Set output_dir to the folder of a study.")
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{folder / RECORD} has format version {record.get('format_version')}, and this psh-lac reads "
            f"version {FORMAT_VERSION}. Use the release that wrote it."
        )
    return record


def has_report(record: Mapping[str, Any]) -> bool:
    return record.get("task", "simulate") in ("simulate", "scaling")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One command at a time writes to a folder. The system frees the lock when a command is killed."""
    lock = FileLock(folder / LOCK)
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
def claim(folder: Path, record: dict[str, Any], lock: bool = True) -> Iterator[None]:
    """Take `folder` for the study that `record` describes, unless it holds anything else's results."""
    with locked(folder) if lock else ExitStack():
        earlier = read_record(folder)
        if earlier.get("fingerprint") != record["fingerprint"]:
            _refuse_other_results(folder, earlier, record)
            write_json(folder / RECORD, {"format_version": FORMAT_VERSION, "status": "running", **record})
            with atomic(folder / CONFIG) as scratch:
                scratch.write_text(
                    yaml.safe_dump(record["config"], sort_keys=False, allow_unicode=True), "utf-8"
                )
        for left_by_a_kill in folder.glob("**/.*.psh-lac-part"):
            left_by_a_kill.unlink()
        try:
            yield
        except InputError:
            if not earlier and {path.name for path in folder.iterdir()} <= {RECORD, CONFIG, LOCK}:
                for name in (RECORD, CONFIG, LOCK):
                    with suppress(OSError):
                        (folder / name).unlink()
                with suppress(OSError):
                    folder.rmdir()
            raise


def _refuse_other_results(folder: Path, earlier: Mapping[str, Any], record: Mapping[str, Any]) -> None:
    remedy = "Give another output_dir, leave output_dir out, or delete that folder."
    if "fingerprint" not in earlier:
        tables = [f"{name}.csv" for task in COLUMNS.values() for name in task]
        if found := [name for name in (*_RESULTS, *tables, RECORD, CONFIG) if (folder / name).exists()]:
            raise InputError(f"{folder} holds {found[0]}, but no readable {RECORD} of psh-lac's. {remedy}")
        return
    places = [folder, *(folder / name for name in earlier.get("runs", ()))]
    if earlier.get("status") == "running" and not any(
        (at / name).exists() for at in places for name in _RESULTS
    ):
        return
    parts = ("config", "input_hashes", "versions")
    old, new = (flatten({part: each.get(part, {}) for part in parts}) for each in (earlier, record))
    changes = [
        f"{key.removeprefix('config.')} was {old.get(key)!s:.40} and is now {new.get(key)!s:.40}"
        for key in new | old
        if str(old.get(key)) != str(new.get(key)) and key.split(".")[1] not in PLACEMENT_KEYS
    ]
    why = "; ".join(changes[:4]) or "a model or an input file has changed"
    raise InputError(f"{folder} holds the results of another study: {why}. {remedy}")


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def job_file(folder: Path, day: str, position: int) -> Path:
    """Models go by their position in the study, since their names are users' text."""
    return folder / "jobs" / f"{day}_{position}.npz"


def ended_jobs(folder: Path, record: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each ended job's `summary` row and tables, read one at a time in the order of the result files."""
    for day in record["days"]:
        baseline_usd = baseline_schedule = None
        for position in range(len(record["models"])):
            if (job := load(job_file(folder, day, position))) is None:
                continue
            row = job["summary"]
            if row["status"] != "failed" and row["model"] == BASELINE:
                baseline_usd, baseline_schedule = row["system_cost"], job.get("psh_schedule")
            if row["status"] != "failed" and baseline_usd:
                row["objective_delta_pct"] = 100 * (row["system_cost"] - baseline_usd) / abs(baseline_usd)
            if "profits" in job and baseline_schedule is not None:
                own = [] if row["model"] == BASELINE else [job["psh_schedule"]]
                job["profits"] = with_profit_at_baseline_prices(
                    job["profits"], pd.concat([baseline_schedule, *own])
                )
            yield job


def write_tables(folder: Path, **record_changes: Any) -> None:
    """Join the ended jobs into the result files. One job is in memory at a time."""
    record = read_record(folder)
    columns = COLUMNS[record["task"]]
    failures, count = {}, 0
    (folder / "report.html").unlink(missing_ok=True)
    with ExitStack() as files:
        streams = {}
        for name in columns:
            scratch = files.enter_context(atomic(folder / f"{name}.csv"))
            streams[name] = files.enter_context(scratch.open("w", encoding="utf-8", newline=""))
            streams[name].write(",".join(columns[name]) + "\n")
        for job in ended_jobs(folder, record):
            row, count = job["summary"], count + 1
            if row["status"] == "failed":
                failures[f"{row['model']} on {row['day']}"] = row["reason"]
            for name, table in job_tables(job, record["task"]).items():
                table.to_csv(streams[name], header=False, index=False, lineterminator="\n")
    forecasts = sorted(folder.glob("forecasts/*.npz"))
    complete = count == len(record["days"]) * len(record["models"])
    update_record(
        folder,
        status="running" if not complete else "failed" if failures else "finished",
        failures=failures,
        files=file_hashes(folder, [*(folder / f"{name}.csv" for name in columns), *forecasts]),
        **record_changes,
    )


def job_tables(job: Mapping[str, Any], task: str) -> dict[str, pd.DataFrame]:
    """A job's rows of each result file, with text that a spreadsheet will not run."""
    tables = {}
    for name, columns in COLUMNS[task].items():
        if name in job:
            table = (pd.DataFrame([job[name]]) if name == "summary" else job[name]).reindex(columns=columns)
            text = [column for column in columns if column in TEXT_COLUMNS and column != "time"]
            tables[name] = table.assign(**{column: table[column].map(escape) for column in text})
    return tables


def is_finished(folder: Path) -> bool:
    record = read_record(folder)
    files = record.get("files", {})
    return record.get("status") == "finished" and all(
        file_hash(folder / name) == files[name] for name in files
    )


def file_hashes(folder: Path, paths: Iterable[Path]) -> dict[str, str | None]:
    return {path.relative_to(folder).as_posix(): file_hash(path) for path in paths}


def file_hash(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:32]
    except OSError:
        return None


def read_result_table(folder: Path, name: str) -> pd.DataFrame:
    """Only an empty number is missing: a plant may be called "NA" or "007"."""
    path = folder / f"{name}.csv"
    header = pd.read_csv(path, nrows=0).columns
    text = [column for column in header if column in TEXT_COLUMNS]
    table = pd.read_csv(
        path,
        dtype={key: "str" if key in text else "Int64" if key in WHOLE_COLUMNS else float for key in header},
        keep_default_na=False,
        na_values=[""],
    )
    return table.assign(
        **{key: table[key].fillna("").str.replace(ESCAPED, r"\1", regex=True) for key in text}
    )

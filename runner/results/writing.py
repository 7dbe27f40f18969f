"""The one writer of result files: each job is stored as it ends, and the tables are joined from those."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from runner.formats.tables.writing import escape, write_table
from runner.results.columns import COLUMNS, TEXT_COLUMNS, grid_table
from runner.results.comparison import compared_with_baseline
from runner.results.ownership import own_file, remove_own_files
from runner.results.record import REPORT, StudyRecord, read_record, update_record
from runner.results.rows import JobRows, Summary
from runner.results.storage import file_hashes, load, read_arrays, save, write_arrays


def job_file(folder: Path, day: str, position: int) -> Path:
    """Models go by their position in the study, since their names are users' text."""
    return folder / "jobs" / f"{day}_{position}.npz"


def forecast_file(folder: Path, day: str) -> Path:
    return folder / "forecasts" / f"{day}.npz"


def planned_files(folder: Path, record: StudyRecord) -> list[Path]:
    """Return the files that a study or a grid will write. A plant owner's task checks its own."""
    if record.runs:
        return [folder / f"{grid_table(record.config['task'])}.csv"]
    if record.task not in COLUMNS:
        return []
    jobs = [job_file(folder, day, position) for day in record.days for position in range(len(record.models))]
    files = [*(folder / f"{name}.csv" for name in record.columns), *jobs, *map(_error_file, jobs)]
    if record.task == "simulate":
        files += [forecast_file(folder, day) for day in record.days]
    return [*files, folder / REPORT] if record.has_report else files


def _error_file(job_file: Path) -> Path:
    return job_file.with_suffix(".error.txt")


def save_job(file: Path, job: JobRows) -> None:
    """Store a job's rows in its `job_file`, and drop the traceback of any earlier failure."""
    remove_own_files(file.parents[1], [_error_file(file)])
    with own_file(file.parents[1], file) as scratch:
        save(scratch, {"summary": job.summary.cells, **job.tables})


def save_traceback(file: Path, text: str) -> None:
    """Store why a job failed beside its `job_file`."""
    with own_file(file.parents[1], _error_file(file)) as scratch:
        scratch.write_text(text, encoding="utf-8")


def save_forecast(file: Path, arrays: dict[str, Any]) -> None:
    with own_file(file.parents[1], file) as scratch:
        write_arrays(scratch, arrays)


def save_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    with own_file(folder, folder / f"{name}.csv") as scratch:
        write_table(table, scratch)


def load_job(file: Path) -> JobRows | None:
    if (tables := load(file)) is None:
        return None
    cells = tables.pop("summary")  # A later release may have added columns.
    return JobRows(Summary(**{key.name: cells.get(key.name) for key in fields(Summary)}), tables)


def ended_jobs(folder: Path, record: StudyRecord) -> Iterator[JobRows]:
    """In the order of the result files. They are read one at a time."""
    for day in record.days:
        files = (job_file(folder, day, position) for position in range(len(record.models)))
        yield from compared_with_baseline(filter(None, map(load_job, files)))


def write_tables(folder: Path) -> None:
    record = read_record(folder)
    columns = record.columns
    failures, count = {}, 0
    remove_own_files(folder, [folder / REPORT])
    with ExitStack() as files:
        streams = {}
        for name in columns:
            scratch = files.enter_context(own_file(folder, folder / f"{name}.csv"))
            streams[name] = files.enter_context(scratch.open("w", encoding="utf-8", newline=""))
            streams[name].write(",".join(columns[name]) + "\n")
        for job in ended_jobs(folder, record):
            count += 1
            if job.summary.has_failed:
                failures[f"{job.summary.model} on {job.summary.day}"] = job.summary.reason
            for name, table in escaped_tables(job, record).items():
                table.to_csv(streams[name], header=False, index=False, lineterminator="\n")
    status = "failed" if failures else "finished"
    written = [folder / f"{name}.csv" for name in columns] + sorted(folder.glob("forecasts/*.npz"))
    forecast_notes = _forecast_notes(folder, record)
    update_record(
        folder,
        status=status if count == len(record.days) * len(record.models) else "running",
        failures=failures,
        files=file_hashes(folder, written),
        forecast_notes=forecast_notes,
        notes=[note for note in record.notes if note not in record.forecast_notes] + forecast_notes,
    )


def escaped_tables(job: JobRows, record: StudyRecord) -> dict[str, pd.DataFrame]:
    """A job's rows of each result file, with text that a spreadsheet will not run."""
    tables = job.in_columns(record.columns)
    for table in tables.values():
        for column in TEXT_COLUMNS.intersection(table) - {"time"}:
            table[column] = table[column].map(escape, na_action="ignore")
    return tables


def _forecast_notes(folder: Path, record: StudyRecord) -> list[str]:
    days_by_note = defaultdict(list)
    for day in record.days:
        for note in (read_arrays(forecast_file(folder, day)) or {}).get("notes", ()):
            days_by_note[str(note)].append(day)
    return [
        f"Forecast of {days[0]}{f' and {len(days) - 1} more' if days[1:] else ''}: {note}"
        for note, days in days_by_note.items()
    ]

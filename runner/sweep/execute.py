"""Run the studies of one command as one set of jobs, storing each result in its folder as it ends."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from runner.results import folder as stored
from runner.results.storage import load, read_arrays, save, write_arrays
from runner.sweep.cache import Cache
from runner.sweep.scheduler import Job, has_failed, run_jobs
from runner.sweep.study import Study
from runner.sweep.workers import Failure, Workers

Store = Callable[[Any], None]


def run_studies(studies: Mapping[Path, Study], cache: Cache, workers: Workers) -> None:
    unfinished = {folder: study for folder, study in studies.items() if not stored.is_finished(folder)}
    stores: dict[str, list[Store]] = defaultdict(list)

    def wanted() -> Iterator[Job]:
        for folder, study in unfinished.items():
            stored.update_record(folder, status="running")
            for job, store in _missing(folder, study):
                stores[job.key].append(store)
                yield job

    try:
        for key, result in run_jobs(wanted(), cache, workers):
            for store in stores.pop(key):
                store(result)
    except KeyboardInterrupt:
        workers.close()
        _write_tables({folder: study for folder, study in unfinished.items() if (folder / "jobs").exists()})
        raise
    _write_tables(unfinished)


def _missing(folder: Path, study: Study) -> Iterator[tuple[Job, Store]]:
    """A day that lacks anything is asked for whole, so that its rows rest on one day-ahead market."""
    models = [model.name for model in study.models] or [study.task]
    draws_forecast = study.task == "simulate" and study.forecaster
    for day, label in zip(study.days or (None,), study.day_labels, strict=True):
        files = [stored.job_file(folder, label, position) for position in range(len(models))]
        if day and draws_forecast and read_arrays(_forecast_file(folder, label)) is None:
            yield study.first_forecast_job(day), partial(_store_forecast, _forecast_file(folder, label))
        if any(rows is None or has_failed(rows) for rows in map(load, files)):
            for job, file, model in zip(study.result_jobs(day), files, models, strict=True):
                yield job, partial(_store_rows, file, label, model, job.label)


def _store_rows(file: Path, day: str, model: str, label: str, result: Any) -> None:
    details = file.with_suffix(".error.txt")
    details.unlink(missing_ok=True)
    if not isinstance(result, Failure):
        save(file, result)
        return
    reason = " ".join((result.cause if result.job == label else str(result)).split())
    save(file, {"summary": {"day": day, "model": model, "status": "failed", "reason": reason}})
    details.write_text(f"{model} on {day}: {reason}\n\n{result.details}", encoding="utf-8")


def _store_forecast(file: Path, result: Any) -> None:
    if not isinstance(result, Failure):  # The rows that needed the forecast say why it failed.
        write_arrays(file, result)


def _forecast_file(folder: Path, day: str) -> Path:
    return folder / "forecasts" / f"{day}.npz"


def _write_tables(studies: Mapping[Path, Study]) -> None:
    for folder, study in studies.items():
        days_by_note = defaultdict(list)
        for day in study.day_labels:
            for note in (read_arrays(_forecast_file(folder, day)) or {}).get("notes", ()):
                days_by_note[str(note)].append(day)
        notes = [
            f"Forecast of {days[0]}{f' and {len(days) - 1} more' if days[1:] else ''}: {note}"
            for note, days in days_by_note.items()
        ]
        stored.write_tables(folder, forecast_notes=notes, notes=[*study.notes, *notes])

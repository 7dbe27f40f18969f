"""Run the studies of one command as one set of jobs, storing each result in its folder as it ends."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from runner.results.folder import is_finished
from runner.results.record import update_record
from runner.results.rows import JobRows, Summary
from runner.results.storage import read_arrays
from runner.results.timing import WallClock
from runner.results.writing import (
    forecast_file,
    job_file,
    load_job,
    save_forecast,
    save_job,
    save_traceback,
    write_tables,
)
from runner.sweep.cache import Cache
from runner.sweep.graph import JobGraph
from runner.sweep.scheduler import Ended, Job, run_jobs
from runner.sweep.study import Study
from runner.sweep.workers import Failure, Workers

Store = Callable[[Ended], None]


def run_studies(studies: Mapping[Path, Study], cache: Cache, workers: Workers) -> None:
    unfinished = {folder: study for folder, study in studies.items() if not is_finished(folder)}
    clocks = {folder: WallClock(folder) for folder in unfinished}
    awaited: dict[str, list[tuple[Path, Store]]] = defaultdict(list)  # by the job's key

    def wanted() -> Iterator[Job]:
        for folder, study in unfinished.items():
            update_record(folder, status="running")
            for job, store in _missing(folder, study, clocks[folder]):
                awaited[job.key].append((folder, store))
                yield job

    try:
        for ended in run_jobs(wanted(), cache, workers):
            for folder, store in awaited.pop(ended.key):
                store(ended)
                clocks[folder].save()  # Each time, since `kill -9` gives no warning.
    except BaseException:
        workers.close()
        cut_short = {folder for stores in awaited.values() for folder, _ in stores}
        for folder in unfinished:
            with suppress(Exception):  # A full disk fails this too, and the first error is the one to show.
                if folder in cut_short:
                    clocks[folder].save()
                if (folder / "jobs").exists():
                    write_tables(folder)
        raise
    for folder in unfinished:
        write_tables(folder)


def _missing(folder: Path, study: Study, clock: WallClock) -> Iterator[tuple[Job, Store]]:
    """A day that lacks anything is asked for whole, so that its rows rest on one day-ahead market.

    So is a run of linked days, so that each of them begins where the stored one before it ends.
    """
    graph, models = JobGraph(study), [model.name for model in study.models] or [study.task]
    draws_forecast = study.task == "simulate" and study.forecaster
    for run in study.runs or [(None,)]:
        labels = [str(day or study.day_labels[0]) for day in run]
        files = [[job_file(folder, label, position) for position in range(len(models))] for label in labels]
        is_whole = all((rows := load_job(file)) and not rows.summary.has_failed for file in chain(*files))
        for day, label, of_day in zip(run, labels, files, strict=True):
            if day and draws_forecast and read_arrays(forecast_file(folder, label)) is None:
                yield graph.first_forecast(day), partial(_store_forecast, forecast_file(folder, label))
            for job, file, model in () if is_whole else zip(graph.results(day), of_day, models, strict=True):
                run_start = labels[0] if day and study.settings.carry_over else None
                failed = Summary(day=label, model=model, status="failed", run_start=run_start)
                yield job, partial(_store_rows, file, failed, job.label, clock)


def _store_rows(file: Path, failed: Summary, label: str, clock: WallClock, ended: Ended) -> None:
    result = ended.result
    if isinstance(result, Failure):
        reason = " ".join((result.cause if result.job == label else str(result)).split())
        rows = JobRows(replace(failed, reason=reason))
        save_job(file, rows)
        save_traceback(file, f"{failed.model} on {failed.day}: {reason}\n\n{result.details}")
    else:
        rows = result
        save_job(file, rows)
    if ended.seconds is not None:
        clock.add_job(rows.summary, ended.seconds)


def _store_forecast(file: Path, ended: Ended) -> None:
    if not isinstance(ended.result, Failure):  # The rows that needed the forecast say why it failed.
        save_forecast(file, ended.result)

"""How long a study and its jobs took by the clock, kept in study.json."""

import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from runner.results.record import Span, StudyRecord, read_record, update_record
from runner.results.rows import Summary
from runner.results.writing import ended_jobs


class WallClock:
    """Adds the time since it was made to what earlier commands spent on a folder."""

    def __init__(self, folder: Path) -> None:
        record = read_record(folder)
        self._folder = folder
        self._earlier = study_span(folder, record)
        self._job_times = dict(record.job_times)
        self._began = time.monotonic()

    def add_job(self, row: Summary, seconds: float) -> None:
        """Note a job that has just ended."""
        seconds = max(seconds, row.solve_seconds or 0)  # A day-ahead market is solved by the job before.
        started = datetime.now(UTC) - timedelta(seconds=seconds)
        self._job_times[job_name(row)] = Span(started=started, seconds=round(seconds, 3))

    def save(self) -> None:
        seconds = self._earlier.seconds + time.monotonic() - self._began
        wall_time = Span(started=self._earlier.started, seconds=round(seconds, 3))
        update_record(self._folder, wall_time=wall_time, job_times=self._job_times)


def job_name(row: Summary) -> str:
    return f"{row.day} {row.model}"


def study_span(folder: Path, record: StudyRecord) -> Span:
    """A folder of an earlier release holds no start, and no times but those of its solves."""
    if record.wall_time:
        return record.wall_time
    seconds = 0.0
    for job in ended_jobs(folder, record):
        seconds += job.summary.solve_seconds or 0
        if "scaling" in job.tables:
            seconds += job.tables["scaling"]["first_window_seconds"].sum()
    return Span(started=datetime.now(UTC), seconds=seconds)


def job_span(record: StudyRecord, row: Summary) -> Span:
    """Of a job from the cache or from an earlier release, only the time of its solves is known."""
    if span := record.job_times.get(job_name(row)):
        return span
    started = record.wall_time.started if record.wall_time else datetime.now(UTC)
    return Span(started=started, seconds=row.solve_seconds or 0)

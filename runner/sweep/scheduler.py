"""Run each missing job once, as soon as its inputs and a worker are there.

Inputs pass through the cache and are read at dispatch, so memory does not grow with the number of jobs.
"""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from runner.results.rows import JobRows
from runner.sweep.cache import Cache
from runner.sweep.gaps import GapBoard
from runner.sweep.progress import progress_display
from runner.sweep.workers import Failure, Workers


@dataclass(frozen=True, eq=False)
class Job:
    """`prepare` turns the results of `needs` into the call that a worker makes.

    A job that measures time is never cached, and runs with no other job beside it.
    """

    key: str
    label: str
    prepare: Callable[..., Callable[[], Any]]
    needs: tuple[Job, ...] = ()
    measures_time: bool = False
    can_do_without: bool = False  # Its needs only save it work, so it runs without them if one fails.


class Ended(NamedTuple):
    key: str
    result: Any  # or a Failure
    seconds: float | None = None  # how long a worker had the job, if one had


def result_of(job: Job, done: dict[str, Any]) -> Any:
    """Run a job and those that it needs in this process, unless `done` has them. A failure is raised."""
    if job.key not in done:
        done[job.key] = job.prepare(*(result_of(need, done) for need in job.needs))()
    return done[job.key]


def run_jobs(wanted: Iterable[Job], cache: Cache, workers: Workers) -> Iterator[Ended]:
    """Yield each wanted job as it ends."""
    missing: dict[str, Job] = {}
    stored: set[str] = set()

    def visit(job: Job) -> None:
        if job.key in missing or job.key in stored:
            return
        if not job.measures_time and cache.get(job.key) is not None:
            stored.add(job.key)
            return
        for need in job.needs:
            visit(need)
        # Days share most of their history: keep one object for each job.
        missing[job.key] = replace(job, needs=tuple(missing.get(need.key, need) for need in job.needs))

    wanted_keys: dict[str, None] = {}
    for job in wanted:
        visit(job)
        wanted_keys[job.key] = None
    for key in wanted_keys:
        if key in stored:
            yield Ended(key, cache.get(key) or _vanished(cache))
    if missing:
        yield from (ended for ended in _run_missing(missing, cache, workers) if ended.key in wanted_keys)


def _run_missing(waiting: dict[str, Job], cache: Cache, workers: Workers) -> Iterator[Ended]:
    running: dict[str, Job] = {}
    failures: dict[str, Failure] = {}
    ended: queue.SimpleQueue[Ended] = queue.SimpleQueue()

    def is_ready(job: Job) -> bool:
        if running and (job.measures_time or any(other.measures_time for other in running.values())):
            return False
        return not any(need.key in waiting or need.key in running for need in job.needs)

    def start(job: Job) -> None:
        running[job.key] = waiting.pop(job.key)
        if (done_by_another_command := cache.get(job.key)) is not None:
            ended.put(Ended(job.key, done_by_another_command))
            return
        inputs = [failures.get(need.key) or cache.get(need.key) or _vanished(cache) for need in job.needs]
        failure = next((item for item in inputs if isinstance(item, Failure)), None)
        if failure and job.can_do_without:
            inputs = []
        elif failure:
            ended.put(Ended(job.key, failure))
            return
        threading.Thread(target=run, args=(job.key, job.prepare(*inputs)), daemon=True).start()

    def run(key: str, call: Callable[[], Any]) -> None:
        began = time.monotonic()
        result = workers.run(gaps.reporting(key, call))
        ended.put(Ended(key, result, time.monotonic() - began))

    workers.start()
    with GapBoard.open() as gaps, progress_display(len(waiting)) as show:
        while waiting or running:
            for _ in range(workers.capacity() - len(running)):
                ready = next(filter(is_ready, waiting.values()), None)
                if ready is None:
                    break
                start(ready)
            show(
                len(waiting) + len(running), [gaps.described(key, job.label) for key, job in running.items()]
            )
            try:
                key, result, seconds = ended.get(timeout=1)
            except queue.Empty:
                continue
            job = running.pop(key)
            gaps.forget(key)
            if isinstance(result, Failure):
                failures[key] = result = replace(result, job=result.job or job.label)
            elif _is_rejected(result):
                failures[key] = Failure(result.summary.reason, job=job.label)
            elif not job.measures_time:
                result = cache.put(key, result)
            yield Ended(key, result, seconds)


def _vanished(cache: Cache) -> Failure:
    return Failure(f"an entry was removed from {cache.folder} during the run; run the command again")


def _is_rejected(result: Any) -> bool:
    """Whether a result is rows in which the validator found a fault."""
    return isinstance(result, JobRows) and result.summary.has_failed

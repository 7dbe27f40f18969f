"""Reports and MLflow runs, made from the stored results. Whatever is there already is left alone."""

import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from runner.report import write_report
from runner.results.record import read_record
from runner.sweep.workers import Failure, Workers
from runner.tracking.store import Tracking


@dataclass(frozen=True)
class Published:
    report_problems: list[str]
    tracking_problem: str | None


def publish(folders: Sequence[Path], tracking: Tracking, workers: Workers) -> Published:
    """Workers draw the reports while this process logs the jobs."""
    missing = [at for at in folders if read_record(at).has_report and not (at / "report.html").exists()]
    if missing:
        print("Writing the report" + (" and logging to MLflow." if tracking.uri else "."), file=sys.stderr)
    threads = ThreadPoolExecutor(workers.capacity())
    try:
        reports = {at: threads.submit(workers.run, partial(write_report, at)) for at in missing}
        problem = tracking.log(folders, wait_for=lambda at: at in reports and reports[at].result())
        results = {at: report.result() for at, report in reports.items()}
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
    failed = {at: result for at, result in results.items() if isinstance(result, Failure)}
    return Published(
        [f"the report of {at} could not be written: {why}" for at, why in failed.items()], problem
    )

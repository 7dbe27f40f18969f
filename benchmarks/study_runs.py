"""Shared by the study benchmarks: the command in a folder of its own, timed and with its memory watched."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

EIGHT_DAYS = ("model=all", "default_days=8")


@dataclass(frozen=True)
class Measured:
    seconds: float
    parent_peak_mb: float
    worker_peak_mb: float


def run_study(folder: Path, *overrides: str) -> Measured:
    """Report and MLflow are included. Overrides on the script's own command line come last."""
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "runner", *overrides, *sys.argv[1:]]
    started, peak_bytes, worker_bytes = time.perf_counter(), 0, 0
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak_bytes = max(peak_bytes, process.memory_info().rss)
            worker_bytes = max([worker_bytes, *(each.memory_info().rss for each in process.children())])
        time.sleep(0.1)
    if status := process.wait():
        raise SystemExit(f"{' '.join(command)} ended with status {status}")
    return Measured(time.perf_counter() - started, peak_bytes / 1e6, worker_bytes / 1e6)

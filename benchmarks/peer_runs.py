"""Shared by the comparisons with other tools: each side is one whole process on one thread."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

BENCHMARKS = Path(__file__).resolve().parent
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_ours(*overrides: str) -> dict[str, Any]:
    """Times and the summary row of the command from an empty cache, without MLflow."""
    search_path = os.pathsep.join(filter(None, (str(BENCHMARKS.parent), os.environ.get("PYTHONPATH"))))
    fixed = ("output_dir=results", "tracking_uri=none", "parallel.n_jobs=1")
    with tempfile.TemporaryDirectory() as folder:
        times = _timed([sys.executable, "-m", "runner", *fixed, *overrides], folder, PYTHONPATH=search_path)
        (summary,) = pd.read_csv(Path(folder, "results", "summary.csv")).to_dict("records")
    return {**summary, **times}


def run_peer(python: str, script: str, *arguments: object) -> dict[str, Any]:
    """Times and the result of a script in peers/, under the peer's own interpreter."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        # Not resolved: an environment's interpreter is a link to the one outside it.
        command = [Path(python).absolute(), BENCHMARKS / "peers" / script, *arguments, result]
        times = _timed(list(map(str, command)), folder)
        return {**json.loads(result.read_text()), **times}


def _timed(command: list[str], folder: str, **environment: str) -> dict[str, float]:
    started, cpu_before = time.perf_counter(), _children_cpu_seconds()
    done = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, **_ONE_THREAD, **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"{done.stdout[-3000:]}\n{' '.join(command)} ended with status {done.returncode}")
    return {"seconds": time.perf_counter() - started, "cpu_seconds": _children_cpu_seconds() - cpu_before}


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def speed_ratio(peer: dict[str, Any], ours: dict[str, Any]) -> str:
    """The peer's time over ours. A side that ran into its time limit makes this a bound."""
    stopped = tuple(side.get("status") == "time_limit" for side in (peer, ours))
    if all(stopped):
        return "unknown: both reached the time limit"
    bound = "over " if stopped[0] else "under " if stopped[1] else ""
    return f"{bound}{peer['seconds'] / ours['seconds']:.2f}x"


def describe_versions(peer: dict[str, Any]) -> str:
    ours = {package: version(package) for package in ("cvxpy", "highspy", "pyscipopt")}
    lines = [
        f"{side}: {', '.join(' '.join(item) for item in versions.items())}"
        for side, versions in (("psh-lac", ours), ("peer", peer["versions"]))
    ]
    if peer["versions"]["highspy"] != ours["highspy"]:
        lines.append(f"The HiGHS versions differ. Install highspy=={ours['highspy']} beside the peer.")
    return "\n".join(lines)

"""A command's time here against that in another checkout, from an empty cache, and whether costs agree.

python benchmarks/against_checkout.py OTHER_CHECKOUT [overrides]

Both run at once on one core, and processor time is compared: a shared machine's speed drifts by more
than the few percent in question. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

REPEATS = 3


def run(checkout: Path) -> tuple[float, pd.Series]:
    """Processor seconds, with the workers', and the costs."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "runner", "output_dir=results", *sys.argv[2:]]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{' '.join(command)} failed in {checkout}")
        summary = pd.read_csv(Path(folder, "results/summary.csv"))
        return usage.ru_utime + usage.ru_stime, summary["system_cost"]


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    checkouts = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    for _ in range(REPEATS):
        with ThreadPoolExecutor() as threads:
            (here_s, here_usd), (other_s, other_usd) = threads.map(run, checkouts)
        print(
            f"{here_s:.1f} s against {other_s:.1f} s, {here_s / other_s:.3f}x; "
            f"costs differ by up to ${(here_usd - other_usd).abs().max():,.2f}"
        )


if __name__ == "__main__":
    main()

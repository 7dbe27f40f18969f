"""A command's time here against that in another checkout, from an empty cache, and whether costs agree.

python benchmarks/against_checkout.py OTHER_CHECKOUT [overrides]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

REPEATS = 5


def run(checkout: Path, overrides: list[str]) -> tuple[float, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "runner", "output_dir=results", *overrides]
        started = time.perf_counter()
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started, pd.read_csv(Path(folder, "results/summary.csv"))


def main() -> None:
    checkouts = {"here": Path(__file__).resolve().parents[1], "other": Path(sys.argv[1]).resolve()}
    rows, costs_usd = [], {}
    for _ in range(REPEATS):
        for name, checkout in checkouts.items():  # In turns, since the machine's speed drifts.
            seconds, summary = run(checkout, sys.argv[2:])
            rows.append({"checkout": name, "command": seconds, "windows": summary["solve_seconds"].sum()})
            costs_usd[name] = summary["system_cost"]
    median = pd.DataFrame(rows).groupby("checkout").median()
    for part, seconds in median.items():
        here, other = seconds["here"], seconds["other"]
        print(f"{part}: {here:.2f} s against {other:.2f} s, {here / other:.2f}x")
    print(f"largest difference in cost: ${(costs_usd['here'] - costs_usd['other']).abs().max():,.2f}")


if __name__ == "__main__":
    main()

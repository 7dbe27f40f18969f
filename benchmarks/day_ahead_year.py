"""Gaps and times of RTS-GMLC's day-ahead markets over a year, with the defaults of task=simulate.

    python benchmarks/day_ahead_year.py RTS-GMLC --earlier earlier/bin/python

Targets: a median gap of 0.15% and a worst of 0.5%, in no more time than the earlier release, whose
environment is optional. The two run side by side, on a core each.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd


def start(python: str, folder: Path, clone: Path, stride: int) -> subprocess.Popen[bytes]:
    folder.mkdir()
    overrides = [
        *("task=day_ahead", "system=rts_gmlc", f"system.path='{clone}'", "solver.day_ahead_nodes=0"),
        *("day=2020-01-01..2020-12-31", f"day_stride={stride}"),
        *("output_dir=results", "tracking_uri=none", "parallel.n_jobs=1"),
    ]
    # Not resolved: an environment's interpreter is a link to the one outside it.
    command = [str(Path(python).absolute()), "-m", "runner", *overrides]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clone", type=Path, help="the root of a clone of RTS-GMLC")
    parser.add_argument("--earlier", help="the interpreter of an earlier release")
    parser.add_argument("--stride", type=int, default=1, help="every n-th day")
    options = parser.parse_args()
    pythons = {"this": sys.executable} | ({"earlier": options.earlier} if options.earlier else {})
    with tempfile.TemporaryDirectory() as scratch:
        clone = options.clone.resolve()
        running = [
            start(python, Path(scratch, name), clone, options.stride) for name, python in pythons.items()
        ]
        if any([process.wait() for process in running]):
            raise SystemExit("A run failed.")
        days = {
            name: pd.read_csv(Path(scratch, name, "results", "summary.csv"), index_col="day")
            for name in pythons
        }
    for name, table in days.items():
        gap, seconds = table["max_gap"], table["solve_seconds"]
        print(f"{name}: {len(table)} days, at a mean cost of ${table['system_cost'].mean():,.0f}")
        print(f"  gap: median {gap.median():.3%}, worst {gap.max():.3%} on {gap.idxmax()}")
        print(f"  days above 0.5%: {(gap > 0.005).sum()}")
        print(f"  seconds a day: mean {seconds.mean():.1f}, most {seconds.max():.0f}")
    if options.earlier:
        ratio = days["this"]["solve_seconds"].sum() / days["earlier"]["solve_seconds"].sum()
        print(f"time over the earlier release's: {ratio:.2f}x")


if __name__ == "__main__":
    main()

"""The day-ahead market of a PyPSA network against PyPSA. Target: twice as fast on scigrid-de, both on HiGHS.

    python benchmarks/against_pypsa.py scigrid-de.nc

Both sides read the same network, which must cover at most one day. PyPSA comes with the pypsa extra.
Times are of the whole process on one thread, and the median of the repeats. Ours also covers validation.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from peer_runs import describe_versions, run_ours, run_peer, speed_ratio

SAME_COST_SHARE = 1e-4


def solve_ours(path: Path, solver: str) -> dict[str, Any]:
    row = run_ours(
        *("task=day_ahead", "system=pypsa", f"system.path='{path}'"),
        *(f"solver={solver}", f"solver.gap={SAME_COST_SHARE}"),
    )
    return row | {"cost_usd": row["system_cost"]}


def median_runs(sides: dict[str, Callable[[], dict[str, Any]]], repeats: int) -> dict[str, dict[str, Any]]:
    """The sides take turns, so that a busy spell of the machine slows them alike."""
    rounds = [{name: run() for name, run in sides.items()} for _ in range(repeats)]
    return {
        name: sorted((each[name] for each in rounds), key=lambda row: row["seconds"])[repeats // 2]
        for name in sides
    }


def show(tool: str, row: dict[str, Any], ratio: str = "") -> None:
    print(
        f"| {tool} | {row['seconds']:.1f} | {row['cpu_seconds']:.1f} | {row['cost_usd']:,.2f} "
        f"| {row['status']} | {ratio} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network", type=Path, help="a netCDF file or a CSV folder")
    parser.add_argument("--python", default=sys.executable, help="the interpreter of PyPSA's environment")
    parser.add_argument(
        "--solvers", nargs="+", choices=["highs", "scip"], default=["highs", "scip"], help="ours"
    )
    parser.add_argument("--repeats", type=int, choices=[1, 3, 5], default=3)
    options = parser.parse_args()

    path = options.network.resolve()
    sides: dict[str, Callable[[], dict[str, Any]]] = {
        "PyPSA": partial(run_peer, options.python, "run_pypsa.py", path),
        **{solver: partial(solve_ours, path, solver) for solver in options.solvers},
    }
    ours = median_runs(sides, options.repeats)
    peer = ours.pop("PyPSA")
    print("| tool | wall s | CPU s | cost $ | status | PyPSA's time over ours |\n" + "|---" * 6 + "|")
    show("PyPSA, highs", peer)
    for solver, row in ours.items():
        show(f"psh-lac, {solver}", row, speed_ratio(peer, row))
    print(f"\n{describe_versions(peer)}")
    allowed_usd = SAME_COST_SHARE * abs(peer["cost_usd"])
    if differing := [
        name for name, row in ours.items() if abs(row["cost_usd"] - peer["cost_usd"]) > allowed_usd
    ]:
        raise SystemExit(f"The costs differ by more than {SAME_COST_SHARE:.2%} on {' and '.join(differing)}.")


if __name__ == "__main__":
    main()

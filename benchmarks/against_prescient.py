"""One RTS-GMLC day against Prescient: day-ahead, then hourly 3-hour windows. Target: at least 10x faster.

    python -m venv prescient && prescient/bin/pip install gridx-prescient highspy
    python benchmarks/against_prescient.py prescient/bin/python RTS-GMLC

Both sides have the network on, no pumped storage, spinning reserve alone, and one gap for all solves.
Times are of the whole process on one thread. Prescient on CBC needs the `cbc` program.
"""

import argparse
import csv
import shutil
import tempfile
from pathlib import Path
from typing import Any

from peer_runs import describe_versions, run_ours, run_peer, speed_ratio

MODELS = """\
| | psh-lac | Prescient |
|---|---|---|
| initial state | chosen freely | every unit on, at minimum output |
| day-ahead horizon | 24 h | 26 h |
| an hour's actuals | the mean of its 5-minute values | its first 5-minute value |
| commitment in a window | day-ahead's, and fast-start units may be added | day-ahead's |
| a window's objective | all three hours | the first hour's costs, and penalties in all three |
| spinning reserve | one requirement for the system | one for each area, within 10 minutes |
| the solar thermal plant | a free, curtailable output | left out |
| prices | day-ahead and real-time | real-time |"""


def copy_for_prescient(clone: Path, folder: Path, all_reserves: bool) -> Path:
    """The data with the pointers' letter case mended to match the files. Returns its SourceData."""
    original, source = clone / "RTS_Data" / "SourceData", folder / "SourceData"
    source.mkdir()
    for table in original.glob("*.csv"):
        shutil.copyfile(table, source / table.name)
    (folder / "timeseries_data_files").symlink_to(original.parent / "timeseries_data_files")
    pointers = source / "timeseries_pointers.csv"
    pointers.write_text(pointers.read_text().replace("/HYDRO/", "/Hydro/").replace("_load.csv", "_Load.csv"))
    if not all_reserves:
        objects = source / "simulation_objects.csv"
        rows = list(csv.reader(objects.read_text().splitlines()))
        with objects.open("w", newline="") as file:
            csv.writer(file).writerows(
                [*row[:2], "(Spin_Up)", "(Spin_Up)"] if row[:1] == ["Reserve_Products"] else row
                for row in rows
            )
    return source


def simulate_ours(clone: Path, day: str, solver: str, gap: float) -> dict[str, Any]:
    row = run_ours(
        *("model=current_practice", "system=rts_gmlc", f"system.path='{clone}'", "psh=none", f"day={day}"),
        *("network.enabled=true", "lac.window_hours=3", "lac.step_minutes=60"),
        *(f"solver={solver}", f"solver.gap={gap}", f"solver.real_time_gap={gap}"),
        "solver.day_ahead_nodes=null",
    )
    return row | {"production_cost_usd": row["system_cost"] - row["penalty_cost"]}


def show(tool: str, row: dict[str, Any]) -> None:
    print(
        f"| {tool} | {row['seconds']:.1f} | {row['cpu_seconds']:.1f} | {row['production_cost_usd']:,.0f} "
        f"| {row['unserved_mwh']:.1f} | {row['surplus_mwh']:.1f} | {row['reserve_short_mwh']:.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="the interpreter of Prescient's environment")
    parser.add_argument("clone", type=Path, help="the root of a clone of RTS-GMLC")
    parser.add_argument(
        "--solvers", nargs="+", choices=["highs", "scip"], default=["highs", "scip"], help="ours"
    )
    parser.add_argument("--peer-solvers", nargs="+", choices=["highs", "cbc"], default=["highs", "cbc"])
    parser.add_argument("--day", default="2020-07-10")
    parser.add_argument("--gap", type=float, default=1e-3)
    parser.add_argument(
        "--all-reserves", action="store_true", help="Prescient also models regulation and flexibility"
    )
    options = parser.parse_args()
    clone = options.clone.resolve()

    print("| tool | wall s | CPU s | production cost $ | unserved MWh | surplus MWh | reserve short MWh |")
    print("|---" * 7 + "|")
    ours, peer = {}, {}
    for solver in options.solvers:
        ours[solver] = simulate_ours(clone, options.day, solver, options.gap)
        show(f"psh-lac, {solver}", ours[solver])
    with tempfile.TemporaryDirectory() as folder:
        source = copy_for_prescient(clone, Path(folder), options.all_reserves)
        for solver in options.peer_solvers:
            peer[solver] = run_peer(
                options.python, "run_prescient.py", source, options.day, solver, options.gap
            )
            show(f"Prescient, {solver}", peer[solver])

    print()
    if "highs" in ours and "highs" in peer:
        print(f"Prescient's time over ours, both on highs: {speed_ratio(peer['highs'], ours['highs'])}")
    fastest = min(peer, key=lambda solver: peer[solver]["seconds"])
    for solver, row in ours.items():
        print(f"Prescient's best time ({fastest}) over ours on {solver}: {speed_ratio(peer[fastest], row)}")
    print(f"\n{MODELS}")
    if options.all_reserves:
        print("| regulation and flexibility reserves | left out | modelled |")
    print(f"\n{describe_versions(peer[fastest])}")


if __name__ == "__main__":
    main()

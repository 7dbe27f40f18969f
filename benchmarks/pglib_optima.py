"""Solves pglib-uc cases and compares them with optima from Egret and pglib's own model.

    python benchmarks/pglib_optima.py [--solver highs] [--gap 1e-4] [--first 3]

A case agrees if the range from our bound to our cost meets the reference's range.
"""

import argparse
import sys

from runner.formats.systems import load_system
from runner.settings.settings import Settings, SolverSettings
from runner.simulation.day_ahead import clear_day_ahead

# The case, its first hours, and the least cost's lower and upper bound.
REFERENCES = [
    ("rts_gmlc/2020-07-06", 12, 782_459.69, 782_459.69),
    ("rts_gmlc/2020-01-27", 12, 148_851.67, 148_851.67),
    ("rts_gmlc/2020-08-12", 24, 2_469_403, 2_469_425.64),
    ("rts_gmlc/2020-07-06", 48, 3_728_868, 3_729_240),
    ("ca/2014-09-01_reserves_3", 24, 24_196.9, 24_199.0),
    ("ferc/2015-07-01_hw", 12, 11_130_284, 11_131_101),
    ("ferc/2015-01-01_lw", 24, 42_417_800, 42_424_759),
]
ROUNDING = 0.05


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--solver", choices=["scip", "highs"], default="scip")
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each case")
    parser.add_argument("--first", type=int, help="only this many cases, which come smallest first")
    options = parser.parse_args()
    settings = Settings(solver=SolverSettings(options.solver, options.gap, time_limit=options.time_limit))

    print("| Case | Hours | Bound | Cost | Reference | Stop | Seconds | Agrees |", "|---" * 8 + "|", sep="\n")
    verdicts = []
    for name, hours, low, high in REFERENCES[: options.first]:
        system = load_system(
            {"name": "pglib", "path": name, "hours": hours}, {"name": "none"}, task="day_ahead"
        )
        ours = clear_day_ahead(system, settings)
        overlaps = ours.bound_usd <= high + ROUNDING and ours.cost_usd >= low - ROUNDING
        verdicts.append(overlaps and ours.stop_reason != "time_limit")
        print(
            f"| {name} | {hours} | {ours.bound_usd:,.2f} | {ours.cost_usd:,.2f} | {low:,.2f} to {high:,.2f} "
            f"| {ours.stop_reason} | {ours.seconds:.0f} | {'yes' if verdicts[-1] else 'NO'} |",
            flush=True,
        )
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

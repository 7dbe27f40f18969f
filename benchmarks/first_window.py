"""The first window's time against current practice. Arguments are config overrides, such as system=pglib."""

import sys

import pandas as pd
from prepared_day import prepare_days

from runner import CurrentPractice, Robust, Stochastic, Variant
from runner.simulation.rolling import roll

REPEATS = 7
RUNS: list[tuple[Variant, int]] = [
    (CurrentPractice(), 50),
    *((variant, count) for variant in (Stochastic(), Robust()) for count in (50, 75, 1000)),
]


def main() -> None:
    rows = []
    for prepared in prepare_days(sys.argv[1:]):
        days = {count: prepared.real_time(count) for count in {count for _, count in RUNS}}
        # Taking turns spreads any drift in the machine's speed over all runs.
        for variant, count in RUNS * REPEATS:
            window = next(roll(days[count], variant))
            key = {"model": type(variant).__name__, "scenarios": count, "day": prepared.day}
            parts = {name: window.watch.seconds[name] for name in ("build", "tail", "solver")}
            rows.append({**key, "seconds": window.watch.total_seconds, **parts, **window.solution.size})
    medians = pd.DataFrame(rows).groupby(["model", "scenarios", "day"], sort=False).median()
    table = medians.groupby(["model", "scenarios"], sort=False).mean()
    table["to current practice"] = table["seconds"] / table["seconds"].iloc[0]
    table["to stochastic"] = table["seconds"] / table["seconds"].iloc[1]
    print(table.round(3).to_string())
    print("Targets on Texas with N-1: 1.1x current practice at 75 scenarios, and 1.2x at 1,000.")
    print("Elsewhere: 1.2x and 1.5x.")


if __name__ == "__main__":
    main()

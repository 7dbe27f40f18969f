"""The figures of docs/study.md.

python benchmarks/year_tables.py RESULTS [RESULTS_WITHOUT_LOAD_BIAS]
"""

import sys
from pathlib import Path

import pandas as pd

from runner.results.statistics import daily_savings, paired_saving, savings_table

PAIRS = [
    ("supply_curve", "stochastic"),
    ("supply_curve", "da_target"),
    ("stochastic", "deterministic"),
    ("stochastic", "robust"),
    ("stochastic", "da_target"),
]


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}")


def main() -> None:
    summary, profits = (pd.read_csv(Path(sys.argv[1], f"{name}.csv")) for name in ("summary", "profits"))
    show("Savings", savings_table(summary))
    pairs = {pair: vars(paired_saving(summary, *pair)) for pair in PAIRS}
    wins = [(daily_savings(summary, *pair)["saving_usd"] > 0).sum() for pair in PAIRS]
    show("Head to head", pd.DataFrame(pairs).T.assign(days_won=wins))
    delta = summary.pivot(index="day", columns="model", values="objective_delta_pct")
    show("Days on which supply_curve loses, %", delta[delta["supply_curve"] > 0])
    by_model = summary.groupby("model", sort=False)
    show("Totals", by_model[["system_cost", "penalty_cost", "gap_cost", "violations", "solve_seconds"]].sum())
    show("Gaps", summary[["day_ahead_gap", "max_gap"]].describe())
    daily = profits.groupby(["model", "day"], sort=False)[["da_profit", "rt_profit"]].sum()
    figures = {"da_profit": ["sum"], "rt_profit": ["sum", "median", "min", lambda usd: (usd < 0).sum()]}
    show("Both plants' profit", daily.groupby("model", sort=False).agg(figures))
    if len(sys.argv) > 2:
        unbiased = pd.read_csv(Path(sys.argv[2], "summary.csv"))
        same_jobs = summary.merge(unbiased[["day", "model"]])
        show("With the bias, on the same days", savings_table(same_jobs))
        show("Without the bias", savings_table(unbiased))


if __name__ == "__main__":
    main()

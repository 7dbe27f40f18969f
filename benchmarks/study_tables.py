"""The figures of docs/study.md.

python benchmarks/study_tables.py RESULTS [OTHER ...]

Each other folder is a variation of the first, whose savings on the same days are shown beside it.
"""

import sys
from pathlib import Path

import pandas as pd

from runner.results.make_whole import make_whole_table
from runner.results.statistics import PERFECT, ROUNDING_USD, daily_savings, paired_saving, savings_table

PAIRS = [
    ("perfect", "true_future"),
    ("true_future", "recommended"),
    ("recommended", "da_target"),
    ("recommended", "stochastic"),
    ("stochastic", "deterministic"),
    ("stochastic", "robust"),
    ("stochastic", "da_target"),
]
CALM_PCT = 0.5  # a day on which perfect saves less


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}")


def show_costs(summary: pd.DataFrame) -> None:
    show("Savings", savings_table(summary))
    pairs = [pair for pair in PAIRS if set(pair) <= set(summary["model"])]
    wins = [(daily_savings(summary, *pair)["saving_usd"] > ROUNDING_USD).sum() for pair in pairs]
    paired = pd.DataFrame({pair: vars(paired_saving(summary, *pair)) for pair in pairs})
    show("Head to head", paired.T.assign(days_won=wins))
    delta_pct = summary.pivot(index="day", columns="model", values="objective_delta_pct")
    is_calm = delta_pct[PERFECT] > -CALM_PCT
    for title, days in (("Calm days", is_calm), ("Other days", ~is_calm)):
        if days.any():
            table = savings_table(summary[summary["day"].map(days)])
            show(title, table[["model", "days", "share_of_perfect_pct", "losing_days"]])
    if "recommended" in delta_pct:
        show("Days on which recommended loses, %", delta_pct[delta_pct["recommended"] > 0])
    by_model = summary.groupby("model", sort=False)
    parts = ["system_cost", "fuel_saving", "start_saving", "penalty_saving", "gap_cost", "violations"]
    show("Totals", by_model[parts].sum())
    show("Gaps", by_model[["day_ahead_gap", "max_gap"]].agg(["median", "max"]) * 100)


def show_times(summary: pd.DataFrame, windows: pd.DataFrame) -> None:
    seconds = windows.filter(like="_seconds").sum(axis=1).groupby(windows["model"])
    table = summary.groupby("model", sort=False)["solve_seconds"].agg(["mean", "max"]).add_prefix("day_")
    show("Seconds", table.join(seconds.agg(["median", "max"]).add_prefix("window_")))
    show("Why windows stopped", pd.crosstab(windows["model"], windows["stop_reason"]))


def show_profits(summary: pd.DataFrame, profits: pd.DataFrame) -> None:
    daily = profits.groupby(["model", "day"], sort=False)[["da_profit", "rt_profit"]].sum()
    figures = {"da_profit": ["sum"], "rt_profit": ["sum", "median", "min", lambda usd: (usd < 0).sum()]}
    show("The plants' profit", daily.groupby("model", sort=False).agg(figures))
    show("Days on which a model earns most", daily["rt_profit"].unstack().idxmax().value_counts().to_frame())
    show("Make-whole payments", make_whole_table(summary, profits))


def main() -> None:
    first = pd.read_csv(Path(sys.argv[1], "summary.csv"))
    for folder in sys.argv[1:]:
        summary, profits, windows = (
            pd.read_csv(Path(folder, f"{name}.csv")) for name in ("summary", "profits", "windows")
        )
        print(f"\n# {folder}")
        if folder != sys.argv[1]:
            show(f"{sys.argv[1]} on the same days", savings_table(first.merge(summary[["day", "model"]])))
        show_costs(summary)
        show_times(summary, windows)
        show_profits(summary, profits)


if __name__ == "__main__":
    main()

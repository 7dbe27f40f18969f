"""Savings against current practice, paired by day or by linked run. A positive saving is a lower cost."""

from dataclasses import dataclass
from math import ceil, nan

import numpy as np
import pandas as pd

from models.system.arrays import Array
from runner.results.comparison import objective_delta_pct
from runner.results.linked import block_interval, blocks_of, is_linked, run_starts, whole_runs
from runner.simulation.variants import BASELINE

PERFECT = "perfect"
WITH_HINDSIGHT = (PERFECT, "true_future")  # yardsticks that no operator can run
ROUNDING_USD = 0.01
_RESAMPLES = 5000


@dataclass(frozen=True)
class PairedSaving:
    """A mean daily saving and its 95% interval, which is NaN for too few days."""

    days: int
    mean_usd: float
    low_usd: float
    high_usd: float


def mean_interval(values: Array) -> tuple[float, float]:
    """A 95% interval for the mean of values in time order, by a circular block bootstrap.

    Blocks are the cube root of the count long. Plain percentiles are too narrow when blocks are few, so
    they are widened as Student's t widens a normal interval.
    """
    count = len(values)
    if count < 2:
        return nan, nan
    from scipy.special import ndtri, stdtrit

    length = int(np.cbrt(count) + 1e-9)
    whole, rest = divmod(count, length)
    blocks = values[(np.arange(count)[:, None] + np.arange(length)) % count]
    firsts = np.random.default_rng(0).integers(count, size=(whole + 1, _RESAMPLES))
    totals = blocks.sum(axis=1)[firsts[:-1]].sum(axis=0) + blocks[firsts[-1], :rest].sum(axis=1)
    mean = values.mean()
    widening = stdtrit(count / length - 1, 0.975) / ndtri(0.975) * np.sqrt(count / (count - length))
    low, high = mean + widening * (np.quantile(totals / count, [0.025, 0.975]) - mean)
    return float(low), float(high)


def daily_savings(summary: pd.DataFrame, model: str, against: str = BASELINE) -> pd.DataFrame:
    """One row for each day that both models finished, oldest first."""
    finished = summary[summary["status"] != "failed"].set_index("day").sort_index()
    finished = finished.reindex(columns=["model", "system_cost", "penalty_cost", "gap_cost"])
    ours, theirs = (
        finished[finished["model"] == name].drop(columns="model").astype(float) for name in (model, against)
    )
    ours, theirs = ours.align(theirs, join="inner", axis=0)
    return pd.DataFrame(
        {
            "saving_usd": theirs["system_cost"] - ours["system_cost"],
            "penalty_saving_usd": theirs["penalty_cost"] - ours["penalty_cost"],
            "gap_usd": theirs["gap_cost"] + ours["gap_cost"],
            "reference_cost_usd": theirs["system_cost"],
            "delta_pct": objective_delta_pct(ours["system_cost"], theirs["system_cost"]),
        }
    )


def paired_saving(summary: pd.DataFrame, model: str, against: str = BASELINE) -> PairedSaving:
    """What `model` saves a day compared with `against`."""
    summary = whole_runs(summary)
    saving = daily_savings(summary, model, against)["saving_usd"]
    return PairedSaving(len(saving), float(saving.mean()), *_interval(summary, saving))


def run_savings(summary: pd.DataFrame, model: str) -> pd.DataFrame:
    """`daily_savings` summed by run, under its first day. `summary` comes from `whole_runs`."""
    days = daily_savings(summary, model)
    runs = days.assign(days=1).groupby(_run_of_day(summary)).sum()
    reference_usd = runs["reference_cost_usd"]
    return runs.assign(delta_pct=objective_delta_pct(reference_usd - runs["saving_usd"], reference_usd))


def _run_of_day(summary: pd.DataFrame) -> pd.Series:
    return run_starts(summary).groupby(summary["day"]).first()


def _blocks(summary: pd.DataFrame, saving: pd.Series) -> list[Array]:
    return blocks_of([run.to_numpy() for _, run in saving.groupby(_run_of_day(summary))])


def _interval(summary: pd.DataFrame, saving: pd.Series) -> tuple[float, float]:
    return (
        block_interval(_blocks(summary, saving)) if is_linked(summary) else mean_interval(saving.to_numpy())
    )


def within_gap(saving_usd: float, gap_usd: float) -> bool:
    """Whether the solvers' remaining gaps could account for the whole difference."""
    return bool(abs(saving_usd) <= gap_usd + ROUNDING_USD)


def from_penalties(saving_usd: float, penalty_saving_usd: float) -> bool:
    """Whether more than half of a saving, or of a loss, is a change in penalties."""
    return bool(abs(saving_usd) > ROUNDING_USD and penalty_saving_usd / saving_usd > 0.5)


def compared_models(summary: pd.DataFrame) -> list[str]:
    return [model for model in summary["model"].unique() if model != BASELINE]


def savings_table(summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each model but current practice, over the days that both finished.

    It has no rows, nor columns, for a study of current practice alone. Of linked days only whole runs count,
    and the columns of the worst and the losing days give way to those of runs.
    """
    summary = whole_runs(summary)
    perfect = daily_savings(summary, PERFECT)
    return pd.DataFrame([_savings_row(summary, model, perfect) for model in compared_models(summary)])


def _savings_row(summary: pd.DataFrame, model: str, perfect: pd.DataFrame) -> dict[str, object]:
    days = daily_savings(summary, model)
    saving, total = days["saving_usd"], days.sum(min_count=1)
    low, high = _interval(summary, saving)
    shared = days.index.intersection(perfect.index)
    possible = perfect.loc[shared].sum()
    has_share = possible["saving_usd"] > possible["gap_usd"] + ROUNDING_USD
    status = summary.loc[summary["model"] == model, "status"]
    return {
        "model": model,
        "days": len(days),
        "failed_days": int((status == "failed").sum()),
        "time_limit_days": int((status == "time_limit").sum()),
        "total_saving_usd": total["saving_usd"],
        "saving_pct": 100 * total["saving_usd"] / (abs(total["reference_cost_usd"]) or nan),
        "mean_saving_usd": saving.mean(),
        "mean_low_usd": low,
        "mean_high_usd": high,
        "share_of_perfect_pct": 100 * saving[shared].sum() / possible["saving_usd"] if has_share else nan,
        **(_run_columns(summary, model, saving) if is_linked(summary) else _losses(days, "day")),
        "penalty_saving_usd": total["penalty_saving_usd"],
        "within_gap": within_gap(total["saving_usd"], total["gap_usd"]),
        "from_penalties": from_penalties(total["saving_usd"], total["penalty_saving_usd"]),
    }


def _run_columns(summary: pd.DataFrame, model: str, saving: pd.Series) -> dict[str, object]:
    runs = run_savings(summary, model)
    return {
        "runs": len(runs),
        "runs_left_out": run_starts(summary).nunique() - len(runs),
        "blocks": len(_blocks(summary, saving)),
        **_losses(runs, "run"),
    }


def _losses(periods: pd.DataFrame, period: str) -> dict[str, object]:
    saving, delta = periods["saving_usd"], periods["delta_pct"].dropna()
    return {
        f"worst_{period}": delta.idxmax() if len(delta) else None,
        f"worst_{period}_delta_pct": delta.max(),
        f"losing_{period}s": int((saving < -ROUNDING_USD).sum()),
        f"losing_{period}s_beyond_gap": int((saving < -ROUNDING_USD - periods["gap_usd"]).sum()),
    }


def tail_days(days: int) -> int:
    return ceil(days / 10)


def risk_table(summary: pd.DataFrame, profits: pd.DataFrame) -> pd.DataFrame:
    """Each model's mean daily real-time profit of all plants, and its mean loss in its worst tenth of days.

    Only days that all of these models finished count, so that their tails are comparable.
    """
    finished = summary.loc[summary["status"] != "failed", ["day", "model"]]
    by_day = profits.merge(finished).groupby(["day", "model"], sort=False)["rt_profit"].sum()
    daily = by_day.unstack().dropna()
    worst = pd.DataFrame(np.sort(daily, axis=0)[: tail_days(len(daily))], columns=daily.columns)
    table = pd.DataFrame(
        {"days": len(daily), "mean_profit_usd": daily.mean(), "tail_loss_usd": -worst.mean()}
    )
    return table.reindex(summary["model"].unique()).dropna().rename_axis("model").reset_index()

"""Runs of linked days: which of them may be compared, and an interval for days that depend on each other."""

from collections.abc import Sequence
from itertools import chain
from math import isqrt, nan

import numpy as np
import pandas as pd

from models.system.arrays import Array
from runner.results.columns import JOB

FEWEST_BLOCKS = 4
_SHORTEST_BLOCK_DAYS = 7  # Load, and the longest cycles of water, repeat by the week.


def run_starts(summary: pd.DataFrame) -> pd.Series:
    """The first day of each row's run. An independent day is a run of its own."""
    given = _given_starts(summary)
    return given.where(given != "", summary["day"])


def _given_starts(summary: pd.DataFrame) -> pd.Series:
    return summary.reindex(columns=["run_start"])["run_start"].astype(object).fillna("")


def is_linked(summary: pd.DataFrame) -> bool:
    return bool((run_starts(summary) != summary["day"]).any())


def whole_runs(summary: pd.DataFrame, planned_days: Sequence[str] = ()) -> pd.DataFrame:
    """`summary`, in which a model has failed every day of a run that it did not finish.

    Water is settled only on a run's last day, so a model that stopped earlier may have saved by draining its
    plants. A stopped study has no rows for its last days, and only `planned_days` tells of them.
    """
    if (_given_starts(summary) == "").all():
        return summary
    days = pd.Series(sorted({*planned_days, *summary["day"]}))
    follows = pd.to_datetime(days).diff() == pd.Timedelta(days=1)
    starts = pd.Series(days.mask(follows).ffill().to_numpy(), days)
    jobs = pd.MultiIndex.from_product([days, summary["model"].unique()], names=JOB)
    rows = summary.set_index(JOB).reindex(jobs).reset_index()
    rows["run_start"] = rows["day"].map(starts)
    is_missing = rows["status"].fillna("failed") == "failed"
    is_unfinished = is_missing.groupby([rows["run_start"], rows["model"]]).transform("any")
    return rows.assign(status=rows["status"].mask(is_unfinished, "failed"))


def blocks_of(runs: Sequence[Array]) -> list[Array]:
    """Stretches of daily values that are nearly independent: whole runs where there are enough.

    Otherwise runs are cut into parts of at least a week, and of at least the square root of all days.
    """
    days = sum(map(len, runs))
    if len(runs) >= FEWEST_BLOCKS and 2 * max(map(len, runs)) <= days:
        return list(runs)
    length = max(_SHORTEST_BLOCK_DAYS, isqrt(days))
    return list(chain.from_iterable(np.array_split(run, max(len(run) // length, 1)) for run in runs))


def block_interval(blocks: Sequence[Array]) -> tuple[float, float]:
    """A 95% interval for the mean of all days, or NaN with too few blocks.

    It is Student's t on a jackknife that leaves out one block at a time, which allows unequal blocks.
    """
    count = len(blocks)
    if count < FEWEST_BLOCKS:
        return nan, nan
    from scipy.special import stdtrit

    totals, days = np.array([block.sum() for block in blocks]), np.array([len(block) for block in blocks])
    mean = totals.sum() / days.sum()
    without_each = (totals.sum() - totals) / (days.sum() - days)
    reach = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * without_each.var())
    return float(mean - reach), float(mean + reach)

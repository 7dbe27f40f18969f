"""Totals of each model beside current practice's, over the days that both finished."""

import pandas as pd

from runner.results.columns import JOB, SAVINGS
from runner.simulation.variants import BASELINE

OPERATION = ["curtailed_mwh", "fast_starts", "co2_t", "spill_mwh", "missed_level_mwh"]


def shared_jobs(summary: pd.DataFrame) -> pd.DataFrame:
    """The finished jobs of the days that current practice finished."""
    finished = summary[summary["status"] != "failed"]
    return finished[finished["day"].isin(finished.loc[finished["model"] == BASELINE, "day"])]


def split_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The four parts of each model's saving. Results of an earlier release give no rows."""
    jobs = shared_jobs(summary).reindex(columns=["model", *SAVINGS])
    return totals_by(jobs[jobs["model"] != BASELINE], ["model"], SAVINGS).dropna()


def operation_tables(summary: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each model's totals of `OPERATION`, and their changes. A column without any value is left out."""
    rows = summary.reindex(columns=[*JOB, *OPERATION])
    totals, changes = against_baseline(summary, rows, [], OPERATION)
    known = totals.columns[totals.notna().any()]
    return totals[known], changes[known]


def against_baseline(
    summary: pd.DataFrame, rows: pd.DataFrame, by: list[str], amounts: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Totals of `amounts` by model and `by`, and how far they are above current practice's of the same days.

    `rows` has one row for each day, model and `by`.
    """
    rows = shared_jobs(summary)[JOB].merge(rows)
    keys = ["day", *by]
    theirs = rows[keys].merge(rows.loc[rows["model"] == BASELINE, [*keys, *amounts]], how="left")
    changes = rows.assign(**{name: rows[name] - theirs[name] for name in amounts})
    return totals_by(rows, ["model", *by], amounts), totals_by(changes, ["model", *by], amounts)


def totals_by(rows: pd.DataFrame, by: list[str], amounts: list[str]) -> pd.DataFrame:
    """A total that lacks a part is NaN. A key may be: plain `read_csv` makes that of a plant called NA."""
    groups = rows.astype(dict.fromkeys(amounts, float)).groupby(by, sort=False, dropna=False)[amounts]
    return groups.sum().where(groups.count().eq(groups.size(), axis=0))

"""What a plant earns in all, and what it is owed for earning less than under current practice."""

import pandas as pd

from runner.results.columns import PLANT_START_COST, RESERVE_REVENUES


def with_totals(profits: pd.DataFrame) -> pd.DataFrame:
    """Add `reserve_usd`, and `total_usd` of energy and reserve. A release without reserve paid none."""
    reserve_usd = profits.reindex(columns=RESERVE_REVENUES).sum(axis=1)
    return profits.assign(
        reserve_usd=reserve_usd, total_usd=profits["da_profit"] + profits["rt_profit"] + reserve_usd
    )


def net_earnings_usd(profits: pd.DataFrame) -> pd.Series:
    """After start costs. NaN where an earlier release did not record them, since they were not zero."""
    start_usd = profits.reindex(columns=[PLANT_START_COST])[PLANT_START_COST]
    return with_totals(profits)["total_usd"] - start_usd


def payment_usd(gain_usd: pd.Series) -> pd.Series:
    """For each gain in net earnings over current practice: a loss is made good, and a gain is kept."""
    return (-gain_usd).clip(lower=0) + 0.0  # no -0.0

"""The columns that compare a variant's day with current practice's. It loads no solver."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from runner.results.columns import MAKE_WHOLE
from runner.results.earnings import net_earnings_usd, payment_usd
from runner.results.rows import JobRows, Summary
from runner.simulation.variants import BASELINE

AT_BASELINE_PRICES = "rt_profit_at_baseline_prices"


def objective_delta_pct(cost_usd: Any, baseline_usd: Any) -> Any:
    """Of numbers or of columns. Negative is a saving."""
    return 100 * (cost_usd - baseline_usd) / abs(baseline_usd)


def profit_pct(real_time_usd: Any, day_ahead_usd: Any) -> Any:
    """Of numbers or of arrays. NaN unless the day-ahead profit is at least half a cent."""
    return 100 * real_time_usd / np.where(day_ahead_usd >= 0.005, day_ahead_usd, np.nan)


def compared_with_baseline(jobs: Iterable[JobRows]) -> Iterator[JobRows]:
    """One day's jobs, of which current practice comes first, with the columns that need its rows."""
    baseline = None
    for job in jobs:
        summary, tables = job.summary, dict(job.tables)
        if summary.model == BASELINE and not summary.has_failed:
            baseline = job
        if baseline and baseline.summary.system_cost and not summary.has_failed:
            delta_pct = objective_delta_pct(summary.system_cost, baseline.summary.system_cost)
            summary = replace(summary, objective_delta_pct=delta_pct)
        if baseline and not summary.has_failed:
            summary = _with_savings(summary, baseline.summary)
        if baseline and "profits" in tables:
            own = [] if job is baseline else [tables["psh_schedule"]]
            schedule = pd.concat([baseline.tables["psh_schedule"], *own])
            tables["profits"] = with_profit_at_baseline_prices(tables["profits"], schedule)
            if not summary.run_start:  # Water moves between linked days, so only a whole run can be settled.
                tables["profits"] = _with_payments(tables["profits"], baseline.tables["profits"])
        yield JobRows(summary, tables)


def _with_savings(own: Summary, baseline: Summary) -> Summary:
    """The four parts add up to the difference in `system_cost`. A job of an earlier release has none."""
    ours, theirs = own.cells, baseline.cells
    if "fuel_cost" not in ours or "fuel_cost" not in theirs:
        return own
    savings = {
        f"{part}_saving": theirs[f"{part}_cost"] - ours[f"{part}_cost"]
        for part in ("fuel", "start", "penalty")
    }
    return replace(own, **savings, water_saving=ours["water_credit"] - theirs["water_credit"])


def _with_payments(own: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    """Both jobs list the same plants in the same order."""
    return own.assign(**{MAKE_WHOLE: payment_usd(net_earnings_usd(own) - net_earnings_usd(baseline))})


def with_profit_at_baseline_prices(profits: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """Add what the same deviations would earn at current practice's real-time prices.

    `schedule` holds whole days of `psh_schedule`. The value is NaN where it lacks current practice's day.
    """
    plant_day = ["day", "model", "plant"]
    baseline = schedule.loc[schedule["model"] == BASELINE, ["day", "plant", "time", "rt_lmp"]]
    rows = schedule.merge(baseline.rename(columns={"rt_lmp": "baseline_lmp"}))
    deviation_mw = rows["generate_mw"] - rows["pump_mw"] - rows["da_generate_mw"] + rows["da_pump_mw"]
    rows["usd_per_h"] = deviation_mw.round(6) * (rows["baseline_lmp"] - rows["rt_lmp"])
    change_usd = (24 * rows.groupby(plant_day)["usd_per_h"].mean()).reindex(
        pd.MultiIndex.from_frame(profits[plant_day])
    )
    return profits.assign(**{AT_BASELINE_PRICES: profits["rt_profit"] + change_usd.to_numpy(float) + 0.0})

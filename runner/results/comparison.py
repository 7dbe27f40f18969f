"""The columns that compare a variant's day with current practice's. It loads no solver."""

import pandas as pd

from runner.simulation.variants import BASELINE

AT_BASELINE_PRICES = "rt_profit_at_baseline_prices"


def with_profit_at_baseline_prices(profits: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """Add what the same deviations would earn at current practice's real-time prices.

    `schedule` holds whole days of `psh_schedule`. The value is NaN where it lacks current practice's day.
    """
    job = ["day", "model", "plant"]
    baseline = schedule.loc[schedule["model"] == BASELINE, ["day", "plant", "time", "rt_lmp"]]
    rows = schedule.merge(baseline.rename(columns={"rt_lmp": "baseline_lmp"}))
    deviation_mw = rows["generate_mw"] - rows["pump_mw"] - rows["da_generate_mw"] + rows["da_pump_mw"]
    rows["usd_per_h"] = deviation_mw.round(6) * (rows["baseline_lmp"] - rows["rt_lmp"])
    change_usd = (24 * rows.groupby(job)["usd_per_h"].mean()).reindex(pd.MultiIndex.from_frame(profits[job]))
    return profits.assign(**{AT_BASELINE_PRICES: profits["rt_profit"] + change_usd.to_numpy(float) + 0.0})

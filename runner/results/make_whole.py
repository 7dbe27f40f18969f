"""The payments that would leave each plant no worse off than under current practice."""

import pandas as pd

from runner.results.breakdown import against_baseline, totals_by
from runner.results.columns import JOB
from runner.results.earnings import net_earnings_usd, payment_usd
from runner.results.linked import run_starts, whole_runs
from runner.results.statistics import ROUNDING_USD, compared_models, run_savings


def make_whole_table(summary: pd.DataFrame, profits: pd.DataFrame) -> pd.DataFrame:
    """A row for each model but current practice, indexed by model, over the periods that both finished.

    A period is a day or, of linked days, a whole run. `make_whole_usd` settles each plant in each period,
    and `make_whole_once_usd` each plant once over them all. Each has its `_pct` of `total_saving_usd`, which
    is NaN without a saving. Without plants, periods or recorded start costs, payments and `paid_periods`
    are NaN.
    """
    summary = whole_runs(summary)
    models = pd.Index(compared_models(summary), name="model")
    savings = [run_savings(summary, model)["saving_usd"] for model in models]
    saving_usd = pd.Series([each.sum(min_count=1) for each in savings], models, dtype=float)
    whole_usd = saving_usd.where(saving_usd > ROUNDING_USD)

    rows = profits[[*JOB, "plant"]].assign(usd=net_earnings_usd(profits))
    rows = rows.merge(summary[JOB].assign(period=run_starts(summary)))
    _, gains = against_baseline(summary, rows, ["period", "plant"], ["usd"])
    by_period_usd = _sum(payment_usd(gains["usd"]), ["model", "period"])
    is_paid = (by_period_usd > ROUNDING_USD).where(by_period_usd.notna())
    paid_usd = _sum(by_period_usd, ["model"])
    once_usd = _sum(payment_usd(_sum(gains["usd"], ["model", "plant"])), ["model"])
    columns = {
        "periods": [len(each) for each in savings],
        "total_saving_usd": saving_usd,
        "make_whole_usd": paid_usd,
        "make_whole_pct": 100 * paid_usd / whole_usd,
        "paid_periods": _sum(is_paid, ["model"]),
        "make_whole_once_usd": once_usd,
        "make_whole_once_pct": 100 * once_usd / whole_usd,
    }
    return pd.DataFrame(columns, models)


def _sum(values: pd.Series, levels: list[str]) -> pd.Series:
    return totals_by(values.reset_index(name="value"), levels, ["value"])["value"]

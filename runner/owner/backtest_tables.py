"""A backtest's hours and days, summed up."""

import pandas as pd

from forecasting.scores import diebold_mariano
from runner.owner.backtest_day import CONFIGURED, DayResult
from runner.owner.backtest_ledger import Ledger
from runner.owner.issues import LEADS
from runner.owner.outcome import Results
from runner.owner.valuation import DAY_AHEAD

_HOURLY = ["mae", "crps", "coverage_90", "coverage_50", "mape_pct"]
_FORECAST_COLUMNS = ["issue", "lead", "time", "da_lmp", "rt_lmp", "point", "mean", "p05", "p95"]
LEAST_PROFIT_USD = 1.0  # a share of less is noise


def table_names(worth: bool, detail: bool) -> list[str]:
    """Return the names of the tables that a backtest with these settings writes, before it has run."""
    of_the_plant = ["worth", "worth_by_day", *["dispatch"] * detail]
    return ["scores", "scores_by_lead", "scores_by_issue", "forecasts", *of_the_plant * worth]


def tables(days: list[DayResult], ledger: Ledger, every: int) -> Results:
    hours = pd.concat([frame for day in days for frame in day.hours], ignore_index=True)
    paths = pd.DataFrame([row for day in days for row in day.paths])
    profits = pd.DataFrame(ledger.rows)
    keys = ["forecaster", "issue"]
    issues = hours.groupby(keys, sort=False)[_HOURLY].mean().reset_index().merge(paths, on=keys)
    by_lead = hours.groupby(["forecaster", "lead"], sort=False)
    results = {
        "scores": _overall_scores(hours, issues, every),
        "scores_by_lead": by_lead[_HOURLY].mean().assign(hours=by_lead["mae"].count()).reset_index(),
        "scores_by_issue": issues,
        "forecasts": hours.loc[hours["forecaster"] == CONFIGURED, _FORECAST_COLUMNS],
    }
    if len(profits):
        results |= {"worth": _worth(profits), "worth_by_day": profits}
    if ledger.detail:
        results["dispatch"] = pd.concat(ledger.detail, ignore_index=True)
    return results


def _overall_scores(hours: pd.DataFrame, issues: pd.DataFrame, every: int) -> pd.DataFrame:
    """The Diebold-Mariano test compares each issue's MAE with day-ahead's; negative is better."""
    by_hour, by_issue = hours.groupby("forecaster", sort=False), issues.groupby("forecaster", sort=False)
    scores = by_hour[_HOURLY].mean()
    scores = scores.join(by_issue[["energy_score", "variogram_score", "variogram_independent"]].mean())
    yardstick = scores.loc[DAY_AHEAD, "mae"]
    scores["mae_vs_day_ahead_pct"] = 100 * (scores["mae"] / yardstick - 1) if yardstick else float("nan")
    errors = issues.pivot(index="issue", columns="forecaster", values="mae")
    scores[["dm_statistic", "dm_p_value"]] = [
        diebold_mariano((errors[name] - errors[DAY_AHEAD]).to_numpy(), overlap=(LEADS - 1) // every)
        for name in scores.index
    ]
    return scores.assign(issues=by_issue.size(), hours=by_hour["mae"].count()).reset_index()


def _worth(days: pd.DataFrame) -> pd.DataFrame:
    """Profits as shares of those with perfect foresight: real-time profit, also day by day, and the total."""
    rows = []
    for (dispatch, rule), one in days.groupby(["dispatch", "rule"], sort=False):
        profit, hindsight = one["rt_profit"], one["hindsight_profit"]
        daily_pct = 100 * profit / hindsight.where(hindsight >= LEAST_PROFIT_USD)
        has_gain = daily_pct.count() and hindsight.sum() >= LEAST_PROFIT_USD
        total, perfect = one["total_profit"].sum(), one["perfect_profit"].sum()
        rows.append(
            {
                "dispatch": dispatch,
                "rule": rule,
                "days": len(one),
                "rt_profit": profit.sum(),
                "hindsight_profit": hindsight.sum(),
                "share_pct": 100 * profit.sum() / hindsight.sum() if has_gain else float("nan"),
                "mean_daily_share_pct": daily_pct.mean(),
                "median_daily_share_pct": daily_pct.median(),
                "std_daily_share_pct": daily_pct.std(),
                "losing_days": int((profit <= -LEAST_PROFIT_USD).sum()),
                "worst_day": one["day"][profit.idxmin()],
                "worst_day_profit": profit.min(),
                "total_profit": total,
                "perfect_profit": perfect,
                "total_share_pct": 100 * total / perfect if perfect >= LEAST_PROFIT_USD else float("nan"),
                "spill_mwh": one["spill_mwh"].sum(),
            }
        )
    return pd.DataFrame(rows)

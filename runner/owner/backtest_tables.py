"""A backtest's hours and days, summed up."""

import pandas as pd

from forecasting.scores import diebold_mariano
from runner.owner.backtest_day import DAY_AHEAD
from runner.owner.issues import LEADS

_HOURLY = ["mae", "crps", "coverage_90", "coverage_50", "mape_pct"]
LEAST_PROFIT_USD = 1.0  # a share of less is noise


def issue_scores(hours: pd.DataFrame, paths: pd.DataFrame) -> pd.DataFrame:
    keys = ["forecaster", "issue"]
    return hours.groupby(keys, sort=False)[_HOURLY].mean().reset_index().merge(paths, on=keys)


def lead_scores(hours: pd.DataFrame) -> pd.DataFrame:
    groups = hours.groupby(["forecaster", "lead"], sort=False)
    return groups[_HOURLY].mean().assign(hours=groups["mae"].count()).reset_index()


def overall_scores(hours: pd.DataFrame, issues: pd.DataFrame, every: int) -> pd.DataFrame:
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


def worth(days: pd.DataFrame) -> pd.DataFrame:
    """Real-time profit as a share of that with after-the-fact prices: of the totals, and day by day."""
    rows = []
    for (dispatch, rule), one in days.groupby(["dispatch", "rule"], sort=False):
        profit, hindsight = one["rt_profit"], one["hindsight_profit"]
        daily_pct = 100 * profit / hindsight.where(hindsight >= LEAST_PROFIT_USD)
        rows.append(
            {
                "dispatch": dispatch,
                "rule": rule,
                "days": len(one),
                "rt_profit": profit.sum(),
                "hindsight_profit": hindsight.sum(),
                "share_pct": 100 * profit.sum() / hindsight.sum() if daily_pct.count() else float("nan"),
                "mean_daily_share_pct": daily_pct.mean(),
                "median_daily_share_pct": daily_pct.median(),
                "std_daily_share_pct": daily_pct.std(),
                "losing_days": int((profit <= -LEAST_PROFIT_USD).sum()),
                "worst_day": one["day"][profit.idxmin()],
                "worst_day_profit": profit.min(),
            }
        )
    return pd.DataFrame(rows)

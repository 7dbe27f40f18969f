"""One day of a backtest: fit at its start, score its issues, and operate the plant through it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from forecasting import FittedForecaster, Forecaster, History
from forecasting.interface import ShortHistory
from forecasting.scores import hourly_scores, path_scores
from models.system.arrays import Array
from models.system.devices import Plant
from runner.owner.issues import is_whole, known_leads, market_days
from runner.owner.operation import (
    RULES,
    best_schedule,
    certain_value,
    follow,
    level_after_mwh,
    profit_usd,
    water_values,
)
from runner.simulation.forecasts import checked_forecast

SCORED_PATHS = 200  # whatever `scenarios` is, so that scores of different runs compare
CONFIGURED, DAY_AHEAD = "configured", "day_ahead"


@dataclass(frozen=True, eq=False)
class Backtest:
    prices: pd.DataFrame
    forecasters: Mapping[str, Forecaster]
    plant: Plant | None  # None: scores only
    published_hour: int
    scenarios: int
    seed: int

    def history(self, row: int, leads: int) -> History:
        day_ahead, real_time = (self.prices[column].to_numpy()[:, None] for column in ("da_lmp", "rt_lmp"))
        return History(self.prices.index[: row + leads], day_ahead[: row + leads], real_time[:row])


@dataclass(eq=False)
class DayResult:
    hours: list[pd.DataFrame] = field(default_factory=list)  # a row per forecaster, issue and lead
    paths: list[dict[str, Any]] = field(default_factory=list)  # per forecaster and issue
    profits: list[dict[str, Any]] = field(default_factory=list)  # per rule
    fallbacks: set[str] = field(default_factory=set)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # why, and which issue or day


def run_day(backtest: Backtest, issues: np.ndarray) -> DayResult:
    """`issues` are rows of one day."""
    prices = backtest.prices
    result = DayResult()
    days = market_days(prices.index)
    rows = np.flatnonzero(days == days[issues[0]])
    leads = {row: known_leads(prices, row, backtest.published_hour) for row in issues}
    scorable = [row for row in issues if prices["rt_lmp"].iloc[row : row + leads[row]].notna().any()]
    why = "Issues not scored, for want of a day-ahead price or of any real-time outcome"
    result.skipped += [(why, str(prices.index[row])) for row in issues if row not in scorable]

    fitted = {}
    if scorable:
        start = rows[prices["da_lmp"].iloc[rows].notna().argmax()]
        history = backtest.history(start, known_leads(prices, start, published_hour=24))
        try:
            fitted = {name: forecaster.fit(history) for name, forecaster in backtest.forecasters.items()}
        except ShortHistory:
            why = "Issues not scored, for too few prices before them"
            result.skipped += [(why, str(prices.index[row])) for row in scorable]
        else:
            for row in scorable:
                _score_issue(backtest, fitted, row, leads[row], result)

    if backtest.plant:
        day = prices.iloc[rows]
        if fitted and is_whole(day):
            result.profits = _operate(backtest, backtest.plant, fitted[CONFIGURED], rows)
        else:
            result.skipped.append(("Days not operated, for missing prices", f"{day.index[0]:%Y-%m-%d}"))
    return result


def _score_issue(
    backtest: Backtest, fitted: Mapping[str, FittedForecaster], row: int, leads: int, result: DayResult
) -> None:
    history = backtest.history(row, leads)
    ahead = backtest.prices.iloc[row : row + leads]
    day_ahead, real_time = ahead["da_lmp"].to_numpy(), ahead["rt_lmp"].to_numpy()
    hours = {"lead": np.arange(1, leads + 1), "time": ahead.index, "da_lmp": day_ahead, "rt_lmp": real_time}
    for name, model in fitted.items():
        forecast = checked_forecast(model, history, SCORED_PATHS, backtest.seed)
        point, paths = forecast.point[:, 0], forecast.scenarios[..., 0]
        keys = {"forecaster": name, "issue": ahead.index[0]}
        columns = hours | price_summary(point, paths) | hourly_scores(point, paths, real_time)
        result.hours.append(pd.DataFrame(keys | columns))
        shuffled = np.random.default_rng([backtest.seed, row]).permuted(paths, axis=0)
        independent = path_scores(shuffled, real_time)["variogram_score"]
        result.paths.append(keys | path_scores(paths, real_time) | {"variogram_independent": independent})
        result.fallbacks |= {f"{name}: {note}" for note in forecast.notes}


def price_summary(point: Array, paths: Array) -> dict[str, Array]:
    low, high = np.quantile(paths, [0.05, 0.95], axis=0, method="hazen")
    return {"point": point, "mean": paths.mean(axis=0), "p05": low, "p95": high}


def _operate(
    backtest: Backtest, plant: Plant, fitted: FittedForecaster, rows: np.ndarray
) -> list[dict[str, Any]]:
    day = backtest.prices.iloc[rows]
    day_ahead, real_time = day["da_lmp"].to_numpy(), day["rt_lmp"].to_numpy()
    plan_mw = best_schedule(plant, day_ahead)
    values, expected = [], []
    for hour, row in enumerate(rows):
        history = backtest.history(row, len(rows) - hour)
        forecast = checked_forecast(fitted, history, backtest.scenarios, backtest.seed)
        unforecast = certain_value(plant, day_ahead[hour + 1 :], plan_mw[hour + 1 :])
        values.append(water_values(plant, forecast, plan_mw[hour:]) | {DAY_AHEAD: unforecast})
        mean = forecast.scenarios[:, 0, 0].mean()
        expected.append(dict.fromkeys(RULES, mean) | {"deterministic": forecast.point[0, 0]})

    def followed_mw(rule: str, prices: Array) -> Array:
        return follow(plant, [value[rule] for value in values], prices, plant.initial_level_mwh)

    schedules = {("offers", rule): followed_mw(rule, real_time) for rule in (*RULES, DAY_AHEAD)}
    for rule in RULES:
        schedules["self_schedule", rule] = followed_mw(rule, np.array([prices[rule] for prices in expected]))
    common = {
        "da_profit": profit_usd(plant, plan_mw, day_ahead),
        "hindsight_profit": profit_usd(plant, best_schedule(plant, real_time), real_time, plan_mw),
    }
    return [
        {
            "day": day.index[0].date(),
            "dispatch": dispatch,
            "rule": rule,
            "rt_profit": profit_usd(plant, net_mw, real_time, plan_mw),
            **common,
            "start_level_mwh": plant.initial_level_mwh,
            "end_level_mwh": level_after_mwh(plant, net_mw),
        }
        for (dispatch, rule), net_mw in schedules.items()
    ]

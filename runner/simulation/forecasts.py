"""A day's price forecasts, reissued each hour from the prices known by then."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from forecasting import FittedForecaster, Forecast, Forecaster, History
from forecasting.interface import ShortHistory
from runner.errors import InputError
from runner.simulation.records import DayForecasts, DayPrices


def checked_forecast(fitted: FittedForecaster, history: History, scenarios: int, seed: int) -> Forecast:
    """Issue a forecast, which may come from a user's own class, and refuse a malformed one.

    The draws depend on the seed and the issue time alone, not on what else is run.
    """
    time = history.times[history.hours]
    issue_seed = np.random.SeedSequence([seed, time.toordinal(), time.hour]).generate_state(1)[0]
    forecast = fitted.forecast(history, scenarios, int(issue_seed))
    source = f"forecast: {type(fitted).__name__}.forecast at {time}"
    if not isinstance(forecast, Forecast):
        raise InputError(f"{source} returned a {type(forecast).__name__}. Return a forecasting.Forecast.")
    shape = (history.leads, history.real_time.shape[1])
    for name, wanted in (("point", shape), ("scenarios", (scenarios, *shape))):
        values = getattr(forecast, name)
        if not isinstance(values, np.ndarray) or values.shape != wanted:
            raise InputError(f"{source} gave {name} of shape {np.shape(values)}. Return an array {wanted}.")
        if not np.isfinite(values).all():
            raise InputError(f"{source} gave NaN or infinity in {name}. Return finite prices.")
    return forecast


def lead_correlation(forecast: Forecast) -> np.ndarray:
    """The forecaster's own correlation of leads at the first node, or else that of its paths."""
    if forecast.correlation is not None:
        return forecast.correlation
    return pd.DataFrame(forecast.scenarios[:, :, 0]).corr(method="spearman").to_numpy()


def issue_forecasts(
    days: Sequence[DayPrices], day: date, forecaster: Forecaster, scenarios: int, seed: int
) -> DayForecasts:
    """Fit at midnight, then forecast the rest of `day` at each hour. `days` ends with `day` itself."""
    if len(days) - 1 < forecaster.min_history_days:
        raise InputError(
            f"history.days is {len(days) - 1}, too few for the forecaster. "
            f"Set history.days={forecaster.min_history_days} or more."
        )
    day_ahead = np.concatenate([prices.day_ahead for prices in days])
    real_time = np.concatenate([prices.real_time for prices in days])
    times = pd.date_range(day - timedelta(days=len(days) - 1), periods=len(day_ahead), freq="h")
    hours, plants = days[-1].day_ahead.shape
    point = np.full((hours, hours, plants), np.nan)
    paths = np.full((hours, scenarios, hours, plants), np.nan)
    if not plants:
        return DayForecasts(point, paths, np.eye(hours))

    histories = [History(times, day_ahead, real_time[: hour - hours]) for hour in range(hours)]
    try:
        fitted = forecaster.fit(histories[0])
    except ShortHistory as error:
        raise InputError(f"prices.path: {error}. Add prices, or choose another day.") from error
    issues = [checked_forecast(fitted, history, scenarios, seed) for history in histories]
    for hour, issue in enumerate(issues):
        point[hour, hour:] = issue.point
        paths[hour, :, hour:] = issue.scenarios
    notes = dict.fromkeys(note for issue in issues for note in issue.notes)
    return DayForecasts(point, paths, lead_correlation(issues[0]), tuple(notes))


def days_from_prices(frame: pd.DataFrame, day: date, history_days: int, plants: int) -> list[DayPrices]:
    """The days before `day` from a user's `da_lmp` and `rt_lmp`, the same at every plant.

    Simulated days have 24 hours, so a repeated clock hour is averaged and a skipped one is a gap.
    """
    prices = frame[["da_lmp", "rt_lmp"]].groupby(frame.index.tz_localize(None)).mean()
    hours = pd.date_range(day - timedelta(days=history_days), periods=24 * history_days, freq="h")
    first_day = (prices.index[0] + timedelta(days=history_days, hours=23)).date()
    last_day = (prices.index[-1] + timedelta(hours=1)).date()
    if not first_day <= day <= last_day:
        usable = f"The first usable day is {first_day} and the last {last_day}. Choose one of those days"
        raise InputError(
            f"prices.path runs from {prices.index[0]} to {prices.index[-1]}, which does not cover the "
            f"{history_days} days before {day}. {usable if first_day <= last_day else 'Add prices'}, "
            "or lower history.days."
        )
    prices = prices.reindex(hours)
    if (priced := len(prices.dropna())) < len(hours) / 2:
        raise InputError(
            f"prices.path has both prices for only {priced} of the {len(hours)} hours before {day}. "
            "At least half are needed: add the missing files, or choose another day."
        )
    by_day = np.repeat(prices.to_numpy().reshape(history_days, 24, 2, 1), plants, axis=-1)
    return [DayPrices(one[:, 0], one[:, 1]) for one in by_day]

"""What a forecaster is given, and what it returns. Prices are in $/MWh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

MAX_LEADS = 25  # the longest market day


@dataclass(frozen=True, eq=False)
class History:
    """All that is known at an issue time, as read-only copies. NaN marks a missing price.

    `times` and `day_ahead` run on past the end of `real_time`: those are the hours to forecast.
    """

    times: pd.DatetimeIndex  # gapless hour beginnings, on the market's clock
    day_ahead: Array  # [hour, node]
    real_time: Array  # [past hour, node]

    def __post_init__(self) -> None:
        for name in ("day_ahead", "real_time"):
            prices = np.array(getattr(self, name), dtype=float)
            if prices.ndim != 2 or np.isinf(prices).any():
                raise ValueError(f"{name} must be an [hour, node] array without infinite prices")
            prices.flags.writeable = False
            object.__setattr__(self, name, prices)
        if self.day_ahead.shape != (len(self.times), self.real_time.shape[1]):
            raise ValueError("day_ahead needs a row for each of times and a column for each real-time node")
        if (np.diff(self.times.to_numpy("datetime64[s]")) != np.timedelta64(1, "h")).any():
            raise ValueError("times must be hourly and gapless; put NaN where a price is missing")
        if not 1 <= self.leads <= MAX_LEADS:
            raise ValueError(f"day_ahead must run 1 to {MAX_LEADS} hours past real_time, not {self.leads}")
        if np.isnan(self.day_ahead[self.hours :]).any():
            raise ValueError(f"a day-ahead price is missing in the hours from {self.times[self.hours]}")

    @classmethod
    def from_frame(cls, prices: pd.DataFrame, issue_time: pd.Timestamp | str, leads: int = 24) -> History:
        """Cut one node's hourly `da_lmp` and `rt_lmp` at `issue_time`, the start of the first lead."""
        try:
            hours = prices.index.get_loc(pd.Timestamp(issue_time).isoformat())
        except (KeyError, ValueError):
            hours = None
        if not isinstance(hours, int | np.integer):
            span = f"{prices.index[0]} to {prices.index[-1]}"
            raise ValueError(f"issue_time {issue_time} is not one of the hours from {span}")
        known = prices.iloc[: hours + leads]
        return cls(known.index, known[["da_lmp"]].to_numpy(), known[["rt_lmp"]].to_numpy()[:hours])

    @property
    def hours(self) -> int:
        """The number of past hours."""
        return len(self.real_time)

    @property
    def leads(self) -> int:
        """The number of hours to forecast."""
        return len(self.day_ahead) - self.hours

    def last_days(self, days: int) -> History:
        """This history without what is older than `days`."""
        first = max(self.hours - 24 * days, 0)
        return History(self.times[first:], self.day_ahead[first:], self.real_time[first:])


@dataclass(frozen=True, eq=False)
class Forecast:
    """A point forecast and equally likely paths of the real-time price."""

    point: Array  # [lead, node]
    scenarios: Array  # [scenario, lead, node]
    correlation: Array | None = None  # [lead, lead] of the draws at the first node, if there is one
    notes: tuple[str, ...] = ()  # for the user: fits that fell back


class FittedForecaster(Protocol):
    def forecast(self, history: History, scenarios: int, seed: int) -> Forecast:
        """Forecast the leads of `history`, which may be later than the history that was fitted."""


class Forecaster(Protocol):
    @property
    def min_history_days(self) -> int:
        """The fewest days of prices that `fit` needs."""

    def fit(self, history: History) -> FittedForecaster:
        """Estimate parameters. The runner does so once a day."""


class ShortHistory(ValueError):
    """Too few prices to fit."""


def check_window(window_days: int, least: int) -> None:
    if not isinstance(window_days, int) or window_days < least:
        raise ValueError(f"window_days must be a whole number, at least {least}")


def require_history(history: History, days: int) -> None:
    """Refuse a history in which under half of the `days` needed have both prices."""
    spreads = history.real_time - history.day_ahead[: history.hours]
    priced = int(np.isfinite(spreads).sum(axis=0).min())
    if history.hours < 24 * days - 1 or priced < 12 * days:  # one of the days may have 23 hours
        raise ShortHistory(
            f"the forecaster needs {days} days of history, at least half of it with both prices, but has "
            f"{priced} such hours of {history.hours} before {history.times[history.hours]}"
        )

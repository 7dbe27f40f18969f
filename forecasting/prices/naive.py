"""The two yardsticks that need no model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

from forecasting.interface import Forecast, History, require_history
from forecasting.prices.copula import LEVELS, draw_paths


@dataclass(frozen=True)
class DayAhead:
    """The day-ahead price, taken as certain."""

    min_history_days = 0

    def fit(self, history: History) -> DayAhead:
        return self

    def forecast(self, history: History, scenarios: int, seed: int) -> Forecast:
        point = history.day_ahead[history.hours :]
        return Forecast(point, np.repeat(point[None], scenarios, axis=0))


@dataclass(frozen=True)
class DayAheadSpreads:
    """The day-ahead price plus one node's recent spreads, in paths with their hour-to-hour correlation."""

    window_days: int = 60
    min_history_days = 3

    def fit(self, history: History) -> DayAheadSpreads:
        require_history(history.last_days(self.window_days), self.min_history_days)
        return self

    def forecast(self, history: History, scenarios: int, seed: int) -> Forecast:
        history = history.last_days(self.window_days)
        past, ahead = np.split(history.day_ahead, [history.hours])
        spreads = pd.Series((history.real_time - past)[:, 0])
        ranks = spreads.rank(pct=True) - 0.5
        persistence = np.clip((ranks * ranks.shift()).sum() / ((ranks**2).sum() + 1e-9), 0, 0.99)
        correlation = toeplitz(persistence ** np.arange(history.leads))[:, None, :, None]
        quantiles = ahead + np.nanquantile(spreads, LEVELS)[:, None, None]
        return Forecast(ahead + spreads.median(), draw_paths(quantiles, correlation, scenarios, seed))

"""What the spread forecaster knows about an hour, from the prices before an origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.interface import Array
from forecasting.prices.node import NodePrices

WARM_UP_HOURS = 24
_LEVEL_FLOOR_USD_PER_MWH = 1.0


def _average(series: Array, half_life: float) -> Array:
    """The exponentially weighted mean of each row and those before it, passing over NaN."""
    from scipy.signal import lfilter  # several times as fast as pandas' ewm on series this short

    known = np.isfinite(series)
    total, weight = lfilter([1], [1, -(0.5 ** (1 / half_life))], [np.where(known, series, 0), known], axis=1)
    return np.divide(total, weight, out=np.zeros(series.shape), where=weight > 0)


def _average_by_hour(series: Array, half_life_days: float) -> Array:
    """The same over each hour and those 24, 48, ... hours before it."""
    days = np.append(series, np.zeros(-len(series) % 24)).reshape(-1, 24)
    return _average(days, half_life_days).ravel()[: len(series)]


def _earlier(series: Array, hours: int) -> Array:
    return series[np.maximum(np.arange(len(series)) - hours, 0)]


@dataclass(frozen=True, eq=False)
class Features:
    """Regressors without a unit, so that one set of settings serves any price level."""

    day_ahead: Array  # [origin, lead], in $/MWh
    width: Array  # [origin, lead], in $/MWh: the unit of the spread
    location: Array  # [origin, lead, regressor]
    scale: Array  # [origin, lead, regressor]


def features(prices: NodePrices, times: pd.DatetimeIndex, origins: np.ndarray, leads: int) -> Features:
    """Leads that run past the day-ahead prices repeat the last hour: they have no outcome to fit."""
    day_ahead, real_time = prices.day_ahead, prices.real_time
    level = np.maximum(_average(np.abs(day_ahead), 336), _LEVEL_FLOOR_USD_PER_MWH)
    width = 0.32 * np.abs(day_ahead) + 0.08 * level
    spread = np.arcsinh((real_time - day_ahead[: len(real_time)]) / width[: len(real_time)])
    observed = np.where(prices.observed, spread, np.nan)

    lead = np.arange(leads)
    last = origins[:, None] - 1
    hour = np.minimum(origins[:, None] + lead, len(day_ahead) - 1)
    same_hour = np.maximum(origins[:, None] + lead % 24 - 24, 0)  # the latest before the origin
    quick, slow = np.exp(-lead / 1.2), np.exp(-lead / 6)
    late = 1 - 0.6 * quick

    def above_day_ahead(price: Array) -> Array:
        return np.arcsinh((price - day_ahead[hour]) / width[hour])

    angle = 2 * np.pi * times.hour.to_numpy()[hour] / 24
    shape = above_day_ahead(_average(day_ahead, 8)[hour])
    cheapness = above_day_ahead(_average(day_ahead, 96)[hour])
    last_price = above_day_ahead(real_time[last])
    recent = _average(spread, 12)[last]
    location = [
        spread[last] * quick,
        spread[last] * slow,
        last_price * quick,
        last_price * slow,
        recent * quick,
        recent * slow,
        recent,
        late * _average(spread, 72)[last],
        late * _average(spread, 336)[last],
        late * spread[same_hour],
        late * _average_by_hour(spread, 10)[same_hour],
        late * above_day_ahead(real_time[same_hour]),
        late * above_day_ahead(_average_by_hour(day_ahead, 5)[same_hour]),
        late * shape,
        late * cheapness,
        *(late * wave(cycles * angle) for cycles in (1, 2) for wave in (np.sin, np.cos)),
    ]
    size, jumps = np.abs(observed), np.abs(observed - _earlier(observed, 1))
    scale = [
        quick,
        slow,
        *(value[last] * fade for value in (_average(size, 3), _average(jumps, 6)) for fade in (quick, slow)),
        _average(size, 24)[last],
        _average(size, 168)[last],
        _average_by_hour(size, 10)[same_hour],
        np.abs(above_day_ahead(_earlier(day_ahead, 1)[hour])),
        np.abs(above_day_ahead(_earlier(day_ahead, 24)[hour])),
        shape,
        cheapness,
        np.sin(angle),
        np.cos(angle),
    ]
    return Features(day_ahead[hour], width[hour], _with_constant(location), _with_constant(scale))


def _with_constant(columns: list[Array]) -> Array:
    return np.moveaxis(np.array(np.broadcast_arrays(1.0, *columns)), 0, -1)

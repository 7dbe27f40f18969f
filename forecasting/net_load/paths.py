"""Paths to the day's end: a regression for each lead, plus what it left unexplained on past days.

The origin is the last hour whose actuals are known. A scenario takes all series from one past origin, its
start, which keeps how errors go together across hours and places.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.interface import Array

_AROUND = 3  # hours on each side, over which a forecast is smoothed
_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1]) / 16
_PRIOR_HOURS = 3.0  # for each hour of lead: as if so many had shown that an input tells nothing
_WIDENING = 1.1  # Fitted errors understate new ones.
_LEAST_SPREAD = 0.3  # of the mean spread
_BRIGHTER = 1.1  # than at that hour of any recent day, as in spring
_ORIGINS_AT_ONCE = 32  # A large network's buses would otherwise fill the memory.


@dataclass(frozen=True, eq=False)
class Record:
    """Hourly series from a midnight on: whole past days, and then today.

    `latest(origins, hours)` gives the forecast of `hours[origin, k]` that was in force at each origin, by
    [origin, k, series]. Without it, that is the day-ahead forecast.
    """

    day_ahead_mw: Array  # [hour, series], to the last hour of the paths
    actual_mw: Array  # [hour, series], to the origin
    latest: Callable[[np.ndarray, np.ndarray], Array] | None = None

    @property
    def origin(self) -> int:
        return len(self.actual_mw) - 1

    @property
    def leads(self) -> range:
        return range(1, len(self.day_ahead_mw) - self.origin)

    @property
    def past_origins(self) -> np.ndarray:
        """Those whose every lead has come."""
        return np.arange(len(self.actual_mw) - len(self.leads))


@dataclass(frozen=True, eq=False)
class _Seen:
    """What was known at some origins, and what followed."""

    origins: np.ndarray
    forecast: Array  # [origin, hour from `_AROUND` before it to as many after the last lead, series]
    day_ahead: Array  # [hour, series]
    actual: Array

    def changed(self, change: Callable[[Array], Array]) -> _Seen:
        return _Seen(self.origins, change(self.forecast), change(self.day_ahead), change(self.actual))

    def forecast_of(self, lead: int) -> Array:
        return self.forecast[:, _AROUND + lead]

    def actual_of(self, lead: int) -> Array:
        """What has not come yet is the origin's own, and means nothing."""
        return self.actual[(self.origins + lead).clip(0, len(self.actual) - 1)]

    def error_of(self, lead: int) -> Array:
        return self.actual_of(lead) - self.forecast_of(lead)

    def inputs(self, lead: int) -> Array:
        """[origin, series, input]"""
        yesterday = ((self.origins + hours).clip(min=0) for hours in (-24, (lead - 1) % 24 - 23))
        inputs = [
            self.error_of(0),
            self.error_of(0) - self.error_of(-1),
            self.actual_of(0) - self.actual_of(-1),
            self.forecast_of(lead) - self.forecast_of(0),
            # A forecast's sharp turns seldom come on the hour that it names.
            *(
                _SMOOTHING @ self.forecast[:, k : k + len(_SMOOTHING)] - self.forecast_of(k)
                for k in (0, lead)
            ),
            *(self.actual[hour] - self.day_ahead[hour] for hour in yesterday),
        ]
        return np.stack(inputs, axis=-1)


def scenario_starts(record: Record, scenarios: int, seed: int) -> np.ndarray:
    """Past origins to draw from: this hour of each day in random order, and then the hours nearest to it."""
    starts = np.random.default_rng(seed).permutation(len(record.past_origins))
    hours_apart = np.abs((starts - record.origin + 12) % 24 - 12)
    return starts[np.argsort(hours_apart, kind="stable")[:scenarios]]


def load_paths(record: Record, starts: np.ndarray) -> Array:
    """[scenario, lead, bus]. The regression is fitted on the total. It is linear, and so serves each bus."""
    past = record.past_origins
    chunks = np.array_split(past, len(past) // _ORIGINS_AT_ONCE + 1)
    forecast_mw = np.concatenate([_total(_seen(record, origins).forecast) for origins in chunks])
    total = _Seen(past, forecast_mw, _total(record.day_ahead_mw), _total(record.actual_mw))
    drawn, paths = _seen(record, np.r_[starts, record.origin]), []
    for lead in record.leads:
        inputs = drawn.inputs(lead)
        with_now = np.concatenate([total.inputs(lead), inputs[-1:].sum(axis=1, keepdims=True)])
        expected_mw = drawn.forecast_of(lead) + inputs @ _regression(with_now, total.error_of(lead), lead)
        paths.append(expected_mw[-1] + _widened((drawn.actual_of(lead) - expected_mw)[:-1]))
    least_mw = np.vstack([record.day_ahead_mw, record.actual_mw, drawn.forecast[-1]]).min(axis=0)
    return np.stack(paths, axis=1).clip(min=np.where(least_mw < 0, -np.inf, 0))


def renewable_paths(record: Record, starts: np.ndarray, fuels: Sequence[str]) -> Array:
    """[scenario, lead, renewable], from 0 to the most that each has given or been forecast to.

    Those of one fuel share a regression. One that has never strayed from day-ahead keeps its forecast.
    """
    seen = _seen(record, np.r_[record.past_origins, record.origin])
    coming_mw = seen.forecast[-1, _AROUND + 1 : -_AROUND]
    paths_mw = np.tile(coming_mw, (len(starts), 1, 1))
    hour_of_day = np.arange(len(record.day_ahead_mw)) % 24
    by_hour_mw = np.zeros((24, len(fuels)))
    for table_mw in (record.day_ahead_mw, record.actual_mw):
        np.maximum.at(by_hour_mw, hour_of_day[: len(table_mw)], table_mw)
    most_mw = np.maximum(by_hour_mw.max(axis=0), seen.forecast.max(axis=(0, 1)))
    follows_sun = by_hour_mw.min(axis=0) <= 0.01 * most_mw
    errs = (np.abs(record.actual_mw - record.day_ahead_mw[: len(record.actual_mw)]) > 1e-6).any(axis=0)
    kinds = np.array([f"{fuel} {sun}" for fuel, sun in zip(fuels, follows_sun, strict=True)])
    for kind in np.unique(kinds[errs]):
        chosen = np.flatnonzero(errs & (kinds == kind))
        paths_mw[..., chosen] = _bounded_paths(seen, chosen, most_mw[chosen], starts, record.leads)
    daylight_mw = np.maximum(_BRIGHTER * by_hour_mw[hour_of_day[record.origin + 1 :]], coming_mw)
    return np.minimum(paths_mw, np.where(follows_sun, daylight_mw, np.inf))


def _bounded_paths(
    seen: _Seen, chosen: np.ndarray, most_mw: Array, starts: np.ndarray, leads: range
) -> Array:
    """The arcsine stretches both ends of the range, where a power curve is flat and errors are small."""
    seen = seen.changed(lambda mw: np.arcsin(np.sqrt(mw[..., chosen] / most_mw)) / (np.pi / 2))
    paths = []
    for lead in leads:
        forecast = seen.forecast_of(lead)
        inputs = np.dstack([seen.inputs(lead), forecast.mean(axis=1, keepdims=True) - forecast])
        expected = forecast + inputs @ _regression(inputs, seen.error_of(lead)[:-1], lead)
        unexplained = (seen.actual_of(lead) - expected)[:-1]
        spread = _spread(expected, unexplained)
        paths.append(expected[-1] + spread[-1] * _widened(unexplained[starts] / spread[starts]))
    return most_mw * np.sin(np.stack(paths, axis=1).clip(0, 1) * np.pi / 2) ** 2


def _seen(record: Record, origins: np.ndarray) -> _Seen:
    hours = origins[:, None] + np.arange(-_AROUND, len(record.leads) + _AROUND + 1)
    hours = hours.clip(0, len(record.day_ahead_mw) - 1)
    forecast_mw = record.latest(origins, hours) if record.latest else record.day_ahead_mw[hours]
    return _Seen(origins, forecast_mw, record.day_ahead_mw, record.actual_mw)


def _regression(inputs: Array, errors: Array, lead: int) -> Array:
    """Ridge weights, pooled over the series. The last origin is now, and has no error yet.

    It counts in an input's scale, so that one that is far larger than ever before gets little weight.
    """
    rows = inputs[:-1].reshape(-1, inputs.shape[-1])
    penalty = np.diag((inputs**2).sum(axis=(0, 1))) * _PRIOR_HOURS * lead / len(inputs)
    return np.asarray(np.linalg.lstsq(rows.T @ rows + penalty, rows.T @ errors.ravel())[0], dtype=float)


def _spread(expected: Array, unexplained: Array) -> Array:
    """The mean size of an error, as a parabola in the expected level."""
    level, size = expected.clip(0, 1), np.abs(unexplained).ravel()
    powers = np.stack([np.ones_like(level), level, level**2], axis=-1)
    weights = np.linalg.lstsq(powers[:-1].reshape(-1, 3), size)[0]
    return np.maximum(powers @ weights, _LEAST_SPREAD * size.mean() + 1e-12)


def _widened(errors: Array) -> Array:
    mean = errors.mean(axis=0)
    return mean + _WIDENING * (errors - mean)


def _total(by_bus: Array) -> Array:
    return by_bus.sum(axis=-1, keepdims=True)

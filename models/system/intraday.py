"""The operator's own forecasts of load and renewables, issued after the day-ahead one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from models.system.arrays import Array


@dataclass(frozen=True, eq=False)
class IntradayForecasts:
    """A row for each hour of each issue, sorted by hour and then by issue. Times are on the case's clock.

    A series is by [row], and NaN where that issue says nothing of it. Load is the total or by bus, not both.
    """

    issued: np.ndarray  # [row], datetime64[s]
    hour: np.ndarray  # [row], datetime64[s]: the start of the hour that is forecast
    total_load_mw: Array | None = None
    load_mw: Mapping[str, Array] = field(default_factory=dict)  # by bus
    renewable_max_mw: Mapping[str, Array] = field(default_factory=dict)  # by renewable

    def between(self, start: datetime, end: datetime) -> IntradayForecasts:
        """The rows of these hours, whenever they were issued."""
        return self._rows((self.hour >= np.datetime64(start)) & (self.hour < np.datetime64(end)))

    def issued_by(self, time: datetime) -> IntradayForecasts:
        return self._rows(self.issued <= np.datetime64(time))

    def in_force(self, series: Array, hours: np.ndarray, known_at: np.ndarray) -> Array:
        """For each of `hours`, its value in the latest issue by then that has one; otherwise NaN."""
        rows = np.flatnonzero(~np.isnan(series))
        if not len(rows):
            return np.full(hours.shape, np.nan)
        times = np.unique(self.issued)

        def rank(hour: np.ndarray, time: np.ndarray) -> np.ndarray:
            return hour.astype(np.int64) * (len(times) + 1) + np.searchsorted(times, time, side="right")

        last = (
            np.searchsorted(rank(self.hour[rows], self.issued[rows]), rank(hours, known_at), side="right") - 1
        )
        return np.where((last >= 0) & (self.hour[rows[last]] == hours), series[rows[last]], np.nan)

    def followed_by(self, later: IntradayForecasts) -> IntradayForecasts:
        """`later` has the same series, for later hours."""
        total_mw = None
        if self.total_load_mw is not None and later.total_load_mw is not None:
            total_mw = np.r_[self.total_load_mw, later.total_load_mw]
        return IntradayForecasts(
            np.r_[self.issued, later.issued],
            np.r_[self.hour, later.hour],
            total_mw,
            {name: np.r_[values, later.load_mw[name]] for name, values in self.load_mw.items()},
            {
                name: np.r_[values, later.renewable_max_mw[name]]
                for name, values in self.renewable_max_mw.items()
            },
        )

    def _rows(self, wanted: np.ndarray) -> IntradayForecasts:
        return IntradayForecasts(
            self.issued[wanted],
            self.hour[wanted],
            None if self.total_load_mw is None else self.total_load_mw[wanted],
            {name: values[wanted] for name, values in self.load_mw.items()},
            {name: values[wanted] for name, values in self.renewable_max_mw.items()},
        )

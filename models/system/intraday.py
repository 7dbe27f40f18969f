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

    def _rows(self, wanted: np.ndarray) -> IntradayForecasts:
        return IntradayForecasts(
            self.issued[wanted],
            self.hour[wanted],
            None if self.total_load_mw is None else self.total_load_mw[wanted],
            {name: values[wanted] for name, values in self.load_mw.items()},
            {name: values[wanted] for name, values in self.renewable_max_mw.items()},
        )

"""The time series of a power system."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from models.system.arrays import Array


@dataclass(frozen=True, eq=False)
class Profiles:
    """Load, renewable ranges and the reserve requirement on a gapless clock without time zone."""

    start: datetime
    step_minutes: int
    load_mw: Array  # [interval, bus]
    renewable_min_mw: Array  # [interval, renewable]
    renewable_max_mw: Array  # [interval, renewable]
    reserve_mw: Array  # [interval]

    def __len__(self) -> int:
        return len(self.reserve_mw)

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def end(self) -> datetime:
        return self.time_of(len(self))

    @property
    def net_load_mw(self) -> Array:
        return self.load_mw.sum(axis=1) - self.renewable_max_mw.sum(axis=1)

    def time_of(self, interval: int) -> datetime:
        return self.start + timedelta(minutes=interval * self.step_minutes)

    def _series(self) -> tuple[Array, Array, Array, Array]:
        return self.load_mw, self.renewable_min_mw, self.renewable_max_mw, self.reserve_mw

    def cut(self, first: int, stop: int) -> Profiles:
        """Intervals `first` to `stop - 1`, copied so that the rest cannot be reached through them."""
        if not 0 <= first <= stop <= len(self):
            raise ValueError(
                f"{self.time_of(first)} to {self.time_of(stop)} is outside the data, "
                f"which run from {self.start} to {self.end}"
            )
        parts = [series[first:stop].copy() for series in self._series()]
        return Profiles(self.time_of(first), self.step_minutes, *parts)

    def between(self, start: datetime, end: datetime) -> Profiles:
        step = timedelta(minutes=self.step_minutes)
        return self.cut((start - self.start) // step, (end - self.start) // step)

    def at_step(self, step_minutes: int) -> Profiles:
        """The same energy at another step: each new interval is the time average of what it covers."""
        if step_minutes == self.step_minutes:
            return self
        common = int(np.gcd(step_minutes, self.step_minutes))
        repeat, group = self.step_minutes // common, step_minutes // common
        count = len(self) * repeat // group
        parts = [
            np.repeat(series, repeat, axis=0).reshape(count, group, *series.shape[1:]).mean(axis=1)
            for series in self._series()
        ]
        return Profiles(self.start, step_minutes, *parts)

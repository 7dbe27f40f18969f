"""The time series of a power system."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from models.system.arrays import Array

Named = Mapping[str, Array]  # [interval] by a device's name. One that is not there has its usual value.


@dataclass(frozen=True, eq=False)
class Profiles:
    """What changes with time, on a gapless clock without time zone."""

    start: datetime
    step_minutes: int
    load_mw: Array  # [interval, bus]
    renewable_min_mw: Array  # [interval, renewable]
    renewable_max_mw: Array  # [interval, renewable]
    reserve_mw: Array  # [interval]
    thermal_available_mw: Named = field(default_factory=dict)
    thermal_usd_per_mwh: Named = field(default_factory=dict)
    psh_available_mw: Named = field(default_factory=dict)  # by pump-turbine
    inflow_mw: Named = field(default_factory=dict)  # by plant
    required_mw: Named = field(default_factory=dict)  # by reserve product; usually 0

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

    @property
    def has_plant_series(self) -> bool:
        return bool(self.psh_available_mw or self.inflow_mw)

    def time_of(self, interval: int) -> datetime:
        return self.start + timedelta(minutes=interval * self.step_minutes)

    def table(self, series: Named, names: Sequence[str], usual: Sequence[float] | Array) -> Array:
        """[interval, name]"""
        table = np.tile(np.asarray(usual, dtype=float), (len(self), 1))
        for column, name in enumerate(names if series else ()):
            if name in series:
                table[:, column] = series[name]
        return table

    def changed(self, start: datetime, step_minutes: int, change: Callable[[Array], Array]) -> Profiles:
        """With `change` applied to every series."""
        _, _, *series = vars(self).values()
        parts: list[Any] = [
            change(each) if isinstance(each, np.ndarray) else {name: change(each[name]) for name in each}
            for each in series
        ]
        return Profiles(start, step_minutes, *parts)

    def cut(self, first: int, stop: int) -> Profiles:
        """Intervals `first` to `stop - 1`, copied so that the rest cannot be reached through them."""
        if not 0 <= first <= stop <= len(self):
            raise ValueError(
                f"{self.time_of(first)} to {self.time_of(stop)} is outside the data, "
                f"which run from {self.start} to {self.end}"
            )
        return self.changed(self.time_of(first), self.step_minutes, lambda series: series[first:stop].copy())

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

        def averaged(series: Array) -> Array:
            return np.repeat(series, repeat, axis=0).reshape(count, group, *series.shape[1:]).mean(axis=1)

        return self.changed(self.start, step_minutes, averaged)

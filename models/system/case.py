"""The power system as frozen data. Every array has time on its first axis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from math import inf

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class ThermalUnit:
    """A unit of the pglib-uc model.

    The cost curve is convex, but for rounding, and runs from minimum to maximum output.
    A start costs the last entry of `start_costs_usd` whose `start_after_hours` the time offline has reached,
    or else the first.
    """

    name: str
    bus: str
    cost_points_mw: tuple[float, ...]
    cost_points_usd_per_h: tuple[float, ...]
    start_after_hours: tuple[float, ...] = (0.0,)
    start_costs_usd: tuple[float, ...] = (0.0,)
    ramp_up_mw_per_h: float = inf
    ramp_down_mw_per_h: float = inf
    startup_limit_mw: float = inf
    shutdown_limit_mw: float = inf
    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    must_run: bool = False
    fast_start: bool = False
    offers_reserve: bool = True

    @property
    def min_mw(self) -> float:
        return self.cost_points_mw[0]

    @property
    def max_mw(self) -> float:
        return self.cost_points_mw[-1]

    @property
    def marginal_usd_per_mwh(self) -> Array:
        """[segment]"""
        return np.diff(self.cost_points_usd_per_h) / np.diff(self.cost_points_mw)


@dataclass(frozen=True)
class Renewable:
    """A free resource whose range in each interval comes from the profiles."""

    name: str
    bus: str


@dataclass(frozen=True)
class Line:
    """An AC branch. `emergency_limit_mw` holds after the outage of another line."""

    name: str
    from_bus: str
    to_bus: str
    reactance_pu: float
    limit_mw: float
    emergency_limit_mw: float


@dataclass(frozen=True)
class Link:
    """A lossless DC link, dispatched in either direction."""

    name: str
    from_bus: str
    to_bus: str
    limit_mw: float


@dataclass(frozen=True)
class PshUnit:
    """A pump-turbine. A fixed-speed pump has `pump_min_mw == pump_max_mw`.

    A turbine alone has `pump_max_mw == 0`, and a pump alone `generate_max_mw == 0`.
    """

    name: str
    generate_min_mw: float
    generate_max_mw: float
    pump_min_mw: float
    pump_max_mw: float
    generate_efficiency: float
    pump_efficiency: float
    generate_start_cost_usd: float = 0.0
    pump_start_cost_usd: float = 0.0


@dataclass(frozen=True)
class Plant:
    """Pump-turbines that share one reservoir and one bus."""

    name: str
    bus: str
    units: tuple[PshUnit, ...]
    min_level_mwh: float
    max_level_mwh: float
    initial_level_mwh: float
    final_level_mwh: float
    max_pump_starts: int | None = None
    offers_reserve: bool = False
    final_level_tolerance_mwh: float = 0.0

    @property
    def day_end_range_mwh(self) -> tuple[float, float]:
        """The tolerance lies above the final level, so that no water is borrowed, as far as there is room."""
        high_mwh = min(self.final_level_mwh + self.final_level_tolerance_mwh, self.max_level_mwh)
        low_mwh = min(self.final_level_mwh, self.max_level_mwh - self.final_level_tolerance_mwh)
        return max(low_mwh, self.min_level_mwh), high_mwh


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


@dataclass(frozen=True, eq=False)
class ThermalState:
    """Each thermal unit just before a horizon begins."""

    on: Array
    hours_in_state: Array
    output_mw: Array
    reserve_mw: Array


@dataclass(frozen=True, eq=False)
class System:
    """A system case. `forecast` is hourly; `actual` covers the same span at any step that divides an hour.

    `initial_state` holds at `forecast.start`; without it each day begins as `models.market.midnight` says.
    `notes` are sentences for the user about what the case leaves out or makes up.
    """

    name: str
    buses: tuple[str, ...]
    thermal_units: tuple[ThermalUnit, ...]
    forecast: Profiles
    actual: Profiles
    renewables: tuple[Renewable, ...] = ()
    lines: tuple[Line, ...] = ()
    links: tuple[Link, ...] = ()
    plants: tuple[Plant, ...] = ()
    initial_state: ThermalState | None = None
    notes: tuple[str, ...] = ()

    @property
    def psh_units(self) -> tuple[PshUnit, ...]:
        """The pump-turbines of all plants, in the order of a schedule's columns."""
        return tuple(unit for plant in self.plants for unit in plant.units)

    @property
    def first_day(self) -> date:
        """The first whole day of data."""
        return (self.forecast.start + timedelta(hours=23, minutes=59)).date()

    @property
    def last_day(self) -> date:
        """The last whole day of data."""
        return self.forecast.end.date() - timedelta(days=1)

    def days(self, first: date, count: int = 1) -> System:
        """This system with only `count` days of data."""
        start = datetime.combine(first, time())
        end = start + timedelta(days=count)
        return replace(
            self,
            forecast=self.forecast.between(start, end),
            actual=self.actual.between(start, end),
            initial_state=self.initial_state if start == self.forecast.start else None,
        )

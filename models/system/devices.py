"""The equipment of a power system."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from models.system.arrays import Array

BASE_MVA = 100.0  # of every reactance; only a phase shift makes flows depend on it


@dataclass(frozen=True)
class ThermalUnit:
    """A unit of the pglib-uc model.

    The cost curve runs from minimum to maximum output.
    A start costs the last entry of `start_costs_usd` whose `start_after_hours` the time offline has reached,
    or else the first. A time offline that an outage cut short counts as the minimum down time.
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
    fuel: str = ""  # only a label
    co2_points_t_per_h: tuple[float, ...] = ()  # at `cost_points_mw`, if known
    forced_outage_rate: float = 0.0  # the share of time that it is out
    repair_hours: float = 0.0  # the mean length of an outage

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

    @property
    def usual_usd_per_mwh(self) -> float:
        """What a cost series replaces: the slope from minimum to maximum output, or else the average."""
        costs_usd_per_h = self.cost_points_usd_per_h
        if self.max_mw == self.min_mw:
            return costs_usd_per_h[0] / self.max_mw
        return (costs_usd_per_h[-1] - costs_usd_per_h[0]) / (self.max_mw - self.min_mw)

    @property
    def bend_usd_per_h(self) -> Array:
        """How far each point lies above the curve that takes the cheaper segments first."""
        order = np.argsort(self.marginal_usd_per_mwh)
        outputs_mw, costs_usd_per_h = (
            np.cumsum([points[0], *np.diff(points)[order]])
            for points in (self.cost_points_mw, self.cost_points_usd_per_h)
        )
        return self.cost_points_usd_per_h - np.interp(self.cost_points_mw, outputs_mw, costs_usd_per_h)

    @property
    def is_convex(self) -> bool:
        """But for rounding: a dollar for each inner point, within 0.1% to 1% of the cost."""
        size_usd_per_h = np.abs(self.cost_points_usd_per_h)
        rounding = np.clip(len(size_usd_per_h) - 2, 0.001 * size_usd_per_h, 0.01 * size_usd_per_h) + 0.01
        return not (self.bend_usd_per_h > rounding).any()


@dataclass(frozen=True)
class Renewable:
    """A resource that needs no commitment, and whose range in each interval comes from the profiles."""

    name: str
    bus: str
    cost_usd_per_mwh: float = 0.0
    offers_reserve: bool = False  # in the reserve products, within that range
    fuel: str = ""


@dataclass(frozen=True)
class Line:
    """An AC branch. `emergency_limit_mw` holds after the outage of another line. Limits may be infinite.

        flow = BASE_MVA * (angle at from_bus - angle at to_bus - phase shift) / reactance, in radians

    The market may move the phase shift by up to its range, either way, and it stays there after an outage.
    """

    name: str
    from_bus: str
    to_bus: str
    reactance_pu: float
    limit_mw: float
    emergency_limit_mw: float
    phase_shift_degrees: float = 0.0
    phase_shift_range_degrees: float = 0.0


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
    generate_cost_usd_per_mwh: float = 0.0
    forced_outage_rate: float = 0.0
    repair_hours: float = 0.0

    @property
    def rating_mw(self) -> float:
        """With this much available, it has its full range in both modes."""
        return self.generate_max_mw or self.pump_max_mw


@dataclass(frozen=True)
class Plant:
    """Pump-turbines that share one reservoir and one bus.

    A plant whose final level is free may end the day anywhere, and `final_level_mwh` is then its minimum.
    """

    name: str
    bus: str
    units: tuple[PshUnit, ...]
    min_level_mwh: float
    max_level_mwh: float
    initial_level_mwh: float
    final_level_mwh: float
    max_pump_starts: int | None = None  # in a clock hour
    offers_reserve: bool = False
    final_level_tolerance_mwh: float = 0.0
    final_level_is_free: bool = False
    inflow_mw: float = 0.0  # stored energy an hour, which may be spilled as it comes
    standing_loss_per_hour: float = 0.0  # a share of the water above the minimum level

    @property
    def day_end_range_mwh(self) -> tuple[float, float]:
        """The tolerance lies above the final level, so that no water is borrowed, as far as there is room."""
        if self.final_level_is_free:
            return self.min_level_mwh, self.max_level_mwh
        high_mwh = min(self.final_level_mwh + self.final_level_tolerance_mwh, self.max_level_mwh)
        low_mwh = min(self.final_level_mwh, self.max_level_mwh - self.final_level_tolerance_mwh)
        return max(low_mwh, self.min_level_mwh), high_mwh

    def caps_pump_starts(self, step_hours: float) -> bool:
        """Whether `max_pump_starts` can bind. At short steps a pump could start in every other interval."""
        pumps = sum(unit.pump_max_mw > 0 for unit in self.units)
        most_starts = pumps if step_hours == 1 else pumps * round(1 / step_hours)
        return self.max_pump_starts is not None and self.max_pump_starts < most_starts

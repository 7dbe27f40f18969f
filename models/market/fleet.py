"""The thermal units as arrays, in the intervals of one step length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.system.arrays import Array, Mask
from models.system.devices import ThermalUnit


def intervals_in(hours: Array | float, step_hours: float) -> Array:
    """Whole intervals that cover these hours."""
    return np.ceil(np.asarray(hours) / step_hours - 1e-9)


@dataclass(frozen=True, eq=False)
class Fleet:
    """The first axis is the unit. Ranges and limits count from minimum output, and none exceeds the range."""

    min_mw: Array
    range_mw: Array
    min_cost_usd_per_h: Array
    segment_mw: Array  # [unit, segment], padded with zeros
    segment_usd_per_mwh: Array
    is_convex: Mask
    coldest_start_usd: Array
    warmer_saving_usd: Array  # [unit, category]: each is earned by a start after less than its hours
    warmer_before_hours: Array
    hour_ramp_up_mw: Array  # of output and reserve, which may take an hour at any step
    hour_ramp_down_mw: Array  # likewise, with downward reserve
    interval_ramp_up_mw: Array
    interval_ramp_down_mw: Array
    startup_range_mw: Array  # output and reserve in the first interval on
    shutdown_range_mw: Array  # output and reserve in the last interval on
    min_up_hours: Array
    min_down_hours: Array
    must_run: Mask
    fast_start: Mask
    offers_reserve: Mask

    def __len__(self) -> int:
        return len(self.min_mw)

    def start_cost_usd(self, offline_hours: Array) -> Array:
        warmer = np.maximum(offline_hours, self.min_down_hours)[:, None] < self.warmer_before_hours - 1e-9
        return self.coldest_start_usd - (warmer * self.warmer_saving_usd).sum(axis=1)

    @property
    def max_mw(self) -> Array:
        return self.min_mw + self.range_mw

    @property
    def full_cost_usd_per_h(self) -> Array:
        return self.min_cost_usd_per_h + (self.segment_mw * self.segment_usd_per_mwh).sum(axis=1)

    @property
    def average_usd_per_mwh(self) -> Array:
        """At full output."""
        return self.full_cost_usd_per_h / np.maximum(self.max_mw, 1e-9)

    @property
    def has_segment(self) -> Mask:
        return self.segment_mw != 0

    @property
    def segment_owner(self) -> np.ndarray:
        """The unit of each segment that is not padding."""
        return np.nonzero(self.segment_mw)[0]

    @property
    def segment_floor_mw(self) -> Array:
        return self.segment_mw.cumsum(axis=1) - self.segment_mw

    @property
    def shutdown_output_mw(self) -> Array:
        """Output alone in the last interval on, which the ramp limits too."""
        return np.minimum(self.shutdown_range_mw, self.interval_ramp_down_mw)


def make_fleet(units: tuple[ThermalUnit, ...], step_hours: float) -> Fleet:
    def column(field: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(unit, field) for unit in units], dtype=kind)

    def padded(field: str) -> Array:
        """Repeating the last entry adds only steps of size zero."""
        rows = [tuple(getattr(unit, field)) for unit in units]
        width = max(map(len, rows), default=1)
        return np.array([row + row[-1:] * (width - len(row)) for row in rows], dtype=float).reshape(-1, width)

    points_mw, points_usd = padded("cost_points_mw"), padded("cost_points_usd_per_h")
    start_usd = padded("start_costs_usd")
    segment_mw = np.diff(points_mw)
    min_mw = points_mw[:, 0]
    range_mw = points_mw[:, -1] - min_mw
    hour_ramp_up_mw = np.minimum(column("ramp_up_mw_per_h"), range_mw)
    slopes = np.diff(points_usd) / np.where(segment_mw > 0, segment_mw, np.inf)
    bends_down = np.flatnonzero(((np.diff(slopes) < 0) & (segment_mw[:, 1:] > 0)).any(axis=1))
    is_convex = np.ones(len(units), dtype=bool)
    is_convex[bends_down] = [units[g].is_convex for g in bends_down]
    return Fleet(
        min_mw=min_mw,
        range_mw=range_mw,
        min_cost_usd_per_h=points_usd[:, 0],
        segment_mw=segment_mw,
        segment_usd_per_mwh=slopes,
        is_convex=is_convex,
        coldest_start_usd=start_usd[:, -1],
        warmer_saving_usd=np.diff(start_usd),
        warmer_before_hours=padded("start_after_hours")[:, 1:],
        hour_ramp_up_mw=hour_ramp_up_mw,
        hour_ramp_down_mw=np.minimum(column("ramp_down_mw_per_h"), range_mw),
        interval_ramp_up_mw=np.minimum(column("ramp_up_mw_per_h") * step_hours, range_mw),
        interval_ramp_down_mw=np.minimum(column("ramp_down_mw_per_h") * step_hours, range_mw),
        startup_range_mw=np.minimum(column("startup_limit_mw") - min_mw, hour_ramp_up_mw),
        shutdown_range_mw=np.minimum(column("shutdown_limit_mw") - min_mw, range_mw),
        min_up_hours=column("min_up_hours"),
        min_down_hours=column("min_down_hours"),
        must_run=column("must_run", bool),
        fast_start=column("fast_start", bool),
        offers_reserve=column("offers_reserve", bool),
    )

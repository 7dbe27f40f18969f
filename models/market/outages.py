"""What the thermal units have available, and which of their rules that overrides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.market.fleet import Fleet, intervals_in
from models.system.arrays import Array, Mask
from models.system.case import ThermalState
from models.system.surprises import SAME_MW


@dataclass(frozen=True, eq=False)
class Outages:
    """By [interval, unit]. Where an outage begins, a unit may stop at once and owes no minimum time."""

    available_mw: Array  # 0 where it is out
    begins: Mask
    begins_as_planned: Mask
    is_back_early: Mask  # it has been available in an interval in which it was planned to be out
    ramp_down_mw: Array  # into the interval: the unit's own, or the fall in its availability

    @property
    def is_available(self) -> Mask:
        return self.available_mw > 0

    def cut(self, first: int, stop: int | None = None) -> Outages:
        return Outages(*(table[first:stop] for table in vars(self).values()))


def make_outages(fleet: Fleet, known_mw: Array, planned_mw: Array, before: ThermalState | None) -> Outages:
    """A planned outage or derate overrides rules even if it does not come, since the plan counts on that."""
    both_mw = np.minimum([known_mw, planned_mw], fleet.max_mw)
    is_out = (both_mw <= SAME_MW) | (both_mw < fleet.min_mw - SAME_MW)
    available_mw = np.where(is_out[0], 0.0, np.maximum(both_mw[0], fleet.min_mw))
    begins = np.diff(is_out * 1, axis=1, prepend=0) > 0
    before_mw = np.broadcast_to(before.output_mw if before else 0.0, both_mw[:, :1].shape)
    fall_mw = -np.diff(both_mw, axis=1, prepend=before_mw).min(axis=0)
    ramp_down_mw = np.clip(fall_mw, fleet.interval_ramp_down_mw, fleet.range_mw)
    is_back_early = np.logical_or.accumulate(is_out[1] & ~is_out[0])
    return Outages(available_mw, begins[0] | begins[1], begins[1], is_back_early, ramp_down_mw)


def plan_after_outages(
    fleet: Fleet,
    day_ahead_on: Array,
    outages: Outages | None,
    step_hours: float,
    open_from: int | None = None,
) -> Array:
    """A unit that is back follows its plan again, unless that would stop it before its minimum up time.

    Stops from the interval `open_from` on do not count. A must-run unit runs whenever it is available.
    """
    if outages is None:
        return day_ahead_on
    on = day_ahead_on * outages.is_available
    up_intervals = intervals_in(fleet.min_up_hours, step_hours)
    for last_out, unit in np.argwhere((on[1:] > 0) & (on[:-1] < day_ahead_on[:-1])):
        back = last_out + 1
        stops = back + np.flatnonzero(day_ahead_on[back:open_from, unit] == 0)
        if (
            len(stops)
            and stops[0] - back < up_intervals[unit]
            and not outages.begins_as_planned[stops[0], unit]
        ):
            on[back : stops[0], unit] = 0
    return np.maximum(on, fleet.must_run * outages.is_available)

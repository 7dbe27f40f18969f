"""Which thermal commitments a horizon may choose."""

from dataclasses import dataclass, replace

import numpy as np

from models.market.fleet import Fleet, intervals_in
from models.system.arrays import Array, Mask
from models.system.case import ThermalState

_TOLERANCE_MW = 1e-5


@dataclass(frozen=True, eq=False)
class Commitment:
    on_min: Array  # [interval, unit]
    on_max: Array
    may_stop: Mask
    stops_next: Array  # [unit]: 1 if it must be off right after the horizon
    final_cap_mw: Array  # [unit]: above minimum, in the last interval
    choosable: Mask  # [unit]: its status is open in some horizon of this market
    is_rested: Mask | bool = False  # [unit]: it owes no minimum down time, whatever the state says


def free_commitment(fleet: Fleet, intervals: int) -> Commitment:
    on = np.ones((intervals, len(fleet)))
    return Commitment(
        on_min=on * fleet.must_run,
        on_max=on,
        may_stop=on > 0,
        stops_next=np.zeros(len(fleet)),
        final_cap_mw=fleet.range_mw,
        choosable=~fleet.must_run,
    )


def day_ahead_commitment(
    fleet: Fleet, intervals: int, state: ThermalState | None, step_hours: float
) -> Commitment:
    """Free, but a unit that costs nothing to keep on at 0 MW is on whenever that takes no paid start.

    No schedule is cheaper with it off, and left off by a tie it could not help in real time.
    """
    free = free_commitment(fleet, intervals)
    _, may_run = bound_by_state(fleet, free, state, step_hours)
    needs_no_paid_start = (state.on > 0.5) | (fleet.coldest_start_usd == 0) if state else True
    stays_on = (fleet.min_mw == 0) & (fleet.min_cost_usd_per_h <= 0) & needs_no_paid_start
    on_min = np.maximum(free.on_min, may_run * stays_on)
    return replace(free, on_min=on_min, choosable=(on_min < may_run).any(axis=0))


def follow_day_ahead(
    fleet: Fleet, day_ahead_on: Array, first: int, stop: int, step_hours: float
) -> Commitment:
    """Slow units keep their day-ahead commitment, and fast-start units at least that.

    A fast-start unit may not stop when its minimum down time would run into a day-ahead hour on. It can
    always stay on instead, so whatever a window keeps can be continued.
    """
    on = day_ahead_on[first:stop]
    next_on = np.where(day_ahead_on > 0, np.arange(len(day_ahead_on))[:, None], np.inf)
    next_on = np.minimum.accumulate(next_on[::-1])[::-1][first:stop]
    has_room = next_on - np.arange(first, stop)[:, None] >= intervals_in(fleet.min_down_hours, step_hours)
    left = _intervals_until_stop(fleet, day_ahead_on[stop:])
    return Commitment(
        on_min=on,
        on_max=np.where(fleet.fast_start, 1.0, on),
        may_stop=has_room | ~fleet.fast_start,
        stops_next=on[-1] * (left == 0),
        final_cap_mw=_ramping_reach_mw(fleet, left),
        choosable=fleet.fast_start & ~day_ahead_on.all(axis=0),
    )


def within_reach_of_stops(fleet: Fleet, state: ThermalState, day_ahead_on: Array) -> ThermalState:
    """Lower the midnight output where the first day-ahead stop needs it.

    An hourly schedule may drop an hour's ramp in its last step, which shorter steps cannot.
    """
    cap_mw = fleet.min_mw + _ramping_reach_mw(fleet, _intervals_until_stop(fleet, day_ahead_on))
    return replace(state, output_mw=np.minimum(state.output_mw, cap_mw))


def bound_by_state(
    fleet: Fleet, commitment: Commitment, state: ThermalState | None, step_hours: float
) -> tuple[Array, Array]:
    """The least and greatest status once the minimum times and outputs carried in are honoured."""
    if state is None:
        return commitment.on_min, commitment.on_max
    elapsed = np.arange(len(commitment.on_min))[:, None]
    was_on = state.on > 0.5
    owed_hours = np.where(was_on, fleet.min_up_hours, fleet.min_down_hours) - state.hours_in_state
    held = elapsed < intervals_in(np.where(commitment.is_rested, 0.0, owed_hours), step_hours)
    above_mw = state.output_mw - fleet.min_mw
    too_high = above_mw + state.reserve_mw > fleet.shutdown_range_mw + _TOLERANCE_MW
    held[0] |= was_on & too_high & (fleet.shutdown_range_mw < fleet.range_mw)
    return np.maximum(commitment.on_min, held & was_on), np.minimum(commitment.on_max, ~(held & ~was_on))


def _intervals_until_stop(fleet: Fleet, later_on: Array) -> Array:
    """How many of these intervals a slow unit is on before it is first off; infinite if never."""
    off_at = np.where((later_on == 0) & ~fleet.fast_start, np.arange(len(later_on))[:, None], np.inf)
    return off_at.min(axis=0, initial=np.inf)


def _ramping_reach_mw(fleet: Fleet, intervals_left: Array) -> Array:
    stops = np.isfinite(intervals_left)
    reach_mw = fleet.shutdown_output_mw + np.where(stops, intervals_left, 0) * fleet.interval_ramp_down_mw
    return np.where(stops, np.minimum(reach_mw, fleet.range_mw), fleet.range_mw)

"""Which thermal commitments a horizon may choose."""

from dataclasses import dataclass, replace

import numpy as np

from models.market.fleet import Fleet, intervals_in
from models.market.outages import Outages, plan_after_outages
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
    may_start: Mask | bool = True  # [interval, unit]
    outages: Outages | None = None


@dataclass(frozen=True, eq=False)
class Notice:
    """What a window that may start slow units is bound by."""

    intervals: int
    ordered: Mask  # [interval of the day, unit]: the starts that earlier windows made firm
    before: ThermalState | None


def free_commitment(fleet: Fleet, intervals: int, outages: Outages | None = None) -> Commitment:
    on = np.ones((intervals, len(fleet)))
    on_max = on * outages.is_available if outages else on
    return Commitment(
        on_min=on_max * fleet.must_run,
        on_max=on_max,
        may_stop=on > 0,
        stops_next=np.zeros(len(fleet)),
        final_cap_mw=fleet.range_mw,
        choosable=~fleet.must_run,
        outages=outages,
    )


def day_ahead_commitment(
    fleet: Fleet,
    intervals: int,
    state: ThermalState | None,
    step_hours: float,
    outages: Outages | None = None,
) -> Commitment:
    """Free, but a unit that costs nothing to keep on at 0 MW is on whenever that takes no paid start.

    No schedule is cheaper with it off, and left off by a tie it could not help in real time.
    """
    free = free_commitment(fleet, intervals, outages)
    _, may_run = bound_by_state(fleet, free, state, step_hours)
    needs_no_start = _before_any_outage(free) & (state.on > 0.5 if state else True)
    is_free_on = (fleet.min_mw == 0) & (fleet.min_cost_usd_per_h <= 0)
    on_min = np.maximum(
        free.on_min, may_run * (is_free_on & (needs_no_start | (fleet.coldest_start_usd == 0)))
    )
    return replace(free, on_min=on_min, choosable=(on_min < may_run).any(axis=0))


def with_time_to_ramp_down(hourly: Commitment, fleet: Fleet, state: ThermalState, steps: int) -> Commitment:
    """No stop that real time, whose `fleet` has `steps` an hour, cannot reach from the output at midnight."""
    intervals_before = steps * np.arange(len(hourly.on_min))[:, None]
    reach_mw = fleet.shutdown_output_mw + intervals_before * fleet.interval_ramp_down_mw
    is_too_high = (state.output_mw - fleet.min_mw > reach_mw + _TOLERANCE_MW) & ~fleet.fast_start
    return replace(hourly, on_min=np.maximum(hourly.on_min, is_too_high & _before_any_outage(hourly)))


def follow_day_ahead(
    fleet: Fleet,
    day_ahead_on: Array,
    first: int,
    stop: int,
    step_hours: float,
    outages: Outages | None = None,
    notice: Notice | None = None,
    open_from: int | None = None,
) -> Commitment:
    """Slow units keep their day-ahead commitment, and those that real time may start at least that.

    Such a unit may not stop when its minimum down time would run into a day-ahead hour on. It can
    always stay on instead, so whatever a window keeps can be continued. `outages` span the day.
    From the interval `open_from` on, slow units may be added too, as the next day-ahead market
    would do. So may one that is back before its plan expected it.
    """
    due = plan_after_outages(fleet, day_ahead_on, outages, step_hours, open_from)
    is_open = np.arange(first, stop)[:, None] >= (np.inf if open_from is None else open_from)
    if outages:
        is_open = is_open | outages.is_back_early[first:stop]
    on, may_add = due[first:stop], fleet.fast_start | (notice is not None) | is_open
    next_on = _next(day_ahead_on > 0)[first:stop]
    has_room = next_on - np.arange(first, stop)[:, None] >= intervals_in(fleet.min_down_hours, step_hours)
    on_max = np.where(may_add, 1.0, on)
    left, reach_mw = _next_stop(fleet, due[stop:], outages.cut(stop) if outages else None)
    if outages:
        has_room |= _next(outages.begins_as_planned)[first:stop] <= next_on
        has_room = (has_room & ~fleet.must_run) | outages.begins[first:stop]
        on_max = on_max * outages.is_available[first:stop]
    commitment = Commitment(
        on_min=on,
        on_max=on_max,
        may_stop=has_room | ~may_add,
        stops_next=on[-1] * (left == 0),
        final_cap_mw=np.where(is_open[-1] & (on[-1] == 0), fleet.range_mw, reach_mw),
        choosable=(may_add.any(axis=0) & ~day_ahead_on.all(axis=0)) | (on < on_max).any(axis=0),
        outages=outages.cut(first, stop) if outages else None,
    )
    return _with_notice(fleet, commitment, notice, first) if notice else commitment


def _with_notice(fleet: Fleet, commitment: Commitment, notice: Notice, first: int) -> Commitment:
    """A slow unit heads for its planned stop as far as it can, but need not make it."""
    due, on_max = commitment.on_min, commitment.on_max.copy()
    on_min = np.maximum(due, notice.ordered[first : first + len(due)] * on_max)
    cap_mw = np.where(due[-1] > 0, commitment.final_cap_mw, fleet.range_mw)
    if notice.before:
        above_mw = notice.before.output_mw - fleet.min_mw
        cap_mw = np.maximum(cap_mw, above_mw - len(due) * fleet.interval_ramp_down_mw)
    else:  # Being on in the day's first interval would take no start, and so no notice.
        on_max[0] = np.where(fleet.fast_start, on_max[0], due[0])
    has_notice = np.arange(len(due))[:, None] >= notice.intervals
    return replace(
        commitment,
        on_min=on_min,
        on_max=on_max,
        may_start=fleet.fast_start | has_notice | (on_min > 0),
        stops_next=np.zeros(len(fleet)),
        final_cap_mw=cap_mw,
    )


def within_reach_of_stops(
    fleet: Fleet, state: ThermalState, day_ahead_on: Array, outages: Outages | None = None
) -> ThermalState:
    """Lower the midnight output where the first day-ahead stop needs it.

    An hourly schedule may drop an hour's ramp in its last step, which shorter steps cannot.
    """
    _, reach_mw = _next_stop(fleet, day_ahead_on, outages)
    return replace(state, output_mw=np.minimum(state.output_mw, fleet.min_mw + reach_mw))


def bound_by_state(
    fleet: Fleet, commitment: Commitment, state: ThermalState | None, step_hours: float
) -> tuple[Array, Array]:
    """The least and greatest status once the minimum times and outputs carried in are honoured."""
    if state is None:
        return commitment.on_min, commitment.on_max
    elapsed = np.arange(len(commitment.on_min))[:, None]
    was_on = state.on > 0.5
    owed_hours = np.where(was_on, fleet.min_up_hours, fleet.min_down_hours) - state.hours_in_state
    if state.owes_no_time is not None:
        owed_hours = np.where(state.owes_no_time, 0.0, owed_hours)
    held = elapsed < intervals_in(owed_hours, step_hours)
    above_mw = state.output_mw - fleet.min_mw
    too_high = above_mw + state.reserve_mw > fleet.shutdown_range_mw + _TOLERANCE_MW
    held[0] |= was_on & too_high & (fleet.shutdown_range_mw < fleet.range_mw)
    held &= _before_any_outage(commitment)
    return np.maximum(commitment.on_min, held & was_on), np.minimum(commitment.on_max, ~(held & ~was_on))


def _before_any_outage(commitment: Commitment) -> Mask:
    outages = commitment.outages
    return ~np.logical_or.accumulate(outages.begins) if outages else np.ones(1, dtype=bool)


def _next(happens: Mask) -> Array:
    """[interval, unit]: the first interval from this one on in which it happens; infinite if none."""
    at = np.where(happens, np.arange(len(happens))[:, None], np.inf)
    return np.minimum.accumulate(at[::-1])[::-1]


def _next_stop(fleet: Fleet, later_on: Array, outages: Outages | None) -> tuple[Array, Array]:
    """In how many intervals a slow unit must stop, and from how far above minimum it can reach that.

    It is never for a unit that is on in all of them, or until an outage begins.
    """
    elapsed = np.arange(len(later_on))[:, None]
    left = np.where((later_on == 0) & ~fleet.fast_start, elapsed, np.inf).min(axis=0, initial=np.inf)
    ramp_mw = outages.ramp_down_mw if outages else fleet.interval_ramp_down_mw
    if outages:
        left[(outages.begins & (elapsed == left)).any(axis=0)] = np.inf
    into_stop_mw = (np.minimum(ramp_mw, fleet.shutdown_range_mw) * (elapsed == left)).sum(axis=0)
    reach_mw = into_stop_mw + (ramp_mw * (elapsed < left)).sum(axis=0)
    return left, np.where(np.isfinite(left), np.minimum(reach_mw, fleet.range_mw), fleet.range_mw)

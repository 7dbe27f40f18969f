"""Thermal units by the pglib-uc model. u, v, w: on, start, stop; p: output above minimum; r: reserve."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from models.constraints.part import (
    Part,
    Rows,
    Terms,
    at_most,
    band,
    each,
    equal,
    linear,
    pick,
    totals,
    variable,
)
from models.market.commitment import bound_by_state
from models.market.fleet import Fleet, intervals_in
from models.market.horizon import Horizon, Market
from models.market.midnight import offline_hours
from models.system.arrays import Array, Mask
from models.system.case import ThermalState


@dataclass(frozen=True, eq=False)
class Thermal:
    """The variables of the units that can be on. The others are left out of the model."""

    units: Mask
    fleet: Fleet
    on: cp.Variable
    start: cp.Variable
    stop: cp.Variable
    segments_mw: cp.Variable
    reserve_mw: cp.Variable
    above_minimum: sparse.csr_array  # p = above_minimum @ segments_mw
    undecided: Mask  # [interval, unit]: the unit's status is open at some time
    relaxed_in_pricing: Mask  # [unit]
    may_start: Mask
    before: ThermalState | None
    stops_next: Array  # [interval, unit]: a stop right after the horizon, in the last row
    up_intervals: Array
    down_intervals: Array


def thermal_variables(market: Market, horizon: Horizon) -> Thermal:
    commitment, intervals = horizon.commitment, len(horizon.profiles)
    state = horizon.state.thermal if horizon.state else None
    low, high = bound_by_state(market.fleet, commitment, state, market.step_hours)
    units = high.max(axis=0) + (state.on if state else 0) > 0
    fleet, low, high = market.fleet.take(units), low[:, units], high[:, units]
    before = ThermalState(*(values[units] for values in vars(state).values())) if state else None
    was_low, was_high = (np.vstack([before.on if before else side[0], side[:-1]]) for side in (low, high))
    linked = (np.arange(intervals)[:, None] > 0) | (before is not None)
    may_start = np.minimum(high, 1 - was_low) * linked
    may_stop = np.minimum(was_high, 1 - low) * commitment.may_stop[:, units] * linked
    owner, _ = np.nonzero(fleet.segment_mw)
    relaxed = fleet.fast_start & ~fleet.must_run & (market.rules.pricing == "elmp")
    reserve_cap_mw = high * fleet.range_mw * fleet.offers_reserve * (horizon.profiles.reserve_mw[:, None] > 0)
    if before is None:  # No ramp row holds the first interval's reserve.
        reserve_cap_mw[0] = np.minimum(reserve_cap_mw[0], fleet.ramp_up_mw)
    stops_next = np.zeros(low.shape)
    stops_next[-1] = commitment.stops_next[units]
    return Thermal(
        units=units,
        fleet=fleet,
        on=variable(low, high, integer=True),
        start=variable(np.maximum(low - was_high, 0), may_start, integer=True),
        stop=variable(np.maximum(was_low - high, 0), may_stop, integer=True),
        segments_mw=variable(0, high[:, owner] * fleet.segment_mw[fleet.segment_mw != 0]),
        reserve_mw=variable(0, reserve_cap_mw),
        above_minimum=each(intervals, totals(owner, len(fleet))),
        undecided=np.broadcast_to((low < high).any(axis=0) | relaxed, low.shape),
        relaxed_in_pricing=relaxed,
        may_start=(may_start > 0) | relaxed,
        before=before,
        stops_next=stops_next,
        up_intervals=np.maximum(intervals_in(fleet.min_up_hours, market.step_hours), 1),
        down_intervals=np.maximum(intervals_in(fleet.min_down_hours, market.step_hours), 1),
    )


def thermal_part(x: Thermal, horizon: Horizon, step_hours: float) -> Part:
    fleet, intervals = x.fleet, len(x.undecided)
    saving_rows, saving = _warm_starts(x, horizon, step_hours)
    slopes = fleet.segment_usd_per_mwh[fleet.segment_mw != 0]
    cost: Terms = [
        (np.tile(fleet.min_cost_usd_per_h * step_hours, intervals), x.on),
        (np.tile(slopes * step_hours, intervals), x.segments_mw),
        (np.tile(fleet.coldest_start_usd, intervals), x.start),
    ]
    if horizon.first_start_usd is not None:
        cost.append((_in_first_row(x, horizon.first_start_usd[x.units]).ravel(), x.on))
    rows = _status(x) + _capacity(x) + _segments(x) + _ramps(x) + _final_cap(x, horizon) + saving_rows
    return Part(rows, linear(cost + saving))


def _in_first_row(x: Thermal, values: Array | float) -> Array:
    table = np.zeros(x.undecided.shape)
    table[0] = values
    return table


def _with_history(x: Thermal, units: Mask) -> Mask:
    """The intervals of these units whose predecessor is known."""
    return units & (_in_first_row(x, x.before is None) == 0)


def _status(x: Thermal) -> Rows:
    """u_t - u_{t-1} = v_t - w_t;  sum of the last UT starts <= u_t;  sum of the last DT stops <= 1 - u_t."""
    where, linked = x.undecided, _with_history(x, x.undecided)
    change = pick(linked) - pick(linked, lag=1)
    was_on = _in_first_row(x, x.before.on if x.before else 0.0)
    return [
        *equal([(change, x.on), (pick(linked, -1), x.start), (pick(linked), x.stop)], was_on[linked]),
        *at_most([(band(where, 0, x.up_intervals - 1), x.start), (pick(where, -1), x.on)]),
        *at_most([(band(where, 0, x.down_intervals - 1), x.stop), (pick(where), x.on)], 1),
    ]


def _capacity(x: Thermal) -> Rows:
    """p_t + r_t <= R u_t - sum_k (R - SU - k RU)+ v_{t-k} - (R - SD) w_{t+1}.

    A unit that may start and stop in one interval needs two rows, each exact for one of the limits.
    """
    fleet, brief = x.fleet, x.up_intervals == 1
    start_cut, stop_cut = fleet.range_mw - fleet.start_mw, fleet.range_mw - fleet.stop_mw

    def rows(where: Mask, start_cut: Array, stop_cut: Array) -> Rows:
        last = np.maximum(x.up_intervals - 2, 0)
        starts = band(where, 0, last, lambda k: np.maximum(start_cut - k * fleet.ramp_up_mw, 0))
        terms: Terms = [
            (pick(where) @ x.above_minimum, x.segments_mw),
            (pick(where), x.reserve_mw),
            (pick(where, -fleet.range_mw), x.on),
            (starts, x.start),
            (pick(where, stop_cut, lag=-1), x.stop),
        ]
        return at_most(terms, -(stop_cut * x.stops_next)[where])

    everywhere = np.ones(x.undecided.shape, dtype=bool)
    return rows(everywhere, start_cut, np.maximum(stop_cut - brief * start_cut, 0)) + rows(
        everywhere & brief & (start_cut > 0) & (stop_cut > 0), np.maximum(start_cut - stop_cut, 0), stop_cut
    )


def _segments(x: Thermal) -> Rows:
    """Each cost segment is scaled by u and cut by the start and stop limits, for a tight relaxation."""
    fleet, intervals = x.fleet, len(x.undecided)
    used = fleet.segment_mw != 0
    owner, width, floor = np.nonzero(used)[0], fleet.segment_mw[used], fleet.segment_floor_mw[used]
    start_cut = width - np.clip(fleet.start_mw[owner] - floor, 0, width)
    stop_cut = width - np.clip(fleet.stop_output_mw[owner] - floor, 0, width)
    stop_cut = np.maximum(stop_cut - (x.up_intervals == 1)[owner] * start_cut, 0)
    where = x.undecided[:, owner] & (used.sum(axis=1) > 1)[owner]
    of_owner = each(intervals, totals(owner, len(fleet)).T)
    return at_most(
        [
            (pick(where), x.segments_mw),
            (pick(where, -width) @ of_owner, x.on),
            (pick(where, start_cut) @ of_owner, x.start),
            (pick(where, stop_cut, lag=-1) @ of_owner, x.stop),
        ]
    )


def _ramps(x: Thermal) -> Rows:
    """p_t + r_t - p_{t-1} <= RU u_t - (RU - SU) v_t;  p_{t-1} - p_t <= RD u_{t-1} - (RD - SD) w_t.

    RU is an hour's ramp, so output alone has its own row at shorter steps. The last row, implied by the
    second in whole numbers, limits output ahead of a stop.
    """
    fleet, up_mw, down_mw = x.fleet, x.fleet.ramp_up_mw, x.fleet.ramp_down_mw
    was_on = _in_first_row(x, x.before.on if x.before else 0.0)
    was_mw = was_on * (np.clip(x.before.output_mw - fleet.min_mw, 0, fleet.range_mw) if x.before else 0.0)
    up, down = _with_history(x, up_mw < fleet.range_mw), _with_history(x, down_mw < fleet.range_mw)
    stop_cut = fleet.range_mw - fleet.stop_output_mw
    slow = x.undecided & (stop_cut > down_mw) & (x.up_intervals > 1)
    rising: Terms = [
        ((pick(up) - pick(up, lag=1)) @ x.above_minimum, x.segments_mw),
        (pick(up), x.reserve_mw),
        (pick(up, -up_mw), x.on),
        (pick(up, up_mw - fleet.start_mw), x.start),
    ]
    within = _with_history(x, fleet.output_ramp_up_mw < up_mw)
    output_rising: Terms = [
        ((pick(within) - pick(within, lag=1)) @ x.above_minimum, x.segments_mw),
        (pick(within, -fleet.output_ramp_up_mw), x.on),
    ]
    falling: Terms = [
        ((pick(down, lag=1) - pick(down)) @ x.above_minimum, x.segments_mw),
        (pick(down, -down_mw, lag=1), x.on),
        (pick(down, down_mw - fleet.stop_output_mw), x.stop),
    ]
    stopping: Terms = [
        (pick(slow) @ x.above_minimum, x.segments_mw),
        (pick(slow, -fleet.range_mw), x.on),
        (band(slow, -x.up_intervals, -1, lambda k: np.maximum(stop_cut + (k + 1) * down_mw, 0)), x.stop),
    ]
    return (
        at_most(rising, was_mw[up])
        + at_most(output_rising, was_mw[within])
        + at_most(falling, (down_mw * was_on - was_mw)[down])
        + at_most(stopping)
    )


def _final_cap(x: Thermal, horizon: Horizon) -> Rows:
    """A day-ahead stop after the horizon stays within ramping reach."""
    cap_mw = horizon.commitment.final_cap_mw[x.units]
    where = np.zeros(x.undecided.shape, dtype=bool)
    where[-1] = cap_mw < x.fleet.range_mw
    return at_most([(pick(where) @ x.above_minimum, x.segments_mw)], np.maximum(cap_mw[where[-1]], 0))


def _warm_starts(x: Thermal, horizon: Horizon, step_hours: float) -> tuple[Rows, Terms]:
    """A start costs the coldest price less each saving y <= v whose time limit a recent stop meets."""
    rows: Rows = []
    savings: Terms = []
    for saving_usd, limit_hours in zip(
        x.fleet.warmer_saving_usd.T, x.fleet.warmer_before_hours.T, strict=True
    ):
        where = x.may_start & (saving_usd > 0)
        if not where.any():
            continue
        earned = variable(0, np.ones(where.sum()))
        recent = band(where, x.down_intervals, intervals_in(limit_hours, step_hours) - 1)
        still_warm = _warm_from_before(x, horizon, where, limit_hours, step_hours)
        rows += [earned <= pick(where) @ x.start, earned <= linear([(recent, x.stop)]) + still_warm]
        savings.append((-np.broadcast_to(saving_usd, where.shape)[where], earned))
    return rows, savings


def _warm_from_before(
    x: Thermal, horizon: Horizon, where: Mask, limit_hours: Array, step_hours: float
) -> cp.Expression | Mask:
    """At least 1 where a unit ran, before the horizon, less than `limit_hours` ago.

    The day-ahead market takes the end of its own day for the end of the day before, as `offline_hours` does.
    """
    intervals, fleet = len(where), x.fleet
    elapsed_hours = np.arange(intervals)[:, None] * step_hours

    def is_warm(hours_off: Array | float) -> Mask:
        return np.maximum(hours_off + elapsed_hours, fleet.min_down_hours) < limit_hours - 1e-9

    if x.before:
        return is_warm(np.where(x.before.on > 0.5, np.inf, x.before.hours_in_state))[where]
    if horizon.day_ahead:
        return is_warm(offline_hours(horizon.day_ahead.on[:, x.units], step_hours))[where]
    possible = is_warm(-np.inf)
    latest_lag = np.minimum(intervals_in(limit_hours, step_hours) - 1 - intervals, -1)
    late_stops = band(where, -intervals, latest_lag, lambda _: possible)
    on_at_end = totals(where.size - len(fleet) + where.nonzero()[1], where.size, is_warm(0)[where]).T
    return linear([(late_stops, x.stop), (on_at_end, x.on)])

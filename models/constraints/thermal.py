"""Thermal units by the pglib-uc model, in tight forms. Tables are by [interval t, unit].

    u, v, w   the unit is on, starts, stops     R        its range: maximum less minimum output
    s_j       its output in cost segment j      SU, SD   the most p + r in its first and last interval on
    p         the sum of s_j: above minimum     RU, RD   its ramp up in an hour, and down in an interval
    r         all its upward reserve            UT, DT   its minimum up and down times, in intervals

SU, SD, RU and RD are at most R, SU is at most RU, and UT and DT are at least 1. (x)+ is max(x, 0).
A sum over time stops at the horizon's ends: what is owed from before is in the bounds of u.
A unit is undecided if some horizon of its market may choose u, or ELMP's pricing will. Of any other,
the bounds fix u, v and w. Bounds also hold s_j to its segment's width, and r to R: to 0 for a unit that
offers none or an interval that needs none, and to RU in a first interval with no state before it.
What starts cost is in `start_costs.py`.

Where an outage begins at t, the stop w_t may come from any output and reserve. A sum back in time then ends
at v_t and at w_{t+1}. In a derate, RD is at least the fall in availability.
"""

from dataclasses import dataclass

import numpy as np

from models.constraints.linear import Bounds, Linear, Rows, RowsAndCosts, Variable, given
from models.market.commitment import Commitment, bound_by_state
from models.market.fleet import Fleet, intervals_in
from models.market.horizon import Horizon, Market
from models.system.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Thermal:
    fleet: Fleet
    on: Variable
    start: Variable
    stop: Variable
    segments_mw: Variable  # [interval, segment]
    reserve_mw: Variable  # the plain spinning reserve
    upward_mw: Linear  # r: that, and the upward reserve products
    above_minimum_mw: Linear
    on_before: Variable  # [unit], given
    above_minimum_before_mw: Variable  # [unit], given
    stops_next: Variable  # [unit], given
    final_cap_mw: Variable  # [unit], given
    undecided: Mask  # [unit]
    relaxed_in_pricing: Mask  # [unit]
    up_intervals: Array
    down_intervals: Array
    derated: Mask  # [unit]: it may have only a part of its range
    available_range_mw: Variable  # [interval, derated unit], given
    outage_begins: Mask
    ramp_down_mw: Array  # RD, by [interval, unit]

    @property
    def since_outage(self) -> Array | None:
        """[interval, unit]: the intervals since one last began."""
        if not self.outage_begins.any():
            return None
        t = np.arange(len(self.outage_begins), dtype=float)[:, None]
        return t - np.maximum.accumulate(np.where(self.outage_begins, t, -np.inf))

    @property
    def is_overridden(self) -> Mask:
        """[interval, unit]: an outage or a derate loosens the way into this interval."""
        return self.outage_begins | (self.ramp_down_mw > self.fleet.interval_ramp_down_mw)


def thermal_variables(market: Market, commitment: Commitment, derated: Mask) -> Thermal:
    """Of the commitment, only `choosable` and what outages override are read."""
    fleet, intervals, outages = market.fleet, len(commitment.on_min), commitment.outages
    throughout = np.ones((intervals, len(fleet)))
    relaxed = fleet.fast_start & ~fleet.must_run & (market.rules.pricing == "elmp")
    on, start, stop = (Variable(0, throughout, integer=True) for _ in range(3))
    segments_mw = Variable(0, throughout[:, fleet.segment_owner] * fleet.segment_mw[fleet.has_segment])
    reserve_mw = Variable(0, throughout * fleet.range_mw * fleet.offers_reserve)
    return Thermal(
        fleet=fleet,
        on=on,
        start=start,
        stop=stop,
        segments_mw=segments_mw,
        reserve_mw=reserve_mw,
        upward_mw=reserve_mw,
        above_minimum_mw=segments_mw.sum_by(fleet.segment_owner, len(fleet)),
        on_before=given(len(fleet)),
        above_minimum_before_mw=given(len(fleet)),
        stops_next=given(len(fleet)),
        final_cap_mw=given(len(fleet)),
        undecided=commitment.choosable | relaxed,
        relaxed_in_pricing=relaxed,
        up_intervals=np.maximum(intervals_in(fleet.min_up_hours, market.step_hours), 1),
        down_intervals=np.maximum(intervals_in(fleet.min_down_hours, market.step_hours), 1),
        derated=derated,
        available_range_mw=given((intervals, int(derated.sum()))),
        outage_begins=outages.begins if outages else throughout == 0,
        ramp_down_mw=outages.ramp_down_mw if outages else throughout * fleet.interval_ramp_down_mw,
    )


def thermal_bounds(thermal: Thermal, horizon: Horizon, step_hours: float) -> list[Bounds]:
    """Without a state, u and p before the horizon are free, and its first interval has no start or stop."""
    fleet, commitment = thermal.fleet, horizon.commitment
    before = horizon.state.thermal if horizon.state else None
    low, high = bound_by_state(fleet, commitment, before, step_hours)
    has_previous = (np.arange(len(low))[:, None] > 0) | (before is not None)
    was_low, was_high = (np.vstack([before.on if before else side[0], side[:-1]]) for side in (low, high))
    may_start = np.minimum(high, 1 - was_low) * commitment.may_start * has_previous
    may_stop = np.minimum(was_high, 1 - low) * commitment.may_stop * has_previous
    reserve_cap_mw = high * thermal.reserve_mw.high * (horizon.profiles.reserve_mw[:, None] > 0)
    if before:
        above_minimum_mw = before.on * np.clip(before.output_mw - fleet.min_mw, 0, fleet.range_mw)
        earlier = [thermal.on_before.at(before.on), thermal.above_minimum_before_mw.at(above_minimum_mw)]
    else:
        reserve_cap_mw[0] = np.minimum(reserve_cap_mw[0], fleet.hour_ramp_up_mw)
        earlier = [
            thermal.on_before.between(low[0] * ~thermal.undecided, high[0]),
            thermal.above_minimum_before_mw.between(0, high[0] * fleet.range_mw),
        ]
    available_mw = commitment.outages.available_mw if commitment.outages else fleet.max_mw
    return [
        thermal.available_range_mw.at(_plus(available_mw - fleet.min_mw)[..., thermal.derated]),
        thermal.on.between(low, high),
        thermal.start.between(np.maximum(low - was_high, 0), may_start),
        thermal.stop.between(np.maximum(was_low - high, 0), may_stop),
        thermal.segments_mw.between(0, high[:, fleet.segment_owner] * thermal.segments_mw.high),
        thermal.reserve_mw.between(0, reserve_cap_mw),
        *earlier,
        thermal.stops_next.at(commitment.stops_next),
        thermal.final_cap_mw.at(_plus(commitment.final_cap_mw)),
    ]


def thermal_operation(thermal: Thermal, step_hours: float) -> RowsAndCosts:
    """An hour of running costs that of minimum output times u_t, plus each segment's slope times s_jt."""
    fleet = thermal.fleet
    rows = [
        *_status(thermal),
        *_capacity(thermal),
        *_derates(thermal),
        _segments(thermal),
        *_ramps(thermal),
        _ahead_of_stop(thermal),
        _ahead_of_stop_after_horizon(thermal),
    ]
    minimum_usd = step_hours * fleet.min_cost_usd_per_h * thermal.on
    segments_usd = step_hours * fleet.segment_usd_per_mwh[fleet.has_segment] * thermal.segments_mw
    return RowsAndCosts(rows, [minimum_usd, segments_usd])


def _status(thermal: Thermal) -> list[Rows]:
    """Starts and stops change the status, and each holds it for a minimum time.

        u_t - u_{t-1} = v_t - w_t
        sum_{k=0}^{UT-1} v_{t-k} <= u_t
        sum_{k=0}^{DT-1} w_{t-k} <= 1 - u_t

    For undecided units. The others have no choice to limit.
    """
    unit = thermal.undecided
    u, v, w = thermal.on[:, unit], thermal.start[:, unit], thermal.stop[:, unit]
    UT, DT = thermal.up_intervals[unit], thermal.down_intervals[unit]
    since = thermal.since_outage
    return [
        u - u.previous(thermal.on_before[unit]) == v - w,
        v.sum_back(0, UT - 1, reach=None if since is None else since[:, unit]) <= u,
        w.sum_back(0, DT - 1, reach=None if since is None else _plus(since[:, unit] - 1)) <= 1 - u,
    ]


def _capacity(thermal: Thermal) -> list[Rows]:
    """Output and reserve fit in the range, in what can be reached since a start, and in SD before a stop.

        UT > 1:  p_t + r_t <= R u_t - sum_{k=0}^{UT-2} (R - SU - k RU)+ v_{t-k} - (R - SD) w_{t+1}
        UT = 1:  p_t + r_t <= R u_t - (R - SU) v_t - (SU - SD)+ w_{t+1}
                 p_t + r_t <= R u_t - (SD - SU)+ v_t - (R - SD) w_{t+1}

    With UT = 1 both v_t and w_{t+1} can be 1, and either row then gives min(SU, SD). The last row is for
    SU < R and SD < R; otherwise it is the same as the one above. After the horizon, w is the day-ahead stop.
    """
    fleet, UT = thermal.fleet, thermal.up_intervals
    u, v, w = thermal.on, thermal.start, thermal.stop
    p, r = thermal.above_minimum_mw, thermal.upward_mw
    R, SU, SD, RU = fleet.range_mw, fleet.startup_range_mw, fleet.shutdown_range_mw, fleet.hour_ramp_up_mw
    w_next = (w * ~thermal.outage_begins).next(thermal.stops_next)
    start_cut, stop_cut = R - SU, R - SD

    # The first two equations make one table, so that its rows stay in the order of the units.
    since_start = v.sum_back(0, _plus(UT - 2), lambda k: _plus(start_cut - k * RU), thermal.since_outage)
    before_stop = np.where(UT > 1, stop_cut, _plus(stop_cut - start_cut)) * w_next
    needs_last_row = (UT == 1) & (SU < R) & (SD < R)
    return [
        p + r <= R * u - since_start - before_stop,
        (p + r <= R * u - _plus(start_cut - stop_cut) * v - stop_cut * w_next).where(needs_last_row),
    ]


def _derates(thermal: Thermal) -> list[Rows]:
    """p_t + r_t <= the range that is available."""
    if not thermal.derated.any():
        return []
    return [(thermal.above_minimum_mw + thermal.upward_mw)[:, thermal.derated] <= thermal.available_range_mw]


def _segments(thermal: Thermal) -> Rows:
    """A segment of width W_j is used only as far as its unit is on, which tightens the relaxation.

        UT > 1:  s_jt <= W_j u_t - A_j v_t - B_j w_{t+1}
        UT = 1:  s_jt <= W_j u_t - A_j v_t - (B_j - A_j)+ w_{t+1}

    A_j is the part of the segment above SU, and B_j that above min(SD, RD). After the horizon, w is 0.
    For undecided units with several segments or with RD < SD. For the others, capacity says as much.
    """
    fleet, unit = thermal.fleet, thermal.fleet.segment_owner
    u, v, w = thermal.on[:, unit], thermal.start[:, unit], (thermal.stop * ~thermal.is_overridden)[:, unit]
    s, UT = thermal.segments_mw, thermal.up_intervals[unit]
    W, floor_mw = fleet.segment_mw[fleet.has_segment], fleet.segment_floor_mw[fleet.has_segment]
    A = W - np.clip(fleet.startup_range_mw[unit] - floor_mw, 0, W)
    B = W - np.clip(fleet.shutdown_output_mw[unit] - floor_mw, 0, W)
    ramps_into_stop = fleet.interval_ramp_down_mw < fleet.shutdown_range_mw
    wanted = thermal.undecided & ((fleet.has_segment.sum(axis=1) > 1) | ramps_into_stop)
    return (s <= W * u - A * v - np.where(UT > 1, B, _plus(B - A)) * w.next(0)).where(wanted[unit])


def _ramps(thermal: Thermal) -> list[Rows]:
    """Reserve may take an hour at any step, so output alone has its own ramp RI, for one interval.

        p_t + r_t - p_{t-1} <= RU u_t - (RU - SU) v_t                  for RU < R
        p_t - p_{t-1} <= RI u_t                                        for RI < RU: steps under an hour
        p_{t-1} - p_t <= RD u_{t-1} - (RD - min(SD, RD)) w_t           for RD < R

    For other units, capacity or the first row says as much; a stop in the first interval from above SD is
    barred by the bounds of u.
    """
    fleet = thermal.fleet
    u, v, w = thermal.on, thermal.start, thermal.stop
    p, r = thermal.above_minimum_mw, thermal.upward_mw
    R, SU, SD = fleet.range_mw, fleet.startup_range_mw, fleet.shutdown_range_mw
    RU, RI, RD = fleet.hour_ramp_up_mw, fleet.interval_ramp_up_mw, thermal.ramp_down_mw
    into_stop = np.where(thermal.outage_begins, R, np.minimum(SD, RD))
    u_previous, p_previous = u.previous(thermal.on_before), p.previous(thermal.above_minimum_before_mw)
    return [
        (p + r - p_previous <= RU * u - (RU - SU) * v).where(RU < R),
        (p - p_previous <= RI * u).where(RI < RU),
        (p_previous - p <= RD * u_previous - (RD - into_stop) * w).where(RD < R),
    ]


def _ahead_of_stop(thermal: Thermal) -> Rows:
    """Output is within ramping reach of a coming stop. In whole numbers the ramp down implies it.

        p_t <= R u_t - sum_{k=1}^{UT} (R - min(SD, RD) - (k - 1) RD)+ w_{t+k}

    It only tightens the relaxation, and is written for undecided units whose sum goes past k = 1:
    UT > 1 and R - min(SD, RD) > RD. A unit whose ramp is overridden anywhere does without.
    """
    u, w, p = thermal.on, thermal.stop, thermal.above_minimum_mw
    R, SD, RD = thermal.fleet.range_mw, thermal.fleet.shutdown_range_mw, thermal.fleet.interval_ramp_down_mw
    UT = thermal.up_intervals
    output_cut = R - np.minimum(SD, RD)
    before_stop = w.sum_ahead(1, UT, lambda k: _plus(output_cut - (k - 1) * RD))
    wanted = thermal.undecided & (UT > 1) & (output_cut > RD) & ~thermal.is_overridden.any(axis=0)
    return (p <= R * u - before_stop).where(wanted)


def _ahead_of_stop_after_horizon(thermal: Thermal) -> Rows:
    """p_t <= cap in the last interval: the output from which a later day-ahead stop is within reach.

    For min(SD, RD) < R. Otherwise any stop is within reach.
    """
    p, fleet = thermal.above_minimum_mw, thermal.fleet
    return (p[-1] <= thermal.final_cap_mw).where(fleet.shutdown_output_mw < fleet.range_mw)


def _plus(values: Array) -> Array:
    return np.maximum(values, 0)

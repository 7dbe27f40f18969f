"""Perfect foresight over a span of any number of whole clock hours."""

from contextlib import suppress

import numpy as np

from models.price_taker.backward import GRID_CELLS, reservoir_of
from models.price_taker.commitments import has_whole_units
from models.price_taker.known_prices import (
    Best,
    best_schedule,
    linear_schedule,
    may_do_both,
    profit_bound_usd,
)
from models.price_taker.levels import SAME_MWH
from models.price_taker.offers import Interval, Offer, all_at, dispatch
from models.price_taker.schedule import Schedule, joined
from models.solvers.clock import OutOfTime
from models.solvers.program import Infeasible
from models.system.arrays import Array
from models.system.devices import Plant

# The longest spans for a mixed-integer search, with whole units and without. Each can take seconds.
MAX_SEARCHED_INTERVALS = {True: 300, False: 9_000}
_MAX_SEARCHED_NEGATIVE_PRICES = 750
_BLOCK_INTERVALS = 1_000  # whose values are held at once


def perfect_foresight(plant: Plant, prices: Array, step_minutes: int, limit_seconds: float) -> Best:
    """Return the best schedule where that can be had in seconds, or else a grid's with its gap to a bound.

    Each solve may take `limit_seconds`. The grid needs no solver, so it also stands in for one that stops.
    """
    hours, are_whole = step_minutes / 60, has_whole_units(plant, step_minutes)
    is_short = len(prices) <= MAX_SEARCHED_INTERVALS[are_whole]
    if is_short and may_do_both(prices).sum() <= _MAX_SEARCHED_NEGATIVE_PRICES:
        return searched_schedule(plant, prices, step_minutes, limit_seconds)
    if are_whole:
        bound_usd = profit_bound_usd(plant, prices, hours, limit_seconds)
        return _with_gap(schedule_on_grid(plant, prices, step_minutes), prices, bound_usd)
    try:
        relaxed = linear_schedule(plant, prices, hours, limit_seconds)
    except OutOfTime:
        return Best(schedule_on_grid(plant, prices, step_minutes), np.inf)
    turbines, pumps = relaxed.running.sum(axis=2).T
    if not (turbines * pumps).any():
        return Best(relaxed, 0.0)
    # A full reservoir at negative prices: the grid finds when to turn from pumping to generating.
    schedule = schedule_on_grid(plant, prices, step_minutes)
    with suppress(OutOfTime):
        schedule = linear_schedule(plant, prices, hours, limit_seconds, generates=schedule.net_mw > 1e-6)
    return _with_gap(schedule, prices, relaxed.profit_usd(prices))


def searched_schedule(
    plant: Plant, prices: Array, step_minutes: int, limit_seconds: float, before: Schedule | None = None
) -> Best:
    """Return the mixed-integer program's schedule, or the grid's if the search stops short and does worse."""
    hours = step_minutes / 60
    try:
        best = best_schedule(plant, prices, hours, limit_seconds, before)
    except (Infeasible, OutOfTime):
        bound_usd = profit_bound_usd(plant, prices, hours, limit_seconds, before)
        if not _meets_final_level(plant, on_grid := schedule_on_grid(plant, prices, step_minutes, before)):
            raise
        return _with_gap(on_grid, prices, bound_usd)
    if not best.gap_usd:
        return best
    found_usd, on_grid = (
        best.schedule.profit_usd(prices),
        schedule_on_grid(plant, prices, step_minutes, before),
    )
    if _meets_final_level(plant, on_grid) and on_grid.profit_usd(prices) > found_usd:
        return _with_gap(on_grid, prices, found_usd + best.gap_usd)
    return best


def _meets_final_level(plant: Plant, schedule: Schedule) -> bool:
    low_mwh, high_mwh = plant.day_end_range_mwh
    return low_mwh - SAME_MWH <= schedule.level_mwh[-1] <= high_mwh + SAME_MWH


def _with_gap(schedule: Schedule, prices: Array, bound_usd: float) -> Best:
    return Best(schedule, max(bound_usd - schedule.profit_usd(prices), 0.0))


def schedule_on_grid(
    plant: Plant, prices: Array, step_minutes: int, before: Schedule | None = None
) -> Schedule:
    """Find a schedule by dynamic programming, with a finer grid than the rules and exact pump starts."""
    reservoir, count = reservoir_of(plant, step_minutes, 2 * GRID_CELLS, values_starts=True), len(prices)
    stops = [*range(_BLOCK_INTERVALS, count, _BLOCK_INTERVALS), count]
    backwards = zip(
        range(count, 0, -1), reservoir.values_back(reservoir.final_values(), 0, prices[:, None]), strict=True
    )
    at_stops = {stop: values for stop, values in backwards if stop == count or stop % _BLOCK_INTERVALS == 0}
    position, parts = all_at(plant.initial_level_mwh, 1), []
    if before is not None:
        unlike = np.abs(reservoir.commitments.running - before.running[-1]).sum(axis=(1, 2))
        position = all_at(before.level_mwh[-1], 1, int(unlike.argmin()))
    for start, stop in zip([0, *stops], stops, strict=False):
        values = list(reservoir.values_back(at_stops[stop], count - stop, prices[start:stop, None]))
        intervals = (
            Interval(count - 1 - t, [Offer(np.moveaxis(values[stop - 1 - t], -1, 0))], [prices[t]])
            for t in range(start, stop)
        )
        (part,), position = dispatch(reservoir, position, intervals)
        parts.append(part)
    return joined(parts)

"""The level at a horizon's end: what it is worth, and that the day's target stays reachable from it."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from models.constraints.part import Part, Rows, each, variable
from models.constraints.storage import Storage
from models.market.horizon import Horizon, Market
from models.market.reachable import Reachable, reachable_levels
from models.market.tail import WaterValues
from models.system.arrays import Array

_TOUCHING_MWH = 1e-5


def level_reach_mwh(market: Market, horizon: Horizon) -> Array:
    """[plant, (low, high)]: bounds on the level at the horizon's end."""
    groups, hours = market.groups, len(horizon.profiles) * market.step_hours
    drawn_mw = groups.values("generate_max_mw") / groups.values("generate_efficiency")
    stored_mw = groups.values("pump_max_mw") * groups.values("pump_efficiency")
    moves_mwh = (np.array([-drawn_mw, stored_mw]) * groups.sizes @ groups.owners).T * hours
    return horizon.start_level_mwh(market)[:, None] + moves_mwh + [-_TOUCHING_MWH, _TOUCHING_MWH]


def final_level_value(
    x: Storage, values: WaterValues, reach_mwh: Array | None = None
) -> tuple[cp.Expression, Rows]:
    """V(e) by [copy, plant], as segments that fill in order because V is concave."""
    parts = []
    for p, value in enumerate(values):
        levels = value.levels_mwh
        if reach_mwh is not None:
            first = np.searchsorted(levels, reach_mwh[p, 0], side="right") - 1
            levels = levels[max(first, 0) : np.searchsorted(levels, reach_mwh[p, 1]) + 1]
        worth = value.at(levels)
        # One segment of width zero keeps a single level from being a special case.
        widths, slopes = np.r_[np.diff(levels), 0], np.r_[np.diff(worth) / np.diff(levels), 0]
        parts.append((np.full(len(widths), p), widths, slopes, levels[:1], worth[:1]))
    plant, widths, slopes, lowest_mwh, at_lowest_usd = map(np.concatenate, zip(*parts, strict=True))
    filled_mwh = variable(0, np.tile(widths, x.copies))
    of_plant = np.equal.outer(np.arange(len(values)), plant)
    level_mwh = each(x.copies, of_plant) @ filled_mwh + np.tile(lowest_mwh, x.copies)
    value_usd = each(x.copies, of_plant * slopes) @ filled_mwh + np.tile(at_lowest_usd, x.copies)
    return value_usd, [x.last(len(values)) @ x.level_mwh == level_mwh]


def meet_target(x: Storage, market: Market) -> Rows:
    plants = market.system.plants
    low_mwh, high_mwh = np.tile([plant.day_end_range_mwh for plant in plants], (x.copies, 1)).T
    level_mwh = x.last(len(plants)) @ x.level_mwh
    return [level_mwh >= low_mwh, level_mwh <= high_mwh]


def keep_target_reachable(x: Storage, market: Market, horizon: Horizon) -> Rows:
    """Each plant ends in one piece of its reachable set, with the pumps running that the piece needs."""
    plants, owners = market.system.plants, market.groups.owners
    parts = []
    for p, (low_mwh, high_mwh) in enumerate(level_reach_mwh(market, horizon)):
        pieces = _safe_levels(market, horizon, p)
        near = (pieces.levels_mwh[:, 1] >= low_mwh) & (pieces.levels_mwh[:, 0] <= high_mwh)
        pumps = np.zeros((near.sum(), len(owners)))
        pumps[:, owners[:, p] > 0] = pieces.pumps_running[near]
        parts.append((np.full(near.sum(), p), np.clip(pieces.levels_mwh[near], low_mwh, high_mwh), pumps))
    plant, levels_mwh, pumps = map(np.concatenate, zip(*parts, strict=True))
    if not len(plant):
        return [x.level_mwh[0] <= plants[0].min_level_mwh - 1]  # Infeasible, which the solver then reports.
    chosen = variable(0, np.ones(len(plant)), integer=True)
    of_plant = np.equal.outer(np.arange(len(plants)), plant).astype(float)
    # Counting from the start level keeps coefficients, and so rounding errors, small.
    start_mwh = horizon.start_level_mwh(market)
    low_mwh, high_mwh = levels_mwh.T - start_mwh[plant]
    level_mwh = x.last(len(plants)) @ x.level_mwh
    rows = [
        of_plant @ chosen == 1,
        level_mwh >= (of_plant * low_mwh) @ chosen + start_mwh,
        level_mwh <= (of_plant * high_mwh) @ chosen + start_mwh,
    ]
    return [*rows, pumps.T @ chosen <= x.last(len(owners)) @ x.pump.count] if pumps.any() else rows


def _safe_levels(market: Market, horizon: Horizon, p: int) -> Reachable:
    """A set that is not exact may lack the day-ahead plan's level, which is known to meet the target."""
    pieces = reachable_levels(market.system.plants[p], market.step_hours, horizon.intervals_after)
    if pieces.is_exact or horizon.day_ahead is None:
        return pieces
    last, plan, groups = -horizon.intervals_after - 1, horizon.day_ahead, market.groups
    pumps = (plan.pumping[last] @ groups.members)[groups.owners[:, p] > 0]
    return replace(
        pieces,
        levels_mwh=np.vstack([pieces.levels_mwh, np.full(2, plan.level_mwh[last, p])]),
        pumps_running=np.vstack([pieces.pumps_running, pumps]),
    )


def water_part(x: Storage, market: Market, horizon: Horizon, values: WaterValues | None) -> Part:
    if horizon.pinned is not None:
        return Part([])
    rows: Rows = []
    if horizon.day_end is None:
        rows = (
            keep_target_reachable(x, market, horizon) if horizon.intervals_after else meet_target(x, market)
        )
    if values is None:
        return Part(rows)
    value_usd, valued = final_level_value(x, values, level_reach_mwh(market, horizon))
    return Part(rows + valued, -cp.sum(value_usd))

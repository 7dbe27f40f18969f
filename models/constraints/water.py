"""A plant's level e at a window's end and at the day's: what it is worth, and that the target is in reach."""

from dataclasses import replace

import numpy as np

from models.constraints.linear import Linear, Rows, RowsAndCosts, Variable
from models.constraints.storage import Storage
from models.market.day_end import SAME_LEVEL_MWH
from models.market.horizon import Horizon, Market
from models.market.outlook import kept_share
from models.market.reachable import Reachable, reachable_levels
from models.market.tail import WaterValues
from models.system.arrays import Array


def level_value(e: Linear, values: WaterValues, reach_mwh: Array | None = None) -> tuple[Linear, Rows]:
    """Each plant's V(e), over those of its segments that are within `reach_mwh`:

        e = lowest level + the sum of filled_j                 0 <= filled_j <= width_j
        V = V(lowest level) + the sum of slope_j filled_j

    The segments fill in order because V is concave. The rows also hold e to the range of V.
    """
    plants = len(values)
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
    filled_mwh = Variable(0, np.tile(widths, (*e.shape[:-1], 1)))
    value_usd = at_lowest_usd + (slopes * filled_mwh).sum_by(plant, plants)
    return value_usd, e == lowest_mwh + filled_mwh.sum_by(plant, plants)


def valued_level(e: Linear, values: WaterValues, reach_mwh: Array | None = None) -> RowsAndCosts:
    """The objective gains each plant's V(e)."""
    value_usd, valued = level_value(e, values, reach_mwh)
    return RowsAndCosts([valued], [-value_usd])


def keep_target_reachable(storage: Storage, market: Market, horizon: Horizon) -> list[Rows]:
    """Each plant ends in one piece i of its reachable set, with the pumps running that the piece needs.

        sum z_i = 1        sum low_i z_i <= e <= sum high_i z_i        sum pumps_i z_i <= n_p

    z_i is 0 or 1, for the pieces that the horizon can reach. The last row is only for caps on pump starts.
    """
    plants, owners, e = market.system.plants, market.groups.owners, storage.last_level_mwh
    parts = []
    for p, (low_mwh, high_mwh) in enumerate(level_reach_mwh(market, horizon)):
        pieces = _safe_levels(market, horizon, p)
        near = (pieces.levels_mwh[:, 1] >= low_mwh) & (pieces.levels_mwh[:, 0] <= high_mwh)
        pumps = np.zeros((near.sum(), len(owners)))
        pumps[:, owners[:, p] > 0] = pieces.pumps_running[near]
        parts.append((np.full(near.sum(), p), np.clip(pieces.levels_mwh[near], low_mwh, high_mwh), pumps))
    plant, levels_mwh, pumps = map(np.concatenate, zip(*parts, strict=True))
    if not len(plant):  # An infeasible row, which the solver then reports.
        return [storage.level_mwh[0, :1] <= plants[0].min_level_mwh - 1]
    z = Variable(0, np.ones(len(plant)), integer=True)
    # Counting from the start level keeps coefficients, and so rounding errors, small.
    start_mwh = horizon.start_level_mwh(market)
    low_mwh, high_mwh = (levels_mwh.T - start_mwh[plant]).round(10)  # A coefficient of 1e-14 is noise.
    return [
        z.sum_by(plant, len(plants)) == 1,
        e - start_mwh >= (low_mwh * z).sum_by(plant, len(plants)),
        e - start_mwh <= (high_mwh * z).sum_by(plant, len(plants)),
        (z @ pumps <= storage.pump.count[-1]).where(pumps.any()),
    ]


def target_out_of_reach(market: Market, horizon: Horizon) -> bool:
    """Whether it is certain that some plant cannot meet its level from the horizon's start.

    A solver would try every schedule of block units to learn that.
    """
    groups = market.groups
    pumping = horizon.state.pumping @ groups.members if horizon.state else np.zeros(len(groups.units))
    for p, level_mwh in enumerate(horizon.start_level_mwh(market)):
        pieces = levels_that_meet_target(market, horizon, p, after=0)
        if pieces.is_exact and not pieces.has(level_mwh, pumping[groups.owners[:, p] > 0]):
            return True
    return False


def levels_that_meet_target(market: Market, horizon: Horizon, p: int, after: int) -> Reachable:
    """The levels of plant `p`, after so many of the horizon's intervals, that lead to its day-end range."""
    plants, groups = market.system.plants, market.groups
    outlook = horizon.plant_outlook(market).of_plant(plants, p).cut(after)
    may_fail = [unit.name for unit, fails in zip(groups.units, groups.may_fail, strict=True) if fails]
    target_mwh = horizon.day_end_values(market)[p].range_mwh
    return reachable_levels(plants[p], market.step_hours, outlook, may_fail, target_mwh)


def _safe_levels(market: Market, horizon: Horizon, p: int) -> Reachable:
    """A set that is not exact may lack the level of the reference, which is known to meet the target."""
    pieces = levels_that_meet_target(market, horizon, p, after=len(horizon.profiles))
    if pieces.is_exact or horizon.reference is None:
        return pieces
    groups = market.groups
    pumps = (horizon.reference.pumping[-1] @ groups.members)[groups.owners[:, p] > 0]
    return replace(
        pieces,
        levels_mwh=np.vstack([pieces.levels_mwh, np.full(2, horizon.reference.level_mwh[-1, p])]),
        pumps_running=np.vstack([pieces.pumps_running, pumps]),
    )


def level_reach_mwh(market: Market, horizon: Horizon) -> Array:
    """[plant, (low, high)]: bounds on the level at the window's end."""
    hours = horizon.window_intervals * market.step_hours
    moves_mwh = -market.groups.full_draw_mw[:, ::-1] * hours
    start_mwh, plants = horizon.start_level_mwh(market), market.system.plants
    lost_share = 1 - np.array([kept_share(plant, hours) for plant in plants])
    moves_mwh[:, 0] -= lost_share * (start_mwh - [plant.min_level_mwh for plant in plants])
    if market.has_inflow:
        inflow_mw = horizon.plant_outlook(market).inflow_mw[: horizon.window_intervals]
        moves_mwh[:, 1] += inflow_mw.sum(axis=0) * market.step_hours
    return start_mwh[:, None] + moves_mwh + [-SAME_LEVEL_MWH, SAME_LEVEL_MWH]

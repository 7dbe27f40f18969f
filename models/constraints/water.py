"""A plant's level e at a horizon's end: what it is worth, and that the day's target stays within reach."""

from dataclasses import replace

import numpy as np

from models.constraints.linear import Linear, Rows, RowsAndCosts, Variable
from models.constraints.storage import Storage
from models.market.horizon import Horizon, Market
from models.market.reachable import Reachable, reachable_levels
from models.market.tail import WaterValues
from models.system.arrays import Array

_TOUCHING_MWH = 1e-5


def water_at_end(
    storage: Storage, market: Market, horizon: Horizon, values: WaterValues | None
) -> RowsAndCosts:
    if horizon.pinned is not None:
        return RowsAndCosts([])
    if horizon.day_end is not None:
        rows = []
    elif horizon.intervals_after:
        rows = _keep_target_reachable(storage, market, horizon)
    else:
        rows = meet_target(storage, market)
    if values is None:
        return RowsAndCosts(rows)
    value_usd, valued = last_level_value(storage, values, _level_reach_mwh(market, horizon))
    return RowsAndCosts([*rows, valued], [-value_usd])


def last_level_value(
    storage: Storage, values: WaterValues, reach_mwh: Array | None = None
) -> tuple[Linear, Rows]:
    """Each plant's V(e), over those of its segments that are within `reach_mwh`:

        e = lowest level + the sum of filled_j                 0 <= filled_j <= width_j
        V = V(lowest level) + the sum of slope_j filled_j

    The segments fill in order because V is concave.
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
    e = storage.last_level_mwh
    filled_mwh = Variable(0, np.tile(widths, (*e.shape[:-1], 1)))
    value_usd = at_lowest_usd + (slopes * filled_mwh).sum_by(plant, plants)
    return value_usd, e == lowest_mwh + filled_mwh.sum_by(plant, plants)


def meet_target(storage: Storage, market: Market) -> list[Rows]:
    """low <= e <= high, the plant's range for the day's end."""
    low_mwh, high_mwh = np.transpose([plant.day_end_range_mwh for plant in market.system.plants])
    return [storage.last_level_mwh >= low_mwh, storage.last_level_mwh <= high_mwh]


def _keep_target_reachable(storage: Storage, market: Market, horizon: Horizon) -> list[Rows]:
    """Each plant ends in one piece i of its reachable set, with the pumps running that the piece needs.

        sum z_i = 1        sum low_i z_i <= e <= sum high_i z_i        sum pumps_i z_i <= n_p

    z_i is 0 or 1, for the pieces that the horizon can reach. The last row is only for caps on pump starts.
    """
    plants, owners = market.system.plants, market.groups.owners
    parts = []
    for p, (low_mwh, high_mwh) in enumerate(_level_reach_mwh(market, horizon)):
        pieces = _safe_levels(market, horizon, p)
        near = (pieces.levels_mwh[:, 1] >= low_mwh) & (pieces.levels_mwh[:, 0] <= high_mwh)
        pumps = np.zeros((near.sum(), len(owners)))
        pumps[:, owners[:, p] > 0] = pieces.pumps_running[near]
        parts.append((np.full(near.sum(), p), np.clip(pieces.levels_mwh[near], low_mwh, high_mwh), pumps))
    plant, levels_mwh, pumps = map(np.concatenate, zip(*parts, strict=True))
    if not len(plant):  # An infeasible row, which the solver then reports.
        return [storage.level_mwh[0, :1] <= plants[0].min_level_mwh - 1]
    e = storage.last_level_mwh
    z = Variable(0, np.ones(len(plant)), integer=True)
    # Counting from the start level keeps coefficients, and so rounding errors, small.
    start_mwh = horizon.start_level_mwh(market)
    low_mwh, high_mwh = levels_mwh.T - start_mwh[plant]
    return [
        z.sum_by(plant, len(plants)) == 1,
        e - start_mwh >= (low_mwh * z).sum_by(plant, len(plants)),
        e - start_mwh <= (high_mwh * z).sum_by(plant, len(plants)),
        (z @ pumps <= storage.pump.count[-1]).where(pumps.any()),
    ]


def _safe_levels(market: Market, horizon: Horizon, p: int) -> Reachable:
    """A set that is not exact may lack the day-ahead level, which is known to meet the target."""
    pieces = reachable_levels(market.system.plants[p], market.step_hours, horizon.intervals_after)
    if pieces.is_exact or horizon.day_ahead is None:
        return pieces
    last, groups = -horizon.intervals_after - 1, market.groups
    pumps = (horizon.day_ahead.pumping[last] @ groups.members)[groups.owners[:, p] > 0]
    return replace(
        pieces,
        levels_mwh=np.vstack([pieces.levels_mwh, np.full(2, horizon.day_ahead.level_mwh[last, p])]),
        pumps_running=np.vstack([pieces.pumps_running, pumps]),
    )


def _level_reach_mwh(market: Market, horizon: Horizon) -> Array:
    """[plant, (low, high)]: bounds on the level at the horizon's end."""
    groups, hours = market.groups, len(horizon.profiles) * market.step_hours
    drawn_mw = groups.values("generate_max_mw") / groups.values("generate_efficiency")
    stored_mw = groups.values("pump_max_mw") * groups.values("pump_efficiency")
    moves_mwh = (np.array([-drawn_mw, stored_mw]) * groups.sizes @ groups.owners).T * hours
    return horizon.start_level_mwh(market)[:, None] + moves_mwh + [-_TOUCHING_MWH, _TOUCHING_MWH]

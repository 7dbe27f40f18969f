"""A plant's level e at a horizon's end: what it is worth, and that the day's target stays within reach."""

from dataclasses import replace

import numpy as np

from models.constraints.linear import Linear, Rows, RowsAndCosts, Variable
from models.constraints.storage import Storage
from models.market.horizon import Horizon, Market
from models.market.outlook import kept_share
from models.market.reachable import Reachable, reachable_levels
from models.market.tail import WaterValue, WaterValues
from models.system.arrays import Array, Mask
from models.system.devices import Plant

_TOUCHING_MWH = 1e-5
_SPARE_USD_PER_MWH = 1e-4  # It is free, and this only settles ties.


def water_at_end(
    storage: Storage, market: Market, horizon: Horizon, values: WaterValues | None
) -> RowsAndCosts:
    if horizon.pinned is not None:
        return RowsAndCosts([])
    target = towards_target(storage, market, horizon)
    if values is None:
        return target
    if horizon.may_miss is not None:
        triples = zip(values, market.system.plants, horizon.may_miss, strict=True)
        values = tuple(
            _at_any_level(value, plant) if may_miss else value for value, plant, may_miss in triples
        )
    reach_mwh = None if horizon.from_any_level else level_reach_mwh(market, horizon)
    value_usd, valued = last_level_value(storage, values, reach_mwh)
    return RowsAndCosts([*target.rows, valued], [*target.costs_usd, -value_usd])


def towards_target(
    storage: Storage, market: Market, horizon: Horizon, paid_mwh: Linear | float = 0.0
) -> RowsAndCosts:
    """A soft day end has no target. Missed water that the tail has `paid_mwh` for counts as there."""
    if horizon.day_end is not None:
        return RowsAndCosts([])
    aimed_mwh, missing_usd = aimed_level(storage, market, horizon)
    if horizon.intervals_after:
        return RowsAndCosts(
            _keep_target_reachable(storage, aimed_mwh + paid_mwh, market, horizon), [missing_usd]
        )
    return RowsAndCosts(meet_target(aimed_mwh, market), [missing_usd])


def aimed_level(storage: Storage, market: Market, horizon: Horizon) -> tuple[Linear, Linear]:
    """e + missed - spare, which the target binds, and its cost. Only a plant that may miss has either."""
    e = storage.last_level_mwh
    if horizon.may_miss is None:
        return e, Linear(0.0)
    missed, spare = (
        Variable(0, np.where(may, np.full(e.shape, np.inf), 0))
        for may in (horizon.may_miss, horizon.may_exceed)
    )
    return (
        e + missed - spare,
        market.rules.penalties.missed_level_usd_per_mwh * missed + _SPARE_USD_PER_MWH * spare,
    )


def _at_any_level(value: WaterValue, plant: Plant) -> WaterValue:
    """Continued over the whole reservoir, as flat as a concave function can be."""
    levels, values = value.levels_mwh, value.values_usd
    slopes = np.r_[np.diff(values) / np.diff(levels), 0.0]
    low_mwh, high_mwh = min(levels[0], plant.min_level_mwh) - 1, max(levels[-1], plant.max_level_mwh) + 1
    low_usd = values[0] - slopes.max() * (levels[0] - low_mwh)
    high_usd = values[-1] + slopes.min() * (high_mwh - levels[-1])
    return WaterValue(np.r_[low_mwh, levels, high_mwh], np.r_[low_usd, values, high_usd])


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


def meet_target(e: Linear, market: Market) -> list[Rows]:
    """low <= e <= high, the plant's range for the day's end."""
    low_mwh, high_mwh = np.transpose([plant.day_end_range_mwh for plant in market.system.plants])
    return [e >= low_mwh, e <= high_mwh]


def _keep_target_reachable(storage: Storage, e: Linear, market: Market, horizon: Horizon) -> list[Rows]:
    """Each plant ends in one piece i of its reachable set, with the pumps running that the piece needs.

        sum z_i = 1        sum low_i z_i <= e <= sum high_i z_i        sum pumps_i z_i <= n_p

    z_i is 0 or 1, for the pieces that the horizon can reach. The last row is only for caps on pump starts.
    """
    plants, owners = market.system.plants, market.groups.owners
    parts = []
    for p, (low_mwh, high_mwh) in enumerate(level_reach_mwh(market, horizon)):
        pieces = _safe_levels(market, horizon, p)
        near = (pieces.levels_mwh[:, 1] >= low_mwh) & (pieces.levels_mwh[:, 0] <= high_mwh)
        if horizon.may_miss is not None and horizon.may_miss[p]:
            pieces, near = _with_nearest(pieces, near, plants[p], low_mwh)
            low_mwh, high_mwh = -np.inf, np.inf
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


def _with_nearest(pieces: Reachable, near: Mask, plant: Plant, low_mwh: float) -> tuple[Reachable, Mask]:
    """Also the next piece on either side that needs no running pump; if none does, a full reservoir."""
    if not len(at_rest := np.flatnonzero(~pieces.pumps_running.any(axis=1))):
        levels_mwh = np.vstack([pieces.levels_mwh, np.full(2, plant.max_level_mwh)])
        pumps = np.pad(pieces.pumps_running, ((0, 1), (0, 0)))
        return replace(pieces, levels_mwh=levels_mwh, pumps_running=pumps), np.r_[near, True]
    wanted, outside = near.copy(), at_rest[~near[at_rest]]
    outside = outside[np.argsort(pieces.levels_mwh[outside, 0])]
    above = np.searchsorted(pieces.levels_mwh[outside, 0], low_mwh)
    wanted[outside[max(above - 1, 0) : above + 1]] = True
    return pieces, wanted


def can_meet_target(market: Market, horizon: Horizon) -> Mask:
    """[plant]: false where it is certain that no schedule from the horizon's start does, by its outlook."""
    groups, meets = market.groups, []
    pumping = horizon.state.pumping @ groups.members if horizon.state else np.zeros(len(groups.units))
    for p, level_mwh in enumerate(horizon.start_level_mwh(market)):
        pieces = _reachable(market, horizon, p, after=0)
        (low_mwh, high_mwh), running = pieces.levels_mwh.T, pumping[groups.owners[:, p] > 0]
        is_inside = (low_mwh - _TOUCHING_MWH <= level_mwh) & (level_mwh <= high_mwh + _TOUCHING_MWH)
        meets.append(not pieces.is_exact or (is_inside & (pieces.pumps_running <= running).all(axis=1)).any())
    return np.array(meets, dtype=bool)


def _reachable(market: Market, horizon: Horizon, p: int, after: int) -> Reachable:
    plants, groups = market.system.plants, market.groups
    outlook = horizon.plant_outlook(market).of_plant(plants, p).cut(after)
    may_fail = [unit.name for unit, fails in zip(groups.units, groups.may_fail, strict=True) if fails]
    return reachable_levels(plants[p], market.step_hours, outlook, may_fail)


def _safe_levels(market: Market, horizon: Horizon, p: int) -> Reachable:
    """A set that is not exact may lack the day-ahead level, which is known to meet the target."""
    pieces = _reachable(market, horizon, p, after=len(horizon.profiles))
    if pieces.is_exact or horizon.day_ahead is None:
        return pieces
    last, groups = -horizon.intervals_after - 1, market.groups
    pumps = (horizon.day_ahead.pumping[last] @ groups.members)[groups.owners[:, p] > 0]
    return replace(
        pieces,
        levels_mwh=np.vstack([pieces.levels_mwh, np.full(2, horizon.day_ahead.level_mwh[last, p])]),
        pumps_running=np.vstack([pieces.pumps_running, pumps]),
    )


def level_reach_mwh(market: Market, horizon: Horizon) -> Array:
    """[plant, (low, high)]: bounds on the level at the horizon's end."""
    groups, hours = market.groups, len(horizon.profiles) * market.step_hours
    drawn_mw = groups.values("generate_max_mw") / groups.values("generate_efficiency")
    stored_mw = groups.values("pump_max_mw") * groups.values("pump_efficiency")
    moves_mwh = (np.array([-drawn_mw, stored_mw]) * groups.sizes @ groups.owners).T * hours
    start_mwh, plants = horizon.start_level_mwh(market), market.system.plants
    lost_share = 1 - np.array([kept_share(plant, hours) for plant in plants])
    moves_mwh[:, 0] -= lost_share * (start_mwh - [plant.min_level_mwh for plant in plants])
    if market.has_inflow:
        moves_mwh[:, 1] += (
            horizon.plant_outlook(market).inflow_mw[: len(horizon.profiles)].sum(axis=0) * market.step_hours
        )
    return start_mwh[:, None] + moves_mwh + [-_TOUCHING_MWH, _TOUCHING_MWH]

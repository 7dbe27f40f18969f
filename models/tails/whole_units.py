"""What a plant loses because its units run whole, which a relaxed tail does not see.

A level that is a little short of the target takes a whole block of pumping, and a spell of generating to be
rid of the rest. Dynamic programming over a grid of levels gives a price taker's best revenue W(e) with whole
units, minimum powers and start costs. The loss is how far W lies under its concave hull.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import isotonic_regression

from models.market.horizon import Horizon, Market
from models.market.tail import ScenarioTail, WaterValue, WholeUnitCost
from models.market.unit_groups import UnitGroups
from models.system.arrays import Array
from models.system.devices import Plant

# A plant that needs more has blocks so small or so many that they matter little.
_MOST_LEVELS, _MOST_SETTINGS = 800, 33
_FINEST, _COARSEST = 8, 2  # grid steps to a block
_MOST_CORNERS = 14  # Every other one costs the window a binary.
_SAME_MWH = 1e-6


@dataclass(frozen=True, eq=False)
class _Moves:
    """What a plant can do in one interval, in order of setting."""

    setting: np.ndarray  # [move]
    rise: np.ndarray  # in grid steps
    sold_mwh: Array
    cost_usd: Array


@dataclass(frozen=True, eq=False)
class WholeUnits:
    """One plant after a window."""

    plant: Plant
    groups: UnitGroups  # its own
    available_mw: Array  # [interval, pump-turbine]
    step_hours: float
    day_end: WaterValue


def whole_unit_costs(
    market: Market, window: Horizon, prices_usd_per_mwh: Array, reach_mwh: Array, tolerance_usd: float
) -> dict[int, WholeUnitCost]:
    """By plant, at prices by [scenario, interval, plant]. Inflow or a standing loss fits no grid."""
    assert isinstance(window.tail, ScenarioTail)
    plants, costs = market.system.plants, {}
    after = window.plant_outlook(market).cut(len(window.profiles))
    for p, (plant, day_end) in enumerate(zip(plants, window.day_end_values(market), strict=True)):
        outlook = after.of_plant(plants, p)
        if outlook.inflow_mw.any() or plant.standing_loss_per_hour:
            continue
        units = WholeUnits(plant, market.groups.of_plant(p), outlook.available_mw, market.step_hours, day_end)
        if cost := whole_unit_cost(
            units, prices_usd_per_mwh[..., p], window.tail.weights, reach_mwh[p], tolerance_usd
        ):
            costs[p] = cost
    return costs


def whole_unit_cost(
    units: WholeUnits, prices_usd_per_mwh: Array, weights: Array, reach_mwh: Array, tolerance_usd: float
) -> WholeUnitCost | None:
    """The mean loss at `prices_usd_per_mwh[scenario, interval]`, between the two levels of `reach_mwh`.

    None if it is within the tolerance everywhere, or if the plant has no grid.
    """
    if (levels_mwh := _grid(units, reach_mwh)) is None:
        return None
    revenue_usd = best_revenue_usd(units, prices_usd_per_mwh, levels_mwh)
    is_feasible = np.isfinite(revenue_usd[0])
    levels_mwh, revenue_usd = levels_mwh[is_feasible], revenue_usd[:, is_feasible]
    if len(levels_mwh) < 3:
        return None
    loss_usd = weights @ [_concave_hull(levels_mwh, each) - each for each in revenue_usd]
    low_mwh, high_mwh = reach_mwh[0] - 1, reach_mwh[1] + 1
    points_mwh = np.r_[
        low_mwh, levels_mwh[(low_mwh + 0.5 < levels_mwh) & (levels_mwh < high_mwh - 0.5)], high_mwh
    ]
    loss_usd = np.interp(points_mwh, levels_mwh, loss_usd)
    if loss_usd.max() <= tolerance_usd:
        return None
    kept = _corners(points_mwh, loss_usd, tolerance_usd)
    return WholeUnitCost(points_mwh[kept], loss_usd[kept])


def best_revenue_usd(units: WholeUnits, prices_usd_per_mwh: Array, levels_mwh: Array) -> Array:
    """[scenario, level], with any units running already; minus infinity if the target is out of reach."""
    running, step_mwh = _settings(units.groups), levels_mwh[1] - levels_mwh[0]
    switch_usd, day_end = _switch_usd(units, running), units.day_end
    may_end = np.abs(levels_mwh - levels_mwh.clip(*day_end.levels_mwh[[0, -1]])) < _SAME_MWH
    shape = len(running), len(levels_mwh), len(prices_usd_per_mwh)
    value_usd = np.broadcast_to(np.where(may_end, day_end.at(levels_mwh), -np.inf)[:, None], shape)
    outlooks, outlook_of = np.unique(units.available_mw, axis=0, return_inverse=True)
    possible = [_moves(units, running, available_mw, step_mwh) for available_mw in outlooks]
    for t in reversed(range(prices_usd_per_mwh.shape[1])):
        moves = possible[outlook_of[t]]
        margin = np.abs(moves.rise).max()
        padded_usd = np.pad(value_usd, ((0, 0), (margin, margin), (0, 0)), constant_values=-np.inf)
        after_usd = padded_usd[moves.setting[:, None], (margin + moves.rise)[:, None] + np.arange(shape[1])]
        after_usd += (np.outer(moves.sold_mwh, prices_usd_per_mwh[:, t]) - moves.cost_usd[:, None])[:, None]
        settings, firsts = np.unique(moves.setting, return_index=True)
        best_usd = np.array([part.max(axis=0) for part in np.split(after_usd, firsts[1:])])
        value_usd = (best_usd - switch_usd[:, settings, None, None]).max(axis=1)
    return value_usd.max(axis=0).T


def _grid(units: WholeUnits, reach_mwh: Array) -> Array | None:
    """It has the levels that are whole blocks from the target, since just those lose nothing."""
    plant, groups = units.plant, units.groups
    least_mwh, most_mwh = (
        _water_mwh(units, np.array([groups.values(f"{mode}_{end}_mw") for mode in ("generate", "pump")]))
        for end in ("min", "max")
    )
    blocks_mwh = least_mwh[1] if least_mwh[1].any() else least_mwh[0]
    if not blocks_mwh.any() or 1 + (np.prod(_most_running(groups) + 1, axis=1) - 1).sum() > _MOST_SETTINGS:
        return None
    fall_mwh, rise_mwh = most_mwh @ groups.sizes * len(units.available_mw)
    low_mwh = max(plant.min_level_mwh, reach_mwh[0] - fall_mwh)
    high_mwh = min(plant.max_level_mwh, reach_mwh[1] + rise_mwh)
    if high_mwh <= low_mwh:
        return None
    block_mwh, target_mwh = blocks_mwh[blocks_mwh > 0].min(), plant.day_end_range_mwh[0]
    steps = min(_FINEST, int(_MOST_LEVELS * block_mwh / (high_mwh - low_mwh)))
    if steps < _COARSEST:
        return None
    first, last = (np.array([low_mwh - _SAME_MWH, high_mwh + _SAME_MWH]) - target_mwh) * steps / block_mwh
    levels_mwh = target_mwh + block_mwh / steps * np.arange(np.ceil(first), np.floor(last) + 1)
    return levels_mwh if len(levels_mwh) > 2 else None


def _most_running(groups: UnitGroups) -> Array:
    return np.array([groups.count_able_to("generate"), groups.count_able_to("pump")])


def _settings(groups: UnitGroups) -> Array:
    """[setting, generate or pump, group]: how many run. The first is rest."""
    generating, pumping = (
        np.array(list(product(*(range(int(most) + 1) for most in counts))))
        for counts in _most_running(groups)
    )
    return np.concatenate(
        [np.stack([generating, 0 * generating], 1), np.stack([0 * pumping, pumping], 1)[1:]]
    )


def _switch_usd(units: WholeUnits, running: Array) -> Array:
    """[from, to]; infinite where too many pumps would start."""
    starts = (running[None] - running[:, None]).clip(min=0)
    start_usd = [units.groups.values(f"{mode}_start_cost_usd") for mode in ("generate", "pump")]
    cap = np.inf if units.plant.max_pump_starts is None else units.plant.max_pump_starts
    return np.where(starts[:, :, 1].sum(axis=-1) > cap, np.inf, (starts * start_usd).sum(axis=(2, 3)))


def _water_mwh(units: WholeUnits, power_mw: Array) -> Array:
    """What is drawn and what is stored in an interval, by [..., generate or pump, group]."""
    groups = units.groups
    return (
        power_mw
        * [1 / groups.values("generate_efficiency"), groups.values("pump_efficiency")]
        * units.step_hours
    )


def _moves(units: WholeUnits, running: Array, available_mw: Array, step_mwh: float) -> _Moves:
    """A setting's range is rounded to the grid, and its units are loaded in proportion."""
    groups, modes = units.groups, ("generate", "pump")
    unit_mw = np.array([groups.max_mw(mode, available_mw) for mode in modes])
    least_mw, most_mw = running * [groups.values(f"{mode}_min_mw") for mode in modes], running * unit_mw
    least_mwh, most_mwh = (_water_mwh(units, power_mw).sum(axis=(1, 2)) for power_mw in (least_mw, most_mw))
    can_run = np.flatnonzero(~((running > 0) & (unit_mw == 0)).any(axis=(1, 2)))
    sizes = [np.arange(round(least_mwh[i] / step_mwh), round(most_mwh[i] / step_mwh) + 1) for i in can_run]
    setting, size = np.repeat(can_run, [len(each) for each in sizes]), np.concatenate(sizes)
    sign = np.where(running[:, 1].any(axis=1), 1, -1)[setting]
    load_hours = size * step_mwh / np.maximum(most_mwh[setting], _SAME_MWH) * units.step_hours
    usd_per_h = most_mw[:, 0] @ groups.values("generate_cost_usd_per_mwh")
    sold_mwh = -sign * load_hours * most_mw.sum(axis=(1, 2))[setting]
    return _Moves(setting, sign * size, sold_mwh, load_hours * usd_per_h[setting])


def _concave_hull(x: Array, y: Array) -> Array:
    slopes = isotonic_regression(np.diff(y) / np.diff(x), weights=np.diff(x), increasing=False).x
    return y[0] + np.r_[0, np.cumsum(slopes * np.diff(x))]


def _corners(x: Array, y: Array, tolerance: float) -> np.ndarray:
    """A mask of few points, whose lines pass within the tolerance of all, or as near as so few can."""
    kept = np.isin(np.arange(len(x)), [0, len(x) - 1])
    for _ in range(_MOST_CORNERS - 2):
        error = np.abs(np.interp(x, x[kept], y[kept]) - y)
        if error.max() <= tolerance:
            break
        kept[error.argmax()] = True
    return kept

"""The set of levels from which a plant can still meet its day-end level.

Block pumps and minimum outputs leave holes in it, and under a cap on pump starts it depends on how
many pumps are already running. A set is an array of disjoint rows (low, high) in MWh.

Many unlike block units make too many pieces to list. Only a part of the set is then kept, which is safe:
every level in it still leads to the target. Likewise, at steps under an hour, pumps whose starts are capped
are taken to start only on the hour.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from models.market.day_end import SAME_LEVEL_MWH
from models.market.outlook import Outlook, kept_share, steady_outlook
from models.market.unit_groups import UnitGroups, group_units
from models.system.arrays import Array
from models.system.devices import Plant

_TOUCHING_MWH = 1e-7
_MAX_EXACT_PIECES = 5_000
_MAX_KEPT_PIECES = 512
_MAX_PUMP_STATES = 64
_MAX_TOTALS = 1_000_000


@dataclass(frozen=True, eq=False)
class Reachable:
    """The target can be met from any level of a piece, with at least its pumps running."""

    levels_mwh: Array  # [piece, (low, high)]
    pumps_running: Array  # [piece, group of identical units]
    is_exact: bool  # otherwise other levels may meet it too

    def has(self, level_mwh: float, pumps_running: Array) -> bool:
        low_mwh, high_mwh = self.levels_mwh.T
        is_inside = (low_mwh - SAME_LEVEL_MWH <= level_mwh) & (level_mwh <= high_mwh + SAME_LEVEL_MWH)
        return bool((is_inside & (self.pumps_running <= pumps_running).all(axis=1)).any())


class _Interval(NamedTuple):
    """One of an `Outlook`, in a form that a cache can look up."""

    inflow_mw: float
    available_mw: tuple[float, ...]
    room_mw: tuple[float, ...]
    may_start_pumps: bool


class _Plant(NamedTuple):
    plant: Plant
    may_fail: frozenset[str]  # its units that are each a group
    step_hours: float
    target_mwh: tuple[float, float]


def _intervals(outlook: Outlook, steps_between_starts: int = 1) -> tuple[_Interval, ...]:
    """The outlook ends on the hour."""
    may_start = np.arange(len(outlook), 0, -1) % steps_between_starts == 0
    available, room = (map(tuple, table.tolist()) for table in (outlook.available_mw, outlook.room_mw[:, 0]))
    return tuple(map(_Interval, outlook.inflow_mw[:, 0].tolist(), available, room, may_start.tolist()))


def _steady_sets(plant: Plant, step_hours: float, intervals: int) -> tuple[list[Array], bool]:
    """Here a cap on pump starts holds for each interval, so a level left out is surely out of reach."""
    key = _Plant(plant, frozenset(), step_hours, plant.day_end_range_mwh)
    return _sets(key, _intervals(steady_outlook((plant,), intervals)))


def day_end_out_of_reach(plant: Plant, hours: int = 24) -> bool:
    """Whether it is certain that no day's schedule meets the day-end level."""
    sets, is_exact = _steady_sets(plant, 1.0, hours)
    return is_exact and not len(_within(sets[0], plant.initial_level_mwh, plant.initial_level_mwh))


@lru_cache(maxsize=256)
def must_stay_idle(plant: Plant, step_hours: float, intervals: int) -> bool:
    """Whether it is certain that only doing nothing meets the day-end level.

    A schedule that moves at all can be shifted to move in the first interval, so that interval decides.
    """
    level_mwh = plant.initial_level_mwh
    low_mwh, high_mwh = plant.day_end_range_mwh
    if plant.inflow_mw or plant.standing_loss_per_hour or not low_mwh <= level_mwh <= high_mwh:
        return False
    sets, is_exact = _steady_sets(plant, step_hours, intervals - 1)
    if not is_exact:
        return low_mwh == high_mwh and _blocks_never_cancel(plant, step_hours, intervals)
    moves = _moves(_Plant(plant, frozenset(), step_hours, plant.day_end_range_mwh), None)
    return not any(
        (np.abs(_within(sets[to], level_mwh - most, level_mwh - least) - level_mwh) > 1e-4).any()
        for to in np.flatnonzero(moves.allowed[0])
        for least, most in moves.draws_mwh[to]
    )


def _blocks_never_cancel(plant: Plant, step_hours: float, intervals: int) -> bool:
    """Whether a day's pumping and generating differ in total, however long each unit runs."""
    groups = group_units((plant,))
    totals_mwh = []
    for mode, draws_mwh in zip(("generate", "pump"), _unit_draws_mwh(groups, step_hours, None), strict=True):
        runs = groups.count_able_to(mode) * intervals + 1
        if np.ptp(draws_mwh, axis=1).any() or runs.prod() > _MAX_TOTALS:
            return False
        every_choice = np.indices(runs.astype(int).tolist()).reshape(len(runs), -1)
        totals_mwh.append(np.abs(draws_mwh[:, 0]) @ every_choice)
    drawn_mwh, stored_mwh = (np.sort(totals[totals > 0]) for totals in totals_mwh)
    first, stop = (np.searchsorted(stored_mwh, drawn_mwh + side * _TOUCHING_MWH) for side in (-1, 1))
    return bool((first == stop).all())


def reachable_levels(
    plant: Plant,
    step_hours: float,
    later: Outlook | int,
    may_fail: Collection[str] = (),
    target_mwh: tuple[float, float] | None = None,
) -> Reachable:
    """`later` is the plant's own outlook until the day's end, or just so many steady intervals."""
    failing = frozenset(unit.name for unit in plant.units if unit.name in may_fail)
    key = _Plant(plant, failing, step_hours, target_mwh or plant.day_end_range_mwh)
    states = _moves(key, None).states
    steps = round(1 / step_hours) if plant.caps_pump_starts(step_hours) else 1
    outlook = steady_outlook((plant,), later) if isinstance(later, int) else later
    sets, is_exact = _sets(key, _intervals(outlook, steps))
    is_exact &= steps == 1
    levels, pumps = np.empty((0, 2)), np.empty((0, states.shape[1]))
    for running, pieces in zip(states, sets, strict=True):
        known = levels[(pumps <= running).all(axis=1)]
        starts_inside = known[:, 0] <= pieces[:, :1] + _TOUCHING_MWH
        ends_inside = pieces[:, 1:] <= known[:, 1] + _TOUCHING_MWH
        new = pieces[~(starts_inside & ends_inside).any(axis=1)]
        levels, pumps = np.vstack([levels, new]), np.vstack([pumps, np.tile(running, (len(new), 1))])
    return Reachable(levels, pumps, is_exact)


@dataclass(frozen=True, eq=False)
class _Moves:
    states: Array  # [state, group]: pumps running; just "none" when starts are not capped
    draws_mwh: list[Array]  # by the state that they lead to
    allowed: np.ndarray  # [from state, to state]
    starts_pumps: np.ndarray  # likewise
    is_exact: bool


@lru_cache(maxsize=64)
def _moves(key: _Plant, available_mw: tuple[float, ...] | None) -> _Moves:
    """With None, all units are whole."""
    plant, groups = key.plant, group_units((key.plant,), key.may_fail)
    turbine_draws_mwh, pump_draws_mwh = _unit_draws_mwh(groups, key.step_hours, available_mw)
    generating, is_exact = _sums(turbine_draws_mwh, groups.sizes * turbine_draws_mwh.any(axis=1))
    pumps, able = groups.count_able_to("pump"), groups.sizes * pump_draws_mwh.any(axis=1)
    if not plant.caps_pump_starts(key.step_hours):
        pumping, pumping_is_exact = _sums(pump_draws_mwh, able)
        draws_mwh = [union(np.vstack([generating, pumping]))]
        stays = np.array([[True]])
        return _Moves(np.zeros((1, len(pumps))), draws_mwh, stays, ~stays, is_exact and pumping_is_exact)
    if np.prod(pumps + 1) <= _MAX_PUMP_STATES:
        states = np.array(list(product(*(range(int(count) + 1) for count in pumps))), dtype=float)
    else:  # The pumps start in a fixed order.
        states = np.clip(np.arange(pumps.sum() + 1)[:, None] - pumps.cumsum() + pumps, 0, pumps)
        is_exact = False
    starts = np.array([np.maximum(states - now, 0).sum(axis=1) for now in states])
    allowed = (starts <= plant.max_pump_starts) & (states <= able).all(axis=1)
    return _Moves(states, [generating, *(states @ pump_draws_mwh)[1:, None]], allowed, starts > 0, is_exact)


def _unit_draws_mwh(
    groups: UnitGroups, step_hours: float, available_mw: tuple[float, ...] | None
) -> tuple[Array, Array]:
    """[group, (least, most)]: the water that one unit draws in an interval of generating, and of pumping."""
    left_mw = groups.members @ groups.values("rating_mw") if available_mw is None else np.array(available_mw)
    most_generated_mw, most_pumped_mw = (groups.max_mw(mode, left_mw) for mode in ("generate", "pump"))
    generate_mw = np.array([groups.values("generate_min_mw") * (most_generated_mw > 0), most_generated_mw])
    pump_mw = np.array([most_pumped_mw, groups.values("pump_min_mw") * (most_pumped_mw > 0)])
    return (
        (generate_mw / groups.values("generate_efficiency")).T * step_hours,
        -(pump_mw * groups.values("pump_efficiency")).T * step_hours,
    )


def _sums(draws_mwh: Array, sizes: Array) -> tuple[Array, bool]:
    """What any choice of units can draw, from one unit's range in each group, and whether that is all."""
    sums, is_exact = np.zeros((1, 2)), True
    for draw_mwh, size in zip(draws_mwh, sizes, strict=True):
        sums = union((sums[:, None] + np.arange(size + 1)[:, None] * draw_mwh).reshape(-1, 2))
        is_exact &= len(sums) <= _MAX_KEPT_PIECES
        sums = _thinned(sums)
    return sums, is_exact


@lru_cache(maxsize=2048)
def _sets(key: _Plant, intervals: tuple[_Interval, ...]) -> tuple[list[Array], bool]:
    """A set for each state of the pumps before these intervals, and whether the sets are exact."""
    plant = key.plant
    if not intervals:
        whole = _moves(key, None)
        return [np.array([key.target_mwh])] * len(whole.states), whole.is_exact
    # Fill the cache from the day's end, so that short steps do not recurse deeply.
    for count in range(100, len(intervals) - 1, 100):
        _sets(key, intervals[-count:])
    now, moves = intervals[0], _moves(key, intervals[0].available_mw)
    later_sets, is_exact = _sets(key, intervals[1:])
    if intervals[1:2] == (now,) and later_sets is _sets(key, intervals[2:])[0]:
        return later_sets, is_exact  # One more such interval added no level, so no further one will.
    is_exact &= moves.is_exact
    room_mwh = np.multiply(now.room_mw, key.step_hours)
    by_move = [
        levels_before(plant, key.step_hours, later, _within(draws_mwh, *room_mwh), now.inflow_mw)
        for later, draws_mwh in zip(later_sets, moves.draws_mwh, strict=True)
    ]
    allowed = moves.allowed & (now.may_start_pumps | ~moves.starts_pumps)
    sets = [union(np.vstack([by_move[to] for to in np.flatnonzero(row)])) for row in allowed]
    if is_exact and max(map(len, sets)) <= _MAX_EXACT_PIECES:
        return later_sets if all(map(np.array_equal, sets, later_sets)) else sets, True
    return [_thinned(pieces) for pieces in sets], False


def levels_before(plant: Plant, step_hours: float, later: Array, draws_mwh: Array, inflow_mw: float) -> Array:
    """The set from which one interval, with a draw in one of these ranges, leads into the set `later`."""
    inflow_mwh = np.array([inflow_mw * step_hours, 0.0])  # It may be kept, or spilled.
    kept_mwh = union((later[:, None] + (draws_mwh - inflow_mwh)).reshape(-1, 2))
    loss = 1 / kept_share(plant, step_hours) - 1
    levels_mwh = kept_mwh + loss * (kept_mwh - plant.min_level_mwh)
    return _within(levels_mwh, plant.min_level_mwh, plant.max_level_mwh)


def _within(pieces: Array, low_mwh: float, high_mwh: float) -> Array:
    touches = (pieces[:, 1] >= low_mwh - _TOUCHING_MWH) & (pieces[:, 0] <= high_mwh + _TOUCHING_MWH)
    return np.clip(pieces[touches], low_mwh, high_mwh)


def union(pieces: Array) -> Array:
    if not len(pieces):
        return pieces
    low, high = pieces[np.argsort(pieces[:, 0])].T
    high = np.maximum.accumulate(high)
    opens = np.r_[True, low[1:] > high[:-1] + _TOUCHING_MWH]
    return np.column_stack([low[opens], high[np.r_[opens[1:], True]]])


def _thinned(pieces: Array) -> Array:
    """Of too many pieces: the first, the last, and the widest of each run of those between."""
    if len(pieces) <= _MAX_KEPT_PIECES:
        return pieces
    runs = np.array_split(pieces[1:-1], _MAX_KEPT_PIECES - 2)
    return np.array([pieces[0], *(run[np.diff(run).argmax()] for run in runs), pieces[-1]])

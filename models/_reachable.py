"""The exact set of levels from which a plant can still meet its day-end level.

Block pumps and minimum outputs leave holes in it, and under a cap on pump starts it depends on how
many pumps are already running. A set is an array of disjoint rows (low, high) in MWh.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from models._system import Array, Plant
from models._unit_groups import group_units

_TOUCHING_MWH = 1e-7
_MAX_PIECES = 5_000
_MAX_COMBINATIONS = 4_096


@dataclass(frozen=True, eq=False)
class Reachable:
    """The target can be met from any level of a piece, with at least its pumps running."""

    levels_mwh: Array  # [piece, (low, high)]
    pumps_running: Array  # [piece, group of identical units]


def day_end_reachable(plant: Plant, hours: int = 24) -> bool:
    pieces = reachable_levels(plant, 1.0, hours)
    low, high = pieces.levels_mwh[~pieces.pumps_running.any(axis=1)].T
    level = plant.initial_level_mwh
    return bool(((low - _TOUCHING_MWH <= level) & (level <= high + _TOUCHING_MWH)).any())


def reachable_levels(plant: Plant, step_hours: float, intervals_left: int) -> Reachable:
    states = _moves(plant, step_hours).states
    sets = _sets(plant, step_hours, intervals_left)
    levels, pumps = np.empty((0, 2)), np.empty((0, states.shape[1]))
    for running, pieces in zip(states, sets, strict=True):
        known = levels[(pumps <= running).all(axis=1)]
        inside = (known[:, 0] <= pieces[:, :1] + _TOUCHING_MWH) & (
            pieces[:, 1:] <= known[:, 1] + _TOUCHING_MWH
        )
        new = pieces[~inside.any(axis=1)]
        levels, pumps = np.vstack([levels, new]), np.vstack([pumps, np.tile(running, (len(new), 1))])
    return Reachable(levels, pumps)


@dataclass(frozen=True, eq=False)
class _Moves:
    states: Array  # [state, group]: pumps running; just "none" when starts are not capped
    draws_mwh: list[Array]  # by the state that they lead to
    allowed: np.ndarray  # [from state, to state]


@lru_cache(maxsize=64)
def _moves(plant: Plant, step_hours: float) -> _Moves:
    groups = group_units((plant,))
    if np.prod(groups.sizes + 1) > _MAX_COMBINATIONS:
        raise ValueError(_too_intricate(plant))
    counts = np.array(list(product(*(range(int(size) + 1) for size in groups.sizes))), dtype=float)
    generate = np.array([groups.values("generate_min_mw"), groups.values("generate_max_mw")])
    pump = np.array([groups.values("pump_max_mw"), groups.values("pump_min_mw")])
    generating = _union(counts @ (generate / groups.values("generate_efficiency")).T * step_hours)
    pumping = -counts @ (pump * groups.values("pump_efficiency")).T * step_hours
    if plant.max_pump_starts is None or plant.max_pump_starts >= len(plant.units):
        return _Moves(counts[:1], [_union(np.vstack([generating, pumping]))], np.ones((1, 1), dtype=bool))
    allowed = np.array([np.maximum(counts - now, 0).sum(axis=1) <= plant.max_pump_starts for now in counts])
    return _Moves(counts, [generating, *pumping[1:, None]], allowed)


@lru_cache(maxsize=8192)
def _sets(plant: Plant, step_hours: float, intervals_left: int) -> list[Array]:
    moves = _moves(plant, step_hours)
    if intervals_left == 0:
        return [np.full((1, 2), plant.final_level_mwh)] * len(moves.states)
    # Fill the cache from the day's end, so that short steps do not recurse deeply.
    for earlier in range(100, intervals_left - 1, 100):
        _sets(plant, step_hours, earlier)
    by_move = []
    for later, draws in zip(_sets(plant, step_hours, intervals_left - 1), moves.draws_mwh, strict=True):
        pieces = _union((later[:, None] + draws).reshape(-1, 2))
        within = (pieces[:, 1] >= plant.min_level_mwh - _TOUCHING_MWH) & (
            pieces[:, 0] <= plant.max_level_mwh + _TOUCHING_MWH
        )
        by_move.append(np.clip(pieces[within], plant.min_level_mwh, plant.max_level_mwh))
    sets = [_union(np.vstack([by_move[to] for to in np.flatnonzero(row)])) for row in moves.allowed]
    if max(map(len, sets)) > _MAX_PIECES:
        raise ValueError(_too_intricate(plant))
    return sets


def _union(pieces: Array) -> Array:
    if not len(pieces):
        return pieces
    low, high = pieces[np.argsort(pieces[:, 0])].T
    high = np.maximum.accumulate(high)
    opens = np.r_[True, low[1:] > high[:-1] + _TOUCHING_MWH]
    return np.column_stack([low[opens], high[np.r_[opens[1:], True]]])


def _too_intricate(plant: Plant) -> str:
    return (
        f"plant {plant.name!r} has too many different unit sizes to work out which levels can meet its "
        "day-end level; give similar units equal figures, or give its turbines a range of output"
    )

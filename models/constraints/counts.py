"""Whole-number totals that change no solution, but that a solver can branch on.

Forbidding one of several like units only moves the relaxation to the next. Bounding how many run ends that.
"""

from dataclasses import dataclass
from enum import IntEnum

import cvxpy as cp
import numpy as np
from scipy import sparse

from models.constraints.part import Rows, each, equal, variable
from models.constraints.storage import Mode, Storage
from models.constraints.thermal import Thermal
from models.market.unit_groups import UnitGroups
from models.system.arrays import Array, Mask

_SHORT = 6  # intervals; so few pump decisions need no total
_NEARLY_EQUAL = 0.05


class Priority(IntEnum):
    """What moves the cost most is branched on first."""

    STARTS_AND_STOPS = 0
    FAST_UNITS = 1  # and pump-turbines, where they are counted with like ones
    TAIL = 2  # pieces of a reachable set, and the extensive form's modes
    TURBINES = 3
    PUMPS = 4  # and counts of fast-start units and of pump-turbines
    LARGEST_FAST_COUNT = 5
    SLOW_UNITS = 6
    SLOW_COUNTS = 7


@dataclass(frozen=True, eq=False)
class Count:
    total: cp.Variable
    rows: Rows
    priority: np.ndarray | Priority


def counts(thermal: Thermal, storage: Storage | None, groups: UnitGroups) -> list[Count]:
    fleet, open_units = thermal.fleet, thermal.undecided[0]
    found = [
        _units_on(thermal, open_units & ~fleet.fast_start, Priority.SLOW_COUNTS, Priority.SLOW_COUNTS),
        _units_on(thermal, open_units & fleet.fast_start, Priority.PUMPS, Priority.LARGEST_FAST_COUNT),
    ]
    if storage:
        found += _running(storage.generate, groups, storage.intervals)
        found += _running(storage.pump, groups, storage.intervals)
    return [count for count in found if count.total.size]


def like_units(thermal: Thermal, chosen: Mask) -> Mask:
    """[kind, unit]: the chosen units of each size that several of them have, smallest first.

    Sizes that are nearly equal, but not the same, also make a kind together.
    """
    size_mw = (thermal.fleet.min_mw + thermal.fleet.range_mw).round()
    same = np.equal.outer(np.unique(size_mw[chosen]), size_mw) & chosen
    kinds = np.unique(np.vstack([same, _nearly_equal(size_mw, chosen)]), axis=0)
    kinds = kinds[kinds.sum(axis=1) > 1]
    return kinds[np.argsort((kinds * size_mw).max(axis=1, initial=0), kind="stable")]


def like_groups(mode: Mode, groups: UnitGroups) -> Mask:
    """[kind, group]: a plant's pump-turbines that have a minimum in this mode, by nearly equal size."""
    size_mw = mode.min_mw + mode.range_mw
    return np.vstack([_nearly_equal(size_mw, (owned > 0) & (mode.min_mw > 0)) for owned in groups.owners.T])


def _nearly_equal(size_mw: Array, chosen: Mask) -> Mask:
    """[kind, item]: the chosen items, split where the next size up is clearly larger."""
    sizes_mw = np.unique(size_mw[chosen])
    smallest_mw = sizes_mw[np.diff(sizes_mw, prepend=-np.inf) > _NEARLY_EQUAL * sizes_mw]
    kind = np.searchsorted(smallest_mw, size_mw, side="right") - 1
    return np.equal.outer(np.arange(len(smallest_mw)), kind) & chosen


def _units_on(thermal: Thermal, chosen: Mask, priority: Priority, of_largest: Priority) -> Count:
    """How many of the chosen units of each kind are on, by interval."""
    like, intervals = like_units(thermal, chosen), len(thermal.undecided)
    priorities = np.where(np.arange(len(like)) == len(like) - 1, of_largest, priority)
    return _count(each(intervals, like), thermal.on, np.tile(priorities, intervals))


def _running(mode: Mode, groups: UnitGroups, intervals: int) -> list[Count]:
    """How many pump-turbines of each kind run in each interval; and, of blocks, for how long in all."""
    like = like_groups(mode, groups)
    found = [_count(each(intervals, like[like.sum(axis=1) > 1]), mode.count, Priority.PUMPS)]
    if intervals > _SHORT:
        blocks = like[~(like & (mode.range_mw > _NEARLY_EQUAL * mode.min_mw)).any(axis=1)]
        found.append(_count(each(1, np.tile(blocks, intervals)), mode.count, Priority.PUMPS))
    return found


def _count(members: sparse.csr_array, statuses: cp.Variable, priority: np.ndarray | Priority) -> Count:
    total = variable(0, members @ statuses.bounds[1] if members.shape[0] else [], integer=True)
    return Count(total, equal([(members, statuses), (each(total.size, [[-1]]), total)]), priority)

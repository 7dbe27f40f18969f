"""Whole-number totals that change no solution, but that a solver can branch on.

Forbidding one of several like units only moves the relaxation to the next. Bounding how many run ends that.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from models.constraints.linear import Rows, Variable
from models.constraints.storage import Mode, Storage
from models.constraints.thermal import Thermal
from models.market.unit_groups import UnitGroups
from models.system.arrays import Array, Mask

_SHORT = 6  # intervals; so few pump decisions need no total
_NEARLY_EQUAL = 0.05
_FEW_KINDS = 4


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
    total: Variable
    rows: Rows
    priority: np.ndarray | Priority  # [kind]
    size_mw: Array  # [kind]: of its largest unit


def counts(
    thermal: Thermal,
    storage: Storage | None,
    groups: UnitGroups,
    whole_intervals: int,
    ends_at_any_level: bool,
) -> list[Count]:
    slow, fast = thermal.undecided & ~thermal.fleet.fast_start, thermal.undecided & thermal.fleet.fast_start
    fast_kinds = like_units(thermal, fast)
    if has_many_kinds(thermal):
        # Among many sizes, bounding one kind only moves the relaxation to the next kind.
        size_mw = thermal.fleet.max_mw
        fast_kinds = np.vstack([fast_kinds, fast & (size_mw > size_mw[fast].max() / 2), fast])
    found = [
        _units_on(thermal, like_units(thermal, slow), Priority.SLOW_COUNTS, of_last=Priority.SLOW_COUNTS),
        _units_on(thermal, fast_kinds, Priority.PUMPS, of_last=Priority.LARGEST_FAST_COUNT),
    ]
    if storage:
        found += [
            count
            for mode in (storage.generate, storage.pump)
            for count in _running(mode, groups, whole_intervals, ends_at_any_level)
        ]
    return [count for count in found if count.total.size]


def has_many_kinds(thermal: Thermal) -> bool:
    """Whether only fast-start units are undecided, as in real time, and they are of many sizes."""
    is_all_fast = thermal.fleet.fast_start[thermal.undecided].all()
    return bool(is_all_fast) and len(like_units(thermal, thermal.undecided)) > _FEW_KINDS


def like_units(thermal: Thermal, chosen: Mask) -> Mask:
    """[kind, unit]: the chosen units of each size that several of them have, smallest first.

    Sizes that are nearly equal, but not the same, also make a kind together.
    """
    size_mw = thermal.fleet.max_mw.round()
    same = np.equal.outer(np.unique(size_mw[chosen]), size_mw) & chosen
    kinds = np.unique(np.vstack([same, _nearly_equal(size_mw, chosen)]), axis=0)
    kinds = kinds[kinds.sum(axis=1) > 1]
    return kinds[np.argsort((kinds * size_mw).max(axis=1, initial=0), kind="stable")]


def like_groups(mode: Mode, groups: UnitGroups) -> Mask:
    """[kind, group]: a plant's pump-turbines that have a minimum in this mode, by nearly equal size."""
    has_minimum = mode.min_mw > 0
    return np.vstack([_nearly_equal(mode.max_mw, (owned > 0) & has_minimum) for owned in groups.owners.T])


def _nearly_equal(size_mw: Array, chosen: Mask) -> Mask:
    """[kind, item]: the chosen items, split where the next size up is clearly larger."""
    sizes_mw = np.unique(size_mw[chosen])
    smallest_mw = sizes_mw[np.diff(sizes_mw, prepend=-np.inf) > _NEARLY_EQUAL * sizes_mw]
    kind = np.searchsorted(smallest_mw, size_mw, side="right") - 1
    return np.equal.outer(np.arange(len(smallest_mw)), kind) & chosen


def _units_on(thermal: Thermal, kinds: Mask, priority: Priority, of_last: Priority) -> Count:
    """How many units of each kind are on, by interval."""
    is_last = np.arange(len(kinds)) == len(kinds) - 1
    return _by_interval(thermal.on, thermal.fleet.max_mw, kinds, np.where(is_last, of_last, priority))


def _running(mode: Mode, groups: UnitGroups, whole_intervals: int, ends_at_any_level: bool) -> list[Count]:
    """How many pump-turbines of each kind run in each interval; and, of blocks, for how long in all.

    Without a final level, it is the reservoir's limits on the way that bind. Blocks are then totalled up to
    every interval.
    """
    like = like_groups(mode, groups)
    found = [_by_interval(mode.count, mode.min_mw, like[like.sum(axis=1) > 1], Priority.PUMPS)]
    if mode.count.shape[0] > _SHORT:
        has_range = mode.range_mw > _NEARLY_EQUAL * mode.min_mw
        blocks = like[~(like & has_range).any(axis=1)]
        running, most = mode.count[:whole_intervals] @ blocks.T, mode.count.high @ blocks.T
        if ends_at_any_level:
            total = Variable(0, most[:whole_intervals].cumsum(axis=0), integer=True)
            rows = total.previous(0) + running - total == 0
        else:
            total = Variable(0, most.sum(axis=0), integer=True)
            rows = running.sum(axis=0) - total == 0
        found.append(Count(total, rows, Priority.PUMPS, (blocks * mode.min_mw).max(axis=1, initial=0)))
    return found


def _by_interval(statuses: Variable, size_mw: Array, kinds: Mask, priority: np.ndarray | Priority) -> Count:
    total = Variable(0, statuses.high @ kinds.T, integer=True)
    return Count(total, statuses @ kinds.T - total == 0, priority, (kinds * size_mw).max(axis=1, initial=0))

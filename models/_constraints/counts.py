"""Whole-number totals that change no solution, but that a solver can branch on.

Forbidding one of several like units only moves the relaxation to the next. Bounding how many run ends that.
"""

from dataclasses import dataclass
from enum import IntEnum

import cvxpy as cp
import numpy as np

from models._constraints.part import Rows, each, equal, variable
from models._constraints.storage import Storage
from models._constraints.thermal import Thermal

_SHORT = 6  # intervals; so few pump decisions need no total


class Priority(IntEnum):
    """What moves the cost most is branched on first."""

    STARTS_AND_STOPS = 0
    FAST_UNITS = 1
    TAIL = 2  # pieces of a reachable set, and the extensive form's modes
    TURBINES = 3
    PUMPS = 4  # and counts of fast-start units
    LARGEST_FAST_COUNT = 5
    SLOW_UNITS = 6
    SLOW_COUNTS = 7


@dataclass(frozen=True, eq=False)
class Count:
    total: cp.Variable
    rows: Rows
    priority: np.ndarray | Priority


def counts(thermal: Thermal, storage: Storage | None) -> list[Count]:
    fleet, open_units = thermal.fleet, thermal.undecided[0]
    found = [
        _units_on(thermal, open_units & ~fleet.fast_start, Priority.SLOW_COUNTS, Priority.SLOW_COUNTS),
        _units_on(thermal, open_units & fleet.fast_start, Priority.PUMPS, Priority.LARGEST_FAST_COUNT),
    ]
    if storage and storage.intervals > _SHORT:
        groups = len(storage.pump.min_mw)
        total = variable(0, np.full(groups, np.inf), integer=True)
        found.append(
            Count(
                total, [total == np.tile(np.eye(groups), storage.slots) @ storage.pump.count], Priority.PUMPS
            )
        )
    return [count for count in found if count.total.size]


def like_units(thermal: Thermal, chosen: np.ndarray) -> np.ndarray:
    """[size, unit]: the chosen units of each size that several of them have, smallest first."""
    size_mw = (thermal.fleet.min_mw + thermal.fleet.range_mw).round()
    sizes_mw, members = np.unique(size_mw[chosen], return_counts=True)
    return np.equal.outer(sizes_mw[members > 1], size_mw) & chosen


def _units_on(thermal: Thermal, chosen: np.ndarray, priority: Priority, of_largest: Priority) -> Count:
    """How many of the chosen units of each size are on, by interval."""
    like, intervals = like_units(thermal, chosen), len(thermal.undecided)
    total = variable(0, np.tile(like.sum(axis=1), intervals), integer=True)
    priorities = np.where(np.arange(len(like)) == len(like) - 1, of_largest, priority)
    rows = equal([(each(intervals, like), thermal.on), (each(total.size, [[-1]]), total)])
    return Count(total, rows, np.tile(priorities, intervals))

"""Whole-number totals that change no solution, but that a solver can branch on.

Forbidding one of several like units only moves the relaxation to the next. Bounding how many run ends that.
"""

from dataclasses import dataclass
from enum import IntEnum

import cvxpy as cp
import numpy as np

from models._constraints.part import Rows, each, equal, totals, variable
from models._constraints.storage import Storage
from models._constraints.thermal import Thermal

_SHORT = 6  # intervals; so few pump decisions need no total


class Priority(IntEnum):
    """What moves the cost most is branched on first."""

    FAST_UNITS = 1
    TURBINES = 2
    PUMPS = 3  # and counts of fast-start units
    LARGEST_FAST_COUNT = 4
    SLOW_UNITS = 5
    SLOW_COUNTS = 6


@dataclass(frozen=True, eq=False)
class Count:
    total: cp.Variable
    rows: Rows
    priority: np.ndarray | Priority


def counts(thermal: Thermal, storage: Storage | None) -> list[Count]:
    fleet, open_units = thermal.fleet, thermal.undecided[0]
    found = [
        _like_units(thermal, open_units & ~fleet.fast_start, Priority.SLOW_COUNTS, Priority.SLOW_COUNTS),
        _like_units(thermal, open_units & fleet.fast_start, Priority.PUMPS, Priority.LARGEST_FAST_COUNT),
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


def _like_units(thermal: Thermal, chosen: np.ndarray, priority: Priority, of_largest: Priority) -> Count:
    """How many of the chosen units of each size are on, by interval."""
    fleet, intervals = thermal.fleet, len(thermal.undecided)
    size_mw = np.where(chosen, fleet.min_mw + fleet.range_mw, -1).round()
    sizes_mw, kind, members = np.unique(size_mw, return_inverse=True, return_counts=True)
    several = (members > 1) & (sizes_mw >= 0)
    total = variable(0, np.tile(members[several], intervals), integer=True)
    of_kind = each(intervals, totals(kind, len(members))[several])
    priorities = np.where(sizes_mw[several] == sizes_mw[several].max(initial=0), of_largest, priority)
    return Count(
        total,
        equal([(of_kind, thermal.on), (each(total.size, [[-1]]), total)]),
        np.tile(priorities, intervals),
    )

"""What the search is told about a program's integer columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.solvers.program import Program
from models.system.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Guide:
    """A decision is a thermal status, or a plant's mode or count. The other integers follow from those."""

    on: np.ndarray  # [interval, unit]: the columns of the thermal statuses
    size_mw: Array  # [column]: what a step of one moves, for a decision or a count of like units; else 0
    dive_weight: Array  # [column]: the greatest, times its fraction, is decided first; 0 if it is no decision
    implied: dict[int, tuple[int, float]]  # by a column: another one, and its value if the first is above 0
    interval: np.ndarray  # [column]
    balance_rows: np.ndarray  # [interval]: their duals say in which intervals capacity is dear
    priority: np.ndarray  # of each column in a solver's branching
    counted: Mask  # the integer columns that others nearly imply
    is_slow: Mask  # the statuses of units that are not fast-start
    shortfalls: np.ndarray  # [interval, kind]: the columns of unserved load and missing reserve
    covers: Callable[[], Program]  # implied rows that ask whole units to cover a need
    tidied: Callable[[Array], Array]  # rounds the integers of an LP solution that can be rounded for nothing

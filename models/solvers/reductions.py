"""The reductions that save handing a program over whole."""

from dataclasses import dataclass, replace

import numpy as np

from models.solvers.program import CARRIED_ERROR, Infeasible, Program
from models.system.arrays import Array, Mask

_FIXED = 1e-9


@dataclass(frozen=True, eq=False)
class Reduced:
    program: Program
    kept: np.ndarray  # the original columns that remain
    kept_rows: np.ndarray
    fixed_values: Array  # 0 in those columns

    def expand(self, x: Array) -> Array:
        full = self.fixed_values.copy()
        full[self.kept] = np.clip(x, self.program.low, self.program.high)
        return full

    def extension(self, added: Program) -> Program:
        """An extension of the original program, as one of this."""
        original, columns = len(self.fixed_values), len(added.cost)
        kept = np.r_[self.kept, original:columns]
        used = added.matrix @ np.pad(self.fixed_values, (0, columns - original))
        return replace(
            added,
            cost=added.cost[kept],
            matrix=added.matrix[:, kept],
            row_low=added.row_low - used,
            row_high=added.row_high - used,
        )


def reduce(program: Program, priced_rows: Mask | bool = False) -> Reduced:
    """Turn rows into bounds where they can be, and drop fixed columns and the rows that cannot bind.

    A row is a bound if it has one open column, or if it holds only with all at one end of their ranges.
    A priced row never becomes one, which would lose its dual.
    """
    low, high, matrix = program.low.copy(), program.high.copy(), program.matrix
    kept, rows = np.arange(len(low)), np.arange(matrix.shape[0])
    row_low, row_high = program.row_low, program.row_high
    is_priced = np.broadcast_to(priced_rows, len(rows))
    while True:
        if (low > high + CARRIED_ERROR).any():
            raise Infeasible
        is_open = (high - low)[kept] > _FIXED
        used = matrix @ np.where(is_open, 0.0, low[kept])
        matrix, kept, row_low, row_high = matrix[:, is_open], kept[is_open], row_low - used, row_high - used
        entries = np.diff(matrix.indptr)
        row = np.repeat(np.arange(len(rows)), entries)
        column, is_positive = kept[matrix.indices], matrix.data > 0
        at_least, at_most = np.where(is_positive, [low[column], high[column]], [high[column], low[column]])
        least, most = (np.bincount(row, matrix.data * ends, len(rows)) for ends in (at_least, at_most))
        if (np.maximum(least - row_high, row_low - most) > 10 * CARRIED_ERROR).any():
            raise Infeasible

        may_go = ~is_priced[rows]
        is_forcing = may_go & (entries > 1) & (np.abs(least - row_high) <= _FIXED)
        forced = is_forcing[row]
        np.maximum.at(low, column[forced], at_least[forced])
        np.minimum.at(high, column[forced], at_least[forced])
        is_single = may_go & (entries == 1)
        alone = is_single[row]
        ends = np.sort(np.array([row_low[is_single], row_high[is_single]]) / matrix.data[alone], axis=0)
        whole = program.integer[column[alone]]
        np.maximum.at(low, column[alone], np.where(whole, np.ceil(ends[0] - 1e-6), ends[0]))
        np.minimum.at(high, column[alone], np.where(whole, np.floor(ends[1] + 1e-6), ends[1]))

        can_bind = (entries > 0) & (np.isfinite(row_low) | (most > row_high + _FIXED))
        stays = can_bind & ~is_single & ~is_forcing
        matrix, rows, row_low, row_high = matrix[stays], rows[stays], row_low[stays], row_high[stays]
        if not (is_single.any() or is_forcing.any()):
            break

    values = low.copy()
    values[kept] = 0
    smaller = Program(
        cost=program.cost[kept],
        offset=program.objective(values),
        matrix=matrix,
        row_low=row_low,
        row_high=row_high,
        low=low[kept],
        high=high[kept],
        integer=program.integer[kept],
    )
    return Reduced(smaller, kept, rows, values)

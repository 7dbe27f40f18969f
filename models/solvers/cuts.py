"""Mixed-integer rounding cuts from rows that ask whole units to cover a need.

Count each integer from its nearer bound, so that a row reads  sum a_j y_j + s >= b  with y, s >= 0.
For any divisor d, with f the fractional part of b / d and f_j that of a_j / d, whole y also meet

    sum (f floor(a_j / d) + min(f_j, f)) y_j + s / d >= f ceil(b / d)

With d the size of a unit that is 60% on, that says: run all of it, or find its 60% elsewhere.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from models.solvers.program import Program
from models.system.arrays import Array

_LEAST_DEPTH = 0.02  # by which a cut must be broken, as a share of its f
_LEAST_FRACTION = 1e-3  # A smaller f would rest on rounding errors.


def rounding_cuts(program: Program, covers: Program, x: Array) -> Program:
    """For each row of `covers`, the cut that `x` breaks most, if any. They extend `program`."""
    rows, highs = [sparse.csr_array((0, len(x)))], []
    for row in range(len(covers.row_high)):
        entries = slice(*covers.matrix.indptr[row : row + 2])
        columns, a = covers.matrix.indices[entries], -covers.matrix.data[entries]
        if cut := _best_cut(program, columns, a, -covers.row_high[row], x[columns]):
            rows.append(sparse.csr_array((-cut[0], columns, [0, len(columns)]), shape=(1, len(x))))
            highs.append(-cut[1])
    matrix = sparse.vstack(rows, format="csr")
    return replace(
        program.without_rows(), matrix=matrix, row_low=np.full(len(highs), -np.inf), row_high=np.array(highs)
    )


def _best_cut(
    program: Program, columns: np.ndarray, a: Array, b: float, x: Array
) -> tuple[Array, float] | None:
    """Coefficients and least value of a cut from `a @ x >= b`."""
    low, high, is_integer = program.low[columns], program.high[columns], program.integer[columns]
    is_part = is_integer & (np.abs(x - x.round()) > 1e-5)
    divisors = np.unique(np.abs(a[is_part]))[:, None]
    if not len(divisors):
        return None
    best, best_score = None, 0.0
    for from_high in (high - x < x - low, high - x < 1e-5):
        origin, sign = np.where(from_high, high, low), np.where(from_high, -1.0, 1.0)
        ratios, need = a * sign * (low < high) / divisors, (b - a @ origin) / divisors
        f = need - np.floor(need)
        rounded = f * np.floor(ratios) + np.minimum(ratios - np.floor(ratios), f)
        coefficients = np.where(is_integer, rounded, np.maximum(ratios, 0))
        least = (f * np.ceil(need))[:, 0]
        depth = least - coefficients @ (sign * (x - origin))
        is_useful = (f[:, 0] > _LEAST_FRACTION) & (depth > _LEAST_DEPTH * f[:, 0])
        score = is_useful * depth * divisors[:, 0]
        if score.max() > best_score:
            i = score.argmax()
            in_x = coefficients[i] * sign * divisors[i]
            best, best_score = (in_x, float(least[i] * divisors[i, 0] + in_x @ origin)), score[i]
    return best

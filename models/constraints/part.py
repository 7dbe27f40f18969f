"""What every constraint family is made of. Variables are flat, with time as the slow index."""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from models.system.arrays import Mask

Rows = list[cp.Constraint]


@dataclass(frozen=True, eq=False)
class Part:
    rows: Rows
    cost_usd: cp.Expression | float = 0.0


def variable(low: ArrayLike, high: ArrayLike, integer: bool = False) -> cp.Variable:
    """Integers are never `boolean`, whose bounds CVXPY does not pass to every solver."""
    bounds = [np.array(side, dtype=float).ravel() for side in np.broadcast_arrays(low, high)]
    size = len(bounds[0])
    return cp.Variable(size, integer=integer, bounds=bounds) if size else cp.Variable(0)


def pick(where: Mask, weight: ArrayLike = 1.0, lag: int = 0) -> sparse.csr_array:
    """A row for each `where[t, g]`: `weight * x[t - lag, g]`, or nothing outside the horizon."""
    return band(where, lag, lag, lambda _: weight)


def band(
    where: Mask, first: ArrayLike, last: ArrayLike, weight: Callable[[int], ArrayLike] = lambda _: 1.0
) -> sparse.csr_array:
    """A row for each `where[t, g]`: the sum of `weight(k) * x[t - k, g]` over `first[g] <= k <= last[g]`."""
    intervals, width = where.shape
    t, g = np.nonzero(where)
    first, last = np.broadcast_to(first, width)[g], np.broadcast_to(last, width)[g]
    rows, columns, values = [t[:0]], [t[:0]], [np.zeros(0)]
    lags = (
        range(max(int(first.min()), 1 - intervals), int(min(last.max(), intervals - 1)) + 1) if len(t) else ()
    )
    for lag in lags:
        value = np.broadcast_to(weight(lag), where.shape)[t, g]
        used = np.flatnonzero(
            (first <= lag) & (lag <= last) & (t >= lag) & (t - lag < intervals) & (value != 0)
        )
        rows.append(used)
        columns.append((t[used] - lag) * width + g[used])
        values.append(value[used])
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_array(entries, shape=(len(t), where.size), dtype=float)


def each(count: int, block: ArrayLike | sparse.csr_array) -> sparse.csr_array:
    """`block` applied to each of `count` intervals."""
    one = sparse.csr_array(block, dtype=float)
    shifts = np.arange(count)[:, None]
    starts = np.r_[(one.indptr[:-1] + one.nnz * shifts).ravel(), one.nnz * count]
    parts = np.tile(one.data, count), (one.indices + one.shape[1] * shifts).ravel(), starts
    return sparse.csr_array(parts, shape=(count * one.shape[0], count * one.shape[1]))


def totals(target: np.ndarray, size: int, weight: ArrayLike = 1.0) -> sparse.csr_array:
    """Adds entry `i`, times its weight, to entry `target[i]`."""
    entries = np.broadcast_to(weight, len(target)).astype(float), (target, np.arange(len(target)))
    return sparse.csr_array(entries, shape=(size, len(target)))


Terms = list[tuple[sparse.csr_array | np.ndarray, cp.Expression]]


def linear(terms: Terms) -> cp.Expression:
    """The sum of `matrix @ x`. Empty terms are left out, since each costs CVXPY time."""
    used = [matrix @ x for matrix, x in terms if abs(matrix).sum() > 0]
    return sum(used[1:], used[0]) if used else cp.Constant(np.zeros(terms[0][0].shape[:-1]))


def at_most(terms: Terms, limit: ArrayLike = 0.0) -> Rows:
    return [linear(terms) <= limit] if terms[0][0].shape[0] else []


def equal(terms: Terms, value: ArrayLike = 0.0) -> Rows:
    return [linear(terms) == value] if terms[0][0].shape[0] else []

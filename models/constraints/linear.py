"""Tables of linear expressions, so that a family of rows can be written as its equation.

A table is by [interval, item], or by [scenario, interval, item], and broadcasts as a NumPy array does.
This is p_t - p_{t-1} <= RU u_t for two units over three intervals, of which the second needs no row:

    u = Variable(0, np.ones((3, 2)), integer=True)
    p = Variable(0, np.full((3, 2), 100))
    RU, p_before = np.array([20, 100]), np.array([50, 0])
    rows = (p - p.previous(p_before) <= RU * u).where(RU < 100)

It makes three rows, in the order of the table's cells:

    p[0, 0] - 50 <= 20 u[0, 0]      p[1, 0] - p[0, 0] <= 20 u[1, 0]      p[2, 0] - p[1, 0] <= 20 u[2, 0]

CVXPY takes time for each operator that it is shown. A table only collects coefficients, so that in the end
the objective, the equalities and the inequalities each have one `matrix @ variable` for each variable.

Rows are compiled once for all of a day's windows. So data that differ between windows, as `p_before` would,
are `given`: variables that each window's `Bounds` fix.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from models.system.arrays import Array


class _Term(NamedTuple):
    """Flat cell `cells[i]` of a table holds `coefficients[i] * variable[entries[i]]`."""

    variable: cp.Variable
    cells: np.ndarray
    entries: np.ndarray
    coefficients: Array


class Linear:
    """A table whose cells are each a constant plus multiples of variables."""

    __array_ufunc__ = None  # NumPy then leaves `array * table` to the table.

    def __init__(self, constant: ArrayLike, terms: tuple[_Term, ...] = ()) -> None:
        self._constant = np.asarray(constant, dtype=float)
        self._terms = terms
        self.shape = self._constant.shape
        self.size = self._constant.size

    def __add__(self, other: Linear | ArrayLike) -> Linear:
        other = _as_table(other)
        added = self._constant + other._constant
        return Linear(added, self._broadcast(added.shape)._terms + other._broadcast(added.shape)._terms)

    def __mul__(self, factor: ArrayLike) -> Linear:
        product = self._constant * np.asarray(factor)
        of_cell = np.full(product.shape, factor).ravel()
        terms = self._broadcast(product.shape)._terms
        scaled = (term._replace(coefficients=term.coefficients * of_cell[term.cells]) for term in terms)
        return Linear(product, tuple(scaled))

    def __radd__(self, other: ArrayLike) -> Linear:
        return self + other

    def __rmul__(self, factor: ArrayLike) -> Linear:
        return self * factor

    def __neg__(self) -> Linear:
        return self * -1

    def __sub__(self, other: Linear | ArrayLike) -> Linear:
        return self + -_as_table(other)

    def __rsub__(self, other: ArrayLike) -> Linear:
        return _as_table(other) - self

    def __le__(self, other: Linear | ArrayLike) -> Rows:
        return Rows(self - other, is_equality=False)

    def __ge__(self, other: Linear | ArrayLike) -> Rows:
        return Rows(_as_table(other) - self, is_equality=False)

    def __eq__(self, other: Linear | ArrayLike) -> Rows:  # type: ignore[override]
        return Rows(self - other, is_equality=True)

    def __getitem__(self, key: Any) -> Linear:
        return self._rearranged(_cells(self.shape)[key])

    def __matmul__(self, weights: np.ndarray) -> Linear:
        """Weighted sums of the items, by `weights[item, new item]`."""
        item, new_item = np.nonzero(weights)
        shape = (*self.shape[:-1], weights.shape[1])
        source, target = _cells(self.shape)[..., item], _cells(shape)[..., new_item]
        return self._moved(source, target, shape, weights[item, new_item])

    def sum_by(self, group: np.ndarray, groups: int) -> Linear:
        """The sum of each group's items, where item i belongs to `group[i]`."""
        shape = (*self.shape[:-1], groups)
        return self._moved(_cells(self.shape), _cells(shape)[..., group], shape)

    def sums_at(self, interval: np.ndarray, weights: np.ndarray) -> Linear:
        """For each k, the sum of the items of `interval[k]`, by `weights[k, item]`."""
        k, item = np.nonzero(weights)
        return self._moved(interval[k] * self.shape[1] + item, k, interval.shape, weights[k, item])

    def spread(self, where: np.ndarray) -> Linear:
        """A table shaped as `where`, with our cells in order where that is true, and 0 elsewhere."""
        return self._moved(np.arange(self.size), np.flatnonzero(where), where.shape)

    def sum(self, axis: int) -> Linear:
        shape = tuple(np.delete(self.shape, axis))
        target = np.broadcast_to(np.expand_dims(_cells(shape), axis), self.shape)
        return self._moved(_cells(self.shape), target, shape)

    def previous(self, before: Linear | ArrayLike) -> Linear:
        """x_{t-1}, with `before[item]` for the interval before the first."""
        cells = _cells(self.shape)
        is_first = np.arange(self.shape[-2])[:, None] == 0
        return self._moved(cells[..., :-1, :], cells[..., 1:, :], self.shape) + _as_table(before) * is_first

    def next(self, after: Linear | ArrayLike) -> Linear:
        """x_{t+1}, with `after[item]` for the interval after the last."""
        cells = _cells(self.shape)
        is_last = np.arange(self.shape[-2])[::-1, None] == 0
        return self._moved(cells[..., 1:, :], cells[..., :-1, :], self.shape) + _as_table(after) * is_last

    def sum_back(
        self,
        first: Array | int,
        last: Array | int,
        weight: Callable = np.ones_like,
        reach: Array | None = None,
    ) -> Linear:
        """The sum of weight(k) x_{t-k} over first[item] <= k <= last[item], as far as the table reaches.

        With `reach`, also k <= reach[t, item].
        """
        intervals, items = self.shape
        k = np.arange(intervals)[:, None]
        weights = np.broadcast_to(weight(k) * ((k >= first) & (k <= last)), self.shape)
        lag, item = np.nonzero(weights)
        t, pair = np.nonzero(k + lag < intervals)
        if reach is not None:
            is_within = lag[pair] <= reach[t + lag[pair], item[pair]]
            t, pair = t[is_within], pair[is_within]
        source = t * items + item[pair]
        return self._moved(source, source + lag[pair] * items, self.shape, weights[lag, item][pair])

    def sum_ahead(self, first: Array | int, last: Array | int, weight: Callable = np.ones_like) -> Linear:
        """The same of weight(k) x_{t+k}."""
        return self[::-1].sum_back(first, last, weight)[::-1]

    def value(self, value_of: Callable[[cp.Variable], Array]) -> Array:
        terms = [term for term in self._terms if len(term.cells)]
        if not terms:
            return self._constant.copy()
        parts = np.concatenate([term.coefficients * value_of(term.variable)[term.entries] for term in terms])
        cells = np.concatenate([term.cells for term in terms])
        return self._constant + np.bincount(cells, parts, self.size).reshape(self.shape)

    def to_cvxpy(self) -> cp.Expression:
        """The cells as one vector."""
        parts = [matrix @ variable for variable, matrix in self._matrices()]
        if self._constant.any() or not parts:
            parts.append(cp.Constant(self._constant.ravel()))
        return sum(parts[1:], parts[0])

    def to_arrays(self, first_column: Mapping[int, int], columns: int) -> tuple[sparse.csr_array, Array]:
        """The cells as `matrix @ x + constant`, where x has each variable from its first column on."""
        parts = [(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]
        for variable, cells, entries, coefficients in self._terms:
            if coefficients.any():
                parts.append((coefficients, cells, first_column[variable.id] + entries))
        coefficients, cells, entries = map(np.concatenate, zip(*parts, strict=True))
        matrix = sparse.csr_array((coefficients, (cells, entries)), shape=(self.size, columns))
        matrix.eliminate_zeros()
        return matrix, self._constant.ravel()

    @property
    def variables(self) -> list[cp.Variable]:
        return list({term.variable.id: term.variable for term in self._terms if term.variable.size}.values())

    def _matrices(self) -> list[tuple[cp.Variable, sparse.coo_array]]:
        """Each variable that has a coefficient, and its matrix by [cell, entry]."""
        by_variable = defaultdict(list)
        for term in self._terms:
            if term.coefficients.any():
                by_variable[term.variable].append((term.cells, term.entries, term.coefficients))
        matrices = []
        for variable, parts in by_variable.items():
            cells, entries, coefficients = map(np.concatenate, zip(*parts, strict=True))
            used = coefficients != 0
            triplets = coefficients[used], (cells[used], entries[used])
            matrices.append((variable, sparse.coo_array(triplets, shape=(self.size, variable.size))))
        return matrices

    def _broadcast(self, shape: tuple[int, ...]) -> Linear:
        if shape == self.shape or not self._terms:
            return self
        return self._rearranged(np.broadcast_to(_cells(self.shape), shape))

    def _rearranged(self, cells: np.ndarray) -> Linear:
        return self._moved(cells, _cells(cells.shape), cells.shape)

    def _moved(
        self, source: np.ndarray, target: np.ndarray, shape: tuple[int, ...], weight: ArrayLike = 1.0
    ) -> Linear:
        """A new table, to whose cell `target[i]` each move i adds `weight[i]` times our cell `source[i]`."""
        weights = np.full(source.shape, weight, dtype=float).ravel()
        source, target = source.ravel(), target.ravel()
        by_source = np.argsort(source, kind="stable")
        moves_of_cell = np.bincount(source, minlength=self.size)
        first_move = moves_of_cell.cumsum() - moves_of_cell
        terms = []
        for variable, cells, entries, coefficients in self._terms:
            copies = moves_of_cell[cells]
            moves = by_source[_ranges(first_move[cells], copies)]
            scaled = coefficients.repeat(copies) * weights[moves]
            terms.append(_Term(variable, target[moves], entries.repeat(copies), scaled))
        constant = np.bincount(target, weights * self._constant.ravel()[source], minlength=prod(shape))
        return Linear(constant.reshape(shape), tuple(terms))


class Variable(Linear):
    """A table of new variables, shaped as its bounds. The program's columns are in order of creation."""

    def __init__(self, low: ArrayLike, high: ArrayLike, integer: bool = False) -> None:
        self.low, self.high = (np.array(side, dtype=float) for side in np.broadcast_arrays(low, high))
        cells = np.arange(self.low.size)
        bounds = [self.low.ravel(), self.high.ravel()]
        # Integers are never `boolean`, whose bounds CVXPY does not pass to every solver.
        self.flat = cp.Variable(len(cells), integer=integer, bounds=bounds) if len(cells) else cp.Variable(0)
        super().__init__(np.zeros(self.low.shape), (_Term(self.flat, cells, cells, np.ones(len(cells))),))

    def value(self, value_of: Callable[[cp.Variable], Array]) -> Array:
        return value_of(self.flat).reshape(self.shape).copy()

    def between(self, low: ArrayLike, high: ArrayLike) -> Bounds:
        return Bounds(self, low, high)

    def at(self, value: ArrayLike) -> Bounds:
        return Bounds(self, value, value)


class Bounds(NamedTuple):
    """What replaces a variable's own bounds in one horizon."""

    variable: Variable
    low: ArrayLike
    high: ArrayLike


def given(shape: int | tuple[int, ...]) -> Variable:
    """Data that each horizon's bounds supply."""
    return Variable(-np.inf, np.full(shape, np.inf))


@dataclass(frozen=True, eq=False)
class Rows:
    """A row for each cell of a table: it is zero, or at most zero."""

    table: Linear
    is_equality: bool

    def __bool__(self) -> bool:
        raise TypeError("rows are neither true nor false; write a <= b <= c as two comparisons")

    def where(self, wanted: ArrayLike) -> Rows:
        return Rows(self.table[np.broadcast_to(wanted, self.table.shape)], self.is_equality)


@dataclass(frozen=True, eq=False)
class RowsAndCosts:
    rows: list[Rows]
    costs_usd: Sequence[Linear] = ()  # The objective is the sum of all their cells.


def total(tables: Sequence[Linear]) -> Linear:
    """The sum of all cells."""
    return end_to_end(tables).sum(axis=0)


def cvxpy_constraints(rows: list[Rows]) -> list[cp.Constraint]:
    """All equalities as one constraint, and all inequalities as another, each in the order given."""
    equal = end_to_end([each.table for each in rows if each.is_equality])
    at_most = end_to_end([each.table for each in rows if not each.is_equality])
    return [equal.to_cvxpy() == 0, at_most.to_cvxpy() <= 0]


def end_to_end(tables: Sequence[Linear]) -> Linear:
    constant, terms = np.zeros(0), []
    for table in tables:
        terms += [term._replace(cells=term.cells + len(constant)) for term in table._terms]
        constant = np.append(constant, table._constant)
    return Linear(constant, tuple(terms))


def _as_table(value: Linear | ArrayLike) -> Linear:
    return value if isinstance(value, Linear) else Linear(value)


def _cells(shape: tuple[int, ...]) -> np.ndarray:
    """The flat number of each cell of a table."""
    return np.arange(prod(shape)).reshape(shape)


def _ranges(firsts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Ranges end to end: from firsts [5, 2] and lengths [2, 3], that is [5, 6, 2, 3, 4]."""
    return np.arange(lengths.sum()) + np.repeat(firsts - (lengths.cumsum() - lengths), lengths)

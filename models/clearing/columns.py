"""Where a model's variables are among its program's columns, and rows that join it after it was compiled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from models.constraints.linear import Linear, RowsAndCosts, Variable, end_to_end, total
from models.solvers.program import Program
from models.system.arrays import Array


@dataclass(frozen=True, eq=False)
class Columns:
    """Variables are in order of creation."""

    first: Mapping[int, int]  # by the id of a CVXPY variable
    count: int

    def of(self, variable: Variable) -> np.ndarray:
        first = self.first[variable.flat.id] if variable.size else 0
        return first + np.arange(variable.size).reshape(variable.shape)

    def values(self, x: Array, table: Linear) -> Array:
        def value_of(variable: cp.Variable) -> Array:
            first = self.first[variable.id] if variable.size else 0
            return x[first : first + variable.size]

        return table.value(value_of)

    def extended(self, families: Sequence[RowsAndCosts]) -> tuple[Program, Columns]:
        """These rows, in order, and their new variables, as `Program.extended` takes them."""
        rows = [each for family in families for each in family.rows]
        table = end_to_end([each.table for each in rows])
        cost_usd = total([cost for family in families for cost in family.costs_usd])
        mentioned = {variable.id: variable for variable in (*table.variables, *cost_usd.variables)}
        new = [mentioned[i] for i in sorted(mentioned) if i not in self.first]
        firsts = np.cumsum([self.count, *(variable.size for variable in new)]).tolist()
        first = {**self.first, **{variable.id: at for variable, at in zip(new, firsts, strict=False)}}
        matrix, constant = table.to_arrays(first, firsts[-1])
        cost, offset = cost_usd.to_arrays(first, firsts[-1])
        is_equality = np.repeat([each.is_equality for each in rows], [each.table.size for each in rows])
        low, high = (np.concatenate([[], *(variable.bounds[side] for variable in new)]) for side in (0, 1))
        is_integer = np.array([bool(variable.attributes["integer"]) for variable in new], dtype=bool)
        added = Program(
            cost=cost.toarray()[0],
            offset=float(offset[0]),
            matrix=matrix,
            row_low=np.where(is_equality, -constant, -np.inf),
            row_high=-constant,
            low=low,
            high=high,
            integer=is_integer.repeat(np.diff(firsts).astype(int)),
        )
        return added, Columns(first, firsts[-1])

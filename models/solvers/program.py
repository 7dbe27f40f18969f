"""A mixed-integer linear program as arrays, and what solvers are asked and answer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from models.solvers.clock import LAST_RESORT_SECONDS, Clock
from models.system.arrays import Array

if TYPE_CHECKING:
    import cvxpy as cp

# State carried from an earlier solve may break a row by that solve's tolerance.
CARRIED_ERROR = 1e-5


class Infeasible(Exception):
    """No point meets the rows and bounds."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x + offset` with `row_low <= matrix @ x <= row_high` and `low <= x <= high`.

    One that extends another has bounds only for its new columns, which follow the other's.
    """

    cost: Array
    offset: float
    matrix: sparse.csr_array
    row_low: Array
    row_high: Array
    low: Array
    high: Array
    integer: np.ndarray

    def objective(self, x: Array) -> float:
        return float(self.cost @ x + self.offset)

    def fixing(self, where: np.ndarray, x: Array) -> Program:
        return replace(self, low=np.where(where, x, self.low), high=np.where(where, x, self.high))

    def narrowed(self, columns: np.ndarray, low: Array | float, high: Array | float) -> Program:
        """These columns between `low` and `high`, as far as their bounds allow."""
        new_low, new_high = self.low.copy(), self.high.copy()
        new_low[columns], new_high[columns] = (
            np.clip(x, self.low[columns], self.high[columns]) for x in (low, high)
        )
        return replace(self, low=new_low, high=new_high)

    def relaxation(self) -> Program:
        return replace(self, integer=np.zeros_like(self.integer))

    def extended(self, added: Program) -> Program:
        columns = len(added.cost)
        matrix = self.matrix
        wider = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], columns))
        return Program(
            cost=np.pad(self.cost, (0, columns - len(self.cost))) + added.cost,
            offset=self.offset + added.offset,
            matrix=sparse.vstack([wider, added.matrix], format="csr"),
            row_low=np.r_[self.row_low, added.row_low],
            row_high=np.r_[self.row_high, added.row_high],
            low=np.r_[self.low, added.low],
            high=np.r_[self.high, added.high],
            integer=np.r_[self.integer, added.integer],
        )

    def without_rows(self) -> Program:
        """An extension of this program that adds nothing."""
        none, columns = np.zeros(0), len(self.cost)
        return Program(
            np.zeros(columns), 0.0, sparse.csr_array((0, columns)), none, none, none, none, none != 0
        )

    def with_rows(self, wanted: np.ndarray) -> Program:
        return replace(
            self, matrix=self.matrix[wanted], row_low=self.row_low[wanted], row_high=self.row_high[wanted]
        )

    @property
    def least_objective(self) -> float:
        """What the bounds alone allow."""
        has_cost = self.cost != 0
        return float(
            self.cost[has_cost] @ np.where(self.cost > 0, self.low, self.high)[has_cost] + self.offset
        )

    @property
    def is_open(self) -> np.ndarray:
        """A mask of the columns that their bounds do not fix."""
        return self.low < self.high


@dataclass(frozen=True, eq=False)
class LpResult:
    x: Array
    objective: float
    reduced_cost: Array  # 0 for a column that the reductions remove
    duals: Array  # likewise 0 for a row
    lazy_x: Array  # the columns that lazy rows had brought by then
    lazy_duals: Array
    basis: Any  # HiGHS's

    @property
    def whole_x(self) -> Array:
        return np.r_[self.x, self.lazy_x]


@dataclass(frozen=True, eq=False)
class MipResult:
    x: Array | None
    bound: float
    hit_node_limit: bool = False
    objective: float = np.inf


@dataclass(frozen=True, eq=False)
class MipRequest:
    """`first_solution` ignores the clock and stops at any feasible point."""

    absolute_gap: float
    start: Array | None = None
    nodes: int | None = None
    first_solution: bool = False
    priority: np.ndarray | None = None  # of each column in branching
    tight: bool = False  # a far smaller feasibility tolerance
    good_enough: float = -np.inf  # stop at an objective this low
    is_proof: bool = False  # its bound holds for the whole problem

    def seconds(self, clock: Clock) -> float:
        return LAST_RESORT_SECONDS if self.first_solution else clock.search_seconds_left


def from_cvxpy(problem: cp.Problem) -> tuple[Program, dict[int, int]]:
    """The program with its columns in order of creation, and each variable's first column."""
    data, _, inverse = problem.get_problem_data("HIGHS", canon_backend="COO")
    sizes = {variable.id: variable.size for variable in data["param_prob"].variables if variable.size}
    ids = sorted(sizes)
    order = np.concatenate([data["param_prob"].var_id_to_col[i] + np.arange(sizes[i]) for i in ids])
    integer = np.zeros(len(order), dtype=bool)
    integer[np.array(data["int_vars_idx"], dtype=int)] = True
    matrix = sparse.csr_array(data["A"][:, order])
    matrix.eliminate_zeros()
    row_high = np.asarray(data["b"], dtype=float)

    def bounds(key: str, default: float) -> Array:
        return np.full(len(order), default) if data[key] is None else data[key][order]

    program = Program(
        cost=data["c"][order],
        offset=float(getattr(inverse[-1], "inverse_data", inverse[-1])["offset"]),
        matrix=matrix,
        row_low=np.where(np.arange(len(row_high)) < data["dims"].zero, row_high, -np.inf),
        row_high=row_high,
        low=bounds("lower_bounds", -np.inf),
        high=bounds("upper_bounds", np.inf),
        integer=integer[order],
    )
    firsts = np.cumsum([0, *(sizes[i] for i in ids)]).tolist()
    return program, dict(zip(ids, firsts, strict=False))

"""An LP that stays in the solver, and keeps its basis, while its bounds, costs and rows change."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from models.solvers.clock import Clock
from models.solvers.highs import HighsLp
from models.solvers.program import CARRIED_ERROR, Infeasible, LpResult, Program
from models.solvers.reductions import reduce
from models.system.arrays import Array, Mask

_BROKEN = 1e-6
_CUT = -1  # in place of a lazy row's number


class LazyRows(Protocol):
    """Rows that are too many to list. `x` has the program's columns, and then those that the rows brought."""

    found: Program  # extends the program, with rows that have only an upper side
    is_wanted: Mask  # of the rows found: those that a new LP should begin with

    def find_broken(self, x: Array, is_late: bool) -> bool:
        """Add to `found` what cuts `x` off, if anything does. If late, only what no penalty can replace."""

    def unpaid_usd(self, x: Array) -> float:
        """What `x` would cost more if it had all rows."""

    def remember(self, x: Array) -> None:
        """Want the rows that `x` leaves little room in."""


@dataclass(frozen=True, eq=False)
class Problem:
    """What all LPs and searches of one horizon share."""

    program: Program
    priced_rows: Mask  # those that join the units, whose duals are the prices
    lazy: LazyRows
    clock: Clock


class LiveLp:
    """Solves the relaxation of `widest`, or of any program that differs only in costs and narrower bounds."""

    def __init__(self, problem: Problem, widest: Program) -> None:
        self._problem, self._widest = problem, widest
        self._reduced = reduce(widest.relaxation(), problem.priced_rows)
        self._held = self._reduced.program
        self._solver = HighsLp(self._held)
        self._lazy_rows, self._lazy_columns = np.zeros(0, dtype=int), 0
        self._add(problem.lazy.is_wanted)
        self._last_basis: Any = None
        self.last_x: Array | None = None
        self.solves = 0

    def can_solve(self, program: Program) -> bool:
        return bool((program.low >= self._widest.low).all() and (program.high <= self._widest.high).all())

    def solve(
        self, program: Program, basis: Any = None, give_up_at: float = np.inf, must_finish: bool = False
    ) -> LpResult:
        """Raises Infeasible, also where the optimum is above `give_up_at`, or OutOfTime.

        One that `must_finish` has no time limit. Past that it pays for the rows that it lacks.
        """
        lazy, clock = self._problem.lazy, self._problem.clock
        self._hold(program)
        self.solves += 1
        if basis is not None and basis is not self._last_basis:
            self._solver.start_from(basis)
        self._last_basis = None
        while True:
            self._solver.run(None if must_finish else clock, give_up_at)
            result = self._result(program)
            x = result.whole_x
            if self._add(lazy.found.matrix @ x > lazy.found.row_high + _BROKEN):
                continue
            known, is_late = len(lazy.found.row_high), must_finish and clock.is_past_limit
            if not lazy.find_broken(x, is_late):
                break
            self._add(np.arange(len(lazy.found.row_high)) >= known)
        lazy.remember(x)
        self._last_basis, self.last_x = result.basis, result.x
        if is_late and (unpaid_usd := lazy.unpaid_usd(x)):
            clock.has_cut_short = True
            return replace(result, objective=result.objective + unpaid_usd)
        return result

    def cut(self, cuts: Program) -> None:
        """Add rows that only whole-number solutions must meet. Its duals are then no prices."""
        self._solver.add(self._reduced.extension(cuts))
        self._lazy_rows = np.r_[self._lazy_rows, np.full(len(cuts.row_high), _CUT)]

    def reread_lazy_rows(self) -> None:
        """After their upper sides have changed."""
        found, fixed = self._problem.lazy.found, self._reduced.fixed_values
        high = found.row_high - found.matrix @ np.pad(fixed, (0, len(found.low)))
        held = np.flatnonzero(self._lazy_rows != _CUT)
        self._solver.change_upper_sides(len(self._held.row_high) + held, high[self._lazy_rows[held]])

    def _add(self, wanted: Mask) -> bool:
        """Lazy rows, and with them all lazy columns."""
        found = self._problem.lazy.found
        is_new = wanted.copy()
        is_new[self._lazy_rows[self._lazy_rows != _CUT]] = False
        if not is_new.any():
            return False
        new_columns = slice(self._lazy_columns, None)
        added = replace(found.with_rows(is_new), low=found.low[new_columns], high=found.high[new_columns])
        self._solver.add(self._reduced.extension(added))
        self._lazy_rows, self._lazy_columns = np.r_[self._lazy_rows, np.flatnonzero(is_new)], len(found.low)
        return True

    def _hold(self, program: Program) -> None:
        reduced, held = self._reduced, self._held
        outside = np.maximum(program.low - reduced.fixed_values, reduced.fixed_values - program.high)
        outside[reduced.kept] = 0
        low = np.maximum(program.low[reduced.kept], reduced.program.low)
        high = np.minimum(program.high[reduced.kept], reduced.program.high)
        if max(outside.max(), (low - high).max(initial=0)) > CARRIED_ERROR:
            raise Infeasible
        cost, offset = program.cost[reduced.kept], program.objective(reduced.fixed_values)
        self._held = replace(held, cost=cost, offset=offset, low=np.minimum(low, high), high=high)
        self._solver.change(held, self._held)

    def _result(self, program: Program) -> LpResult:
        values, reduced_costs, row_duals = self._solver.solution()
        reduced, found, (rows, columns) = self._reduced, self._problem.lazy.found, self._held.matrix.shape
        x, reduced_cost = reduced.fixed_values.copy(), np.zeros(len(program.cost))
        x[reduced.kept] = np.clip(values[:columns], self._held.low, self._held.high)
        reduced_cost[reduced.kept] = reduced_costs[:columns]
        lazy_x = np.clip(
            np.pad(values[columns:], (0, len(found.low) - self._lazy_columns)), found.low, found.high
        )
        duals, lazy_duals = np.zeros(len(program.row_high)), np.zeros(len(found.row_high))
        is_lazy = self._lazy_rows != _CUT
        duals[reduced.kept_rows], lazy_duals[self._lazy_rows[is_lazy]] = (
            row_duals[:rows],
            row_duals[rows:][is_lazy],
        )
        objective = program.objective(x) + float(found.cost[len(x) :] @ lazy_x)
        return LpResult(x, objective, reduced_cost, duals, lazy_x, lazy_duals, self._solver.basis)


def solve_lp(problem: Problem, program: Program, must_finish: bool = False) -> LpResult:
    return LiveLp(problem, program).solve(program, must_finish=must_finish)

"""The best solution that a search has found, and the best bound that it has proven."""

from dataclasses import dataclass, field, replace

import numpy as np

from models.solvers.guide import Guide
from models.solvers.live_lp import LiveLp, Problem
from models.solvers.program import Infeasible, LpResult, Program
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array, Mask

NEARLY_WHOLE = 1e-4
EXACT_USD = 1e-6


def is_same(x: Array, other: Array) -> Mask:
    return np.abs(x - other) < 1e-7


def is_whole(x: Array) -> Mask:
    return is_same(x, x.round())


@dataclass(eq=False)
class Incumbent:
    problem: Problem
    lp: LiveLp | None  # which serves for each program that it can solve
    guide: Guide
    solver: str
    absolute_gap: float
    watch: Stopwatch
    dispatch: LpResult | None = None  # of the LP with the integers fixed
    bound: float = -np.inf
    enough_usd: float = -np.inf  # an objective that ends the search, whatever the bound
    cuts: list[Program] = field(default_factory=list)  # each extends the program

    @property
    def objective(self) -> float:
        return self.dispatch.objective if self.dispatch else np.inf

    @property
    def is_closed(self) -> bool:
        if self.dispatch is None:
            return False
        return self.objective - self.bound <= self.absolute_gap or self.objective <= self.enough_usd

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.problem.clock.report(bound=self.bound)

    def offer(self, x: Array | None) -> bool:
        """Keep the dispatch of the integers in `x` if it is the best yet. False if there is none."""
        found = None if x is None else self.dispatched(x)
        if found and (self.dispatch is None or found.objective < self.dispatch.objective):
            self.dispatch = found
            self.problem.clock.report(objective=found.objective)
        return found is not None

    def dispatched(self, x: Array, program: Program | None = None) -> LpResult | None:
        program, whole = program or self.problem.program, x.round() + 0.0  # without negative zeros
        if ((whole < program.low - NEARLY_WHOLE) | (whole > program.high + NEARLY_WHOLE))[
            program.integer
        ].any():
            return None
        try:
            return self.solve_lp(program.fixing(program.integer, whole), must_finish=True)
        except Infeasible:
            return None

    def solve_lp(self, program: Program, must_finish: bool = False) -> LpResult:
        lp = self.lp if self.lp and self.lp.can_solve(program) else LiveLp(self.problem, program)
        return lp.solve(program, must_finish=must_finish)

    def tied_with(self, dispatch: LpResult, other: LpResult) -> LpResult:
        """`other` with the prices of `dispatch` if it costs the same; or else `dispatch`."""
        program, found = self.problem.program, self.problem.lazy.found
        objective = (
            program.objective(other.x) + found.cost[len(other.x) :][: len(other.lazy_x)] @ other.lazy_x
        )
        is_tie = abs(objective - dispatch.objective) <= EXACT_USD
        return replace(dispatch, x=other.x, lazy_x=other.lazy_x) if is_tie else dispatch

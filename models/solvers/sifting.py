"""The LP relaxation of a large commitment problem, from a few LPs in which most statuses are fixed.

Most units are clearly on or clearly off, and the simplex method spends its time on finding that out. So only
a core of statuses is left open. At the prices of that LP each unit then chooses freely, on its own. What the
units gain by that is the most that the whole LP could be cheaper, and those that gain most join the core.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.solvers.highs import HighsLp
from models.solvers.live_lp import LiveLp, Problem
from models.solvers.program import LpResult, Program, reduce
from models.system.arrays import Array, Mask

_WHOLE = 1e-6
_JOINING = 700  # statuses in one round
_ROUNDS_KEPT = 2  # for which a status stays open without being used


@dataclass(frozen=True, eq=False)
class Root:
    """The relaxation's solution, and the live LP of the `core` from which it comes."""

    solved: LpResult
    bound: float
    core: Program
    lp: LiveLp


class _Units:
    """The units without the rows that join them to each other and to the rest."""

    def __init__(self, problem: Problem, on: np.ndarray) -> None:
        program = problem.program
        own = program.with_rows(~problem.priced_rows)
        graph = sparse.block_array([[None, own.matrix.T], [own.matrix, None]])
        part = connected_components(graph, directed=False)[1][: len(program.cost)]
        unit_of_part = np.full(part.max() + 1, -1)
        unit_of_part[part[on]] = np.arange(on.shape[1])
        is_open = program.is_open[on].any(axis=0)
        self._unit = np.where(is_open[unit_of_part[part]], unit_of_part[part], -1)
        self._problem, self._count = problem, on.shape[1]
        of_units = (abs(own.matrix) @ (self._unit >= 0)) > 0
        self._reduced = reduce(
            own.with_rows(of_units).fixing(self._unit < 0, np.zeros(len(part))).relaxation()
        )
        self._held = self._reduced.program
        self._solver: HighsLp | None = None

    def respond(self, solved: LpResult) -> tuple[Array, Array]:
        """The best values of their columns at the duals of `solved`, and what each unit gains by them."""
        problem, program = self._problem, self._problem.program
        cost = program.cost - (solved.duals * problem.priced_rows) @ program.matrix
        cost -= (solved.lazy_duals @ problem.lazy.found.matrix)[: len(cost)]
        held, self._held = self._held, replace(self._held, cost=cost[self._reduced.kept])
        if self._solver:
            self._solver.change(held, self._held)
        else:
            self._solver = HighsLp(self._held)
        self._solver.run(problem.clock)
        x = self._reduced.expand(self._solver.solution()[0])
        is_unit = self._unit >= 0
        return x, np.bincount(self._unit[is_unit], (cost * (solved.x - x))[is_unit], self._count)


def sift(problem: Problem, on: np.ndarray, low: Array, high: Array) -> Iterator[Root]:
    """Ever better roots. `on` has the statuses' columns by [interval, unit].

    The first core keeps them between `low` and `high`, which must allow a solution. It ends when no unit gains.
    """
    program, units, bound = problem.program, None, -np.inf
    age = np.where(low < high, 0, _ROUNDS_KEPT)
    objective = np.inf
    while True:
        core = program.narrowed(on, low, high)
        lp = LiveLp(problem, core)
        solved = lp.solve(core)
        solved = replace(solved, reduced_cost=np.zeros(len(solved.x)))  # They hold only within the core.
        yield Root(solved, bound, core, lp)
        units = units or _Units(problem, on)
        response, gain_usd = units.respond(solved)
        bound = max(bound, solved.objective - gain_usd.sum())
        yield Root(solved, bound, core, lp)

        now, wanted = solved.x[on], response[on]
        is_outside = (wanted < low - _WHOLE) | (wanted > high + _WHOLE)
        joins = _greatest_gains(gain_usd, is_outside.sum(axis=0))
        if not joins.any():
            return
        # Statuses leave only after progress, so that the rounds cannot cycle.
        age += solved.objective < objective - 1e-6 * abs(solved.objective)
        age[(np.abs(now - now.round()) > _WHOLE) | (joins & (np.abs(wanted - now) > _WHOLE))] = 0
        objective, is_open = solved.objective, age < _ROUNDS_KEPT
        low, high = np.where(is_open, 0, now.round()), np.where(is_open, 1, now.round())


def _greatest_gains(gain_usd: Array, statuses: np.ndarray) -> Mask:
    order = np.argsort(-gain_usd / np.maximum(statuses, 1), kind="stable")
    joins = np.zeros(len(order), dtype=bool)
    joins[order] = statuses[order].cumsum() - statuses[order] < _JOINING
    return joins & (statuses > 0) & (gain_usd > 1e-6)

"""The LP relaxation of a large commitment problem, from a few LPs in which most statuses are fixed.

Most units are clearly on or clearly off, and the simplex method spends its time on finding that out. So only
a core of statuses is left open. At the prices of that LP each unit then chooses freely, on its own. What the
units gain by that is the most that the whole LP could be cheaper, and those that gain most join the core.
Likewise a unit that is surely on holds no reserve until it wants to.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.solvers.highs import HighsLp
from models.solvers.live_lp import LiveLp, Problem
from models.solvers.program import Infeasible, LpResult, Program
from models.solvers.reductions import reduce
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


def whole_root(problem: Problem) -> Root:
    """Without sifting."""
    lp = LiveLp(problem, problem.program)
    solved = lp.solve(problem.program)
    return Root(solved, solved.objective, problem.program, lp)


@dataclass(frozen=True, eq=False)
class Guess:
    """Rough prices, and the statuses that are on by [interval, unit] if few units are needed, or many."""

    priced: LpResult
    few: Mask
    many: Mask
    reserve: np.ndarray  # [interval, unit]: the columns of the units' reserve


class _Units:
    """The units that have a choice, without the rows that join them to each other and to the rest."""

    def __init__(self, problem: Problem, on: np.ndarray) -> None:
        program = problem.program
        own = program.with_rows(~problem.priced_rows)
        graph = sparse.block_array([[None, own.matrix.T], [own.matrix, None]])
        part = connected_components(graph, directed=False)[1][: len(program.cost)]
        self.have_choice = program.is_open[on].any(axis=0)
        choosing = np.flatnonzero(self.have_choice)
        unit_of_part = np.full(part.max() + 1, -1)
        unit_of_part[part[on[:, choosing]]] = choosing
        self._problem, self._on, self._unit = problem, on, unit_of_part[part]
        theirs = own.with_rows(abs(own.matrix) @ (self._unit >= 0) > 0)
        self._reduced = reduce(theirs.fixing(self._unit < 0, np.zeros(len(part))).relaxation())
        self._held = self._reduced.program
        self._solver = HighsLp(self._held)

    def respond(self, priced: LpResult, at_least: Mask | float = 0.0) -> tuple[Array, Array]:
        """Their best values at the duals of `priced`, and what each unit gains over its values there."""
        problem, program, reduced = self._problem, self._problem.program, self._reduced
        cost = program.cost - (priced.duals * problem.priced_rows) @ program.matrix
        cost -= (priced.lazy_duals @ problem.lazy.found.matrix)[: len(cost)]
        low = program.narrowed(self._on, at_least, np.inf).low[reduced.kept]
        low = np.clip(low, reduced.program.low, reduced.program.high)
        held, self._held = self._held, replace(self._held, cost=cost[reduced.kept], low=low)
        self._solver.change(held, self._held)
        self._solver.run(problem.clock)
        chooses = self._unit >= 0
        x = np.where(chooses, reduced.expand(self._solver.solution()[0]), priced.x)
        gain_usd = np.bincount(self._unit[chooses], (cost * (priced.x - x))[chooses], self._on.shape[1])
        return x, gain_usd.astype(float)


def sift(problem: Problem, on: np.ndarray, guess: Guess) -> Iterator[Root]:
    """Ever better roots, until no unit gains. `on` has the statuses' columns by [interval, unit]."""
    units, bound, objective = _Units(problem, on), -np.inf, np.inf
    ends = [units.respond(guess.priced, at_least)[0][on] for at_least in (guess.many, guess.few)]
    low, high = np.floor(np.minimum(*ends) + _WHOLE), np.ceil(np.maximum(*ends) - _WHOLE)
    age = np.where(low < high, _ROUNDS_KEPT - 1, _ROUNDS_KEPT)
    reserve_age = np.zeros(on.shape)
    while True:
        holds_none = units.have_choice & (low == high) & (reserve_age >= _ROUNDS_KEPT - 1)
        core = problem.program.narrowed(on, low, high).narrowed(guess.reserve[holds_none], 0, 0)
        try:
            lp = LiveLp(problem, core)
            solved = lp.solve(core)
        except Infeasible:  # The guess knows no ramps, and may leave too little to feed a pump.
            yield whole_root(problem)
            return
        solved = replace(solved, reduced_cost=np.zeros(len(solved.x)))  # They hold only within the core.
        yield Root(solved, bound, core, lp)
        response, gain_usd = units.respond(solved)
        bound = max(bound, solved.objective - gain_usd.sum())
        yield Root(solved, bound, core, lp)

        now, wanted = solved.x[on], response[on]
        is_outside = (wanted < low - _WHOLE) | (wanted > high + _WHOLE)
        joins = _greatest_gains(gain_usd, is_outside.sum(axis=0))
        holds_reserve = (solved.x + response)[guess.reserve] > _WHOLE
        if not joins.any() and (response[guess.reserve] <= core.high[guess.reserve] + _WHOLE)[high > 0].all():
            return
        # Columns leave only after progress, so that the rounds cannot cycle.
        has_gained = solved.objective < objective - 1e-6 * abs(solved.objective)
        is_used = (np.abs(now - now.round()) > _WHOLE) | (joins & (np.abs(wanted - now) > _WHOLE))
        age, reserve_age = (age + has_gained) * ~is_used, (reserve_age + has_gained) * ~holds_reserve
        objective, is_open = solved.objective, age < _ROUNDS_KEPT
        low, high = np.where(is_open, 0, now.round()), np.where(is_open, 1, now.round())


def _greatest_gains(gain_usd: Array, statuses: np.ndarray) -> Mask:
    order = np.argsort(-gain_usd / np.maximum(statuses, 1), kind="stable")
    joins = np.zeros(len(order), dtype=bool)
    joins[order] = statuses[order].cumsum() - statuses[order] < _JOINING
    return joins & (statuses > 0) & (gain_usd > 1e-6)

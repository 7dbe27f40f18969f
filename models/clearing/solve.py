"""Clear one horizon: add line limits until none is broken, commit, dispatch and price."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from models.clearing.branching import make_search
from models.clearing.factory import Model, build_model
from models.clearing.no_schedule import BROKEN_RULE, unfed_pumps
from models.clearing.pricing import market_prices, pricing_lp
from models.clearing.ties import settle_ties
from models.market.costs import penalty_cost_usd
from models.market.grid import Limit
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail
from models.solvers.program import Infeasible, LpResult, Program, reduce
from models.solvers.search import Search, solve_integer, solve_lp
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array
from models.system.rules import SolverOptions
from models.system.schedule import Schedule


class SolveError(RuntimeError):
    """A horizon has no schedule, or the solver failed on it."""


@dataclass(frozen=True, eq=False)
class Solution:
    schedule: Schedule
    lmp_usd_per_mwh: Array  # [interval, bus]
    objective_usd: float
    bound_usd: float
    gap: float  # as a share of production cost
    stop_reason: str
    limits: frozenset[Limit]
    size: dict[str, int]


class _Clearing:
    """A horizon's model, rebuilt whenever a solution breaks a line limit that it lacks."""

    def __init__(self, market: Market, horizon: Horizon, limits: frozenset[Limit], watch: Stopwatch) -> None:
        self.market, self.horizon, self.limits, self.watch = market, horizon, limits, watch
        self.model = self._build()

    def _build(self) -> Model:
        with self.watch.timing("build"):
            return build_model(self.market, self.horizon, self.limits)

    def added_limits(self, x: Array) -> bool:
        if not (self.market.rules.network.enabled and self.market.system.lines):
            return False
        overload_mw = self.model.values(x, self.model.network.overload_mw)
        new = self.market.grid.limits_to_add(self.model.injection_mw(x), overload_mw, self.limits)
        if new:
            self.limits |= new
            self.model = self._build()
        return bool(new)

    def secure_lp(self, program_of: Callable[[Model], Program] = lambda model: model.program) -> LpResult:
        while True:
            result = solve_lp(program_of(self.model))
            if not self.added_limits(result.x):
                return result


def solve(
    market: Market,
    horizon: Horizon,
    options: SolverOptions,
    limits: frozenset[Limit] = frozenset(),
    watch: Stopwatch | None = None,
) -> Solution:
    watch = watch or Stopwatch()
    deadline = perf_counter() + options.time_limit_seconds
    with _explained(market, horizon, options), watch.timing("solver"):
        clearing = _Clearing(market, horizon, limits, watch)
        integers, bound = None, -np.inf
        while True:
            relaxed = clearing.secure_lp()
            program = clearing.model.program
            scale_usd = _gap_scale_usd(clearing.model, relaxed.x)
            search = make_search(clearing.model, options, options.gap * scale_usd, deadline, watch)
            if integers is None and isinstance(horizon.tail, PriceTail):
                integers = _common_tail_start(clearing, horizon.tail, options, search)
            best = solve_integer(program, relaxed, search, integers, bound)
            best = settle_ties(clearing.model, best, search)
            integers = best.dispatch.x[program.integer]
            bound = best.bound
            if not clearing.added_limits(best.dispatch.x):
                break
        schedule = clearing.model.schedule(best.dispatch.x)
        size = _size(program)
        with watch.timing("pricing"):
            priced = best.dispatch
            if market.rules.pricing == "elmp":
                priced = clearing.secure_lp(lambda model: pricing_lp(model, integers))
            lmp = market_prices(clearing.model, pricing_lp(clearing.model, integers), priced)
    gap = (best.objective - best.bound) / scale_usd
    stop_reason = best.limit or ("optimal" if gap < 1e-9 else "gap")
    return Solution(schedule, lmp, best.objective, best.bound, gap, stop_reason, clearing.limits, size)


def solve_relaxed(market: Market, horizon: Horizon, limits: frozenset[Limit] = frozenset()) -> Solution:
    """The LP relaxation, whose statuses are fractions."""
    with _explained(market, horizon, SolverOptions()):
        clearing = _Clearing(market, horizon, limits, Stopwatch())
        result = clearing.secure_lp()
    model = clearing.model
    objective = model.program.objective(result.x)
    schedule = model.schedule(result.x)
    lmp = market_prices(model, model.program, result)
    return Solution(schedule, lmp, objective, objective, 0.0, "optimal", clearing.limits, size={})


def _gap_scale_usd(model: Model, x: Array) -> float:
    """Production cost; or, where production is free, the penalties."""
    production_usd = abs(model.production_cost_usd(x))
    if production_usd >= 1:
        return production_usd
    return max(penalty_cost_usd(model.market, model.schedule(x)), 1.0)


def _common_tail_start(
    clearing: _Clearing, tail: PriceTail, options: SolverOptions, search: Search
) -> Array | None:
    """A feasible start for the extensive form: every scenario follows the schedule for the mean price."""
    scenarios = len(tail.prices_usd_per_mwh)
    if scenarios == 1 or clearing.model.storage is None or not clearing.horizon.intervals_after:
        return None
    mean = replace(tail, prices_usd_per_mwh=tail.prices_usd_per_mwh.mean(axis=0, keepdims=True))
    with search.watch.timing("build"):
        small = build_model(clearing.market, replace(clearing.horizon, tail=mean), clearing.limits)
    rough = make_search(small, options, 10 * search.absolute_gap, search.deadline, search.watch)
    x = solve_integer(small.program, solve_lp(small.program), rough, None, -np.inf).dispatch.x
    model = clearing.model
    pairs = zip(small.integer_blocks(x), model.integer_blocks(model.program.low), strict=True)
    return np.concatenate([np.resize(values, len(block)) for values, block in pairs])


def _size(program: Program) -> dict[str, int]:
    matrix = reduce(program).program.matrix
    return {"rows": matrix.shape[0], "columns": matrix.shape[1], "nonzeros": int(matrix.nnz)}


@contextmanager
def _explained(market: Market, horizon: Horizon, options: SolverOptions) -> Iterator[None]:
    span = f"the market from {horizon.profiles.start} to {horizon.profiles.end}"
    try:
        yield
    except Infeasible:
        cause = BROKEN_RULE
        if horizon.sheds_only_load and market.system.plants:
            with suppress(SolveError):
                rough = replace(options, node_limit=0)
                unlimited = solve(market, replace(horizon, sheds_only_load=False), rough)
                cause = unfed_pumps(market, horizon, unlimited.schedule)
        raise SolveError(f"{span} has no feasible schedule. {cause}") from None
    except ArithmeticError as error:
        raise SolveError(f"{span} could not be solved: {error}. Try the other solver.") from error

"""Clear one horizon: relax, commit, dispatch and price."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

from models.clearing.branching import make_guide
from models.clearing.clearing import Clearing, begin_clearing
from models.clearing.factory import Factory
from models.clearing.pricing import Prices, dispatch_prices, market_prices
from models.clearing.read_back import read_schedule
from models.clearing.relaxation import SIFTED_GAP, solve_root
from models.clearing.reserve_awards import with_least_plant_awards
from models.clearing.starts import (
    LikeMarket,
    common_tail_start,
    hurried_schedule,
    start_from,
    start_from_reference,
)
from models.clearing.ties import settle_ties
from models.market.costs import delivery_penalty_usd, penalty_cost_usd
from models.market.horizon import Horizon, Market
from models.market.security import Limit
from models.solvers.clock import LAST_RESORT_SECONDS, Clock, OutOfTime
from models.solvers.incumbent import Incumbent
from models.solvers.program import Infeasible, LpResult
from models.solvers.search import search
from models.solvers.sifting import Root
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array
from models.system.rules import SolverOptions
from models.system.schedule import Schedule

_POOR_GAP = 0.02  # A schedule made in a hurry is mostly better than this.
_CAP_ROUNDING_USD = 5e-4


class SolveError(RuntimeError):
    """A horizon has no schedule, or the solver failed on it."""


class NoSchedule(SolveError):
    """A horizon's rules cannot all be met."""


@dataclass(frozen=True, eq=False)
class Solution:
    horizon: Horizon  # that it solves
    schedule: Schedule
    prices: Prices
    objective_usd: float
    bound_usd: float
    gap: float  # as a share of production cost
    stop_reason: str
    limits: frozenset[Limit]  # those that are full, or nearly
    size: dict[str, int]
    relaxed: "Solution | None" = None  # what `solve_relaxed` gives, if that was asked for and there was time
    above_relaxation_usd: float = 0.0

    @property
    def lmp_usd_per_mwh(self) -> Array:
        return self.prices.lmp_usd_per_mwh


def solve(
    factory: Factory,
    horizon: Horizon,
    options: SolverOptions,
    limits: Iterable[Limit] = (),
    watch: Stopwatch | None = None,
    with_relaxed: bool = False,
    like: LikeMarket | None = None,
    enough_usd: float = -inf,
) -> Solution:
    """Clear a horizon. The search ends at its gap, or at any objective that is as low as `enough_usd`."""
    watch, clock = watch or Stopwatch(), Clock(options.time_limit_seconds)
    with explained(horizon), watch.timing("solver"):
        with watch.timing("build"):
            clearing = begin_clearing(factory, horizon, limits, clock)
        root_gap = max(options.gap / 10, SIFTED_GAP)
        root, relaxed = solve_root(clearing, root_gap), None
        if with_relaxed and root and (root_gap == SIFTED_GAP or root.core is clearing.program):
            relaxed = None if clock.has_cut_short else _relaxed(factory, clearing, root)
        if clock.has_cut_short:  # Its pricing can be the step that runs out of time.
            relaxed = None
        best = _commit(factory, clearing, root, options, watch, like, enough_usd)
        stop_reason = "gap" if best.is_closed or options.node_limit is None else "node_limit"
        dispatch = settle_ties(clearing, best, may_branch=options.node_limit != 0)
        schedule = _schedule(clearing, with_least_plant_awards(clearing, dispatch))
        full = clearing.lazy.nearly_full(dispatch.whole_x)
        with watch.timing("pricing"):
            prices = dispatch_prices(
                factory, clearing, dispatch, _meets_a_cap(factory.market, horizon, schedule)
            )
    clock.end()
    bound = min(best.bound, dispatch.objective)
    gap = (dispatch.objective - bound) / (clock.gap_scale_usd if root else _gap_scale_usd(clearing, dispatch))
    stop_reason = "time_limit" if clock.has_cut_short else "optimal" if gap < 1e-9 else stop_reason
    above_usd = dispatch.objective - root.bound if root else 0.0
    return Solution(
        horizon,
        schedule,
        prices,
        dispatch.objective,
        bound,
        gap,
        stop_reason,
        full,
        clearing.size,
        relaxed,
        above_usd,
    )


def _meets_a_cap(market: Market, horizon: Horizon, schedule: Schedule) -> bool:
    left_usd = min(
        horizon.most_delivery_usd - delivery_penalty_usd(market, schedule),
        horizon.most_penalty_usd - penalty_cost_usd(market, schedule),
    )
    return left_usd < _CAP_ROUNDING_USD


def _commit(
    factory: Factory,
    clearing: Clearing,
    root: Root | None,
    options: SolverOptions,
    watch: Stopwatch,
    like: LikeMarket | None,
    enough_usd: float,
) -> Incumbent:
    clock = clearing.clock
    best = Incumbent(clearing, root.lp if root else None, make_guide(clearing), options.name, 0.0, watch)
    best.enough_usd = enough_usd
    best.prove(clearing.program.least_objective)
    if root:
        clock.gap_scale_usd = _gap_scale_usd(clearing, root.solved)
        best.absolute_gap = options.gap * clock.gap_scale_usd
        best.prove(root.bound)
        best.offer(common_tail_start(factory, clearing, best))
        start_from_reference(clearing, best)
        if like:
            start_from(like, clearing, best, root, needs_proof=options.node_limit != 0)
        search(best, root, options.node_limit)
    is_poor = clock.has_cut_short and best.objective - best.bound > _POOR_GAP * clock.gap_scale_usd
    if not best.dispatch or is_poor:
        hurried_schedule(clearing, best, root)
    if not best.dispatch:
        raise OutOfTime if clock.seconds > LAST_RESORT_SECONDS else Infeasible
    return best


def solve_relaxed(factory: Factory, horizon: Horizon, limits: Iterable[Limit] = ()) -> Solution:
    """The LP relaxation, whose statuses are fractions."""
    with explained(horizon):
        clearing = begin_clearing(factory, horizon, limits, Clock())
        if not (root := solve_root(clearing, SIFTED_GAP)) or clearing.clock.has_cut_short:
            raise OutOfTime
        return _relaxed(factory, clearing, root)


def _relaxed(factory: Factory, clearing: Clearing, root: Root) -> Solution:
    solved = root.solved
    gap = max(solved.objective - root.bound, 0.0) / _gap_scale_usd(clearing, solved)
    return Solution(
        horizon=clearing.model.horizon,
        schedule=_schedule(clearing, solved),
        prices=market_prices(factory, clearing, root.core, solved),
        objective_usd=solved.objective,
        bound_usd=root.bound,
        gap=gap,
        stop_reason="optimal" if gap < 1e-9 else "gap",
        limits=clearing.lazy.nearly_full(solved.whole_x),
        size={},
    )


def _schedule(clearing: Clearing, solved: LpResult) -> Schedule:
    return read_schedule(clearing.model, solved.x, clearing.lazy.power_flow(solved.whole_x))


def _gap_scale_usd(clearing: Clearing, solved: LpResult) -> float:
    """Production cost, for the share of the horizon that is whole; or, where that is free, the penalties."""
    horizon = clearing.model.horizon
    if (
        production_usd := clearing.model.production_usd(solved.x)
        * (1 - horizon.fractional / len(horizon.profiles))
    ) >= 1:
        return production_usd
    return max(penalty_cost_usd(clearing.model.market, _schedule(clearing, solved)), 1.0)


@contextmanager
def explained(horizon: Horizon) -> Iterator[None]:
    span = f"the market from {horizon.profiles.start} to {horizon.profiles.end}"
    try:
        yield
    except Infeasible:
        raise NoSchedule(
            f"{span} has no feasible schedule. Shortfalls are only penalised and levels give way, "
            "so the cause is a rule of a thermal unit: check initial states, ramps and must-run units."
        ) from None
    except OutOfTime:
        raise SolveError(f"{span} took too long. Try the other solver, or a smaller system.") from None
    except ArithmeticError as error:
        raise SolveError(f"{span} could not be solved: {error}. Try the other solver.") from error

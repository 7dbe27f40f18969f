"""Clear a window whose tail is the system in several scenarios, by Benders' cuts.

The tail's LP is solved from where the window ends, and its duals give a cut for each scenario. The window is
then cleared again, until the cuts are right at the end that it chooses: first relaxed, and then whole.
"""

from collections.abc import Iterable
from dataclasses import replace

from models.clearing.factory import Factory
from models.clearing.solve import Solution, explained, solve, solve_relaxed
from models.clearing.tail_cuts import TailCuts
from models.constraints.water import level_reach_mwh
from models.market.costs import running_cost_usd
from models.market.horizon import Horizon
from models.market.security import Limit
from models.market.tail import ScenarioTail
from models.solvers.clock import Clock
from models.solvers.stopwatch import Stopwatch
from models.system.rules import SolverOptions
from models.tails.whole_units import whole_unit_costs

_MOST_RELAXED, _MOST_WHOLE = 2, 6  # rounds
_TOLERANCE = 6.0  # times the window's gap
_LEAST_TOLERANCE_USD = 0.01


def solve_by_cuts(
    factory: Factory,
    kept: TailCuts,
    horizon: Horizon,
    options: SolverOptions,
    limits: Iterable[Limit],
    watch: Stopwatch,
) -> Solution:
    """The best whole schedule that the rounds find. After the time limit, only a first round begins."""
    market, tail, limits = factory.market, horizon.tail, frozenset(limits)
    assert isinstance(tail, ScenarioTail)
    clock = Clock(options.time_limit_seconds)
    with watch.timing("tail"):
        with explained(horizon):
            kept.move_to(horizon, tail)
        for _ in range(_MOST_RELAXED):
            relaxed = solve_relaxed(factory, replace(horizon, tail=kept.cuts), limits)
            limits |= relaxed.limits
            gap_usd = options.gap * abs(running_cost_usd(market, horizon.profiles, relaxed.schedule))
            tolerance_usd = max(_TOLERANCE * gap_usd, _LEAST_TOLERANCE_USD)
            if clock.is_past_limit or kept.add(relaxed.schedule) <= tolerance_usd:
                break
        reach_mwh = level_reach_mwh(market, horizon)
        whole = whole_unit_costs(market, horizon, kept.prices_usd_per_mwh, reach_mwh, tolerance_usd)

    found: list[tuple[float, Solution]] = []
    while len(found) < _MOST_WHOLE:
        cuts = replace(kept.cuts, whole_unit_costs=whole)
        solution = solve(factory, replace(horizon, tail=cuts), options, limits, watch)
        with watch.timing("tail"):
            found.append((solution.objective_usd + kept.add(solution.schedule), solution))
        best_usd, best = min(found, key=lambda pair: pair[0])
        if best_usd - solution.objective_usd <= tolerance_usd:
            return best
        if clock.is_past_limit:
            return replace(best, stop_reason="time_limit")
    return replace(best, stop_reason="cut_limit")

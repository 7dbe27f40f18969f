"""The day-ahead market, and the warm-up that gives a day its initial state."""

from time import perf_counter

import numpy as np

from models._commitment import free_commitment
from models._costs import penalty_cost_usd, production_cost_usd
from models._grid import Limit
from models._market import Horizon, Market, make_market
from models._schedule import State
from models._solve import Solution, SolveError, solve, solve_relaxed
from models._system import System, ThermalState
from models._validator import validate
from runner._simulation.records import DayAhead
from runner._simulation.settings import Settings


def relaxed_day_ahead(market: Market, case: System) -> Solution:
    """The LP relaxation, in which units may begin the day in any state."""
    return solve_relaxed(
        market, Horizon(case.forecast, free_commitment(market.fleet, len(case.forecast)), None)
    )


def clear_day_ahead(case: System, settings: Settings) -> DayAhead:
    started = perf_counter()
    market = make_market(case, settings.rules, case.forecast.step_hours)
    initial, limits = (
        (case.initial_state, frozenset[Limit]()) if case.initial_state else _warm_up(market, case)
    )
    state = State.at_day_start(case, initial)
    horizon = Horizon(case.forecast, free_commitment(market.fleet, len(case.forecast)), state)
    solution = solve(market, horizon, settings.solver, limits)
    schedule = solution.schedule
    penalty_usd = penalty_cost_usd(market, schedule)
    cost_usd = production_cost_usd(market, state, schedule) + penalty_usd
    if violations := validate(case, case.forecast, settings.rules, initial, schedule, cost_usd):
        raise SolveError(
            f"the day-ahead schedule has {len(violations)} violations; the first: {violations[0]}"
        )
    return DayAhead(
        initial=initial,
        schedule=schedule,
        lmp_usd_per_mwh=solution.lmp_usd_per_mwh,
        cost_usd=cost_usd,
        penalty_usd=penalty_usd,
        bound_usd=solution.bound_usd,
        gap=solution.gap,
        stop_reason=solution.stop_reason,
        seconds=perf_counter() - started,
        limits=tuple(sorted(solution.limits)),
    )


def _warm_up(market: Market, case: System) -> tuple[ThermalState, frozenset[Limit]]:
    """Units at least half on in the relaxation's first hour begin on, with no minimum time left to serve."""
    relaxed, fleet = relaxed_day_ahead(market, case), market.fleet
    share = relaxed.schedule.on[0]
    on = (share >= 0.5).astype(float)
    output_mw = np.clip(
        relaxed.schedule.thermal_mw[0] / np.maximum(share, 0.5), fleet.min_mw, fleet.min_mw + fleet.range_mw
    )
    return ThermalState(on, np.full(len(on), np.inf), on * output_mw, np.zeros(len(on))), relaxed.limits

"""The day-ahead market."""

from time import perf_counter

from models.clearing.factory import Factory
from models.clearing.solve import Solution, SolveError, solve, solve_relaxed
from models.market.commitment import day_ahead_commitment
from models.market.costs import penalty_cost_usd, production_cost_usd
from models.market.horizon import Horizon, Market, make_market
from models.market.midnight import steady_state
from models.system.case import System, ThermalState
from models.system.schedule import State
from models.validator.validate import validate
from runner.settings.settings import Settings
from runner.simulation.records import DayAhead, RelaxedPlan


def relaxed_day_ahead(market: Market, case: System) -> RelaxedPlan:
    return _relaxed_plan(solve_relaxed(Factory(market), _horizon(market, case, None)))


def _relaxed_plan(solution: Solution) -> RelaxedPlan:
    return RelaxedPlan(solution.schedule, solution.lmp_usd_per_mwh, tuple(sorted(solution.limits)))


def clear_day_ahead(case: System, settings: Settings) -> DayAhead:
    started = perf_counter()
    market = make_market(case, settings, case.forecast.step_hours)
    horizon = _horizon(market, case, case.initial_state)
    is_as_in_history = case.initial_state is None and settings.pricing == "lmp"
    solution = solve(Factory(market), horizon, settings.solver.for_day_ahead, with_relaxed=is_as_in_history)
    schedule = solution.schedule
    initial = case.initial_state or steady_state(market.fleet, schedule, schedule.on, market.step_hours)
    penalty_usd = penalty_cost_usd(market, schedule)
    cost_usd = production_cost_usd(market, State.at_day_start(case, initial), schedule) + penalty_usd
    if violations := validate(case, case.forecast, settings, initial, schedule, cost_usd):
        raise SolveError(
            f"the day-ahead schedule has {len(violations)} violations; the first: {violations[0]}"
        )
    return DayAhead(
        schedule=schedule,
        lmp_usd_per_mwh=solution.lmp_usd_per_mwh,
        cost_usd=cost_usd,
        penalty_usd=penalty_usd,
        bound_usd=solution.bound_usd,
        gap=solution.gap,
        stop_reason=solution.stop_reason,
        seconds=perf_counter() - started,
        limits=tuple(sorted(solution.limits)),
        relaxed=_relaxed_plan(solution.relaxed) if solution.relaxed else None,
    )


def _horizon(market: Market, case: System, initial: ThermalState | None) -> Horizon:
    commitment = day_ahead_commitment(market.fleet, len(case.forecast), initial, market.step_hours)
    return Horizon(case.forecast, commitment, State.at_day_start(case, initial) if initial else None)

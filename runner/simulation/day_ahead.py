"""The day-ahead market."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from models.clearing.factory import Factory
from models.clearing.solve import NoSchedule, Solution, SolveError, solve, solve_relaxed
from models.clearing.starts import LikeMarket
from models.constraints.water import can_meet_target
from models.market.commitment import day_ahead_commitment, with_time_to_ramp_down
from models.market.costs import missed_level_mwh, penalty_cost_usd, running_cost_usd, start_cost_usd
from models.market.fleet import make_fleet
from models.market.horizon import Horizon, Market, make_market
from models.market.midnight import steady_state
from models.market.outages import make_outages
from models.market.outlook import make_outlook
from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.schedule import State
from models.validator.handover import check_handover
from models.validator.validate import validate
from runner.settings.settings import Settings
from runner.simulation.records import DayAhead, RelaxedPlan, RunDay


def relaxed_day_ahead(market: Market, case: System) -> RelaxedPlan:
    return _relaxed_plan(solve_relaxed(Factory(market), _horizon(market, case.forecast, None)))


def _relaxed_plan(solution: Solution) -> RelaxedPlan:
    return RelaxedPlan(solution.schedule, solution.lmp_usd_per_mwh, tuple(sorted(solution.limits)))


def clear_day_ahead(
    case: System, settings: Settings, in_run: RunDay | None = None, baseline: DayAhead | None = None
) -> DayAhead:
    """Hours past midnight only shape the day: its schedule, prices and costs end there.

    `baseline` is current practice's market of a linked day, where the search begins.
    """
    started, hours = perf_counter(), len(case.forecast)
    forecast = in_run.forecast if in_run else case.forecast
    market = make_market(replace(case, forecast=forecast), settings, forecast.step_hours)
    horizon = _horizon(market, forecast, case.initial_state, len(forecast) - hours)
    like = LikeMarket(baseline.schedule, baseline.above_relaxation_usd) if baseline else None
    has_target = in_run is None or in_run.is_last
    is_linked = not has_target or case.initial_modes is not None
    horizon, solution = _cleared(market, settings, horizon, like)
    if is_linked or market.lacks_capacity(forecast).any():
        horizon, solution = _with_cheaper_misses(market, settings, horizon, solution)
    schedule, prices = solution.schedule.take(slice(hours)), solution.prices
    initial = case.initial_state or steady_state(schedule, schedule.on, market.step_hours)
    before, outages = State.at_day_start(case, initial), horizon.commitment.outages
    after = before.after(schedule, market.step_hours, outages.begins if outages else None)
    penalty_usd, start_usd = penalty_cost_usd(market, schedule), start_cost_usd(market, before, schedule)
    cost_usd = running_cost_usd(market, case.forecast, schedule) + start_usd + penalty_usd
    missed_mwh = missed_level_mwh(market, schedule, horizon.may_miss if has_target else None)
    violations = validate(
        case,
        case.forecast,
        settings,
        initial,
        schedule,
        cost_usd,
        hard_day_end=has_target,
        missed_level_mwh=missed_mwh,
    )
    if violations := violations or (
        check_handover(case, case.forecast, initial, schedule, after) if in_run else []
    ):
        raise SolveError(
            f"the day-ahead schedule has {len(violations)} violations; the first: {violations[0]}"
        )
    limits = tuple(sorted(limit for limit in solution.limits if limit.interval < hours))
    has_other_terms = horizon.past_midnight or horizon.may_miss is not None or market.has_inflow
    return DayAhead(
        schedule=schedule,
        lmp_usd_per_mwh=prices.lmp_usd_per_mwh[:hours],
        reserve_usd_per_mwh=prices.reserve_usd_per_mwh[:hours],
        limit_usd_per_mwh=np.array([prices.limit_usd_per_mwh.get(limit, 0.0) for limit in limits]),
        cost_usd=cost_usd,
        start_usd=start_usd,
        penalty_usd=penalty_usd,
        bound_usd=cost_usd - (solution.objective_usd - solution.bound_usd)
        if has_other_terms
        else solution.bound_usd,
        gap=solution.gap,
        above_relaxation_usd=solution.above_relaxation_usd,
        stop_reason=solution.stop_reason,
        seconds=perf_counter() - started,
        limits=limits,
        missed_level_mwh=missed_mwh,
        cannot_meet_level=np.full(len(case.plants), has_target) & horizon.may_exceed,
        state_after=after,
        relaxed=_relaxed_plan(solution.relaxed) if solution.relaxed else None,
    )


def _cleared(
    market: Market, settings: Settings, horizon: Horizon, like: LikeMarket | None
) -> tuple[Horizon, Solution]:
    case, factory, options = market.system, Factory(market), settings.solver.for_day_ahead
    if case.initial_modes and case.initial_state and (steps := 60 // settings.lac.step_minutes) > 1:
        fleet = make_fleet(case.thermal_units, 1 / steps)
        horizon = replace(
            horizon, commitment=with_time_to_ramp_down(horizon.commitment, fleet, case.initial_state, steps)
        )
    is_as_in_history = case.initial_state is None and settings.pricing == "lmp" and not horizon.past_midnight
    try:
        return horizon, solve(factory, horizon, options, with_relaxed=is_as_in_history, like=like)
    except NoSchedule:
        if not (case.plants and (horizon.commitment.outages or horizon.outlook or settings.carry_over)):
            raise
    horizon = horizon.off_target(np.ones(len(case.plants), dtype=bool))
    return horizon, solve(factory, horizon, options)


def _with_cheaper_misses(
    market: Market, settings: Settings, horizon: Horizon, solution: Solution
) -> tuple[Horizon, Solution]:
    """Where real time may miss a level at a price, a plan that paid more for water would pass for a saving.

    The price is offered only where it can matter, lest a search leave small misses within its gap.
    """
    plants = market.system.plants
    efficiency = [
        min((each.pump_efficiency for each in p.units if each.pump_max_mw), default=1) for p in plants
    ]
    water_usd_per_mwh = solution.lmp_usd_per_mwh[:, market.plant_bus] / efficiency
    if not (water_usd_per_mwh > settings.penalties.missed_level_usd_per_mwh).any():
        return horizon, solution
    priced = replace(horizon, may_miss=np.ones(len(plants), dtype=bool))
    other = solve(Factory(market), priced, settings.solver.for_day_ahead, solution.limits)
    return (priced, other) if other.objective_usd < solution.objective_usd else (horizon, solution)


def _horizon(
    market: Market, forecast: Profiles, initial: ThermalState | None, past_midnight: int = 0
) -> Horizon:
    case, outages = market.system, None
    if forecast.thermal_available_mw:
        available_mw = market.thermal_available_mw(forecast)
        outages = make_outages(market.fleet, available_mw, available_mw, initial)
    horizon = Horizon(
        forecast,
        day_ahead_commitment(market.fleet, len(forecast), initial, market.step_hours, outages),
        State.at_day_start(case, initial) if initial else None,
        outlook=make_outlook(case, forecast) if forecast.has_plant_series else None,
        past_midnight=past_midnight,
    )
    if past_midnight or not (case.plants and (horizon.outlook or case.initial_modes)):
        return horizon
    # A solver would try every schedule of block units to learn this.
    cannot_meet = ~can_meet_target(market, horizon)
    return horizon.off_target(cannot_meet) if cannot_meet.any() else horizon

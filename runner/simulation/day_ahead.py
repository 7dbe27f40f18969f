"""The day-ahead market."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from models.clearing.factory import Factory
from models.clearing.load_first import load_first
from models.clearing.solve import NoSchedule, Solution, SolveError, solve, solve_relaxed
from models.clearing.starts import LikeMarket
from models.market.commitment import day_ahead_commitment, with_time_to_ramp_down
from models.market.costs import (
    missed_level_mwh,
    penalty_cost_usd,
    replacement_price_usd_per_mwh,
    running_cost_usd,
    start_cost_usd,
    water_credit_usd,
)
from models.market.day_end import all_steered, kept_for_later, replacement_value, water_usd_per_mwh
from models.market.fleet import make_fleet
from models.market.horizon import Horizon, Market, make_market
from models.market.midnight import steady_state
from models.market.outages import make_outages
from models.market.outlook import make_outlook
from models.market.tail import WaterValues
from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.schedule import State
from models.validator.handover import check_handover
from models.validator.validate import validate
from runner.settings.settings import Settings
from runner.simulation.records import FIRM_HOURS_PAST_MIDNIGHT, DayAhead, RelaxedPlan, RunDay

_BELOW_A_TIE = 0.99  # of a price, so that no water is pumped or withheld for nothing


def relaxed_day_ahead(market: Market, case: System) -> RelaxedPlan:
    return _relaxed_plan(_relaxed(Factory(market), _horizon(market, case.forecast, None)))


def _relaxed(factory: Factory, horizon: Horizon) -> Solution:
    try:
        return solve_relaxed(factory, horizon)
    except NoSchedule:
        market = factory.market
        day_end = all_steered(horizon.day_end_values(market), market.system.plants, market.rules.penalties)
        return solve_relaxed(factory, replace(horizon, day_end=day_end))


def _relaxed_plan(solution: Solution) -> RelaxedPlan:
    return RelaxedPlan(solution.schedule, solution.lmp_usd_per_mwh, tuple(sorted(solution.limits)))


def clear_day_ahead(
    case: System, settings: Settings, in_run: RunDay | None = None, baseline: DayAhead | None = None
) -> DayAhead:
    """Hours past midnight shape the day and guide its last windows, but its costs end at midnight.

    `baseline` is current practice's market of a linked day, where the search begins.
    """
    started, hours = perf_counter(), len(case.forecast)
    forecast = in_run.forecast if in_run else case.forecast
    market = make_market(replace(case, forecast=forecast), settings, forecast.step_hours)
    horizon = _horizon(market, forecast, case.initial_state, len(forecast) - hours)
    solution = _cleared(market, settings, horizon, in_run, baseline)
    relaxed, lmp_usd_per_mwh = solution.relaxed, solution.lmp_usd_per_mwh[:hours]
    replacement_usd_per_mwh = (  # All models of a day book their water at one price.
        baseline.replacement_usd_per_mwh
        if baseline
        else replacement_price_usd_per_mwh(market, case.forecast, lmp_usd_per_mwh)
    )
    is_soft = settings.lac.day_end == "soft"
    if is_soft and case.plants and (in_run is None or in_run.sees_run_end):
        day_end = tuple(map(replacement_value, case.plants, replacement_usd_per_mwh))
        solution = _cleared(market, settings, replace(horizon, day_end=day_end), in_run, baseline)
    schedule, prices = solution.schedule.take(slice(hours)), solution.prices
    initial = case.initial_state or steady_state(schedule, schedule.on, market.step_hours)
    before, outages = State.at_day_start(case, initial), horizon.commitment.outages
    after = before.after(schedule, market.step_hours, outages.begins if outages else None)
    penalty_usd = penalty_cost_usd(market, schedule)
    start_usd = start_cost_usd(market, before, schedule)
    cost_usd = running_cost_usd(market, case.forecast, schedule) + start_usd + penalty_usd
    has_target = in_run is None or in_run.is_last
    missed_mwh = missed_level_mwh(
        market, schedule, (has_target and not is_soft) & solution.horizon.may_end_off_target(market)
    )
    violations = validate(
        case,
        case.forecast,
        settings,
        initial,
        schedule,
        cost_usd,
        hard_day_end=has_target and not is_soft,
        missed_level_mwh=missed_mwh,
    )
    if violations := violations or (
        check_handover(case, case.forecast, initial, schedule, after) if in_run else []
    ):
        raise SolveError(
            f"the day-ahead schedule has {len(violations)} violations; the first: {violations[0]}"
        )
    limits = tuple(sorted(limit for limit in solution.limits if limit.interval < hours))
    later = slice(hours, hours + FIRM_HOURS_PAST_MIDNIGHT)
    return DayAhead(
        schedule=schedule,
        lmp_usd_per_mwh=prices.lmp_usd_per_mwh[:hours],
        reserve_usd_per_mwh=prices.reserve_usd_per_mwh[:hours],
        limit_usd_per_mwh=np.array([prices.limit_usd_per_mwh.get(limit, 0.0) for limit in limits]),
        later_schedule=solution.schedule.take(later),
        later_lmp_usd_per_mwh=prices.lmp_usd_per_mwh[later],
        cost_usd=cost_usd,
        start_usd=start_usd,
        penalty_usd=penalty_usd,
        bound_usd=cost_usd - (solution.objective_usd - solution.bound_usd),
        gap=solution.gap,
        above_relaxation_usd=solution.above_relaxation_usd,
        stop_reason=solution.stop_reason,
        seconds=perf_counter() - started,
        limits=limits,
        missed_level_mwh=np.nan_to_num(missed_mwh),
        replacement_usd_per_mwh=replacement_usd_per_mwh,
        water_credit_usd=has_target * water_credit_usd(market, schedule, replacement_usd_per_mwh) + 0.0,
        state_after=after,
        relaxed=_relaxed_plan(relaxed) if relaxed else None,
    )


def _cleared(
    market: Market, settings: Settings, horizon: Horizon, in_run: RunDay | None, baseline: DayAhead | None
) -> Solution:
    case, factory, options = market.system, Factory(market), settings.solver.for_day_ahead
    if case.initial_modes and case.initial_state and (steps := 60 // settings.lac.step_minutes) > 1:
        fleet = make_fleet(case.thermal_units, 1 / steps)
        horizon = replace(
            horizon, commitment=with_time_to_ramp_down(horizon.commitment, fleet, case.initial_state, steps)
        )
    if case.plants and in_run and not in_run.sees_run_end:
        horizon = replace(horizon, day_end=_values_at_horizon_end(factory, horizon))
    like = LikeMarket(baseline.whole_plan, baseline.above_relaxation_usd) if baseline else None
    is_as_in_history = case.initial_state is None and settings.pricing == "lmp" and not horizon.past_midnight

    def clear(each: Horizon) -> Solution:
        is_first_try = each is horizon
        return solve(
            factory,
            each,
            options,
            with_relaxed=is_as_in_history and is_first_try and each.day_end is None,
            like=like if is_first_try else None,
        )

    return load_first(clear, market, horizon)


def _values_at_horizon_end(factory: Factory, horizon: Horizon) -> WaterValues:
    """The run goes on, so water above the final level is worth what it would earn in hours like the last 24.

    It is worth no more than it costs to pump in the cheapest of them. The relaxation gives those prices.
    """
    market, plants = factory.market, factory.market.system.plants
    any_spare = tuple(kept_for_later(plant, 0.0) for plant in plants)
    lmp_usd_per_mwh = _relaxed(factory, replace(horizon, day_end=any_spare)).lmp_usd_per_mwh[-24:]
    usual = replacement_price_usd_per_mwh(market, horizon.profiles, lmp_usd_per_mwh)
    values = []
    for plant, price, cheapest in zip(
        plants, usual, lmp_usd_per_mwh[:, market.plant_bus].min(axis=0), strict=True
    ):
        _, usd_per_mwh = water_usd_per_mwh(plant, price)
        if any(unit.pump_max_mw for unit in plant.units):
            usd_per_mwh = min(usd_per_mwh, water_usd_per_mwh(plant, max(cheapest, 0.0))[0])
        values.append(kept_for_later(plant, _BELOW_A_TIE * usd_per_mwh))
    return tuple(values)


def _horizon(
    market: Market, forecast: Profiles, initial: ThermalState | None, past_midnight: int = 0
) -> Horizon:
    case, outages = market.system, None
    if forecast.thermal_available_mw:
        available_mw = market.thermal_available_mw(forecast)
        outages = make_outages(market.fleet, available_mw, available_mw, initial)
    return Horizon(
        forecast,
        day_ahead_commitment(market.fleet, len(forecast), initial, market.step_hours, outages),
        State.at_day_start(case, initial) if initial else None,
        outlook=make_outlook(case, forecast) if forecast.has_plant_series else None,
        past_midnight=past_midnight,
        fractional=max(past_midnight - FIRM_HOURS_PAST_MIDNIGHT, 0),
    )

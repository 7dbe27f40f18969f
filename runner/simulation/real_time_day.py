"""A day's inputs, as its rolling windows need them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.market.commitment import within_reach_of_stops
from models.market.horizon import Market, make_market
from models.market.midnight import offline_hours, steady_state, with_first_starts
from models.market.security import Limit
from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import Plant
from models.system.intraday import IntradayForecasts
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State, by_plant
from runner.settings.settings import Settings, at_defaults
from runner.simulation.first_interval import off_before_midnight
from runner.simulation.knowledge import Knowledge, make_knowledge, without_availability
from runner.simulation.records import DayAhead, DayForecasts, RunDay


@dataclass(frozen=True, eq=False)
class RealTimeDay:
    """All is at the real-time step. On a linked day the series and the plan run on past midnight."""

    settings: Settings
    market: Market
    forecast: Profiles
    actual: Profiles  # but for availability, which is in `knowledge`
    past_midnight: int  # so many of their intervals belong to the next day, and are never kept
    knowledge: Knowledge
    initial: State | None  # if the case gives one
    was_off: Mask  # [thermal unit]: otherwise, those that pay a start to be on in the first interval
    plan: Schedule
    plan_lmp_usd_per_mwh: Array
    plan_reserve_usd_per_mwh: Array  # only until midnight
    plan_limits: frozenset[Limit]
    plan_credit_usd: Array  # [plant]: for the water by which the plan itself misses its level
    replacement_usd_per_mwh: Array  # [plant]: the price of power at which missing and spare water are booked
    carries_water: bool  # into a linked day, so that none is booked
    forecasts: DayForecasts | None
    past: tuple[Profiles, Profiles] | None
    intraday: IntradayForecasts | None  # of the past days and this one
    baseline_level_mwh: Array | None = None  # [plant]: where current practice ended, if this is perfect's day

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.actual.step_minutes

    @property
    def intervals_until_midnight(self) -> int:
        return len(self.actual) - self.past_midnight

    @property
    def until_midnight(self) -> RealTimeDay:
        """The part of this day that is settled."""
        stop = self.intervals_until_midnight
        return replace(
            self,
            forecast=self.forecast.cut(0, stop),
            actual=self.actual.cut(0, stop),
            past_midnight=0,
            plan=self.todays_plan,
            plan_lmp_usd_per_mwh=self.plan_lmp_usd_per_mwh[:stop],
        )

    @property
    def todays_plan(self) -> Schedule:
        return self.plan.take(slice(self.intervals_until_midnight))

    @property
    def plan_net_mw(self) -> Array:
        return by_plant(self.market.system, self.plan.generate_mw - self.plan.pump_mw)

    @property
    def first_start_hours(self) -> Array:
        return offline_hours(self.todays_plan.on, self.market.step_hours)

    def state_before(self, schedule: Schedule) -> State:
        """The state before midnight, for a schedule that begins there."""
        market = self.market
        return self.initial or State.at_day_start(
            market.system, steady_state(schedule, self.todays_plan.on, market.step_hours)
        )

    def state_for_start_costs(self, schedule: Schedule) -> State:
        state = self.state_before(schedule)
        return replace(state, thermal=with_first_starts(state.thermal, self.was_off, self.first_start_hours))


def real_time_day(
    case: System,
    settings: Settings,
    day_ahead: DayAhead,
    forecasts: DayForecasts | None = None,
    past: System | None = None,
    in_run: RunDay | None = None,
    actual_ahead: Profiles | None = None,
) -> RealTimeDay:
    """`actual_ahead` has a linked day's actuals, and runs on for the hours that its windows see."""
    step_minutes, hourly_plan = settings.lac.step_minutes, day_ahead.whole_plan
    steps, hours = 60 // step_minutes, len(hourly_plan)
    forecast, actual = (
        case.as_required_in_real_time(each.at_step(step_minutes).cut(0, hours * steps))
        for each in (in_run.forecast if in_run else case.forecast, actual_ahead or case.actual)
    )
    if in_run and not (in_run.sees_run_end and len(in_run.forecast) == hours):
        settings = at_defaults(settings, "lac.day_end")  # A soft end is that of the run.
        case = replace(case, plants=tuple(map(_ending_at, case.plants, hourly_plan.level_mwh[-1])))
    # The market holds no time series, so that nothing built from it can look ahead.
    devices = replace(case, forecast=forecast.cut(0, 0), actual=actual.cut(0, 0), intraday=None)
    market = make_market(devices, settings, 1 / steps)
    hour, past_midnight = np.arange(hours).repeat(steps), len(day_ahead.later_schedule) * steps
    plan, given = hourly_plan.take(hour), case.initial_state
    if steps > 1:
        if given and not case.initial_modes:  # A linked day's market has left the time for it.
            planned = make_knowledge(market, forecast, forecast, None).in_hindsight.outages
            given = within_reach_of_stops(market.fleet, given, plan.on, planned)
        start_mwh = np.array([plant.initial_level_mwh for plant in case.plants])
        rise_mwh = np.diff(hourly_plan.level_mwh, axis=0, prepend=start_mwh[None])
        plan = replace(plan, level_mwh=start_mwh + (rise_mwh[hour] / steps).cumsum(axis=0))
    limits = frozenset(
        Limit(hour * steps + step, *rest) for hour, *rest in day_ahead.limits for step in range(steps)
    )
    knowledge = make_knowledge(market, forecast, actual, given, past_midnight)
    actual = without_availability(actual)
    was_off = (
        np.zeros(len(market.fleet), dtype=bool)
        if given
        else off_before_midnight(market, actual, knowledge, plan, limits, settings.solver.for_window)
    )
    return RealTimeDay(
        settings=settings,
        market=market,
        forecast=forecast,
        actual=actual,
        past_midnight=past_midnight,
        knowledge=knowledge,
        initial=State.at_day_start(case, given) if given else None,
        was_off=was_off,
        plan=plan,
        plan_lmp_usd_per_mwh=np.vstack([day_ahead.lmp_usd_per_mwh, day_ahead.later_lmp_usd_per_mwh])[hour],
        plan_reserve_usd_per_mwh=day_ahead.reserve_usd_per_mwh.repeat(steps, axis=0),
        plan_limits=limits,
        plan_credit_usd=day_ahead.water_credit_usd,
        replacement_usd_per_mwh=day_ahead.replacement_usd_per_mwh,
        carries_water=in_run is not None and not in_run.is_last,
        forecasts=forecasts,
        past=(past.forecast, past.actual.at_step(60)) if past else None,
        intraday=past.intraday.followed_by(case.intraday)
        if past and past.intraday and case.intraday
        else None,
    )


def _ending_at(plant: Plant, level_mwh: float) -> Plant:
    """The run goes on after the plan, so the plant is to end at the plan's level, within its tolerance."""
    target_mwh = float(np.clip(level_mwh, plant.min_level_mwh, plant.max_level_mwh))
    tolerance_mwh = min(plant.final_level_tolerance_mwh, plant.max_level_mwh - target_mwh)
    return replace(
        plant, final_level_mwh=target_mwh, final_level_tolerance_mwh=tolerance_mwh, final_level_is_free=False
    )

"""A day's inputs, as its rolling windows need them."""

from dataclasses import dataclass, replace

import numpy as np

from models.market.commitment import within_reach_of_stops
from models.market.horizon import Market, make_market
from models.market.midnight import offline_hours, steady_state, with_first_starts
from models.market.security import Limit
from models.market.tail import WaterValue, WaterValues
from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import Plant
from models.system.intraday import IntradayForecasts
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State, by_plant
from runner.settings.settings import Settings
from runner.simulation.first_interval import off_before_midnight
from runner.simulation.knowledge import Knowledge, make_knowledge, without_availability
from runner.simulation.records import DayAhead, DayForecasts


@dataclass(frozen=True, eq=False)
class RealTimeDay:
    """All is at the real-time step."""

    settings: Settings
    market: Market
    forecast: Profiles
    actual: Profiles  # but for availability, which is in `knowledge`
    knowledge: Knowledge
    initial: State | None  # if the case gives one
    was_off: Mask  # [thermal unit]: otherwise, those that pay a start to be on in the first interval
    plan: Schedule
    plan_lmp_usd_per_mwh: Array
    plan_reserve_usd_per_mwh: Array
    plan_limits: frozenset[Limit]
    plan_falls_short: Mask  # [plant]: its plan cannot meet the day-end level, or does not quite hold
    day_end: WaterValues | None
    carries_water: bool  # into a linked day, so that its target is only a plan
    forecasts: DayForecasts | None
    past: tuple[Profiles, Profiles] | None
    intraday: IntradayForecasts | None  # of the past days and this one

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.actual.step_minutes

    @property
    def is_linked(self) -> bool:
        """To the next day or to the one before."""
        return self.carries_water or self.market.system.initial_modes is not None

    @property
    def plan_net_mw(self) -> Array:
        return by_plant(self.market.system, self.plan.generate_mw - self.plan.pump_mw)

    @property
    def first_start_hours(self) -> Array:
        return offline_hours(self.plan.on, self.market.step_hours)

    def state_before(self, schedule: Schedule) -> State:
        """The state before midnight, for a schedule that begins there."""
        market = self.market
        return self.initial or State.at_day_start(
            market.system, steady_state(schedule, self.plan.on, market.step_hours)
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
    carries_water: bool = False,
) -> RealTimeDay:
    step_minutes = settings.lac.step_minutes
    steps = 60 // step_minutes
    # The market holds no time series, so that nothing built from it can look ahead.
    devices = replace(case, forecast=case.forecast.cut(0, 0), actual=case.actual.cut(0, 0), intraday=None)
    market = make_market(devices, settings, 1 / steps)
    hour = np.arange(len(day_ahead.schedule)).repeat(steps)
    plan, falls_short = day_ahead.schedule.take(hour), day_ahead.cannot_meet_level.copy()
    forecast, actual = case.forecast.at_step(step_minutes), case.actual.at_step(step_minutes)
    given = case.initial_state
    if steps > 1:
        if given and not case.initial_modes:  # A linked day's market has left the time for it.
            planned = make_knowledge(market, forecast, forecast, None).in_hindsight.outages
            given = within_reach_of_stops(market.fleet, given, plan.on, planned)
        start_mwh = np.array([plant.initial_level_mwh for plant in case.plants])
        rise_mwh = np.diff(day_ahead.schedule.level_mwh, axis=0, prepend=start_mwh[None])
        plan = replace(plan, level_mwh=start_mwh + (rise_mwh[hour] / steps).cumsum(axis=0))
        # Water that is stored within an hour already stands.
        falls_short |= np.array([plant.standing_loss_per_hour > 0 for plant in case.plants], dtype=bool)
    mean_prices = day_ahead.lmp_usd_per_mwh[:, market.plant_bus].mean(axis=0)
    limits = frozenset(
        Limit(hour * steps + step, *rest) for hour, *rest in day_ahead.limits for step in range(steps)
    )
    knowledge, actual = make_knowledge(market, forecast, actual, given), without_availability(actual)
    was_off = (
        np.zeros(len(market.fleet), dtype=bool)
        if given
        else off_before_midnight(market, actual, knowledge.at(0, 1), plan, limits, settings.solver.for_window)
    )
    return RealTimeDay(
        settings=settings,
        market=market,
        forecast=forecast,
        actual=actual,
        knowledge=knowledge,
        initial=State.at_day_start(case, given) if given else None,
        was_off=was_off,
        plan=plan,
        plan_lmp_usd_per_mwh=day_ahead.lmp_usd_per_mwh[hour],
        plan_reserve_usd_per_mwh=day_ahead.reserve_usd_per_mwh[hour],
        plan_limits=limits,
        plan_falls_short=falls_short,
        day_end=tuple(map(_leftover_value, case.plants, mean_prices))
        if settings.lac.day_end == "soft"
        else None,
        carries_water=carries_water,
        forecasts=forecasts,
        past=(past.forecast, past.actual.at_step(60)) if past else None,
        intraday=past.intraday.followed_by(case.intraday)
        if past and past.intraday and case.intraday
        else None,
    )


def _leftover_value(plant: Plant, mean_price_usd_per_mwh: float) -> WaterValue:
    """Spare water is sold, and missing water is pumped back, at the day's mean day-ahead price."""
    if plant.final_level_is_free:  # It has no level to miss or to exceed.
        return WaterValue(np.array(plant.day_end_range_mwh), np.zeros(2))
    price = max(mean_price_usd_per_mwh, 0.0)
    turbines = [unit for unit in plant.units if unit.generate_max_mw]
    pumps = [unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    margin = max(price - np.mean([unit.generate_cost_usd_per_mwh for unit in turbines] or [0.0]), 0.0)
    spare = margin * np.mean([unit.generate_efficiency for unit in turbines] or [0.0])
    missing = price / np.mean(pumps or [1.0])
    levels_mwh = np.unique([plant.min_level_mwh, plant.final_level_mwh, plant.max_level_mwh])
    excess_mwh = levels_mwh - plant.final_level_mwh
    return WaterValue(levels_mwh, excess_mwh * np.where(excess_mwh > 0, spare, missing))

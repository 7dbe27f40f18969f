"""The look-ahead commitment: windows that roll through a day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.clearing.factory import Factory
from models.clearing.solve import Solution, solve
from models.market.commitment import follow_day_ahead, within_reach_of_stops
from models.market.horizon import Horizon, Market, make_market
from models.market.midnight import hours_before_first_start, steady_state, with_first_starts
from models.market.security import Limit
from models.market.tail import PriceTail, Tail, WaterValue, WaterValues
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import Plant
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State, by_plant
from models.tails.risk import price_tail_values
from runner.errors import InputError
from runner.settings.settings import Settings
from runner.simulation.first_interval import off_before_midnight
from runner.simulation.records import DayAhead, DayForecasts
from runner.simulation.variants import Variant
from runner.simulation.view import OperatorKnowledge, TailView

Kept = tuple[tuple[Schedule, Array], ...]  # each earlier interval and its bus prices


@dataclass(frozen=True, eq=False)
class RealTimeDay:
    """A day's inputs at the real-time step."""

    settings: Settings
    market: Market
    forecast: Profiles
    actual: Profiles
    initial: State | None  # if the case gives one
    was_off: Mask  # [thermal unit]: otherwise, those that pay a start to be on in the first interval
    plan: Schedule
    plan_lmp_usd_per_mwh: Array
    plan_limits: frozenset[Limit]
    day_end: WaterValues | None
    forecasts: DayForecasts | None
    past: tuple[Profiles, Profiles] | None

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.actual.step_minutes

    @property
    def plan_net_mw(self) -> Array:
        return by_plant(self.market.system, self.plan.generate_mw - self.plan.pump_mw)

    @property
    def first_start_hours(self) -> Array:
        return hours_before_first_start(self.market.fleet, self.plan.on, self.market.step_hours)

    def state_before(self, schedule: Schedule) -> State:
        """The state before midnight, for a schedule that begins there."""
        market = self.market
        return self.initial or State.at_day_start(
            market.system, steady_state(market.fleet, schedule, self.plan.on, market.step_hours)
        )

    def state_for_start_costs(self, schedule: Schedule) -> State:
        state = self.state_before(schedule)
        return replace(state, thermal=with_first_starts(state.thermal, self.was_off, self.first_start_hours))


@dataclass(frozen=True, eq=False)
class Window:
    first: int
    state: State | None
    solution: Solution
    kept: int  # intervals
    watch: Stopwatch


def real_time_day(
    case: System,
    settings: Settings,
    day_ahead: DayAhead,
    forecasts: DayForecasts | None = None,
    past: System | None = None,
) -> RealTimeDay:
    step_minutes = settings.lac.step_minutes
    steps = 60 // step_minutes
    # The market holds no time series, so that nothing built from it can look ahead.
    devices = replace(case, forecast=case.forecast.cut(0, 0), actual=case.actual.cut(0, 0))
    market = make_market(devices, settings, 1 / steps)
    hour = np.arange(len(day_ahead.schedule)).repeat(steps)
    plan = day_ahead.schedule.take(hour)
    given = case.initial_state
    if steps > 1:
        given = within_reach_of_stops(market.fleet, given, plan.on) if given else None
        start_mwh = np.array([plant.initial_level_mwh for plant in case.plants])
        rise_mwh = np.diff(day_ahead.schedule.level_mwh, axis=0, prepend=start_mwh[None])
        plan = replace(plan, level_mwh=start_mwh + (rise_mwh[hour] / steps).cumsum(axis=0))
    mean_prices = day_ahead.lmp_usd_per_mwh[:, market.plant_bus].mean(axis=0)
    actual = case.actual.at_step(step_minutes)
    limits = frozenset(
        Limit(hour * steps + step, *rest) for hour, *rest in day_ahead.limits for step in range(steps)
    )
    was_off = (
        np.zeros(len(market.fleet), dtype=bool)
        if given
        else off_before_midnight(market, actual, plan, limits, settings.solver.for_window)
    )
    return RealTimeDay(
        settings=settings,
        market=market,
        forecast=case.forecast.at_step(step_minutes),
        actual=actual,
        initial=State.at_day_start(case, given) if given else None,
        was_off=was_off,
        plan=plan,
        plan_lmp_usd_per_mwh=day_ahead.lmp_usd_per_mwh[hour],
        plan_limits=limits,
        day_end=tuple(map(_leftover_value, case.plants, mean_prices))
        if settings.lac.day_end == "soft"
        else None,
        forecasts=forecasts,
        past=(past.forecast, past.actual.at_step(60)) if past else None,
    )


def roll(day: RealTimeDay, variant: Variant) -> Iterator[Window]:
    """Each window keeps its first interval, and the one that reaches midnight is kept whole."""
    intervals = len(day.actual)
    length = intervals if variant._sees_whole_day else min(day.settings.lac.window_steps, intervals)
    factory, state = Factory(day.market), day.initial
    earlier: frozenset[Limit] = frozenset()
    options = day.settings.solver.for_whole_day if length == intervals else day.settings.solver.for_window
    before: Kept = ()
    for first in range(intervals - length + 1):
        watch = Stopwatch()
        with watch.timing("build"):
            horizon = window_horizon(day, variant, state, before, length, watch)
        solution = solve(factory, horizon, options, _likely_limits(day, earlier, first, length), watch)
        kept = 1 if horizon.intervals_after else length
        yield Window(first, state, solution, kept, watch)
        schedule = solution.schedule.take(slice(kept))
        before += ((schedule, solution.lmp_usd_per_mwh[:kept]),)
        state = (state or day.state_before(schedule)).after(schedule, day.market.step_hours)
        earlier = solution.limits


def _likely_limits(day: RealTimeDay, earlier: frozenset[Limit], first: int, length: int) -> set[Limit]:
    """The plan's, and those of the window before, whose last interval also stands for the new one."""
    limits = [each._replace(interval=each.interval - first) for each in day.plan_limits]
    limits += [each._replace(interval=each.interval - 1) for each in earlier]
    limits += [each for each in earlier if each.interval == length - 1]
    return {each for each in limits if 0 <= each.interval < length}


def window_horizon(
    day: RealTimeDay, variant: Variant, state: State | None, before: Kept, length: int, watch: Stopwatch
) -> Horizon:
    first, stop = len(before), len(before) + length
    market, intervals_after = day.market, len(day.actual) - stop
    with watch.timing("tail"):
        tail = _tail(day, variant, before, stop) if intervals_after and market.system.plants else None
    commitment = follow_day_ahead(market.fleet, day.plan.on, first, stop, market.step_hours)
    if day.initial is None:  # An assumed time offline delays no unit's first start.
        commitment = replace(commitment, is_rested=~np.any([kept.on[0] for kept, _ in before], axis=0))
    return Horizon(
        profiles=day.actual.cut(first, stop),
        commitment=commitment,
        state=state,
        intervals_after=intervals_after,
        tail=tail,
        day_end=day.day_end,
        pinned=day.plan.take(slice(first, stop)) if variant._pins_plants else None,
        day_ahead=day.plan,
        first_kept=before[0][0] if before else None,
        first_start_usd=None if state else day.was_off * market.fleet.start_cost_usd(day.first_start_hours),
    )


def _tail(day: RealTimeDay, variant: Variant, before: Kept, stop: int) -> Tail | None:
    plants = day.market.system.plants
    tail = variant.tail(_view(day, before, stop))
    if isinstance(tail, PriceTail):
        if day.settings.tail == "extensive":
            return tail
        return price_tail_values(plants, tail, day.market.step_hours, day.day_end)
    if tail is None:
        return None
    has_one_each = isinstance(tail, list | tuple) and len(tail) == len(plants)
    if not has_one_each or not all(isinstance(value, WaterValue) for value in tail):
        raise InputError(
            f"{type(variant).__name__}.tail returned a {type(tail).__name__} that is not "
            f"one water value for each of the {len(plants)} plants. Return a list of runner.WaterValue."
        )
    return tuple(tail)


def _view(day: RealTimeDay, before: Kept, stop: int) -> TailView:
    market, settings = day.market, day.settings
    point = scenarios = None
    if day.forecasts:
        issue = len(before) // day.steps_per_hour
        hours = np.arange(stop, len(day.actual)) // day.steps_per_hour
        point = day.forecasts.point[issue][hours]
        scenarios = day.forecasts.scenarios[issue][:, hours]
    return TailView(
        start=day.actual.time_of(stop),
        step_hours=market.step_hours,
        plants=market.system.plants,
        day_ahead_level_mwh=day.plan.level_mwh[stop - 1].copy(),
        day_ahead_net_mw=day.plan_net_mw[stop:],
        day_ahead_prices=day.plan_lmp_usd_per_mwh[stop:, market.plant_bus],
        point_prices=point,
        scenario_prices=scenarios,
        _operator=OperatorKnowledge(
            market=market,
            plan=day.plan,
            plan_lmp_usd_per_mwh=day.plan_lmp_usd_per_mwh,
            forecast=day.forecast,
            observed=day.actual.cut(0, stop),
            kept=before,
            past=day.past,
            day_end=day.day_end,
            scenarios=settings.scenarios,
            seed=settings.seed,
        ),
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

"""What a real-time window is given to clear, alone or with its continuation to the day's end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.clearing.load_first import has_given_way
from models.clearing.solve import Solution
from models.market.commitment import Commitment, Notice, follow_day_ahead
from models.market.costs import penalty_cost_usd
from models.market.day_end import at_any_level, flat
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail, ScenarioTail
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array, Mask
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State, by_plant
from models.tails.risk import price_tail_values
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.targets import day_end_values
from runner.simulation.variants import Variant
from runner.simulation.window_tail import window_tail


@dataclass(frozen=True, eq=False)
class Progress:
    """What the windows so far leave to the next."""

    first: int  # its first interval
    state: State | None
    reference: Schedule  # the plan of the whole day, as last revised
    level_in_reach_mwh: Array  # [plant]: where the day can end, since a level last gave way
    ordered: Mask  # [interval of the day, thermal unit]: the firm starts of slow units
    first_kept: Schedule | None = None  # the day's first interval
    pump_starts_made: Array | float = 0.0  # [plant], in the present hour
    penalty_usd: float = 0.0
    has_given_way: bool = False  # in the last window, so that current practice must revise its plan

    @staticmethod
    def at_start(day: RealTimeDay) -> Progress:
        return Progress(
            0,
            day.initial,
            _without_day_ahead_products(day),
            day.plan.level_mwh[-1],
            np.zeros(day.plan.on.shape, dtype=bool),
        )

    def revised_by(self, solution: Solution) -> Progress:
        """A solution that reaches the day's end at true costs becomes the reference."""
        horizon, schedule, gave_way = solution.horizon, solution.schedule, has_given_way(solution)
        is_reference = not (horizon.intervals_after or horizon.pays_only_penalties_later)
        return replace(
            self,
            reference=Schedule.join([self.reference.take(slice(self.first)), schedule])
            if is_reference
            else self.reference,
            level_in_reach_mwh=schedule.level_mwh[-1] if gave_way else self.level_in_reach_mwh,
            has_given_way=gave_way,
        )

    def after(self, day: RealTimeDay, schedule: Schedule, intervals: int, known: Known) -> Progress:
        """Once so many intervals of a window's schedule are kept."""
        market, kept, stop = day.market, schedule.take(slice(intervals)), self.first + intervals
        before, ordered = self.state or day.state_before(schedule), self.ordered.copy()
        if notice := day.settings.lac.notice_steps:
            starts = np.diff(schedule.on[intervals - 1 : intervals + notice], axis=0) > 0
            ordered[stop:][: len(starts)] |= starts & ~market.fleet.fast_start
        pump_starts = by_plant(
            market.system, np.diff(kept.pumping, axis=0, prepend=before.pumping[None]).clip(min=0)
        )
        hour_began = stop - stop % day.steps_per_hour - self.first
        return replace(
            self,
            first=stop,
            state=before.after(
                kept, market.step_hours, known.outages.begins[self.first :] if known.outages else None
            ),
            ordered=ordered,
            first_kept=self.first_kept or schedule.take(slice(1)),
            pump_starts_made=pump_starts[max(hour_began, 0) :].sum(axis=0)
            + (hour_began < 0) * self.pump_starts_made,
            penalty_usd=self.penalty_usd + penalty_cost_usd(market, kept),
        )


def window_horizon(
    day: RealTimeDay, variant: Variant, progress: Progress, stop: int, known: Known, watch: Stopwatch
) -> Horizon:
    """The window from the present interval up to `stop`, with its actuals and the variant's tail."""
    market, first, state = day.market, progress.first, progress.state
    intervals_after, reference = len(day.actual) - stop, progress.reference.take(slice(first, stop))
    day_end, tail = day_end_values(day, known, progress.level_in_reach_mwh), None
    if intervals_after and market.system.plants:
        with watch.timing("tail"):
            tail = window_tail(day, variant, first, stop, known, day_end)
    return Horizon(
        profiles=day.actual.cut(first, stop),
        commitment=_commitment(day, progress, stop, known),
        state=state,
        intervals_after=intervals_after,
        past_midnight=day.past_midnight,
        tail=tail,
        day_end=day_end,
        outlook=known.outlook.cut(first),
        pinned=reference if variant._pins_plants else None,
        at_most=_planned_or_revised(day, progress, stop) if variant._pins_plants else None,
        day_ahead=day.todays_plan,
        reference=reference,
        first_kept=progress.first_kept,
        first_start_usd=None if state else day.was_off * market.fleet.start_cost_usd(day.first_start_hours),
        pump_starts_made=progress.pump_starts_made,
    )


def with_continuation(
    day: RealTimeDay, variant: Variant, progress: Progress, window: Horizon, known: Known
) -> Horizon:
    """The window and then the rest of the day on the forecast, with whole units and the whole network.

    If the tail says what water is worth, it still does, and the later hours add only their penalties. For a
    variant that is anchored to the plan they have their true costs, which replace a tail of scenarios.
    """
    market, tail, length = day.market, window.tail, len(window.profiles)
    plants, reference = market.system.plants, progress.reference.take(slice(progress.first, None))
    if isinstance(tail, PriceTail):
        tail = price_tail_values(
            plants, tail, market.step_hours, window.day_end, window.plant_outlook(market).cut(length)
        )
    if isinstance(tail, ScenarioTail):
        tail = None
    if isinstance(tail, tuple):  # The continuation says which levels are within reach.
        tail = tuple(map(at_any_level, tail, plants))
    return replace(
        window,
        profiles=_joined(
            market, window.profiles, day.forecast.cut(progress.first + length, len(day.forecast))
        ),
        commitment=_commitment(day, progress, len(day.actual), known),
        intervals_after=0,
        window_length=length,
        tail=tail,
        outlook=window.plant_outlook(market).without_room,
        pinned=reference if window.pinned else None,
        at_most=_planned_or_revised(day, progress, len(day.actual)) if window.pinned else None,
        pays_only_penalties_later=not variant._is_anchored,
        reference=reference,
    )


def continuation_alone(day: RealTimeDay, after: Progress, window: Horizon, known: Known) -> Horizon:
    """The rest of the day on the forecast, from the state `after` a window, with no costs but penalties."""
    return Horizon(
        profiles=day.forecast.cut(after.first, len(day.forecast)),
        commitment=_commitment(day, after, len(day.forecast), known),
        state=after.state,
        window_length=0,
        pays_only_penalties_later=True,
        day_end=tuple(flat(*value.range_mwh) for value in window.day_end or ()),
        outlook=known.outlook.cut(after.first),
        day_ahead=day.plan,
        reference=after.reference.take(slice(after.first, None)),
        first_kept=after.first_kept,
        pump_starts_made=after.pump_starts_made,
    )


def as_next_market_sees(day: RealTimeDay, first: int, window: Horizon) -> Horizon:
    """A window that reaches past midnight, with the forecast in place of tomorrow's actuals."""
    midnight, stop = day.intervals_until_midnight, first + len(window.profiles)
    return replace(
        window,
        profiles=_joined(day.market, day.actual.cut(first, midnight), day.forecast.cut(midnight, stop)),
    )


def _planned_or_revised(day: RealTimeDay, progress: Progress, stop: int) -> Schedule:
    """Each pump-turbine's greater power of the day-ahead plan and the reference."""
    plan, reference = (each.take(slice(progress.first, stop)) for each in (day.plan, progress.reference))
    fields = ("generating", "generate_mw", "pumping", "pump_mw")
    return replace(
        plan, **{name: np.maximum(getattr(plan, name), getattr(reference, name)) for name in fields}
    )


def _without_day_ahead_products(day: RealTimeDay) -> Schedule:
    """The plan without the reserve that only the day-ahead market requires."""
    plan, system = day.plan, day.market.system
    is_kept = np.array([product.in_real_time for product in system.reserve_products], dtype=bool)
    freed_mw = plan.product_mw[:, ~is_kept & day.market.products.is_up].sum(axis=1)
    return replace(
        plan,
        reserve_mw=plan.reserve_mw - freed_mw[:, : len(system.thermal_units)],
        plant_reserve_mw=plan.plant_reserve_mw - freed_mw[:, len(system.providers) - len(system.plants) :],
        product_mw=plan.product_mw * is_kept[:, None],
        product_short_mw=plan.product_short_mw * is_kept,
    )


def _commitment(day: RealTimeDay, progress: Progress, stop: int, known: Known) -> Commitment:
    market, state, notice = day.market, progress.state, None
    if steps := day.settings.lac.notice_steps:
        notice = Notice(steps, progress.ordered, state.thermal if state else None)
    return follow_day_ahead(
        market.fleet,
        day.plan.on,
        progress.first,
        stop,
        market.step_hours,
        known.outages,
        notice,
        known.open_from,
    )


def _joined(market: Market, seen: Profiles, expected: Profiles) -> Profiles:
    """A horizon reads availability and inflow from its commitment and its outlook, and not from here."""
    both = (seen, expected)
    usual_usd_per_mwh = {unit.name: unit.usual_usd_per_mwh for unit in market.system.thermal_units}
    usual_mw = {product.name: 0.0 for product in market.system.reserve_products}
    tables: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in both])
        for name in ("load_mw", "renewable_min_mw", "renewable_max_mw", "reserve_mw")
    }
    tables |= {
        field: {
            name: np.concatenate(
                [getattr(part, field).get(name, np.full(len(part), usual[name])) for part in both]
            )
            for name in getattr(seen, field) | getattr(expected, field)
        }
        for field, usual in (("thermal_usd_per_mwh", usual_usd_per_mwh), ("required_mw", usual_mw))
    }
    return Profiles(seen.start, seen.step_minutes, **tables)

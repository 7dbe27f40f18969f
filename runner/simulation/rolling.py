"""The look-ahead commitment: windows that roll through a day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.clearing.cutting import solve_by_cuts
from models.clearing.factory import Factory
from models.clearing.solve import Solution, solve
from models.clearing.tail_cuts import TailCuts
from models.market.commitment import Notice, follow_day_ahead
from models.market.horizon import Horizon
from models.market.security import Limit
from models.market.tail import ScenarioTail
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Mask
from models.system.schedule import State
from runner.simulation.following import Followed, kept_up
from runner.simulation.giving_way import cleared_or_giving_way, with_misses
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.variants import Variant
from runner.simulation.view import Kept
from runner.simulation.window_tail import window_tail


@dataclass(frozen=True, eq=False)
class Window:
    first: int
    state: State | None
    solution: Solution
    kept: int  # intervals
    watch: Stopwatch
    may_miss: Mask | None  # [plant]


def roll(day: RealTimeDay, variant: Variant) -> Iterator[Window]:
    """Each window keeps its first interval. One that reaches midnight is kept until it is surprised."""
    intervals, notice = len(day.actual), day.settings.lac.notice_steps
    length = intervals if variant._sees_whole_day else min(day.settings.lac.window_steps, intervals)
    options = day.settings.solver.for_whole_day if length == intervals else day.settings.solver.for_window
    factory, state, followed = Factory(day.market), day.initial, Followed(day.plan)
    is_off_plan, ordered = day.plan_falls_short, np.zeros(day.plan.on.shape, dtype=bool)
    cuts = TailCuts(day.market)
    last: Window | None = None
    before: Kept = ()
    while (first := len(before)) < intervals:
        watch, stop = Stopwatch(), min(first + length, intervals)
        with watch.timing("build"):
            known = _known(day, variant, first, stop)
            is_off_plan = is_off_plan | known.is_surprised
            horizon = window_horizon(day, variant, state, before, stop - first, watch, known, ordered)
            if variant._pins_plants:
                followed = kept_up(followed, day, known, state, first, is_off_plan)
                horizon = replace(horizon, pinned=followed.schedule.take(slice(first, stop)))
            horizon = with_misses(horizon, day, known, is_off_plan, may_choose=variant._sees_whole_day)
        clear = partial(
            partial(solve_by_cuts, factory, cuts)
            if isinstance(horizon.tail, ScenarioTail)
            else partial(solve, factory),
            options=options,
            limits=_likely_limits(day, last, first, stop - first),
            watch=watch,
        )
        solution, has_given_way = cleared_or_giving_way(clear, horizon, day)
        if has_given_way:
            is_off_plan, followed = is_off_plan | True, Followed(followed.schedule)
        kept = 1 if horizon.intervals_after else known.holds_until - first
        yield (last := Window(first, state, solution, kept, watch, horizon.may_miss))
        schedule, prices = solution.schedule, solution.lmp_usd_per_mwh
        before += tuple((schedule.take(slice(t, t + 1)), prices[t : t + 1]) for t in range(kept))
        begins = known.outages.begins[first:] if known.outages else None
        state = (state or day.state_before(schedule)).after(
            schedule.take(slice(kept)), day.market.step_hours, begins
        )
        if notice:
            starts = np.diff(schedule.on[kept - 1 : kept + notice], axis=0) > 0
            ordered[first + kept :][: len(starts)] |= starts & ~day.market.fleet.fast_start


def _known(day: RealTimeDay, variant: Variant, first: int, stop: int) -> Known:
    return day.knowledge.in_hindsight if variant._sees_whole_day else day.knowledge.at(first, stop)


def _likely_limits(day: RealTimeDay, last: Window | None, first: int, length: int) -> set[Limit]:
    """The plan's, and those of the window before, whose last interval also stands for the new one."""
    limits = [each._replace(interval=each.interval - first) for each in day.plan_limits]
    if last:
        limits += [each._replace(interval=each.interval - last.kept) for each in last.solution.limits]
        limits += [each for each in last.solution.limits if each.interval == length - 1]
    return {each for each in limits if 0 <= each.interval < length}


def window_horizon(
    day: RealTimeDay,
    variant: Variant,
    state: State | None,
    before: Kept,
    length: int,
    watch: Stopwatch,
    known: Known | None = None,
    ordered: Mask | None = None,
) -> Horizon:
    """`ordered` has the firm starts of slow units, by [interval of the day, unit]."""
    first, stop = len(before), len(before) + length
    market, intervals_after = day.market, len(day.actual) - stop
    known = known or _known(day, variant, first, stop)
    with watch.timing("tail"):
        tail = (
            window_tail(day, variant, before, stop, known)
            if intervals_after and market.system.plants
            else None
        )
    notice = None
    if (steps := day.settings.lac.notice_steps) and ordered is not None:
        notice = Notice(steps, ordered, state.thermal if state else None)
    return Horizon(
        profiles=day.actual.cut(first, stop),
        commitment=follow_day_ahead(
            market.fleet, day.plan.on, first, stop, market.step_hours, known.outages, notice
        ),
        state=state,
        intervals_after=intervals_after,
        tail=tail,
        day_end=day.day_end,
        pinned=day.plan.take(slice(first, stop)) if variant._pins_plants else None,
        day_ahead=day.plan,
        first_kept=before[0][0] if before else None,
        first_start_usd=None if state else day.was_off * market.fleet.start_cost_usd(day.first_start_hours),
        outlook=known.outlook.cut(first) if known.outlook else None,
    )

"""The look-ahead commitment: windows that roll through a day."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from models.clearing.cutting import solve_by_cuts
from models.clearing.factory import Factory
from models.clearing.load_first import load_first, plants_could_relieve
from models.clearing.solve import NoSchedule, Solution, solve
from models.clearing.tail_cuts import TailCuts
from models.market.costs import penalty_cost_usd
from models.market.horizon import Horizon
from models.market.security import Limit
from models.market.tail import ScenarioTail
from models.solvers.stopwatch import Stopwatch
from models.system.rules import SolverOptions
from models.system.schedule import Schedule, State
from runner.simulation.continuation import ROUNDING_MW, Handover, is_surely_continued, stray_mwh
from runner.simulation.following import plants_to_revise, with_plants_revised
from runner.simulation.horizons import (
    Progress,
    as_next_market_sees,
    continuation_alone,
    window_horizon,
    with_continuation,
)
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.surprise import expected_surprise_mwh, surprise_mwh
from runner.simulation.targets import Room
from runner.simulation.variants import Variant

_ROUNDING_USD = 1e-3  # for each interval


@dataclass(frozen=True, eq=False)
class Window:
    first: int
    state: State | None
    solution: Solution
    kept: int  # intervals
    watch: Stopwatch


def roll(day: RealTimeDay, variant: Variant) -> Iterator[Window]:
    """Each window keeps its first interval. One that reaches the day's end is kept until it is surprised."""
    operator = _Operator(day, variant)
    while operator.progress.first < day.intervals_until_midnight:
        yield operator.next_window()


class _Operator:
    """Clears a day's windows in order, and holds what each hands to the next."""

    def __init__(self, day: RealTimeDay, variant: Variant) -> None:
        self._day, self._variant = day, variant
        self._factory, self._cuts, self._room = Factory(day.market), TailCuts(day.market), Room(day)
        self._last: Window | None = None
        self._assumed = day.knowledge.planned  # the outlook that current practice's reference was made for
        self.progress = Progress.at_start(day)
        if not (variant._pins_plants or variant._sees_whole_day):
            # The room follows from the plan and the forecast, so an operator has it before real time begins.
            self._room.added_to(day.knowledge.at(0, 1))

    def next_window(self) -> Window:
        day, first, watch = self._day, self.progress.first, Stopwatch()
        intervals, sees_whole_day = len(day.actual), self._variant._sees_whole_day
        stop = intervals if sees_whole_day else min(first + day.settings.lac.window_steps, intervals)
        with watch.timing("build"):
            known = day.knowledge.in_hindsight if sees_whole_day else day.knowledge.at(first, stop)
            if self._variant._pins_plants:
                self._revise_plants(known, stop)
            elif stop < intervals:
                with watch.timing("tail"):
                    known = self._room.added_to(known)
            window = window_horizon(day, self._variant, self.progress, stop, known, watch)
        solution = self._clear(window, known, watch)
        with watch.timing("tail"):
            is_fit = self._suits_next_market(window, solution, known)
        if not is_fit:
            solution = self._clear(as_next_market_sees(day, first, window), known, watch)
        kept = 1 if window.intervals_after else min(known.holds_until, day.intervals_until_midnight) - first
        self._last = Window(first, self.progress.state, solution, kept, watch)
        self.progress = self.progress.revised_by(solution).after(day, solution.schedule, kept, known)
        return self._last

    def _revise_plants(self, known: Known, stop: int) -> None:
        day, progress = self._day, self.progress
        if (chosen := plants_to_revise(day, progress, self._assumed, known.outlook)).any():
            window = window_horizon(
                day, self._variant, progress, stop, self._room.added_to(known), Stopwatch()
            )
            revised = with_plants_revised(day, progress.reference, window, chosen)
            self.progress = replace(progress, reference=revised, level_in_reach_mwh=revised.level_mwh[-1])
        self._assumed = known.outlook

    def _clear(self, window: Horizon, known: Known, watch: Stopwatch) -> Solution:
        """Clear a window alone, and again with the rest of the day if it cannot stand alone."""
        solver, limits = self._day.settings.solver, self._likely_limits(len(window.profiles))
        if not window.intervals_after:
            options = solver.for_window if self.progress.first else solver.for_whole_day
            return self._clear_to_day_end(window, known, options, limits, watch)
        with suppress(NoSchedule):
            if isinstance(window.tail, ScenarioTail):
                solution = solve_by_cuts(self._factory, self._cuts, window, solver.for_window, limits, watch)
            else:
                solution = solve(self._factory, window, solver.for_window, limits, watch)
            with watch.timing("tail"):
                if self._stands_alone(window, solution, known):
                    return solution
            limits |= solution.limits
        with watch.timing("build"):
            horizon = with_continuation(self._day, self._variant, self.progress, window, known)
        limits |= self._plan_limits(self.progress.first)
        # A continuation is a new plan, and is searched as one.
        return self._clear_to_day_end(horizon, known, solver.for_day_ahead, limits, watch)

    def _clear_to_day_end(
        self, horizon: Horizon, known: Known, options: SolverOptions, limits: set[Limit], watch: Stopwatch
    ) -> Solution:
        if not self._variant._is_anchored:
            stop = self.progress.first + horizon.window_intervals
            horizon = replace(horizon, most_penalty_usd=self._most_penalty_usd(known, stop))
        clear = partial(solve, self._factory, options=options, limits=limits, watch=watch)
        return load_first(clear, self._day.market, horizon)

    def _stands_alone(self, window: Horizon, solution: Solution, known: Known) -> bool:
        day, first, schedule = self._day, self.progress.first, solution.schedule
        stop = first + len(schedule)
        # Without a surprise there is nothing to gain by straying, and no cause for a penalty.
        if self._variant._is_anchored:
            explained_mwh = surprise_mwh(day, known, first, stop) + expected_surprise_mwh(day, window.tail)
            is_explained = stray_mwh(self._handover(window, schedule, known)) <= explained_mwh + ROUNDING_MW
        else:
            penalty_usd = penalty_cost_usd(day.market, schedule) + self._planned_penalty_usd(stop)
            is_explained = penalty_usd <= self._most_penalty_usd(known, stop)
        could_relieve = plants_could_relieve(day.market, window, solution)
        return is_explained and not could_relieve and self._can_be_continued(window, schedule, known)

    def _suits_next_market(self, window: Horizon, solution: Solution, known: Known) -> bool:
        """Tomorrow's market clears on the forecast, whatever a window has seen of tomorrow's actuals."""
        day, first = self._day, self.progress.first
        midnight, stop = day.intervals_until_midnight, first + len(window.profiles)
        if (
            stop <= midnight
            or surprise_mwh(day, replace(known, unplanned_mwh=0.0), midnight, stop) < ROUNDING_MW
        ):
            return True
        today = replace(window, profiles=window.profiles.cut(0, midnight - first))
        return self._can_be_continued(today, solution.schedule.take(slice(midnight - first)), known)

    def _can_be_continued(self, window: Horizon, schedule: Schedule, known: Known) -> bool:
        """Whether the rest of the day can follow this schedule at no more than the reference's penalties."""
        if is_surely_continued(self._handover(window, schedule, known)):
            return True
        day, after = self._day, self.progress.after(self._day, schedule, len(schedule), known)
        allowed_usd = (
            penalty_cost_usd(day.market, after.reference.take(slice(after.first, None))) + _ROUNDING_USD
        )
        rest, limits = continuation_alone(day, after, window, known), self._plan_limits(after.first)
        try:
            found = solve(
                self._factory, rest, day.settings.solver.for_day_ahead, limits, enough_usd=allowed_usd
            )
        except NoSchedule:
            return False
        return penalty_cost_usd(day.market, found.schedule) <= allowed_usd

    def _handover(self, window: Horizon, schedule: Schedule, known: Known) -> Handover:
        day, stop, reference = self._day, self.progress.first + len(schedule), self.progress.reference
        return Handover(
            day.market,
            window,
            end=schedule.take(slice(-1, None)),
            planned=reference.take(slice(stop - 1, stop)),
            later=reference.take(slice(stop, None)),
            forecast=day.forecast.cut(stop, len(day.forecast)),
            available_mw=known.outages.available_mw[stop:] if known.outages else day.market.fleet.max_mw,
        )

    def _planned_penalty_usd(self, first: int) -> float:
        """The plan's penalties from this interval on."""
        return penalty_cost_usd(self._day.market, self._day.plan.take(slice(first, None)))

    def _most_penalty_usd(self, known: Known, stop: int) -> float:
        """What is left of the plan's penalties, and of those that the surprises so far could have caused."""
        day = self._day
        explained_usd = surprise_mwh(day, known, 0, stop) * day.settings.penalties.unserved_usd_per_mwh
        left_usd = self._planned_penalty_usd(0) + explained_usd - self.progress.penalty_usd
        return max(left_usd, 0.0) + _ROUNDING_USD * stop

    def _plan_limits(self, first: int) -> set[Limit]:
        """The plan's full lines from this interval on, which becomes interval 0."""
        limits = self._day.plan_limits
        return {each._replace(interval=each.interval - first) for each in limits if each.interval >= first}

    def _likely_limits(self, length: int) -> set[Limit]:
        """The plan's, and those of the window before, whose last interval also stands for the new one."""
        limits = self._plan_limits(self.progress.first)
        if last := self._last:
            limits |= {each._replace(interval=each.interval - last.kept) for each in last.solution.limits}
            limits |= {each for each in last.solution.limits if each.interval == length - 1}
        return {each for each in limits if 0 <= each.interval < length}

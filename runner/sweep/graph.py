"""The jobs of a study, and which need which. A job's key covers all that decides its result.

A job gets every setting, but those that cannot matter to it are put back to their defaults, in its key and
in its call alike. Studies that differ only in those then share it. A linked day needs the day before, and
so its key covers the whole run until then.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from models.system.case import System
from runner.plugins.shipping import Component, call_unpacked
from runner.results.provenance import code_version
from runner.results.rows import JobRows
from runner.results.storage import digest
from runner.settings.settings import at_defaults
from runner.simulation.linked import beginning_in, forecast_at_midnight
from runner.simulation.records import RunDay
from runner.simulation.variants import CurrentPractice, Perfect
from runner.sweep import jobs
from runner.sweep.scheduler import Job
from runner.sweep.study import Study

_OF_TAILS = ("tail", "scenarios", "seed")
_OF_WINDOWS = (
    "lac.window_hours",
    "lac.step_minutes",
    "lac.notice_hours",
    "solver.real_time_gap",
    "solver.whole_day_nodes",
)
_OF_WHOLE_NUMBERS = ("pricing", "solver.name", "solver.gap", "solver.time_limit", "solver.day_ahead_nodes")
_OF_RUNS = ("carry_over", "past_midnight_hours")
_OF_THE_SYSTEM = ("outages",)  # Drawn outages are in the cases' own keys.
_OF_THE_STUDY_DAY = (*_OF_TAILS, *_OF_RUNS, *_OF_THE_SYSTEM, "history.days", "detail")
_NOT_OF_DAY_AHEAD = (*_OF_THE_STUDY_DAY, *_OF_WINDOWS, "history.commitment")
_NOT_OF_HISTORY = {
    "integer": (*_OF_THE_STUDY_DAY, "lac.day_end"),
    "relaxed": (*_OF_THE_STUDY_DAY, "lac.day_end", *_OF_WINDOWS, *_OF_WHOLE_NUMBERS),
}


@dataclass(frozen=True, eq=False)
class JobGraph:
    study: Study
    _case_keys: dict[date, str] = field(default_factory=dict, init=False)
    _linked: dict[date, list[Job]] = field(default_factory=dict, init=False)

    def results(self, day: date | None) -> list[Job]:
        """The jobs whose results are the day's rows, in the order of the record's `models`."""
        if day and self.study.task == "scaling":
            return [self._scaling(day)]
        if not (day and self.study.settings.carry_over):
            return self._results(day, [None] * max(len(self.study.models), 1))
        for each in self.study.run_of(day):
            if each <= day and each not in self._linked:
                before = self._linked.get(each - timedelta(1), [None] * max(len(self.study.models), 1))
                self._linked[each] = self._results(each, before)
        return self._linked[day]

    def _results(self, day: date | None, days_before: Sequence[Job | None]) -> list[Job]:
        if self.study.task == "day_ahead":
            return [self._day_ahead_tables(day, days_before[0])]
        assert day
        forecasts = self.forecasts(day) if self.study.forecaster else None
        first, *others = dict.fromkeys(days_before)
        markets = {first: self.day_ahead(day, first)}
        markets |= {before: self.day_ahead(day, before, markets[first]) for before in others}
        found: list[Job] = []
        for model, before in zip(self.study.models, days_before, strict=True):
            issued = forecasts if model.instance.needs_prices else None
            baseline = found[0] if type(model.instance) is Perfect else None
            found.append(self._variant(day, model, markets[before], issued, before, baseline))
        return found

    def day_ahead(self, day: date | None, before: Job | None = None, baseline: Job | None = None) -> Job:
        """`before` is the linked day whose state it begins in, and `baseline` current practice's market."""
        settings, in_run = at_defaults(self.study.settings, *_NOT_OF_DAY_AHEAD), self._in_run(day)
        if in_run:  # It must leave real time the steps to reach its first stops.
            lac = replace(settings.lac, step_minutes=self.study.settings.lac.step_minutes)
            settings = replace(settings, carry_over=True, lac=lac)
        needs = tuple(job for job in (before, baseline) if job)
        case_key = self._case_key(day) if day else self.study.system_hash
        key = _key("day_ahead", case_key, settings, in_run, [job.key for job in needs])
        label = f"day-ahead market of {day or self.study.system.name}"

        def prepare(rows: JobRows | None = None, cleared: Any = None) -> Callable[[], Any]:
            return partial(jobs.day_ahead, self._case(day, rows), settings, self._in_run(day), cleared)

        return Job(key, f"{label} after {before.label}" if before else label, prepare, needs)

    def prices(self, day: date) -> Job:
        settings = at_defaults(self.study.settings, *_NOT_OF_HISTORY[self.study.settings.history.commitment])
        key = _key("prices", self._case_key(day), settings)
        return Job(
            key,
            f"price history of {day}",
            lambda *cleared: partial(jobs.prices, self._case(day), settings, *cleared),
            needs=(self.day_ahead(day),)
            if day in self.study.days
            and not self.study.settings.carry_over
            and self.study.settings.lac.day_end == "hard"
            else (),
            can_do_without=True,
        )

    def forecasts(self, day: date, scenarios: int | None = None) -> Job:
        study, settings = self.study, self.study.settings
        forecaster, scenarios = study.forecaster, scenarios or settings.scenarios
        assert forecaster
        from_files = study.file_prices or (lambda _day: [])
        days_back = 0 if study.file_prices else settings.history.days
        history = tuple(self.prices(day - timedelta(back)) for back in range(days_back, -1, -1))
        chosen = (day, forecaster.key, scenarios, settings.seed)
        key = _key("forecasts", chosen, from_files(day), [job.key for job in history])
        issue = partial(call_unpacked, jobs.forecasts, day, forecaster.packed, scenarios, settings.seed)
        return Job(
            key, f"price forecasts of {day}", lambda *days: partial(issue, [*from_files(day), *days]), history
        )

    def first_forecast(self, day: date) -> Job:
        needs = self.forecasts(day), self.prices(day)
        plants = [plant.name for plant in self.study.system.plants]
        key = _key("first_forecast", [job.key for job in needs])
        return Job(key, needs[0].label, lambda *inputs: partial(jobs.first_forecast, plants, *inputs), needs)

    def _day_ahead_tables(self, day: date | None, before: Job | None) -> Job:
        market, detail = self.day_ahead(day, before), self.study.settings.detail

        def prepare(cleared: Any, *rows: JobRows) -> Callable[[], Any]:
            return partial(
                jobs.day_ahead_tables, self._case(day, *rows), self.study.settings, cleared, self._in_run(day)
            )

        label = f"day-ahead market of {day}" if before else market.label
        return Job(_key("day_ahead_tables", market.key, detail), label, prepare, (market, *market.needs))

    def _scaling(self, day: date) -> Job:
        scaling, settings = self.study.scaling, self.study.settings
        assert scaling
        settings = replace(settings, solver=replace(settings.solver, time_limit=scaling.time_limit))

        def prepare(cleared: Any, *issued: Any) -> Callable[[], Any]:
            return partial(jobs.scaling, self._case(day), settings, cleared, issued)

        needs = (self.day_ahead(day), *(self.forecasts(day, count) for count in scaling.scenarios))
        key = _key("scaling", settings, [job.key for job in needs])
        return Job(key, f"timing of the first window of {day}", prepare, needs, measures_time=True)

    def _variant(
        self,
        day: date,
        model: Component,
        market: Job,
        forecasts: Job | None,
        before: Job | None,
        baseline: Job | None,
    ) -> Job:
        variant, lookback = model.instance, model.instance.lookback_days
        unused = ("history.days", "history.commitment", "past_midnight_hours", *_OF_THE_SYSTEM)
        settings = at_defaults(self.study.settings, *unused)
        if type(variant) in (CurrentPractice, Perfect):
            settings = at_defaults(settings, *_OF_TAILS)
        elif not variant.uses_scenarios:
            settings = at_defaults(settings, "scenarios")

        named = {"issued": forecasts, "before": before, "baseline": baseline}
        inputs = {name: job for name, job in named.items() if job}
        in_run = self._in_run(day)
        days_seen = 2 if in_run and len(in_run.forecast) > 24 else 1

        def prepare(cleared: Any, *others: Any) -> Callable[[], Any]:
            given = dict(zip(inputs, others, strict=True))
            past = self.study.system.days(day - timedelta(lookback), lookback) if lookback else None
            case, ahead = self._case(day, given.get("before")), self.study.system.days(day, days_seen).actual
            arguments = (case, settings, model.packed, model.name, past, cleared, given.get("issued"))
            return partial(
                call_unpacked, jobs.variant_day, *arguments, self._in_run(day), ahead, given.get("baseline")
            )

        needs = (market, *inputs.values())
        cases = [self._case_key(day + timedelta(offset)) for offset in range(-lookback, days_seen)]
        issues = self.study.system.intraday if lookback else None  # No other job reads them.
        if issues:
            midnight = datetime.combine(day, time())
            issues = issues.between(midnight - timedelta(lookback), midnight + timedelta(1))
        key = _key("result", cases, issues, settings, model.key, [job.key for job in needs])
        return Job(key, f"{model.name} on {day}", prepare, needs)

    def _in_run(self, day: date | None) -> RunDay | None:
        if not (day and self.study.settings.carry_over):
            return None
        run = self.study.run_of(day)
        hours_left = 24 + 24 * (run[-1] - day).days
        hours = min(24 + self.study.settings.past_midnight_hours, hours_left)
        return RunDay(run[0], forecast_at_midnight(self.study.system, day, hours), hours == hours_left)

    def _case(self, day: date | None, before: JobRows | None = None) -> System:
        case = self.study.system
        if day:
            case = replace(case.days(day), forecast=forecast_at_midnight(case, day))
        return beginning_in(case, before.state_after if before else None)

    def _case_key(self, day: date) -> str:
        if day not in self._case_keys:
            self._case_keys[day] = digest(replace(self._case(day), name="", notes=(), intraday=None))
        return self._case_keys[day]


def _key(kind: str, *parts: Any) -> str:
    return f"{kind}/{digest(code_version(), *parts)}"

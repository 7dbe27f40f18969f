"""The jobs of a study, and which need which. A job's key covers all that decides its result.

A job gets every setting, but those that cannot matter to it are put back to their defaults, in its key and
in its call alike. Studies that differ only in those then share it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from typing import Any

from models.system.case import System
from runner.plugins.shipping import Component, call_unpacked
from runner.results.provenance import code_version
from runner.results.storage import digest
from runner.settings.settings import at_defaults
from runner.simulation.variants import CurrentPractice, Perfect
from runner.sweep import jobs
from runner.sweep.scheduler import Job
from runner.sweep.study import Study

_OF_TAILS = ("tail", "scenarios", "seed")
_OF_WINDOWS = ("lac.window_hours", "lac.step_minutes", "solver.real_time_gap", "solver.whole_day_nodes")
_OF_WHOLE_NUMBERS = ("pricing", "solver.name", "solver.gap", "solver.time_limit", "solver.day_ahead_nodes")
_OF_THE_STUDY_DAY = (*_OF_TAILS, "history.days", "lac.day_end")
_NOT_OF_DAY_AHEAD = (*_OF_THE_STUDY_DAY, *_OF_WINDOWS, "history.commitment")
_NOT_OF_HISTORY = {
    "integer": _OF_THE_STUDY_DAY,
    "relaxed": (*_OF_THE_STUDY_DAY, *_OF_WINDOWS, *_OF_WHOLE_NUMBERS),
}


@dataclass(frozen=True, eq=False)
class JobGraph:
    study: Study
    _case_keys: dict[date, str] = field(default_factory=dict, init=False)

    def results(self, day: date | None) -> list[Job]:
        """The jobs whose results are the day's rows, in the order of the record's `models`."""
        if self.study.task == "day_ahead":
            return [self._day_ahead_tables(day)]
        assert day
        if self.study.task == "scaling":
            return [self._scaling(day)]
        needs = [self.day_ahead(day)]
        with_prices = [*needs, self.forecasts(day)] if self.study.forecaster else needs
        return [
            self._variant(day, model, with_prices if model.instance.needs_prices else needs)
            for model in self.study.models
        ]

    def day_ahead(self, day: date | None) -> Job:
        settings = at_defaults(self.study.settings, *_NOT_OF_DAY_AHEAD)
        key = _key("day_ahead", self._case_key(day) if day else self.study.system_hash, settings)
        label = f"day-ahead market of {day or self.study.system.name}"
        return Job(key, label, lambda: partial(jobs.day_ahead, self._case(day), settings))

    def prices(self, day: date) -> Job:
        settings = at_defaults(self.study.settings, *_NOT_OF_HISTORY[self.study.settings.history.commitment])
        key = _key("prices", self._case_key(day), settings)
        return Job(
            key,
            f"price history of {day}",
            lambda *cleared: partial(jobs.prices, self._case(day), settings, *cleared),
            needs=(self.day_ahead(day),) if day in self.study.days else (),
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

    def _day_ahead_tables(self, day: date | None) -> Job:
        market = self.day_ahead(day)
        key = _key("day_ahead_tables", market.key)
        return Job(
            key,
            market.label,
            lambda cleared: partial(jobs.day_ahead_tables, self._case(day), cleared),
            (market,),
        )

    def _scaling(self, day: date) -> Job:
        scaling, settings = self.study.scaling, self.study.settings
        assert scaling
        settings = replace(settings, solver=replace(settings.solver, time_limit=scaling.time_limit))

        def prepare(cleared: Any, *issued: Any) -> Callable[[], Any]:
            return partial(jobs.scaling, self._case(day), settings, cleared, issued)

        needs = (self.day_ahead(day), *(self.forecasts(day, count) for count in scaling.scenarios))
        key = _key("scaling", settings, [job.key for job in needs])
        return Job(key, f"timing of the first window of {day}", prepare, needs, measures_time=True)

    def _variant(self, day: date, model: Component, needs: list[Job]) -> Job:
        variant, lookback = model.instance, model.instance.lookback_days
        settings = at_defaults(self.study.settings, "history.days", "history.commitment")
        if type(variant) in (CurrentPractice, Perfect):
            settings = at_defaults(settings, *_OF_TAILS)
        elif not variant.uses_scenarios:
            settings = at_defaults(settings, "scenarios")

        def prepare(*inputs: Any) -> Callable[[], Any]:
            past = self.study.system.days(day - timedelta(lookback), lookback) if lookback else None
            arguments = (self._case(day), settings, model.packed, model.name, past, *inputs)
            return partial(call_unpacked, jobs.variant_day, *arguments)

        cases = [self._case_key(day - timedelta(back)) for back in range(lookback + 1)]
        key = _key("result", cases, settings, model.key, [job.key for job in needs])
        return Job(key, f"{model.name} on {day}", prepare, tuple(needs))

    def _case(self, day: date | None) -> System:
        return self.study.system.days(day) if day else self.study.system

    def _case_key(self, day: date) -> str:
        if day not in self._case_keys:
            self._case_keys[day] = digest(replace(self._case(day), name="", notes=()))
        return self._case_keys[day]


def _key(kind: str, *parts: Any) -> str:
    return f"{kind}/{digest(code_version(), *parts)}"

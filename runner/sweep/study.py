"""A study, and the jobs that it needs. A job's key covers all that decides its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any

from models.system.case import System
from runner.errors import InputError
from runner.plugins import load
from runner.plugins.shipping import Plugin, call_unpacked
from runner.results.provenance import code_version, versions
from runner.results.storage import digest
from runner.settings.settings import Settings, day_ahead_settings, history_settings
from runner.simulation.records import DayPrices
from runner.simulation.variants import CurrentPractice, Perfect
from runner.sweep import jobs
from runner.sweep.scheduler import Job


@dataclass(frozen=True)
class Component:
    """A model or forecaster with its label, a hash of its settings and source, and any user's code."""

    name: str
    instance: Any
    key: str
    plugin: Plugin | None
    node: dict[str, Any]

    @staticmethod
    def from_node(node: Mapping[str, Any]) -> Component:
        instance, plugin = load(node)
        name = node.get("name", node["_target_"])
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{node['_target_']} has the name {name!r}. Give it a word as its name.")
        key = digest(dict(node), plugin.reach.hashes if plugin else {})
        return Component(name, instance, key, plugin, dict(node))

    @property
    def packed(self) -> Any:
        """The instance, as an argument of `call_unpacked`."""
        return self.plugin or self.instance


@dataclass(frozen=True, eq=False)
class Study:
    """Days x models on one system. With no days, a day-ahead study solves the system's whole horizon.

    `file_prices` gives the prices of the days before a day when the user's files replace the simulation.
    """

    task: str
    config: dict[str, Any]
    system: System
    days: tuple[date, ...]
    settings: Settings
    models: tuple[Component, ...] = ()
    forecaster: Component | None = None
    file_prices: Callable[[date], list[DayPrices]] | None = None
    scenario_counts: tuple[int, ...] = ()
    timed_limit_seconds: float = 0.0
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # what in the system would make the results senseless
    _case_keys: dict[date, str] = field(default_factory=dict, init=False)

    @cached_property
    def input_hashes(self) -> dict[str, str]:
        hashes = {"system": digest(self.system)}
        if self.file_prices:
            hashes["prices"] = digest([digest(self.file_prices(day)) for day in self.days])
        return hashes | {f"plugin/{part.name}": part.key for part in self._components if part.plugin}

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two commands exactly when their results belong in one folder."""
        keys = [part.key for part in self._components]
        chosen = (self.task, self.days, self.settings, self.scenario_counts, self.timed_limit_seconds)
        return digest(code_version(), self.input_hashes, keys, chosen)

    @property
    def name(self) -> str:
        first, last = self.day_labels[0], self.day_labels[-1]
        what = self.config["model"].get("name", "models") if self.task == "simulate" else self.task
        return f"{self.system.name} {what} {first}" + (f"..{last}" if last != first else "")

    @property
    def day_labels(self) -> list[str]:
        return [str(day) for day in self.days or (self.system.forecast.start.date(),)]

    @property
    def record(self) -> dict[str, Any]:
        """What study.json says before any job has run."""
        return {
            "task": self.task,
            "name": self.name,
            "fingerprint": self.fingerprint,
            "system": {"name": self.system.name, "notes": self.system.notes},
            "notes": self.notes,
            "cautions": self.cautions,
            "days": self.day_labels,
            "models": {model.name: model.node for model in self.models} or {self.task: {}},
            "variants": {model.name: type(model.instance).__name__ for model in self.models},
            "config": self.config,
            "versions": versions(),
            "input_hashes": self.input_hashes,
        }

    @property
    def _components(self) -> tuple[Component, ...]:
        return (*self.models, self.forecaster) if self.forecaster else self.models

    def case(self, day: date | None) -> System:
        return self.system.days(day) if day else self.system

    def day_ahead_job(self, day: date | None) -> Job:
        settings = day_ahead_settings(self.settings)
        key = _key("day_ahead", self._case_key(day) if day else self.input_hashes["system"], settings)
        label = f"day-ahead market of {day or self.system.name}"
        return Job(key, label, lambda: partial(jobs.day_ahead, self.case(day), settings))

    def forecast_job(self, day: date, scenarios: int) -> Job:
        assert self.forecaster
        seed, from_files = self.settings.seed, self.file_prices or (lambda _day: [])
        issue = partial(call_unpacked, jobs.forecasts, day, self.forecaster.packed, scenarios, seed)
        simulated = 0 if self.file_prices else self.settings.history.days
        history = tuple(self.prices_job(day - timedelta(back)) for back in range(simulated, -1, -1))
        chosen = (day, self.forecaster.key, scenarios, seed)
        key = _key("forecasts", chosen, from_files(day), [job.key for job in history])
        label = f"price forecasts of {day}"
        return Job(key, label, lambda *days: partial(issue, [*from_files(day), *days]), history)

    def first_forecast_job(self, day: date) -> Job:
        needs = self.forecast_job(day, self.settings.scenarios), self.prices_job(day)
        plants = [plant.name for plant in self.system.plants]
        key = _key("first_forecast", [job.key for job in needs])
        return Job(key, needs[0].label, lambda *inputs: partial(jobs.first_forecast, plants, *inputs), needs)

    def prices_job(self, day: date) -> Job:
        settings = history_settings(self.settings)
        key = _key("prices", self._case_key(day), settings)
        return Job(key, f"price history of {day}", lambda: partial(jobs.prices, self.case(day), settings))

    def result_jobs(self, day: date | None) -> list[Job]:
        """The jobs whose results are the day's rows, in the order of the record's `models`."""
        plan = self.day_ahead_job(day)
        if self.task == "day_ahead":
            label = str(day or self.day_labels[0])
            key = _key("day_ahead_tables", plan.key)
            return [
                Job(
                    key,
                    plan.label,
                    lambda cleared: partial(jobs.day_ahead_tables, self.case(day), label, cleared),
                    (plan,),
                )
            ]
        assert day
        if self.task == "scaling":
            return [self._scaling_job(day, plan)]
        priced = (plan, self.forecast_job(day, self.settings.scenarios)) if self.forecaster else (plan,)
        return [
            self._variant_job(day, model, priced if model.instance.needs_prices else (plan,))
            for model in self.models
        ]

    def _scaling_job(self, day: date, plan: Job) -> Job:
        solver = replace(self.settings.solver, time_limit_seconds=self.timed_limit_seconds)
        settings = replace(self.settings, solver=solver)

        def prepare(cleared: Any, *issued: Any) -> Callable[[], Any]:
            return partial(jobs.scaling, self.case(day), settings, cleared, issued)

        needs = (plan, *(self.forecast_job(day, count) for count in self.scenario_counts))
        key = _key("scaling", settings, [job.key for job in needs])
        return Job(key, f"timing of the first window of {day}", prepare, needs, measures_time=True)

    def _variant_job(self, day: date, model: Component, needs: tuple[Job, ...]) -> Job:
        variant, lookback, default = model.instance, model.instance.lookback_days, Settings()
        # What cannot matter to a variant is reset, in its key and its job alike, so that grids share it.
        settings = replace(self.settings, history=default.history)
        if not variant.uses_scenarios:
            settings = replace(settings, scenarios=default.scenarios)
        if type(variant) in (CurrentPractice, Perfect):
            settings = replace(settings, seed=default.seed, tail=default.tail)

        def prepare(*inputs: Any) -> Callable[[], Any]:
            past = self.system.days(day - timedelta(lookback), lookback) if lookback else None
            arguments = (self.case(day), settings, model.packed, model.name, past, *inputs)
            return partial(call_unpacked, jobs.variant, *arguments)

        cases = [self._case_key(day - timedelta(back)) for back in range(lookback + 1)]
        key = _key("result", cases, settings, model.key, [job.key for job in needs])
        return Job(key, f"{model.name} on {day}", prepare, needs)

    def _case_key(self, day: date) -> str:
        if day not in self._case_keys:
            self._case_keys[day] = digest(replace(self.case(day), name="", notes=()))
        return self._case_keys[day]


def _key(kind: str, *parts: Any) -> str:
    return f"{kind}/{digest(code_version(), *parts)}"

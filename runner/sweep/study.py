"""A study: days x models on one system."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any

from models.system.case import System
from runner.plugins.shipping import Component
from runner.results.provenance import code_version, versions
from runner.results.record import StudyRecord, SystemRecord
from runner.results.storage import digest
from runner.settings.config import ScalingSettings
from runner.settings.settings import Settings
from runner.simulation.records import DayPrices


@dataclass(frozen=True, eq=False)
class Study:
    task: str
    system: System
    settings: Settings
    days: tuple[date, ...] = ()  # with none, a day-ahead study solves the system's whole horizon
    models: tuple[Component, ...] = ()  # current practice first
    forecaster: Component | None = None
    file_prices: Callable[[date], list[DayPrices]] | None = None  # of the days before one, if not simulated
    scaling: ScalingSettings | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # what in the system would make the results senseless

    @property
    def history_needed(self) -> tuple[int, str]:
        """How many days of data must precede each day, and why."""
        needs = [(model.instance.lookback_days, f"model {model.name} looks back on") for model in self.models]
        if self.forecaster and not self.file_prices:
            without = "; model=perfect needs none" if self.models else ""
            why = f"the price forecast is trained on (history.days{without})"
            needs.append((self.settings.history.days, why))
        return max(needs, default=(0, ""))

    @property
    def day_labels(self) -> list[str]:
        return [str(day) for day in self.days or (self.system.forecast.start.date(),)]

    @cached_property
    def runs(self) -> tuple[tuple[date, ...], ...]:
        """The days that are linked to each other. Without `carry_over` each stands alone."""
        if not self.settings.carry_over:
            return tuple((day,) for day in self.days)
        by_gap = groupby(enumerate(self.days), key=lambda pair: pair[1].toordinal() - pair[0])
        return tuple(tuple(day for _, day in pairs) for _, pairs in by_gap)

    @property
    def settings_notes(self) -> tuple[str, ...]:
        """How days are linked, and which settings do nothing."""
        given, default = self.settings, Settings()
        idle = {
            "outages.seed does nothing without outages.draw=true.": (
                given.outages.seed != default.outages.seed and not given.outages.draw
            ),
            "past_midnight_hours does nothing without carry_over=true.": (
                given.past_midnight_hours != default.past_midnight_hours and not given.carry_over
            ),
        }
        return (*self._run_notes(), *(note for note, applies in idle.items() if applies))

    def _run_notes(self) -> tuple[str, ...]:
        if not self.settings.carry_over:
            return ()
        if all(len(run) == 1 for run in self.runs):
            return (
                "carry_over=true links consecutive days, and this study has none: each day stands alone.",
            )
        runs = f"{len(self.runs)} runs" if len(self.runs) > 1 else "one run"
        note = f"Days are linked, in {runs}. Compare totals: a day that stores water for the next is dear."
        if hours := self.settings.past_midnight_hours:
            note += f" Each day-ahead market sees {hours} hours past midnight, so it has that forecast early."
        return (note,)

    def run_of(self, day: date) -> tuple[date, ...]:
        return next(run for run in self.runs if run[0] <= day <= run[-1])

    @cached_property
    def system_hash(self) -> str:
        return digest(self.system)

    def record(self, config: dict[str, Any]) -> StudyRecord:
        """What study.json says before any job has run."""
        components = [*self.models, self.forecaster] if self.forecaster else self.models
        hashes = {"system": self.system_hash}
        if self.file_prices:
            hashes["prices"] = digest([digest(self.file_prices(day)) for day in self.days])
        hashes |= {f"plugin/{part.name}": part.key for part in components if part.plugin}
        hashes |= {f"file/{name}": value for part in components for name, value in part.data_hashes.items()}
        chosen = (self.task, self.days, self.settings, self.scaling)
        first, last = self.day_labels[0], self.day_labels[-1]
        what = config["model"].get("name", "models") if self.task == "simulate" else self.task
        return StudyRecord(
            task=self.task,
            name=f"{self.system.name} {what} {first}" + (f"..{last}" if last != first else ""),
            fingerprint=digest(code_version(), hashes, [part.key for part in components], chosen),
            system=SystemRecord(name=self.system.name, notes=self.system.notes),
            notes=self.notes,
            cautions=self.cautions,
            days=tuple(self.day_labels),
            models={model.name: model.node for model in self.models} or {self.task: {}},
            variants={model.name: type(model.instance).__name__ for model in self.models},
            config=config,
            versions=versions(),
            input_hashes=hashes,
        )

"""From a checked config to a study that can start: every refusal comes here, before any solve."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from models.market.grid import security_notes
from models.system.case import System
from runner.cli.compose import ConfigFiles
from runner.cli.days import study_days
from runner.errors import InputError
from runner.formats.systems import cautions, load_system, remarks
from runner.plugins import check_forecaster
from runner.settings.config import Config
from runner.settings.settings import Settings, node_limit_notes, with_node_limits
from runner.simulation.variants import BASELINE, CurrentPractice, Variant
from runner.sweep.study import Component, Study

MAX_EXTENSIVE_SCENARIOS = 500
MAX_SCENARIOS_TIMES_PLANTS = 100_000


@dataclass(frozen=True)
class Planner:
    """Loads each system once, however many points of a grid use it."""

    files: ConfigFiles
    _systems: dict[str, System] = field(default_factory=dict)

    def system(self, config: Config) -> System:
        arguments = (config.system, config.psh, config.lac.step_minutes, config.task)
        key = json.dumps(arguments, default=str)
        if key not in self._systems:
            self._systems[key] = load_system(*arguments)
        return self._systems[key]

    def study(self, config: Config) -> Study:
        models = self._models(config.model) if config.task == "simulate" else ()
        system = self.system(config)
        settings = _settings(config, system)
        wants_prices = config.task == "scaling" or any(model.instance.needs_prices for model in models)
        priced = wants_prices and bool(system.plants)
        forecaster = _forecaster(config) if priced else None
        study = Study(config.task, config.plain, system, (), settings, models, forecaster)
        notes = remarks(system) + security_notes(system, settings.rules.network) + node_limit_notes(settings)
        study = replace(study, notes=notes)
        if config.task == "day_ahead" and config.system["name"] == "pglib" and config.day is None:
            return replace(study, cautions=cautions(system, settings.rules.penalties))
        if config.task == "scaling":
            if not system.plants:
                raise InputError("task=scaling times the plants' tails, and the system has none. Set psh.")
            counts = tuple(sorted(set(config.scaling.scenarios)))
            study = replace(study, scenario_counts=counts, timed_limit_seconds=config.scaling.time_limit)
        if priced:
            _check_scenarios(config, study)
        days = study_days(config, system, *_history_needed(config, study))
        study = replace(study, days=days, cautions=cautions(system, settings.rules.penalties, days))
        return _with_file_prices(config, study) if priced and config.prices.path else study

    def _models(self, node: Mapping[str, Any]) -> tuple[Component, ...]:
        """Current practice comes first, asked for or not: the others are compared with it."""
        models = {BASELINE: Component.from_node(self.files.node("model", BASELINE))}
        for member in node.get("members", [node]):
            model = Component.from_node(member)
            if not isinstance(model.instance, Variant):
                raise InputError(f"model {model.name}: {member['_target_']} must subclass runner.Variant.")
            if models.setdefault(model.name, model).key == model.key:
                continue
            if model.name != BASELINE or not isinstance(model.instance, CurrentPractice):
                raise InputError(f"Two different models are called {model.name!r}. Give each its own `name`.")
        return tuple(models.values())


def _settings(config: Config, system: System) -> Settings:
    day_ahead, whole_day = config.solver.day_ahead_nodes, config.solver.whole_day_nodes
    if config.task != "simulate":
        whole_day = None
    if (
        config.task == "day_ahead" and day_ahead == "auto"
    ):  # There the market is the result, not a shared input.
        day_ahead = None
    return with_node_limits(config.settings, len(system.thermal_units), day_ahead, whole_day)


def _forecaster(config: Config) -> Component:
    forecaster = Component.from_node(config.forecast)
    check_forecaster(forecaster.instance, config.forecast)
    least = forecaster.instance.min_history_days
    if config.history.days < least:
        raise InputError(
            f"history.days={config.history.days} is too short for the forecaster. Give {least} or more."
        )
    return forecaster


def _check_scenarios(config: Config, study: Study) -> None:
    scenarios, plants = max(study.scenario_counts, default=config.scenarios), len(study.system.plants)
    if scenarios * plants > MAX_SCENARIOS_TIMES_PLANTS:
        raise InputError(
            f"{scenarios:,} scenarios for {plants} plants is past the limit of "
            f"{MAX_SCENARIOS_TIMES_PLANTS:,} scenarios x plants. Use fewer scenarios."
        )
    if config.task == "simulate" and config.tail == "extensive" and scenarios > MAX_EXTENSIVE_SCENARIOS:
        raise InputError(
            f"scenarios={scenarios} is past the limit of {MAX_EXTENSIVE_SCENARIOS} for tail=extensive. "
            "Use fewer, or tail=value_function."
        )


def _history_needed(config: Config, study: Study) -> tuple[int, str]:
    needs = [(0, "")]
    if study.forecaster and not config.prices.path:
        remedy = "history.days; model=perfect needs none"
        needs.append((config.history.days, f"the price forecast is trained on ({remedy})"))
    needs += [(model.instance.lookback_days, f"model {model.name} looks back on") for model in study.models]
    return max(needs)


def _with_file_prices(config: Config, study: Study) -> Study:
    from runner.formats.prices import read_prices
    from runner.simulation.forecasts import days_from_prices

    prices = read_prices(str(config.prices.path), config.prices.node)
    past = partial(
        days_from_prices, prices.frame, history_days=config.history.days, plants=len(study.system.plants)
    )
    for day in study.days:
        past(day)  # Refuses a day that the files do not cover.
    used = (
        f"The forecaster is trained on the prices of node {prices.node} in {config.prices.path}, for every "
        "plant. The study day's own prices are simulated."
    )
    return replace(study, file_prices=past, notes=(*study.notes, *prices.notes, used))

"""From a checked config to a study that can start: every refusal comes here, before any solve."""

import json
from dataclasses import dataclass, field, replace
from functools import partial

from models.market.security import security_notes
from models.system.case import System
from runner.errors import InputError
from runner.formats.systems import cautions, load_system, remarks, with_drawn_outages
from runner.plugins.loading import check_forecaster, load
from runner.plugins.shipping import Component
from runner.settings.config import Config
from runner.settings.settings import Settings, at_defaults, node_limit_notes, with_node_limits
from runner.simulation.variants import BASELINE, CurrentPractice, Variant
from runner.sweep.days import study_days
from runner.sweep.study import Study

MAX_EXTENSIVE_SCENARIOS = 500
MAX_SCENARIOS_TIMES_PLANTS = 100_000


@dataclass(frozen=True)
class StudyBuilder:
    """Loads each system once, however many points of a grid use it."""

    _systems: dict[str, System] = field(default_factory=dict)

    def system(self, config: Config) -> System:
        arguments = (config.system, config.psh, config.lac.step_minutes, config.task)
        key = json.dumps(arguments, default=str)
        if key not in self._systems:
            self._systems[key] = load_system(*arguments)
        system = self._systems[key]
        return with_drawn_outages(system, config.outages.seed) if config.outages.draw else system

    def study(self, config: Config) -> Study:
        models = _models(config) if config.task == "simulate" else ()
        system = self.system(config)
        settings = _settings(config, system)
        notes = remarks(system) + security_notes(system, settings.network) + node_limit_notes(settings.solver)
        study = Study(config.task, system, settings, models=models, notes=notes)
        has_no_whole_day = system.last_day < system.first_day
        kind = config.system["name"]
        has_own_horizon = kind == "pglib" or (kind == "pypsa" and has_no_whole_day)
        if config.task == "day_ahead" and has_own_horizon and config.day is None:
            if config.carry_over:
                raise InputError(
                    "carry_over=true links days, but this is one market over the file's own hours. "
                    "Give day=FIRST..LAST, or leave carry_over out."
                )
            return replace(study, cautions=cautions(system, settings.penalties))
        if config.task == "scaling":
            if not system.plants:
                raise InputError("task=scaling times the plants' tails, and the system has none. Set psh.")
            counts = tuple(sorted(set(config.scaling.scenarios)))
            study = replace(study, scaling=replace(config.scaling, scenarios=counts))
        if system.plants and (study.scaling or any(model.instance.needs_prices for model in models)):
            study = replace(study, forecaster=_forecaster(config))
            _check_scenarios(study)
            if config.prices.path:
                study = _with_file_prices(config, study)
        days = study_days(config, system, *study.history_needed)
        if study.file_prices:
            for day in days:
                study.file_prices(day)  # Refuses a day that the files do not cover.
        study = replace(study, days=days, cautions=cautions(system, settings.penalties, days))
        return replace(study, notes=study.notes + study.settings_notes)


def _models(config: Config) -> tuple[Component, ...]:
    """Current practice comes first, asked for or not: the others are compared with it."""
    models = {BASELINE: load({"name": BASELINE, "_target_": "runner.CurrentPractice"})}
    for member in config.model.get("members", [config.model]):
        model = load(member, config)
        if not isinstance(model.instance, Variant):
            raise InputError(f"model {model.name}: {member['_target_']} must subclass runner.Variant.")
        if models.setdefault(model.name, model).key == model.key:
            continue
        if model.name != BASELINE or not isinstance(model.instance, CurrentPractice):
            raise InputError(f"Two different models are called {model.name!r}. Give each its own `name`.")
    return tuple(models.values())


def _settings(config: Config, system: System) -> Settings:
    solver = config.solver
    if config.task != "simulate":
        solver = replace(solver, whole_day_nodes=None)
    settings = replace(config.settings, solver=solver)
    if config.task == "scaling":  # It times a day's first window alone, whatever a shared file says.
        settings = at_defaults(settings, "carry_over", "past_midnight_hours")
    return with_node_limits(settings, system, config.task == "day_ahead")


def _forecaster(config: Config) -> Component:
    forecaster = load(config.forecast, config)
    check_forecaster(forecaster.instance, config.forecast)
    least = forecaster.instance.min_history_days
    if config.history.days < least:
        raise InputError(
            f"history.days={config.history.days} is too short for the forecaster. Give {least} or more."
        )
    return forecaster


def _check_scenarios(study: Study) -> None:
    scenarios = max(study.scaling.scenarios) if study.scaling else study.settings.scenarios
    key = "scaling.scenarios" if study.scaling else "scenarios"
    plants = len(study.system.plants)
    if scenarios * plants > MAX_SCENARIOS_TIMES_PLANTS:
        raise InputError(
            f"{scenarios:,} scenarios for {plants} plants is past the limit of "
            f"{MAX_SCENARIOS_TIMES_PLANTS:,} scenarios x plants. Lower {key}."
        )
    if (
        study.task == "simulate"
        and study.settings.tail == "extensive"
        and scenarios > MAX_EXTENSIVE_SCENARIOS
    ):
        raise InputError(
            f"scenarios={scenarios} is past the limit of {MAX_EXTENSIVE_SCENARIOS} for tail=extensive. "
            "Use fewer, or tail=value_function."
        )


def _with_file_prices(config: Config, study: Study) -> Study:
    from runner.formats.prices import read_prices
    from runner.simulation.forecasts import days_from_prices

    files = config.prices
    prices = read_prices(str(files.path), files.node, columns=files.columns, timezone=files.timezone)
    past = partial(
        days_from_prices, prices.frame, history_days=config.history.days, plants=len(study.system.plants)
    )
    used = (
        f"The forecaster is trained on the prices of node {prices.node} in {config.prices.path}, for every "
        "plant. The study day's own prices are simulated."
    )
    return replace(study, file_prices=past, notes=(*study.notes, *prices.notes, used))

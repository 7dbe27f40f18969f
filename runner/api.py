"""Load a system and simulate days from Python, without Hydra or MLflow."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from os import PathLike, fspath
from typing import Any

import pandas as pd

from forecasting import Forecaster, SpreadForecaster
from models.system.case import System
from models.system.rules import Penalties
from runner.errors import InputError
from runner.formats import systems
from runner.plugins.shipping import Component
from runner.report.cautions import result_cautions
from runner.results.columns import DETAIL_COLUMNS, files_of
from runner.results.comparison import compared_with_baseline
from runner.settings.options import Options, settings_of
from runner.settings.settings import node_limit_notes, with_node_limits
from runner.simulation.variants import BASELINE, CurrentPractice, Variant
from runner.sweep.days import require_data
from runner.sweep.graph import JobGraph
from runner.sweep.scheduler import result_of
from runner.sweep.study import Study


@dataclass(frozen=True, eq=False)
class Results:
    """The rows of the result files of the same names. `notes` hold cautions, node limits and fall-backs."""

    summary: pd.DataFrame
    profits: pd.DataFrame
    psh_schedule: pd.DataFrame
    windows: pd.DataFrame
    notes: tuple[str, ...]
    generation: pd.DataFrame
    reserves: pd.DataFrame
    psh_reserves: pd.DataFrame
    # These have rows only with `Options(detail=True)`.
    unit_schedule: pd.DataFrame
    lmp: pd.DataFrame
    flows: pd.DataFrame


def load_system(
    name: str = "demo",
    path: str | PathLike[str] | None = None,
    *,
    plants: Sequence[Mapping[str, Any]] | None = None,
    step_minutes: int = 60,
    **options: Any,
) -> System:
    """A system by its `system=` name, with any other keys of that group as `options`.

    `plants` replaces the system's own; `step_minutes` is the step at which actuals are kept.
    """
    source = {"name": name, "path": None if path is None else fspath(path), **options}
    psh = {"name": "default"} if plants is None else {"name": "custom", "plants": list(plants)}
    system = systems.load_system(source, psh, step_minutes)
    found = systems.remarks(system) + systems.cautions(system, Penalties())
    return replace(system, notes=system.notes + found)


def simulate_day(
    system: System,
    day: date | str,
    variants: Variant | Mapping[str, Variant],
    options: Options | None = None,
    forecaster: Forecaster | None = None,
) -> Results:
    """Simulate `day` under current practice and each variant, all from one day-ahead market."""
    return simulate_days(system, day, day, variants, options, forecaster)


def simulate_days(
    system: System,
    first: date | str,
    last: date | str,
    variants: Variant | Mapping[str, Variant],
    options: Options | None = None,
    forecaster: Forecaster | None = None,
) -> Results:
    """As `simulate_day`, for each day from `first` to `last`. `Options(carry_over=True)` links them."""
    first, last = _as_date(first), _as_date(last)
    if last < first:
        raise InputError(f"The last day, {last}, is before the first, {first}. Swap them.")
    settings = with_node_limits(settings_of(options or Options()), system)
    named = {BASELINE: CurrentPractice(), **_named(variants)}
    models = tuple(Component(name, variant, key=name) for name, variant in named.items())
    drawn = systems.with_drawn_outages(system, settings.outages.seed) if settings.outages.draw else system
    study = Study("simulate", drawn, settings, models=models)
    if system.plants and any(variant.needs_prices for variant in named.values()):
        study = replace(study, forecaster=Component("forecaster", forecaster or SpreadForecaster(), key=""))
    require_data([first, last], system, *study.history_needed)
    study = replace(study, days=tuple(first + timedelta(offset) for offset in range((last - first).days + 1)))
    step_notes = _step_notes(system, settings.lac.step_minutes)
    graph, columns = JobGraph(study), files_of("simulate", settings.detail)
    done: dict[str, Any] = {}
    rows: list[dict[str, pd.DataFrame]] = []
    forecast_notes: list[str] = []
    for day in study.days:
        forecast_notes += result_of(graph.forecasts(day), done).notes if study.forecaster else ()
        jobs = compared_with_baseline(result_of(job, done) for job in graph.results(day))
        rows += [job.in_columns(columns) for job in jobs]
    tables = {name: pd.DataFrame(columns=names) for name, names in DETAIL_COLUMNS["simulate"].items()}
    tables |= {name: pd.concat([each[name] for each in rows], ignore_index=True) for name in columns}
    notes = (
        *drawn.notes[len(system.notes) :],
        *systems.cautions(drawn.days(first, len(study.days)), settings.penalties),
        *result_cautions(tables["summary"], tables["psh_schedule"], tables["profits"]),
        *step_notes,
        *node_limit_notes(settings.solver),
        *study.settings_notes,
        *dict.fromkeys(forecast_notes),
    )
    return Results(**tables, notes=notes)


def _step_notes(system: System, step_minutes: int) -> tuple[str, ...]:
    """Actuals can be averaged to longer steps, but detail that loading left out is gone."""
    loaded_minutes = system.actual.step_minutes
    mismatch = f"step_minutes is {step_minutes}, but {system.name} was loaded at {loaded_minutes}."
    if loaded_minutes > step_minutes:
        raise InputError(f"{mismatch} Pass the same step_minutes to load_system.")
    if loaded_minutes < step_minutes:
        return (f"{mismatch} Its actuals are averaged. To keep them, pass the same step_minutes to Options.",)
    return ()


def _named(variants: Variant | Mapping[str, Variant]) -> dict[str, Variant]:
    if isinstance(variants, Variant):
        return {re.sub("(?<=[a-z0-9])(?=[A-Z])", "_", type(variants).__name__).lower(): variants}
    if not isinstance(variants, Mapping) or not all(isinstance(each, Variant) for each in variants.values()):
        raise InputError(
            f"variants is {variants!r}. Give one such as runner.Stochastic(), or a dict of them by name."
        )
    if not isinstance(variants.get(BASELINE, CurrentPractice()), CurrentPractice):
        raise InputError(f"variants: the name {BASELINE} is kept for the baseline. Choose another.")
    return dict(variants)


def _as_date(day: date | str) -> date:
    try:
        return date.fromisoformat(day) if isinstance(day, str) else date(day.year, day.month, day.day)
    except (ValueError, AttributeError):
        raise InputError(f"day: {day!r} is not a date. Write YYYY-MM-DD.") from None

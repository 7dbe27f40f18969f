"""Load a system and simulate a day from Python, without Hydra or MLflow."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from os import PathLike, fspath
from typing import Any, Literal

import pandas as pd

from forecasting import Forecaster, SpreadForecaster
from models.system.case import System
from models.system.rules import MarketRules, NetworkRules, Penalties, SolverOptions
from runner.errors import InputError
from runner.formats import systems
from runner.report.cautions import result_cautions
from runner.results.columns import COLUMNS
from runner.results.comparison import with_profit_at_baseline_prices
from runner.settings.settings import (
    HistorySettings,
    LacSettings,
    Nodes,
    Settings,
    check_settings,
    history_settings,
    node_limit_notes,
    with_node_limits,
)
from runner.simulation.day import run_variant
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.forecasts import issue_forecasts
from runner.simulation.history import simulate_prices
from runner.simulation.records import DayResult
from runner.simulation.variants import BASELINE, CurrentPractice, Variant

_Path = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of a simulated day. Each has the meaning of the config key that it is named after."""

    scenarios: int = Settings.scenarios
    seed: int = Settings.seed
    tail: Literal["value_function", "extensive"] = Settings.tail
    pricing: Literal["lmp", "elmp"] = MarketRules.pricing
    network_enabled: bool = NetworkRules.enabled
    network_security: Literal["none", "n-1"] = NetworkRules.security
    window_hours: float = LacSettings.window_hours
    step_minutes: int = LacSettings.step_minutes
    day_end: Literal["hard", "soft"] = LacSettings.day_end
    history_days: int = HistorySettings.days
    history_commitment: Literal["relaxed", "integer"] = HistorySettings.commitment
    solver: Literal["scip", "highs"] = SolverOptions.name
    gap: float = SolverOptions.gap
    real_time_gap: float | None = Settings.real_time_gap
    time_limit_seconds: float = SolverOptions.time_limit_seconds
    day_ahead_nodes: Nodes = "auto"
    whole_day_nodes: Nodes = "auto"
    unserved_usd_per_mwh: float = Penalties.unserved_usd_per_mwh
    surplus_usd_per_mwh: float = Penalties.surplus_usd_per_mwh
    reserve_usd_per_mwh: float = Penalties.reserve_usd_per_mwh
    overload_usd_per_mwh: float = Penalties.overload_usd_per_mwh

    def __post_init__(self) -> None:
        check_settings(self._settings)

    @property
    def _settings(self) -> Settings:
        penalties = Penalties(**{name: getattr(self, name) for name in vars(Penalties())})
        return Settings(
            rules=MarketRules(
                penalties, NetworkRules(self.network_enabled, self.network_security), self.pricing
            ),
            solver=SolverOptions(self.solver, self.gap, self.time_limit_seconds),
            real_time_gap=self.real_time_gap,
            lac=LacSettings(self.window_hours, self.step_minutes, self.day_end),
            history=HistorySettings(self.history_days, self.history_commitment),
            tail=self.tail,
            scenarios=self.scenarios,
            seed=self.seed,
        )


@dataclass(frozen=True, eq=False)
class Results:
    """The rows of the result files of the same names. `notes` hold cautions, node limits and fall-backs."""

    summary: pd.DataFrame
    profits: pd.DataFrame
    psh_schedule: pd.DataFrame
    windows: pd.DataFrame
    notes: tuple[str, ...]


def load_system(
    name: str = "demo",
    path: _Path | None = None,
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
    options, day = options or Options(), _as_date(day)
    settings = with_node_limits(
        options._settings, len(system.thermal_units), options.day_ahead_nodes, options.whole_day_nodes
    )
    named = {BASELINE: CurrentPractice(), **_named(variants)}
    history_days = settings.history.days if any(variant.needs_prices for variant in named.values()) else 0
    _check_day(system, day, max(history_days, *(variant.lookback_days for variant in named.values())))
    if system.actual.step_minutes > settings.lac.step_minutes:
        raise InputError(
            f"step_minutes is {settings.lac.step_minutes}, but {system.name} was loaded at "
            f"{system.actual.step_minutes}. Pass the same step_minutes to load_system."
        )
    case, forecasts = system.days(day), None
    if history_days:
        days = [system.days(day - timedelta(back)) for back in range(history_days, -1, -1)]
        prices = [simulate_prices(each, history_settings(settings)) for each in days]
        forecasts = issue_forecasts(
            prices, day, forecaster or SpreadForecaster(), settings.scenarios, settings.seed
        )
    plan, results = clear_day_ahead(case, settings), []
    for name, variant in named.items():
        lookback = variant.lookback_days
        past = system.days(day - timedelta(lookback), lookback) if lookback else None
        results.append(
            run_variant(
                case, settings, plan, variant, name, forecasts if variant.needs_prices else None, past
            )
        )
    joined, penalties = _joined(results), settings.rules.penalties
    notes = (
        *systems.cautions(case, penalties),
        *result_cautions(joined.summary, joined.psh_schedule, penalties.unserved_usd_per_mwh),
        *node_limit_notes(settings),
        *(forecasts.notes if forecasts else ()),
    )
    return replace(joined, notes=notes)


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


def _check_day(system: System, day: date, days_before: int) -> None:
    first = system.first_day + timedelta(days_before)
    if not first <= day <= system.last_day:
        raise InputError(
            f"day: {day} and the {days_before} days before it are not all in the data of {system.name}. "
            f"The first usable day is {first}, and the last is {system.last_day}."
        )


def _joined(results: Sequence[DayResult]) -> Results:
    summary = pd.DataFrame([result.summary for result in results])
    cost_usd = summary["system_cost"].where(summary["status"] != "failed")
    summary["objective_delta_pct"] = 100 * (cost_usd - cost_usd[0]) / abs(cost_usd[0])
    profits, psh_schedule, windows = (
        pd.concat([getattr(result, name) for result in results], ignore_index=True)
        for name in ("profits", "psh_schedule", "windows")
    )
    finished = psh_schedule.merge(summary.loc[cost_usd.notna(), ["day", "model"]])
    tables = {
        "summary": summary,
        "profits": with_profit_at_baseline_prices(profits, finished),
        "psh_schedule": psh_schedule,
        "windows": windows,
    }
    return Results(
        **{name: tables[name][list(columns)] for name, columns in COLUMNS["simulate"].items()}, notes=()
    )

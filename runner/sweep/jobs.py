"""What workers run: pure functions of plain data. Imports are late, so the parent loads no solver."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from models.system.case import System
from models.system.profiles import Profiles
from models.system.schedule import State
from runner.results.rows import JobRows, Summary
from runner.settings.settings import Settings
from runner.simulation.records import DayAhead, DayForecasts, DayPrices, RunDay
from runner.simulation.variants import Variant


def day_ahead(
    case: System, settings: Settings, in_run: RunDay | None = None, baseline: DayAhead | None = None
) -> DayAhead:
    from runner.simulation.day_ahead import clear_day_ahead

    return clear_day_ahead(case, settings, in_run, baseline)


def prices(case: System, settings: Settings, cleared: DayAhead | None = None) -> DayPrices:
    """An unsolvable day is a gap in the history, lest it fail every study day that follows it."""
    from models.clearing.solve import SolveError
    from runner.simulation.history import simulate_prices

    try:
        return simulate_prices(case, settings, cleared)
    except SolveError:
        unknown = np.full((24, len(case.plants)), np.nan)
        return DayPrices(unknown, unknown)


def forecasts(
    day: date, forecaster: Any, scenarios: int, seed: int, days: Sequence[DayPrices]
) -> DayForecasts:
    from models.clearing.solve import SolveError
    from runner.simulation.forecasts import issue_forecasts

    missing = [
        day - timedelta(back) for back, past in enumerate(days[::-1]) if np.isnan(past.day_ahead).all()
    ]
    if day in missing:
        raise SolveError(f"{day} has no prices, because its market could not be solved")
    issued = issue_forecasts(days, day, forecaster, scenarios, seed)
    notes = [f"The price history has a gap on {past}: its market could not be solved." for past in missing]
    return replace(issued, notes=(*issued.notes, *notes))


def variant_day(
    case: System,
    settings: Settings,
    variant: Variant,
    name: str,
    past: System | None,
    cleared: DayAhead,
    issued: DayForecasts | None = None,
    in_run: RunDay | None = None,
    actual_ahead: Profiles | None = None,
    baseline: JobRows | None = None,
) -> JobRows:
    """`baseline` is current practice's result of the day, which perfect foresight must be able to match."""
    from runner.results.tabulate import variant_rows
    from runner.simulation.day import settle_day
    from runner.simulation.real_time_day import real_time_day

    day = real_time_day(case, settings, cleared, issued, past, in_run, actual_ahead)
    if baseline and case.plants and not day.carries_water:
        levels_mwh = baseline.tables["psh_schedule"].groupby("plant", sort=False)["level_mwh"].last()
        day = replace(day, baseline_level_mwh=levels_mwh.to_numpy())
    settled = settle_day(case, day, variant)
    rows = variant_rows(
        name, settings.scenarios if variant.uses_scenarios else 0, cleared, day.until_midnight, settled
    )
    return _in_run(rows, in_run, settled.state_after)


def _in_run(rows: JobRows, in_run: RunDay | None, state_after: State) -> JobRows:
    if in_run is None:
        return rows
    return JobRows(replace(rows.summary, run_start=str(in_run.run_start)), rows.tables, state_after)


def scaling(case: System, settings: Settings, cleared: DayAhead, issued: Sequence[DayForecasts]) -> JobRows:
    from runner.simulation.scaling import scaling_table

    day = str(case.first_day)
    table = scaling_table(case, settings, cleared, {each.scenarios.shape[1]: each for each in issued})
    return JobRows(Summary(day=day, model="scaling", status="ok"), {"scaling": table.assign(day=day)})


def day_ahead_tables(case: System, settings: Settings, cleared: DayAhead, in_run: RunDay | None) -> JobRows:
    from models.market.horizon import make_market
    from runner.results.tabulate import day_ahead_rows

    rows = day_ahead_rows(make_market(case, settings, 1.0), cleared, settings.detail)
    return _in_run(rows, in_run, cleared.state_after)


def first_forecast(plants: Sequence[str], issued: DayForecasts, outcome: DayPrices) -> dict[str, np.ndarray]:
    """What the report draws of a day's forecasts."""
    return {
        "plants": np.array(plants, dtype=str),
        "point": issued.point[0],
        "scenarios": issued.scenarios[0],
        "correlation": issued.correlation,
        "observed": outcome.real_time,
        "notes": np.array(issued.notes, dtype=str),
    }

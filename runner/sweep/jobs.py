"""What workers run: pure functions of plain data. Imports are late, so the parent loads no solver."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from models.system.case import System
from models.system.schedule import by_plant
from runner.settings.settings import Settings
from runner.simulation.records import DayAhead, DayForecasts, DayPrices

Rows = dict[str, Any]  # a job's `summary` row, and its rows of the other result files


def day_ahead(case: System, settings: Settings) -> DayAhead:
    from runner.simulation.day_ahead import clear_day_ahead

    return clear_day_ahead(case, settings)


def prices(case: System, settings: Settings) -> DayPrices:
    """An unsolvable day is a gap in the history, lest it fail every study day that follows it."""
    from models.clearing.solve import SolveError
    from runner.simulation.history import simulate_prices

    try:
        return simulate_prices(case, settings)
    except SolveError:
        gap = np.full((24, len(case.plants)), np.nan)
        return DayPrices(gap, gap)


def forecasts(
    day: date, forecaster: Any, scenarios: int, seed: int, days: Sequence[DayPrices]
) -> DayForecasts:
    from runner.simulation.forecasts import issue_forecasts

    gaps = [day - timedelta(back) for back, past in enumerate(days[::-1]) if np.isnan(past.day_ahead).all()]
    if day in gaps:
        raise ValueError(f"{day} has no prices, because its market could not be solved")
    issued = issue_forecasts(days, day, forecaster, scenarios, seed)
    notes = [f"The price history has a gap on {gap}: its market could not be solved." for gap in gaps]
    return replace(issued, notes=(*issued.notes, *notes))


def variant(
    case: System,
    settings: Settings,
    model: Any,
    name: str,
    past: System | None,
    plan: DayAhead,
    issued: DayForecasts | None = None,
) -> Rows:
    from runner.simulation.day import run_variant

    return vars(run_variant(case, settings, plan, model, name, issued, past))


def scaling(case: System, settings: Settings, plan: DayAhead, issued: Sequence[DayForecasts]) -> Rows:
    from runner.simulation.scaling import scaling_table

    day = str(case.first_day)
    table = scaling_table(case, settings, plan, {each.scenarios.shape[1]: each for each in issued})
    return {"summary": {"day": day, "model": "scaling", "status": "ok"}, "scaling": table.assign(day=day)}


def day_ahead_tables(case: System, day: str, plan: DayAhead) -> Rows:
    schedule, plants = plan.schedule, case.plants
    times = pd.date_range(case.forecast.start, periods=len(schedule), freq="h")

    def table(kind: str, names: Sequence[str], **by_hour: np.ndarray) -> pd.DataFrame:
        keys = {"day": day, "model": "day_ahead", kind: np.repeat(names, len(times))}
        values = {column: array.T.ravel() for column, array in by_hour.items()}
        return pd.DataFrame(
            {**keys, "time": np.tile(times.strftime("%Y-%m-%d %H:%M:%S"), len(names)), **values}
        )

    summary = {
        "day": day,
        "model": "day_ahead",
        "scenarios": 0,
        "status": "time_limit" if plan.stop_reason == "time_limit" else "ok",
        "system_cost": plan.cost_usd,
        "penalty_cost": plan.penalty_usd,
        "cost_bound": plan.bound_usd,
        "solve_seconds": plan.seconds,
        "max_gap": plan.gap,
        "violations": 0,  # A schedule with one is refused when the market is cleared.
        "unserved_mwh": schedule.unserved_mw.sum(),
        "surplus_mwh": schedule.surplus_mw.sum(),
        "reserve_short_mwh": schedule.reserve_short_mw.sum(),
        "overload_mwh": schedule.overload_mw.sum(),
    }
    return {
        "summary": summary,
        "lmp": table("bus", case.buses, da_lmp=plan.lmp_usd_per_mwh),
        "unit_schedule": table(
            "unit",
            [unit.name for unit in case.thermal_units],
            on=schedule.on.round().astype(int),
            output_mw=schedule.thermal_mw,
            reserve_mw=schedule.reserve_mw,
        ),
        "psh_schedule": table(
            "plant",
            [plant.name for plant in plants],
            generate_mw=by_plant(case, schedule.generate_mw),
            pump_mw=by_plant(case, schedule.pump_mw),
            level_mwh=schedule.level_mwh,
            da_lmp=plan.lmp_usd_per_mwh[:, [case.buses.index(plant.bus) for plant in plants]],
        ),
    }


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

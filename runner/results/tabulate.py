"""A settled day, or a day-ahead market alone, as rows of the result files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from models.market.costs import shortfalls_mwh
from models.system.arrays import Array
from models.system.case import System
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant
from runner.results.columns import ACTIVITIES, SIZES
from runner.results.comparison import profit_pct
from runner.results.rows import JobRows, Status, Summary
from runner.simulation.day import SettledDay
from runner.simulation.records import DayAhead
from runner.simulation.rolling import RealTimeDay


def variant_rows(
    model: str, scenarios: int, day_ahead: DayAhead, day: RealTimeDay, settled: SettledDay
) -> JobRows:
    system, windows, violations = day.market.system, settled.windows, settled.violations
    solutions = [window.solution for window in windows]
    stop_reasons = [day_ahead.stop_reason, *(solution.stop_reason for solution in solutions)]
    status: Status = "time_limit" if "time_limit" in stop_reasons else "ok"
    reason = ""
    if violations:
        status = "failed"
        reason = f"the validator found {len(violations)} violations; the first: {violations[0]}"
    short_mwh: dict[str, Any] = shortfalls_mwh(settled.schedule, day.actual.step_hours)
    credit_usd = float(settled.water_credit_usd.sum())
    summary = Summary(
        day=str(day.actual.start.date()),
        model=model,
        scenarios=scenarios,
        status=status,
        reason=reason,
        system_cost=settled.cost_usd - credit_usd,
        penalty_cost=settled.penalty_usd,
        water_credit=credit_usd,
        solve_seconds=sum(window.watch.total_seconds for window in windows),
        first_window_seconds=windows[0].watch.total_seconds,
        max_gap=max(solution.gap for solution in solutions),
        gap_cost=sum(solution.objective_usd - solution.bound_usd for solution in solutions),
        violations=len(violations),
        day_ahead_cost=day_ahead.cost_usd,
        day_ahead_gap=day_ahead.gap,
        **short_mwh,
    )
    da_usd, rt_usd = settled.day_ahead_profit_usd, settled.real_time_profit_usd
    profits = {
        "plant": [plant.name for plant in system.plants],
        "da_profit": da_usd,
        "rt_profit": rt_usd,
        "rt_profit_pct": profit_pct(rt_usd, da_usd),
    }
    psh_schedule = _plant_schedule(
        system,
        day.actual,
        settled.schedule,
        da_generate_mw=by_plant(system, day.plan.generate_mw),
        da_pump_mw=by_plant(system, day.plan.pump_mw),
        da_lmp=day.plan_lmp_usd_per_mwh[:, day.market.plant_bus],
        rt_lmp=settled.lmp_usd_per_mwh[:, day.market.plant_bus],
    )
    by_window = {
        "window": [window.first for window in windows],
        "time": _times(day.actual)[: len(windows)],
        **{f"{name}_seconds": [window.watch.seconds[name] for window in windows] for name in ACTIVITIES},
        **{size: [solution.size[size] for solution in solutions] for size in SIZES},
        "gap": [solution.gap for solution in solutions],
        "stop_reason": [solution.stop_reason for solution in solutions],
    }
    return _job_rows(summary, profits=profits, psh_schedule=psh_schedule, windows=by_window)


def day_ahead_rows(case: System, day_ahead: DayAhead) -> JobRows:
    schedule, lmp, profiles = day_ahead.schedule, day_ahead.lmp_usd_per_mwh, case.forecast
    short_mwh: dict[str, Any] = shortfalls_mwh(schedule, profiles.step_hours)
    summary = Summary(
        day=str(profiles.start.date()),
        model="day_ahead",
        scenarios=0,
        status="time_limit" if day_ahead.stop_reason == "time_limit" else "ok",
        system_cost=day_ahead.cost_usd,
        penalty_cost=day_ahead.penalty_usd,
        cost_bound=day_ahead.bound_usd,
        solve_seconds=day_ahead.seconds,
        max_gap=day_ahead.gap,
        violations=0,  # A schedule with one is refused when the market is cleared.
        **short_mwh,
    )
    unit_schedule = _by_interval(
        "unit",
        [unit.name for unit in case.thermal_units],
        profiles,
        on=schedule.on.round().astype(int),
        output_mw=schedule.thermal_mw,
        reserve_mw=schedule.reserve_mw,
    )
    plant_bus = [case.buses.index(plant.bus) for plant in case.plants]
    return _job_rows(
        summary,
        lmp=_by_interval("bus", case.buses, profiles, da_lmp=lmp),
        unit_schedule=unit_schedule,
        psh_schedule=_plant_schedule(case, profiles, schedule, da_lmp=lmp[:, plant_bus]),
    )


def _job_rows(summary: Summary, **tables: dict[str, Any]) -> JobRows:
    job = {"day": summary.day, "model": summary.model}
    return JobRows(summary, {name: pd.DataFrame(job | columns) for name, columns in tables.items()})


def _plant_schedule(system: System, profiles: Profiles, schedule: Schedule, **more: Array) -> dict[str, Any]:
    return _by_interval(
        "plant",
        [plant.name for plant in system.plants],
        profiles,
        generate_mw=by_plant(system, schedule.generate_mw),
        pump_mw=by_plant(system, schedule.pump_mw),
        level_mwh=schedule.level_mwh,
        **more,
    )


def _by_interval(kind: str, names: Sequence[str], profiles: Profiles, **series: np.ndarray) -> dict[str, Any]:
    """The columns of a table with a row for each name and time. Each of `series` is by [interval, name]."""
    times = _times(profiles)
    return {
        kind: [name for name in names for _ in times],
        "time": times * len(names),
        **{column: values.T.ravel() for column, values in series.items()},
    }


def _times(profiles: Profiles) -> list[str]:
    return [f"{profiles.time_of(interval):%Y-%m-%d %H:%M:%S}" for interval in range(len(profiles))]

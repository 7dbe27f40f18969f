"""One variant's day: roll, validate and settle."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.market.costs import penalty_cost_usd, production_cost_usd, shortfalls_mwh
from models.system.arrays import Array
from models.system.case import System
from models.system.schedule import Schedule, by_plant
from models.validator.validate import validate
from runner.settings.settings import Settings
from runner.simulation.records import DayAhead, DayForecasts, DayResult
from runner.simulation.rolling import RealTimeDay, Window, real_time_day, roll
from runner.simulation.variants import Variant

_TIME_FORMAT = "%Y-%m-%d %H:%M:%S"


def run_variant(
    case: System,
    settings: Settings,
    day_ahead: DayAhead,
    variant: Variant,
    name: str,
    forecasts: DayForecasts | None = None,
    past: System | None = None,
) -> DayResult:
    day = real_time_day(case, settings, day_ahead, forecasts, past)
    windows = list(roll(day, variant))
    schedule, lmp = kept_schedule(windows)
    market, job = day.market, {"day": str(case.forecast.start.date()), "model": name}
    penalty_usd = penalty_cost_usd(market, schedule)
    starts_from = day.state_for_start_costs(schedule)
    cost_usd = production_cost_usd(market, starts_from, schedule) + penalty_usd
    violations = validate(
        *(case, day.actual, settings.rules, day.state_before(schedule).thermal, schedule, cost_usd),
        day_ahead_on=day.plan.on,
        hard_day_end=day.day_end is None,
        starts_from=starts_from.thermal,
    )
    credit_usd = np.zeros(len(case.plants))
    for p, value in enumerate(day.day_end or ()):
        credit_usd[p] = value.at(schedule.level_mwh[-1, p])
    solutions = [window.solution for window in windows]
    stopped = "time_limit" in (day_ahead.stop_reason, *(solution.stop_reason for solution in solutions))
    summary = job | {
        "scenarios": settings.scenarios if variant.uses_scenarios else 0,
        "status": "failed" if violations else "time_limit" if stopped else "ok",
        "reason": f"the validator found {len(violations)} violations; the first: {violations[0]}"
        if violations
        else "",
        "system_cost": cost_usd - float(credit_usd.sum()),
        "penalty_cost": penalty_usd,
        "water_credit": float(credit_usd.sum()),
        "solve_seconds": sum(window.watch.total_seconds for window in windows),
        "first_window_seconds": windows[0].watch.total_seconds,
        "max_gap": max(solution.gap for solution in solutions),
        "gap_cost": sum(solution.objective_usd - solution.bound_usd for solution in solutions),
        "violations": len(violations),
        **shortfalls_mwh(market, schedule),
        "day_ahead_cost": day_ahead.cost_usd,
        "day_ahead_gap": day_ahead.gap,
    }
    tables = (
        _profits(day, schedule, lmp, credit_usd),
        _plant_schedule(day, schedule, lmp),
        _windows(day, windows),
    )
    return DayResult(summary, *(pd.DataFrame(job | columns) for columns in tables))


def kept_schedule(windows: Sequence[Window]) -> tuple[Schedule, Array]:
    """What the windows kept, and its bus prices."""
    return (
        Schedule.join([window.solution.schedule.take(slice(window.kept)) for window in windows]),
        np.vstack([window.solution.lmp_usd_per_mwh[: window.kept] for window in windows]),
    )


def _profits(day: RealTimeDay, schedule: Schedule, lmp: Array, credit_usd: Array) -> dict[str, object]:
    market = day.market
    deviation_mw = by_plant(market.system, schedule.generate_mw - schedule.pump_mw) - day.plan_net_mw
    # Following the plan leaves rounding errors, which must not show as profit.
    deviation_mw = deviation_mw.round(6) + 0.0
    day_ahead_usd = (day.plan_net_mw * day.plan_lmp_usd_per_mwh[:, market.plant_bus]).sum(
        axis=0
    ) * market.step_hours
    real_time_usd = (deviation_mw * lmp[:, market.plant_bus]).sum(
        axis=0
    ) * market.step_hours + credit_usd.round(3)
    return {
        "plant": [plant.name for plant in market.system.plants],
        "da_profit": day_ahead_usd,
        "rt_profit": real_time_usd + 0.0,
        "rt_profit_pct": 100 * real_time_usd / np.where(day_ahead_usd >= 0.005, day_ahead_usd, np.nan) + 0.0,
    }


def _plant_schedule(day: RealTimeDay, schedule: Schedule, lmp: Array) -> dict[str, object]:
    system, bus = day.market.system, day.market.plant_bus
    series = {
        "generate_mw": by_plant(system, schedule.generate_mw),
        "pump_mw": by_plant(system, schedule.pump_mw),
        "level_mwh": schedule.level_mwh,
        "da_generate_mw": by_plant(system, day.plan.generate_mw),
        "da_pump_mw": by_plant(system, day.plan.pump_mw),
        "da_lmp": day.plan_lmp_usd_per_mwh[:, bus],
        "rt_lmp": lmp[:, bus],
    }
    times = [day.actual.time_of(t).strftime(_TIME_FORMAT) for t in range(len(schedule))]
    return {
        "plant": [plant.name for plant in system.plants for _ in times],
        "time": times * len(system.plants),
        **{column: values.T.ravel() for column, values in series.items()},
    }


def _windows(day: RealTimeDay, windows: Sequence[Window]) -> dict[str, object]:
    activities = ("build", "tail", "solver", "pricing")
    return {
        "window": [window.first for window in windows],
        "time": [day.actual.time_of(window.first).strftime(_TIME_FORMAT) for window in windows],
        **{f"{name}_seconds": [window.watch.seconds[name] for window in windows] for name in activities},
        **{size: [window.solution.size[size] for window in windows] for size in windows[0].solution.size},
        "gap": [window.solution.gap for window in windows],
        "stop_reason": [window.solution.stop_reason for window in windows],
    }

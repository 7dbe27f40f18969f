"""A settled day, or a day-ahead market alone, as rows of the result files."""

from typing import Any

import numpy as np
import pandas as pd

from models.market.costs import shortfalls_mwh
from models.market.horizon import Market
from models.market.security import Limit
from models.system.arrays import Array
from models.system.case import System
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant
from runner.results import intervals
from runner.results.columns import ACTIVITIES, AT_PENALTY_PRICES, PLANT_START_COST, SIZES
from runner.results.comparison import profit_pct
from runner.results.flows import binding_flows
from runner.results.intervals import Columns
from runner.results.rows import JobRows, Status, Summary
from runner.simulation.day import SettledDay
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.records import DayAhead


def variant_rows(
    model: str, scenarios: int, day_ahead: DayAhead, day: RealTimeDay, settled: SettledDay
) -> JobRows:
    market, system, schedule, windows = day.market, day.market.system, settled.schedule, settled.windows
    solutions = [window.solution for window in windows]
    da_usd, rt_usd = settled.day_ahead_profit_usd, settled.real_time_profit_usd
    tables = {
        "profits": {
            "plant": [plant.name for plant in system.plants],
            "da_profit": da_usd,
            "rt_profit": rt_usd,
            "rt_profit_pct": profit_pct(rt_usd, da_usd),
            "da_reserve_revenue": settled.day_ahead_reserve_usd,
            "rt_reserve_revenue": settled.real_time_reserve_usd,
            PLANT_START_COST: settled.plant_start_usd,
            AT_PENALTY_PRICES: settled.penalty_priced_usd,
        },
        "psh_schedule": intervals.plant_schedule(
            system,
            day.actual,
            schedule,
            da_generate_mw=by_plant(system, day.plan.generate_mw),
            da_pump_mw=by_plant(system, day.plan.pump_mw),
            da_level_mwh=day.plan.level_mwh,
            da_lmp=day.plan_lmp_usd_per_mwh[:, market.plant_bus],
            rt_lmp=settled.lmp_usd_per_mwh[:, market.plant_bus],
        ),
        "windows": {
            "window": [window.first for window in windows],
            "time": np.take(intervals.times(day.actual), [window.first for window in windows]).tolist(),
            **{f"{name}_seconds": [window.watch.seconds[name] for window in windows] for name in ACTIVITIES},
            **{size: [solution.size[size] for solution in solutions] for size in SIZES},
            "gap": [solution.gap for solution in solutions],
            "stop_reason": [solution.stop_reason for solution in solutions],
            "intervals": [len(solution.schedule) for solution in solutions],
        },
        "generation": intervals.generation(system, day.actual, schedule),
        "reserves": intervals.reserves(
            market,
            day.forecast,
            day.actual,
            schedule,
            da_price=day.plan_reserve_usd_per_mwh,
            rt_price=settled.reserve_usd_per_mwh,
        ),
        "psh_reserves": intervals.plant_reserves(market, day.forecast, day.actual, day.plan, schedule),
    }
    if day.settings.detail:
        tables |= _detail(day, settled)
    return _job_rows(_variant_summary(model, scenarios, day_ahead, day, settled), tables)


def _variant_summary(
    model: str, scenarios: int, day_ahead: DayAhead, day: RealTimeDay, settled: SettledDay
) -> Summary:
    windows, violations = settled.windows, settled.violations
    solutions = [window.solution for window in windows]
    stop_reasons = [day_ahead.stop_reason, *(solution.stop_reason for solution in solutions)]
    status: Status = "time_limit" if "time_limit" in stop_reasons else "ok"
    reason = ""
    if violations:
        status = "failed"
        reason = f"the validator found {len(violations)} violations; the first: {violations[0]}"
    credit_usd = float(settled.water_credit_usd.sum())
    was_on = day.state_for_start_costs(settled.schedule).thermal.on
    return Summary(
        day=str(day.actual.start.date()),
        model=model,
        scenarios=scenarios,
        status=status,
        reason=reason,
        system_cost=settled.cost_usd - credit_usd,
        fuel_cost=settled.running_usd,
        start_cost=settled.start_usd,
        penalty_cost=settled.penalty_usd,
        water_credit=credit_usd,
        solve_seconds=sum(window.watch.total_seconds for window in windows),
        first_window_seconds=windows[0].watch.total_seconds,
        max_gap=max(solution.gap for solution in solutions),
        gap_cost=sum(solution.objective_usd - solution.bound_usd for solution in solutions),
        violations=len(violations),
        day_ahead_cost=day_ahead.cost_usd - float(day_ahead.water_credit_usd.sum()),
        day_ahead_gap=day_ahead.gap,
        missed_level_mwh=float(settled.missed_level_mwh.sum()),
        penalty_priced_intervals=settled.penalty_priced_intervals,
        **_totals(day.market, day.actual, settled.schedule, was_on),
    )


def _totals(market: Market, profiles: Profiles, schedule: Schedule, was_on: Array) -> dict[str, Any]:
    dt, units = profiles.step_hours, market.system.thermal_units
    co2_t_per_h = [
        np.interp(schedule.thermal_mw[:, g], unit.cost_points_mw, unit.co2_points_t_per_h) @ schedule.on[:, g]
        for g, unit in enumerate(units)
        if unit.co2_points_t_per_h
    ]
    starts = np.diff(schedule.on, axis=0, prepend=was_on[None]) > 0.5
    return shortfalls_mwh(schedule, dt) | {
        "curtailed_mwh": round(float((profiles.renewable_max_mw - schedule.renewable_mw).sum() * dt), 6)
        + 0.0,
        "fast_starts": int(starts[:, market.fleet.fast_start].sum()),
        "co2_t": float(sum(co2_t_per_h) * dt) if co2_t_per_h else None,
        "spill_mwh": float(schedule.spill_mw.sum() * dt),
    }


def _detail(day: RealTimeDay, settled: SettledDay) -> dict[str, Columns]:
    market, schedule, lmp = day.market, settled.schedule, settled.lmp_usd_per_mwh
    outages = day.knowledge.in_hindsight.outages
    shadow_prices = {
        limit._replace(interval=window.first + limit.interval): window.solution.prices.limit_usd_per_mwh.get(
            limit, 0.0
        )
        for window in settled.windows
        for limit in (*window.solution.limits, *window.solution.prices.limit_usd_per_mwh)
        if limit.interval < window.kept
    }
    return {
        "unit_schedule": intervals.unit_schedule(
            market.system,
            day.actual,
            schedule,
            available_mw=outages.available_mw[: len(schedule)]
            if outages
            else np.broadcast_to(market.fleet.max_mw, schedule.on.shape),
            da_on=day.plan.on.round().astype(int),
            da_output_mw=day.plan.thermal_mw,
        ),
        "lmp": intervals.by_interval(
            "bus", market.system.buses, day.actual, da_lmp=day.plan_lmp_usd_per_mwh, rt_lmp=lmp
        ),
        "flows": binding_flows(market, day.actual, schedule, lmp, shadow_prices),
    }


def day_ahead_rows(market: Market, day_ahead: DayAhead, detail: bool) -> JobRows:
    case: System = market.system
    schedule, lmp, profiles = day_ahead.schedule, day_ahead.lmp_usd_per_mwh, case.forecast
    missed_mwh, credit_usd = float(day_ahead.missed_level_mwh.sum()), float(day_ahead.water_credit_usd.sum())
    summary = Summary(
        day=str(profiles.start.date()),
        model="day_ahead",
        scenarios=0,
        status="time_limit" if day_ahead.stop_reason == "time_limit" else "ok",
        system_cost=day_ahead.cost_usd - credit_usd,
        fuel_cost=day_ahead.cost_usd - day_ahead.start_usd - day_ahead.penalty_usd,
        start_cost=day_ahead.start_usd,
        penalty_cost=day_ahead.penalty_usd,
        water_credit=credit_usd,
        cost_bound=day_ahead.bound_usd - credit_usd,
        solve_seconds=day_ahead.seconds,
        max_gap=day_ahead.gap,
        violations=0,  # A schedule with one is refused when the market is cleared.
        missed_level_mwh=missed_mwh,
        **_totals(
            market, profiles, schedule, case.initial_state.on if case.initial_state else schedule.on[0]
        ),
    )
    tables = {
        "lmp": intervals.by_interval("bus", case.buses, profiles, da_lmp=lmp),
        "unit_schedule": intervals.unit_schedule(case, profiles, schedule),
        "psh_schedule": intervals.plant_schedule(case, profiles, schedule, da_lmp=lmp[:, market.plant_bus]),
        "reserves": intervals.reserves(
            market, profiles, profiles, schedule, da_price=day_ahead.reserve_usd_per_mwh
        ),
    }
    if detail:
        prices = dict(
            zip((Limit(*each) for each in day_ahead.limits), day_ahead.limit_usd_per_mwh, strict=True)
        )
        tables["flows"] = binding_flows(market, profiles, schedule, lmp, prices)
    return _job_rows(summary, tables)


def _job_rows(summary: Summary, tables: dict[str, Columns]) -> JobRows:
    job = {"day": summary.day, "model": summary.model}
    return JobRows(summary, {name: pd.DataFrame(job | columns) for name, columns in tables.items()})

"""One variant's day: roll, validate and settle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.market.costs import generating_cost_usd, penalty_cost_usd, production_cost_usd
from models.system.arrays import Array
from models.system.case import System
from models.system.schedule import Schedule, by_plant
from models.validator.validate import validate
from models.validator.violations import Violation
from runner.simulation.rolling import RealTimeDay, Window, roll
from runner.simulation.variants import Variant


@dataclass(frozen=True, eq=False)
class SettledDay:
    windows: list[Window]
    schedule: Schedule
    lmp_usd_per_mwh: Array  # [interval, bus]
    violations: list[Violation]
    cost_usd: float  # of production and penalties
    penalty_usd: float
    water_credit_usd: Array  # [plant]
    day_ahead_profit_usd: Array  # [plant]; both profits are net of the cost of generating
    real_time_profit_usd: Array  # [plant], with the water credit


def settle_day(case: System, day: RealTimeDay, variant: Variant) -> SettledDay:
    market, windows = day.market, list(roll(day, variant))
    schedule, lmp = kept_schedule(windows)
    starts_from = day.state_for_start_costs(schedule)
    penalty_usd = penalty_cost_usd(market, schedule)
    cost_usd = production_cost_usd(market, starts_from, schedule) + penalty_usd
    violations = validate(
        case,
        day.actual,
        day.settings,
        day.state_before(schedule).thermal,
        schedule,
        cost_usd,
        day_ahead_on=day.plan.on,
        hard_day_end=day.day_end is None,
        starts_from=starts_from.thermal,
    )
    credit_usd = np.zeros(len(case.plants))
    for plant, value in enumerate(day.day_end or ()):
        credit_usd[plant] = value.at(schedule.level_mwh[-1, plant])

    def revenue_usd(net_mw: Array, bus_prices: Array) -> Array:
        return (net_mw * bus_prices[:, market.plant_bus]).sum(axis=0) * market.step_hours

    # Following the plan leaves rounding errors, which must not show as profit.
    deviation_mw = (by_plant(case, schedule.generate_mw - schedule.pump_mw) - day.plan_net_mw).round(6)
    planned_usd = generating_cost_usd(market, day.plan)
    unplanned_usd = (generating_cost_usd(market, schedule) - planned_usd).round(3)
    deviation_usd = revenue_usd(deviation_mw, lmp) - unplanned_usd
    return SettledDay(
        windows=windows,
        schedule=schedule,
        lmp_usd_per_mwh=lmp,
        violations=violations,
        cost_usd=cost_usd,
        penalty_usd=penalty_usd,
        water_credit_usd=credit_usd,
        day_ahead_profit_usd=revenue_usd(day.plan_net_mw, day.plan_lmp_usd_per_mwh) - planned_usd,
        real_time_profit_usd=deviation_usd + credit_usd.round(3) + 0.0,  # no -0.0
    )


def kept_schedule(windows: Sequence[Window]) -> tuple[Schedule, Array]:
    """What the windows kept, and its bus prices."""
    return (
        Schedule.join([window.solution.schedule.take(slice(window.kept)) for window in windows]),
        np.vstack([window.solution.lmp_usd_per_mwh[: window.kept] for window in windows]),
    )

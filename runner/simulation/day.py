"""One variant's day: roll, validate and settle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.market.costs import (
    generating_cost_usd,
    missed_level_mwh,
    penalty_cost_usd,
    plant_start_cost_usd,
    running_cost_usd,
    start_cost_usd,
    water_credit_usd,
)
from models.market.horizon import Market
from models.system.arrays import Array
from models.system.case import System
from models.system.schedule import Schedule, State, by_plant
from models.validator.handover import check_handover
from models.validator.validate import validate
from models.validator.violations import Violation
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.rolling import Window, roll
from runner.simulation.variants import Variant


@dataclass(frozen=True, eq=False)
class SettledDay:
    windows: list[Window]
    schedule: Schedule
    lmp_usd_per_mwh: Array  # [interval, bus]
    reserve_usd_per_mwh: Array  # [interval, reserve]
    violations: list[Violation]
    running_usd: float
    start_usd: float
    penalty_usd: float
    missed_level_mwh: Array  # [plant]
    water_credit_usd: Array  # [plant]
    day_ahead_profit_usd: Array  # [plant]; both profits are of energy, and net of the cost of generating
    real_time_profit_usd: Array  # [plant]; each has its own part of the water credit
    day_ahead_reserve_usd: Array  # [plant]
    real_time_reserve_usd: Array
    plant_start_usd: Array  # [plant]; a part of `start_usd`, which the profits leave out
    state_after: State

    @property
    def cost_usd(self) -> float:
        return self.running_usd + self.start_usd + self.penalty_usd


def settle_day(case: System, day: RealTimeDay, variant: Variant) -> SettledDay:
    """A day that carries water into the next is neither credited nor charged for it."""
    market, windows = day.market, list(roll(day, variant))
    day = day.until_midnight
    schedule, lmp = kept_schedule(windows)
    reserve_prices = np.vstack(
        [window.solution.prices.reserve_usd_per_mwh[: window.kept] for window in windows]
    )
    before, starts_from = day.state_before(schedule), day.state_for_start_costs(schedule)
    outages = day.knowledge.in_hindsight.outages
    actual = case.as_required_in_real_time(case.actual.at_step(day.actual.step_minutes))
    after = before.after(schedule, market.step_hours, outages.begins if outages else None)
    running_usd, start_usd = (
        running_cost_usd(market, actual, schedule),
        start_cost_usd(market, starts_from, schedule),
    )
    penalty_usd = penalty_cost_usd(market, schedule)
    has_target = day.settings.lac.day_end == "hard" and not day.carries_water
    may_end_off = windows[-1].solution.horizon.may_end_off_target(market)
    missed_mwh = missed_level_mwh(market, schedule, has_target & may_end_off)
    violations = validate(
        case,
        actual,
        day.settings,
        before.thermal,
        schedule,
        running_usd + start_usd + penalty_usd,
        day_ahead_on=day.plan.on,
        hard_day_end=has_target,
        starts_from=starts_from.thermal,
        planned=day.forecast,
        missed_level_mwh=missed_mwh,
        notice_intervals=day.settings.lac.notice_steps,
    )
    missed_mwh = np.nan_to_num(missed_mwh)
    credit_usd = water_credit_usd(market, schedule, day.replacement_usd_per_mwh)
    if day.carries_water:
        credit_usd[:] = 0
        violations = violations or check_handover(case, actual, before.thermal, schedule, after, day.forecast)

    def revenue_usd(net_mw: Array, bus_prices: Array) -> Array:
        return (net_mw * bus_prices[:, market.plant_bus]).sum(axis=0) * market.step_hours

    def reserve_revenue_usd(held_mw: Array, prices: Array) -> Array:
        return np.einsum("trp,tr->p", held_mw, prices) * market.step_hours + 0.0

    # Following the plan leaves rounding errors, which must not show as profit.
    deviation_mw = (by_plant(case, schedule.generate_mw - schedule.pump_mw) - day.plan_net_mw).round(6)
    planned_usd = generating_cost_usd(market, day.plan)
    unplanned_usd = (generating_cost_usd(market, schedule) - planned_usd).round(3)
    deviation_usd = revenue_usd(deviation_mw, lmp) - unplanned_usd
    awarded_mw = plant_reserves_mw(market, day.plan)
    return SettledDay(
        windows=windows,
        schedule=schedule,
        lmp_usd_per_mwh=lmp,
        reserve_usd_per_mwh=reserve_prices,
        violations=violations,
        running_usd=running_usd,
        start_usd=start_usd,
        penalty_usd=penalty_usd,
        missed_level_mwh=missed_mwh,
        water_credit_usd=credit_usd,
        day_ahead_profit_usd=revenue_usd(day.plan_net_mw, day.plan_lmp_usd_per_mwh)
        - planned_usd
        + day.plan_credit_usd,
        real_time_profit_usd=deviation_usd + (credit_usd - day.plan_credit_usd).round(3) + 0.0,  # no -0.0
        day_ahead_reserve_usd=reserve_revenue_usd(awarded_mw, day.plan_reserve_usd_per_mwh),
        real_time_reserve_usd=reserve_revenue_usd(
            plant_reserves_mw(market, schedule) - awarded_mw, reserve_prices
        ),
        plant_start_usd=plant_start_cost_usd(market, starts_from, schedule),
        state_after=after,
    )


def plant_reserves_mw(market: Market, schedule: Schedule) -> Array:
    """[interval, reserve, plant]: the plain spinning reserve, and then the products."""
    products_mw = schedule.product_mw[..., len(market.system.providers) - len(market.system.plants) :]
    spinning_mw = schedule.plant_reserve_mw - products_mw[:, market.products.is_up].sum(axis=1)
    return np.concatenate([spinning_mw[:, None], products_mw], axis=1).round(6) + 0.0


def kept_schedule(windows: Sequence[Window]) -> tuple[Schedule, Array]:
    """What the windows kept, and its bus prices."""
    return (
        Schedule.join([window.solution.schedule.take(slice(window.kept)) for window in windows]),
        np.vstack([window.solution.lmp_usd_per_mwh[: window.kept] for window in windows]),
    )

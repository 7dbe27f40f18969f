"""One variant's day: roll, validate and settle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.market.costs import (
    generating_cost_usd,
    is_priced_by_penalty,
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
    penalty_priced_intervals: int  # in either market
    penalty_priced_usd: Array  # [plant]: the part of those four that is earned at prices that penalties set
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

    planned_usd, planned_reserve_usd = _earnings_usd(
        market, day.plan, None, day.plan_lmp_usd_per_mwh, day.plan_reserve_usd_per_mwh
    )
    deviation_usd, deviation_reserve_usd = _earnings_usd(market, schedule, day.plan, lmp, reserve_prices)
    plan_is_penalised = is_priced_by_penalty(market, day.forecast, day.plan, day.plan_lmp_usd_per_mwh)
    is_penalised = is_priced_by_penalty(market, actual, schedule, lmp)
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
        day_ahead_profit_usd=planned_usd.sum(axis=0) + day.plan_credit_usd,
        real_time_profit_usd=deviation_usd.sum(axis=0) + (credit_usd - day.plan_credit_usd).round(3) + 0.0,
        day_ahead_reserve_usd=planned_reserve_usd.sum(axis=0) + 0.0,
        real_time_reserve_usd=deviation_reserve_usd.sum(axis=0) + 0.0,
        penalty_priced_intervals=int((plan_is_penalised | is_penalised).sum()),
        penalty_priced_usd=plan_is_penalised @ (planned_usd + planned_reserve_usd)
        + is_penalised @ (deviation_usd + deviation_reserve_usd)
        + 0.0,
        plant_start_usd=plant_start_cost_usd(market, starts_from, schedule),
        state_after=after,
    )


def _earnings_usd(
    market: Market,
    schedule: Schedule,
    plan: Schedule | None,
    lmp_usd_per_mwh: Array,
    reserve_usd_per_mwh: Array,
) -> tuple[Array, Array]:
    """By [interval, plant]: the energy profit and the reserve revenue of what differs from the plan."""

    def amounts(each: Schedule) -> tuple[Array, Array, Array]:
        net_mw = by_plant(market.system, each.generate_mw - each.pump_mw)
        return net_mw, generating_cost_usd(market, each), plant_reserves_mw(market, each)

    net_mw, cost_usd, held_mw = amounts(schedule)
    if plan:  # Following it leaves rounding errors, which must not show as profit.
        planned_mw, planned_usd, awarded_mw = amounts(plan)
        net_mw, cost_usd, held_mw = (
            (net_mw - planned_mw).round(6),
            (cost_usd - planned_usd).round(4),
            held_mw - awarded_mw,
        )
    energy_usd = net_mw * lmp_usd_per_mwh[:, market.plant_bus] * market.step_hours - cost_usd
    return energy_usd, np.einsum("trp,tr->tp", held_mw, reserve_usd_per_mwh) * market.step_hours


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

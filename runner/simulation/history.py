"""One day of simulated prices under current practice, on which the forecaster is trained."""

from dataclasses import replace

import numpy as np

from models.clearing.factory import Factory
from models.clearing.solve import Solution, solve_relaxed
from models.market.commitment import free_commitment
from models.market.fleet import Fleet
from models.market.horizon import Horizon, make_market
from models.market.security import Limit
from models.system.arrays import Array
from models.system.case import System
from runner.settings.settings import Settings
from runner.simulation.day import kept_schedule
from runner.simulation.day_ahead import clear_day_ahead, relaxed_day_ahead
from runner.simulation.knowledge import make_knowledge
from runner.simulation.real_time_day import real_time_day
from runner.simulation.records import DayAhead, DayPrices, RelaxedPlan
from runner.simulation.rolling import roll
from runner.simulation.variants import CurrentPractice

_ROUNDING = 1e-6


def simulate_prices(case: System, settings: Settings, cleared: DayAhead | None = None) -> DayPrices:
    """The day's market, if it has been `cleared` already, only saves work."""
    if settings.history.commitment == "relaxed":
        return _relaxed_prices(case, settings, cleared.relaxed if cleared else None)
    return _rolled_prices(case, settings, cleared or clear_day_ahead(case, settings))


def _rolled_prices(case: System, settings: Settings, day_ahead: DayAhead) -> DayPrices:
    day = real_time_day(case, settings, day_ahead)
    _, lmp = kept_schedule(list(roll(day, CurrentPractice())))
    hourly = lmp.reshape(-1, day.steps_per_hour, lmp.shape[1]).mean(axis=1)
    return DayPrices(day_ahead.lmp_usd_per_mwh[:, day.market.plant_bus], hourly[:, day.market.plant_bus])


def _relaxed_prices(case: System, settings: Settings, plan: RelaxedPlan | None) -> DayPrices:
    """LPs. Nothing links the hours of real time, so no price depends on later actuals."""
    market = make_market(case, settings, 1.0)
    plan = plan or relaxed_day_ahead(market, case)
    fleet, actual = _without_memory(market.fleet), case.as_required_in_real_time(case.actual.at_step(60))
    factory = Factory(replace(market, fleet=fleet))
    known = make_knowledge(factory.market, case.forecast, actual, None).in_hindsight
    free = free_commitment(fleet, len(actual), known.outages)
    on = plan.schedule.on * free.on_max

    def clear(slow_on_max: Array) -> Solution:
        on_max = np.where(fleet.fast_start, free.on_max, slow_on_max)
        choosable = (on_max - on).max(axis=0) > 0
        commitment = replace(free, on_min=on, on_max=on_max, choosable=choosable)
        horizon = Horizon(
            actual, commitment, None, pinned=plan.schedule, sheds_only_load=False, outlook=known.outlook
        )
        return solve_relaxed(factory, horizon, [Limit(*each) for each in plan.limits])

    real_time = clear(on)
    # The relaxation commits a part-loaded unit only in part. The rest of it runs before anything falls short.
    short = real_time.schedule
    is_short = (
        np.c_[short.unserved_mw, short.reserve_short_mw, short.product_short_mw].sum(axis=1) > _ROUNDING
    )
    if is_short.any():
        real_time = clear(np.where(is_short[:, None], np.maximum(on, on > _ROUNDING), on))
    return DayPrices(
        plan.lmp_usd_per_mwh[:, market.plant_bus], real_time.lmp_usd_per_mwh[:, market.plant_bus]
    )


def _without_memory(fleet: Fleet) -> Fleet:
    """No ramps or minimum times; a start is paid for by the hour over the minimum up time."""
    zeros = np.zeros(len(fleet))
    return replace(
        fleet,
        min_cost_usd_per_h=fleet.min_cost_usd_per_h
        + fleet.coldest_start_usd / np.maximum(fleet.min_up_hours, 1),
        coldest_start_usd=zeros,
        warmer_saving_usd=np.zeros_like(fleet.warmer_saving_usd),
        hour_ramp_up_mw=fleet.range_mw,
        hour_ramp_down_mw=fleet.range_mw,
        interval_ramp_up_mw=fleet.range_mw,
        interval_ramp_down_mw=fleet.range_mw,
        startup_range_mw=fleet.range_mw,
        shutdown_range_mw=fleet.range_mw,
        min_up_hours=zeros,
        min_down_hours=zeros,
    )

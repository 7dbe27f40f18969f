"""The cost of a kept schedule."""

import numpy as np

from models.market.horizon import Market
from models.market.midnight import with_modes_of_day_end
from models.system.arrays import Array
from models.system.schedule import Schedule, State


def production_cost_usd(market: Market, state: State, schedule: Schedule) -> float:
    """A whole day's running and start costs: of thermal units, renewables and pump-turbines."""
    fleet, groups = market.fleet, market.groups
    state = with_modes_of_day_end(state, schedule)
    above_mw = schedule.thermal_mw - fleet.min_mw * schedule.on
    filled_mw = np.clip(above_mw[..., None] - fleet.segment_floor_mw, 0, fleet.segment_mw)
    minimum_usd_per_h = (schedule.on @ fleet.min_cost_usd_per_h).sum()
    cost = (minimum_usd_per_h + (filled_mw * fleet.segment_usd_per_mwh).sum()) * market.step_hours
    cost += (schedule.renewable_mw @ market.renewable_usd_per_mwh).sum() * market.step_hours
    cost += generating_cost_usd(market, schedule).sum()
    for t in range(len(schedule)):
        start_usd = fleet.start_cost_usd(state.thermal.hours_in_state)
        cost += np.maximum(schedule.on[t] - state.thermal.on, 0) @ start_usd
        for now, before, field in (
            (schedule.generating[t], state.generating, "generate_start_cost_usd"),
            (schedule.pumping[t], state.pumping, "pump_start_cost_usd"),
        ):
            cost += np.maximum(now - before, 0) @ groups.members @ groups.values(field)
        state = state.after(schedule.take(slice(t, t + 1)), market.step_hours)
    return float(cost)


def generating_cost_usd(market: Market, schedule: Schedule) -> Array:
    """[plant]"""
    groups = market.groups
    generated_mwh = schedule.generate_mw.sum(axis=0) @ groups.members * market.step_hours
    return generated_mwh * groups.values("generate_cost_usd_per_mwh") @ groups.owners


def shortfalls_mwh(schedule: Schedule, step_hours: float) -> dict[str, float]:
    return {
        "unserved_mwh": float(schedule.unserved_mw.sum() * step_hours),
        "surplus_mwh": float(schedule.surplus_mw.sum() * step_hours),
        "reserve_short_mwh": float(schedule.reserve_short_mw.sum() * step_hours),
        "overload_mwh": float(schedule.overload_mw.sum() * step_hours),
    }


def penalty_cost_usd(market: Market, schedule: Schedule) -> float:
    short = shortfalls_mwh(schedule, market.step_hours)
    penalties = market.rules.penalties
    return (
        short["unserved_mwh"] * penalties.unserved_usd_per_mwh
        + short["surplus_mwh"] * penalties.surplus_usd_per_mwh
        + short["reserve_short_mwh"] * penalties.reserve_usd_per_mwh
        + short["overload_mwh"] * penalties.overload_usd_per_mwh
    )

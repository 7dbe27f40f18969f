"""The cost of a kept schedule."""

import numpy as np

from models.market.day_end import replacement_value
from models.market.horizon import Market
from models.market.midnight import with_modes_of_day_end
from models.system.arrays import Array, Mask
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State
from models.system.surprises import SAME_MW


def running_cost_usd(market: Market, profiles: Profiles, schedule: Schedule) -> float:
    """Of thermal units, renewables and turbines."""
    fleet = market.fleet
    above_mw = schedule.thermal_mw - fleet.min_mw * schedule.on
    filled_mw = np.clip(above_mw[..., None] - fleet.segment_floor_mw, 0, fleet.segment_mw)
    usd_per_h = (schedule.on @ fleet.min_cost_usd_per_h).sum() + (filled_mw * fleet.segment_usd_per_mwh).sum()
    usd_per_h += (market.cost_rise_usd_per_mwh(profiles) * schedule.thermal_mw).sum()
    usd_per_h += (schedule.renewable_mw @ market.renewable_usd_per_mwh).sum()
    return float(usd_per_h * market.step_hours + generating_cost_usd(market, schedule).sum())


def start_cost_usd(market: Market, state: State, schedule: Schedule) -> float:
    """A whole day's, of thermal units and pump-turbines."""
    cost = plant_start_cost_usd(market, state, schedule).sum()
    for t in range(len(schedule)):
        start_usd = market.fleet.start_cost_usd(state.thermal.hours_in_state)
        cost += np.maximum(schedule.on[t] - state.thermal.on, 0) @ start_usd
        state = state.after(schedule.take(slice(t, t + 1)), market.step_hours)
    return float(cost)


def plant_start_cost_usd(market: Market, state: State, schedule: Schedule) -> Array:
    """[plant]: a whole day's starts of its pump-turbines."""
    groups = market.groups
    if market.system.initial_modes is None:
        state = with_modes_of_day_end(state, schedule)

    def starts(before: Array, running: Array) -> Array:
        return np.maximum(np.diff(running, axis=0, prepend=before[None]), 0).sum(axis=0) @ groups.members

    generating_usd = starts(state.generating, schedule.generating) * groups.values("generate_start_cost_usd")
    pumping_usd = starts(state.pumping, schedule.pumping) * groups.values("pump_start_cost_usd")
    return (generating_usd + pumping_usd) @ groups.owners


def generating_cost_usd(market: Market, schedule: Schedule) -> Array:
    """[interval, plant]"""
    groups = market.groups
    generated_mwh = schedule.generate_mw @ groups.members * market.step_hours
    return generated_mwh * groups.values("generate_cost_usd_per_mwh") @ groups.owners


def shortfalls_mwh(schedule: Schedule, step_hours: float) -> dict[str, float]:
    return {
        "unserved_mwh": float(schedule.unserved_mw.sum() * step_hours),
        "surplus_mwh": float(schedule.surplus_mw.sum() * step_hours),
        "reserve_short_mwh": float(
            (schedule.reserve_short_mw.sum() + schedule.product_short_mw.sum()) * step_hours
        ),
        "overload_mwh": float(schedule.overload_mw.sum() * step_hours),
    }


def falls_short(schedule: Schedule) -> Mask:
    """[interval]: whether it has a penalty of any kind."""
    slacks = schedule.unserved_mw, schedule.surplus_mw, schedule.overload_mw, schedule.product_short_mw
    return np.column_stack([*slacks, schedule.reserve_short_mw]).sum(axis=1) > SAME_MW


def imbalance_usd(market: Market, schedule: Schedule) -> float:
    """The penalties for unserved load and surplus."""
    penalties = market.rules.penalties
    return market.step_hours * float(
        schedule.unserved_mw.sum() * penalties.unserved_usd_per_mwh
        + schedule.surplus_mw.sum() * penalties.surplus_usd_per_mwh
    )


def delivery_penalty_usd(market: Market, schedule: Schedule) -> float:
    """The penalties for unserved load, surplus and overloads."""
    overload_mwh = market.step_hours * float(schedule.overload_mw.sum())
    return imbalance_usd(market, schedule) + overload_mwh * market.rules.penalties.overload_usd_per_mwh


def penalty_cost_usd(market: Market, schedule: Schedule) -> float:
    """All penalties: for unserved load, surplus, overloads and missing reserve."""
    return delivery_penalty_usd(market, schedule) + market.step_hours * float(
        schedule.reserve_short_mw.sum() * market.rules.penalties.reserve_usd_per_mwh
        + market.products.shortage_usd_per_h(schedule.product_short_mw).sum()
    )


def replacement_price_usd_per_mwh(market: Market, profiles: Profiles, lmp_usd_per_mwh: Array) -> Array:
    """[plant]: the price of power at which its water is booked.

    It is the median price at the plant's bus, from 0 up to the cost of the dearest output. So neither a
    spike nor a penalty sets it.
    """
    median = np.median(lmp_usd_per_mwh[:, market.plant_bus], axis=0)
    return median.clip(0, _dearest_usd_per_mwh(market, profiles))


def _dearest_usd_per_mwh(market: Market, profiles: Profiles) -> float:
    fleet = market.fleet
    by_unit = np.maximum(fleet.average_usd_per_mwh, fleet.segment_usd_per_mwh.max(axis=1, initial=0))
    thermal = np.max(by_unit + market.cost_rise_usd_per_mwh(profiles), initial=0)
    return float(market.renewable_usd_per_mwh.max(initial=thermal))


def is_priced_by_penalty(
    market: Market, profiles: Profiles, schedule: Schedule, lmp_usd_per_mwh: Array
) -> Mask:
    """[interval]: something falls short in it, or a plant's price is at a penalty and far above any cost.

    Ramps and water carry a penalty's price into intervals that lack nothing themselves.
    """
    size = np.abs(lmp_usd_per_mwh[:, market.plant_bus]).max(axis=1, initial=0)
    least_penalty = min(vars(market.rules.penalties).values())
    return falls_short(schedule) | (
        (size > 0.999 * least_penalty) & (size > 2 * _dearest_usd_per_mwh(market, profiles))
    )


def water_credit_usd(market: Market, schedule: Schedule, price_usd_per_mwh: Array) -> Array:
    """[plant]: what its spare water earns at a schedule's end. Missing water is a credit below 0."""
    triples = zip(market.system.plants, price_usd_per_mwh, schedule.level_mwh[-1], strict=True)
    return np.array([replacement_value(plant, price).at(mwh) for plant, price, mwh in triples]).round(3) + 0.0


def missed_level_mwh(market: Market, schedule: Schedule, may_end_off: Mask) -> Array:
    """[plant]: the water below the day-end level; NaN for a plant that had to meet it."""
    low_mwh = np.array([plant.day_end_range_mwh[0] for plant in market.system.plants])
    return np.where(may_end_off, np.maximum(low_mwh - schedule.level_mwh[-1], 0).round(5), np.nan)

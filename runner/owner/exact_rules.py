"""Exact water values for the simplest case: one unit that runs at any power, by the hour, within one day.

Its values are concave and linear in pieces, so they need no grid. Net power is positive when generating.
"""

import numpy as np
from scipy.optimize import milp

from forecasting import Forecast
from models.market.tail import NEUTRAL, WORST_CASE, WaterValue
from models.price_taker.commitments import has_whole_units
from models.price_taker.known_prices import solved_or_raise
from models.price_taker.offers import TIE_USD_PER_MWH, Choices
from models.price_taker.schedule import Schedule
from models.system.arrays import Array
from models.system.devices import Plant
from models.tails.backward import scenario_values
from models.tails.risk import water_value


def is_exact(plant: Plant, step_minutes: int, is_one_day: bool) -> bool:
    is_simple = len(plant.units) == 1 and not has_whole_units(plant, step_minutes)
    has_both_modes = plant.units[0].generate_max_mw > 0 and plant.units[0].pump_max_mw > 0
    keeps_its_water = not (plant.inflow_mw or plant.standing_loss_per_hour)
    return is_simple and has_both_modes and keeps_its_water and step_minutes == 60 and is_one_day


def as_schedule(plant: Plant, net_mw: Array) -> Schedule:
    """From the initial level."""
    levels_mwh = (plant.initial_level_mwh - drawn_mwh(plant, net_mw).cumsum()).round(9)
    levels_mwh = np.clip(levels_mwh, plant.min_level_mwh, plant.max_level_mwh) + 0.0
    running = np.column_stack([net_mw > 1e-7, net_mw < -1e-7])[..., None].astype(float)
    return Schedule(
        1.0, net_mw, _generating_cost_usd(plant, net_mw), levels_mwh, np.zeros_like(net_mw), running
    )


def drawn_mwh(plant: Plant, net_mw: Array) -> Array:
    """The water that an hour at this power takes from the reservoir."""
    (unit,) = plant.units
    return np.where(net_mw > 0, net_mw / unit.generate_efficiency, net_mw * unit.pump_efficiency)


def _generating_cost_usd(plant: Plant, net_mw: Array) -> Array:
    """Of an hour at this power."""
    (unit,) = plant.units
    return unit.generate_cost_usd_per_mwh * np.maximum(net_mw, 0)


def best_plan_mw(plant: Plant, prices: Array, limit_seconds: float) -> Array:
    """Return the net MW [hour] of greatest profit from the initial to the final level, or raise OutOfTime.

    Equal prices make several plans best, and real-time profit depends on which is held. Stored results rest
    on the one that this program picks.
    """
    (unit,) = plant.units
    hours = len(prices)
    one, none, so_far = np.eye(hours), np.zeros((hours, hours)), np.tri(hours)
    low, high = np.full(hours, float(plant.min_level_mwh)), np.full(hours, float(plant.max_level_mwh))
    low[-1], high[-1] = plant.day_end_range_mwh
    margins = prices - unit.generate_cost_usd_per_mwh
    # Columns: generation, pumping, and whether the hour generates.
    stored = np.hstack([-so_far / unit.generate_efficiency, so_far * unit.pump_efficiency, none])
    result = milp(
        np.concatenate([TIE_USD_PER_MWH - margins, TIE_USD_PER_MWH + prices, np.zeros(hours)]),
        constraints=[
            (stored, low - plant.initial_level_mwh, high - plant.initial_level_mwh),
            (np.hstack([one, none, -unit.generate_max_mw * one]), -np.inf, 0),
            (np.hstack([none, one, unit.pump_max_mw * one]), -np.inf, unit.pump_max_mw),
        ],
        bounds=(0, np.repeat([np.inf, np.inf, 1], hours)),
        # Only at a price of zero or less can it pay to do both at once.
        integrality=np.concatenate([np.zeros(2 * hours), prices <= 0]),
        options={"mip_rel_gap": 1e-9, "time_limit": limit_seconds},
    )
    generate_mw, pump_mw, _ = solved_or_raise(result).x.reshape(3, hours)
    return generate_mw - pump_mw


def water_values(plant: Plant, forecast: Forecast, plan_mw: Array, after: int = 1) -> dict[str, WaterValue]:
    """By rule, what the level is worth once the first `after` leads have passed. `plan_mw` is by lead.

    The value is the real-time profit still to come: revenue less that of the plan at the same prices.
    """
    paths = forecast.scenarios[:, after:, 0]
    values = scenario_values(plant, paths, 1.0)
    plan_usd = paths @ plan_mw[after:]
    return {
        "deterministic": certain_value(plant, forecast.point[after:, 0], plan_mw[after:]),
        "stochastic": water_value(values, NEUTRAL, plan_usd),
        "robust": water_value(values, WORST_CASE, plan_usd),
    }


def certain_value(plant: Plant, prices: Array, plan_mw: Array) -> WaterValue:
    return water_value(scenario_values(plant, prices[None], 1.0), NEUTRAL, prices[None] @ plan_mw)


def choices_at(plant: Plant, value: WaterValue, level_mwh: float) -> Choices:
    (unit,) = plant.units
    least, most = drawn_mwh(plant, np.array([-unit.pump_max_mw, unit.generate_max_mw]))
    draws = level_mwh - value.levels_mwh
    draws = np.clip(np.append(np.clip([least, 0, most], draws[-1], draws[0]), draws), least, most)
    draws = np.unique(draws.round(9))
    net_mw = np.where(draws > 0, draws * unit.generate_efficiency, draws / unit.pump_efficiency)
    return Choices(net_mw, value.at(level_mwh - draws) - _generating_cost_usd(plant, net_mw))


def follow(plant: Plant, values: list[WaterValue], prices: Array, level_mwh: float) -> Array:
    """Net MW [hour] when each hour's choice is made at its price and the value of the water left."""
    net_mw = np.zeros(len(values))
    for hour, (value, price) in enumerate(zip(values, prices, strict=True)):
        net_mw[hour] = choices_at(plant, value, level_mwh).best_mw(price)
        level_mwh -= float(drawn_mwh(plant, net_mw[hour]))
    return net_mw

"""What a plant's level is worth at the end of a day, or of the hours that a linked day looks ahead.

Each function gives a `WaterValue`, whose range is where the level may end. Two prices must not be confused.
The *replacement* value is what water costs, and goes into the accounts. The *steering* price only drives a
plant back to its level once that has given way, and is never booked.
"""

import numpy as np

from models.market.tail import WaterValue, WaterValues
from models.system.devices import Plant
from models.system.rules import Penalties

SAME_LEVEL_MWH = 1e-5


def flat(low_mwh: float, high_mwh: float) -> WaterValue:
    """Any level in this range is as good as another."""
    levels_mwh = np.unique([low_mwh, high_mwh])
    return WaterValue(levels_mwh, np.zeros(len(levels_mwh)))


def water_usd_per_mwh(plant: Plant, price_usd_per_mwh: float) -> tuple[float, float]:
    """At this price of power: what a stored MWh costs to pump back, and what it earns when it is sold."""
    turbines = [unit for unit in plant.units if unit.generate_max_mw]
    pump_efficiencies = [unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    cost_usd_per_mwh = np.mean([unit.generate_cost_usd_per_mwh for unit in turbines] or [0.0])
    efficiency = np.mean([unit.generate_efficiency for unit in turbines] or [0.0])
    return (
        float(price_usd_per_mwh / np.mean(pump_efficiencies or [1.0])),
        float(max(price_usd_per_mwh - cost_usd_per_mwh, 0.0) * efficiency),
    )


def replacement_value(plant: Plant, price_usd_per_mwh: float) -> WaterValue:
    """Missing water is pumped back at this price, and spare water is sold at it.

    Spare water earns nothing at a plant whose final level is free or has a tolerance.
    """
    low_mwh, high_mwh = plant.day_end_range_mwh
    missing, spare = water_usd_per_mwh(plant, price_usd_per_mwh)
    return _extended(flat(low_mwh, high_mwh), plant, missing, spare if low_mwh == high_mwh else 0.0)


def steered(value: WaterValue, plant: Plant, penalties: Penalties) -> WaterValue:
    """Open this value to the whole reservoir, at prices that drive the level back into its range."""
    missing = penalties.missed_level_usd_per_mwh
    # Letting spare water go must not be worth a surplus.
    return _extended(value, plant, missing, -min(missing, penalties.surplus_usd_per_mwh / 2))


def all_steered(values: WaterValues, plants: tuple[Plant, ...], penalties: Penalties) -> WaterValues:
    return tuple(steered(value, plant, penalties) for value, plant in zip(values, plants, strict=True))


def kept_for_later(plant: Plant, usd_per_mwh: float) -> WaterValue:
    """The plant ends at or above its final level, and each MWh above it has this value."""
    levels_mwh = np.unique([plant.day_end_range_mwh[0], plant.max_level_mwh])
    return WaterValue(levels_mwh, usd_per_mwh * (levels_mwh - levels_mwh[0]))


def at_any_level(value: WaterValue, plant: Plant) -> WaterValue:
    """Continue this value over the whole reservoir, as flat as a concave function can be."""
    return _extended(value, plant, 0.0, 0.0)


def up_to(value: WaterValue, allowed_mwh: tuple[float, float], *levels_mwh: float) -> WaterValue:
    """The part of a value that spans the allowed range and these levels."""
    points_mwh, (low_mwh, high_mwh) = value.levels_mwh, allowed_mwh
    for level_mwh in np.clip(levels_mwh, points_mwh[0], points_mwh[-1]):
        if not low_mwh - SAME_LEVEL_MWH <= level_mwh <= high_mwh + SAME_LEVEL_MWH:
            low_mwh, high_mwh = min(low_mwh, level_mwh), max(high_mwh, level_mwh)
    points_mwh = np.unique(points_mwh.clip(low_mwh, high_mwh))
    return WaterValue(points_mwh, value.at(points_mwh))


def _extended(value: WaterValue, plant: Plant, slope_below: float, slope_above: float) -> WaterValue:
    """A slope is made steeper where the function would otherwise not be concave."""
    (low_mwh, high_mwh), slopes = value.range_mwh, np.diff(value.values_usd) / np.diff(value.levels_mwh)
    levels_mwh = np.unique([plant.min_level_mwh, *value.levels_mwh, plant.max_level_mwh])
    below_usd = slopes.max(initial=slope_below) * np.minimum(levels_mwh - low_mwh, 0)
    above_usd = slopes.min(initial=slope_above) * np.maximum(levels_mwh - high_mwh, 0)
    return WaterValue(levels_mwh, value.at(levels_mwh) + below_usd + above_usd)

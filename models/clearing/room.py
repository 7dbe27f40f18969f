"""The room that the system and its lines have to feed and absorb the plants in each hour of the forecast.

Two LPs find it. In one the plants pump all that they can without a penalty, and in the other they generate
all that they can. Fuel is free in both, fast-start units may be added, and water never runs out.
"""

from dataclasses import replace

import numpy as np

from models.clearing.factory import Factory
from models.clearing.solve import solve_relaxed
from models.market.horizon import Horizon, Market, make_market
from models.market.outlook import draw_mw, efficiency_range
from models.market.tail import WaterValue
from models.system.arrays import Array
from models.system.devices import Plant
from models.system.schedule import Schedule, by_plant

_PUSH_USD_PER_MWH = 0.01  # far below any penalty
_ROUNDING_MW = 1e-4


def plant_room_mw(market: Market, hourly: Horizon, plan: Schedule) -> Array:
    """[hour, plant, (least, most)]: the water that a plant may draw. Pumping draws less than nothing.

    A side is infinite where the plant's own power is the only limit. The plan is always within the room.
    """
    system, hours = market.system, len(hourly.profiles)
    plants = tuple(_without_limits_on_water(plant, hours) for plant in system.plants)
    factory = Factory(make_market(replace(system, plants=plants), market.rules, 1.0), uses_cvxpy=False)
    groups, outlook = market.groups, hourly.plant_outlook(market)
    (least_pump, most_pump), (least_generate, most_generate) = (
        efficiency_range(system.plants, mode) for mode in ("pump", "generate")
    )
    sides_mw = []
    for mode, sign, pump_efficiency, generate_efficiency in (
        ("pump", -1, least_pump, least_generate),
        ("generate", 1, most_pump, most_generate),
    ):
        ends_mwh = [np.array([0, plant.max_level_mwh]) for plant in plants]
        push = tuple(WaterValue(each, -sign * _PUSH_USD_PER_MWH * each) for each in ends_mwh)
        pushed = replace(
            hourly, day_end=push, window_length=0, pays_only_penalties_later=True, sheds_only_load=False
        )
        schedule = solve_relaxed(factory, pushed).schedule
        net_mw = by_plant(system, schedule.generate_mw - schedule.pump_mw)
        full_mw = groups.max_mw(mode, outlook.available_mw) * groups.sizes @ groups.owners
        water_mw = net_mw * np.where(net_mw > 0, 1 / generate_efficiency, pump_efficiency)
        sides_mw.append(np.where(sign * net_mw > full_mw - _ROUNDING_MW, sign * np.inf, water_mw))
    planned_mw = draw_mw(system, plan)
    return np.stack([np.minimum(sides_mw[0], planned_mw), np.maximum(sides_mw[1], planned_mw)], axis=-1)


def _without_limits_on_water(plant: Plant, hours: int) -> Plant:
    """Its units are lossless, so that the level's change is its net output."""
    units = tuple(replace(unit, generate_efficiency=1.0, pump_efficiency=1.0) for unit in plant.units)
    half_mwh = (hours + 1) * sum(unit.generate_max_mw + unit.pump_max_mw for unit in units)
    return Plant(
        plant.name, plant.bus, units, 0, 2 * half_mwh, half_mwh, half_mwh, None, plant.offers_reserve
    )

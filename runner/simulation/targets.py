"""Where the plants may end the day in real time, and the room that they have on the way."""

from dataclasses import replace

import numpy as np

from models.clearing.room import plant_room_mw
from models.market.day_end import replacement_value, steered, up_to
from models.market.horizon import Horizon, make_market
from models.market.outlook import Outlook, draw_mw
from models.market.tail import WaterValues
from models.market.unit_groups import unit_max_mw
from models.system.arrays import Array
from models.system.schedule import by_plant
from runner.simulation.hourly import hourly_commitment, hourly_outlook, on_the_hour
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay


def day_end_values(day: RealTimeDay, known: Known, within_reach_mwh: Array) -> WaterValues:
    """Each plant's range for the day's end, and what a level in it is worth.

    A plant owes its final level, but for what it is excused: the water by which the plan itself misses, and
    that which its own outages and inflow add to that. Perfect foresight is also excused what current practice
    missed, and so cannot lose to it. Excused water is worth what it costs to replace. If load has since made
    a level give way to `within_reach_mwh`, the range reaches that too, at the steering price.
    """
    values, planned_mwh = [], day.plan.level_mwh[-1]
    unplanned_mwh = planned_mwh + _unplanned_water_mwh(day, known.outlook)
    baseline_mwh = planned_mwh if day.baseline_level_mwh is None else day.baseline_level_mwh
    for p, plant in enumerate(day.market.system.plants):
        value = replacement_value(plant, day.replacement_usd_per_mwh[p])
        if day.settings.lac.day_end == "hard":
            low_mwh, high_mwh = plant.day_end_range_mwh
            # Above a tolerance water would earn nothing, so the plant is to use it.
            own_mwh = unplanned_mwh[p] if low_mwh == high_mwh else min(unplanned_mwh[p], high_mwh)
            value = up_to(value, plant.day_end_range_mwh, planned_mwh[p], own_mwh, baseline_mwh[p])
            value = up_to(steered(value, plant, day.settings.penalties), value.range_mwh, within_reach_mwh[p])
        values.append(value)
    return tuple(values)


def _unplanned_water_mwh(day: RealTimeDay, outlook: Outlook) -> Array:
    """[plant]: how much more it would end with, if it followed its plan as far as its units can."""
    system, plan = day.market.system, day.plan
    if not system.plants:
        return np.zeros(0)
    owner = by_plant(system, np.eye(len(system.psh_units)))
    powers_mw = {}
    for mode in ("generate", "pump"):
        planned_mw = getattr(plan, f"{mode}_mw")
        most_mw = unit_max_mw(system.psh_units, mode, outlook.available_mw) @ owner
        share = np.minimum(most_mw / np.maximum(planned_mw @ owner, 1e-9), 1)
        powers_mw[f"{mode}_mw"] = planned_mw * (share @ owner.T)
    undrawn_mw = draw_mw(system, plan) - draw_mw(system, replace(plan, **powers_mw))
    return (undrawn_mw + outlook.inflow_mw - day.knowledge.planned.inflow_mw).sum(
        axis=0
    ) * day.market.step_hours


class Room:
    """The system's room for the plants over a day. It is found anew whenever an outage changes it."""

    def __init__(self, day: RealTimeDay) -> None:
        self._day = day
        self._found: dict[bytes, Array] = {}

    def added_to(self, known: Known) -> Known:
        day, steps = self._day, self._day.steps_per_hour
        if not day.market.system.plants:
            return known
        thermal_mw = known.outages.available_mw if known.outages else np.zeros(0)
        key = thermal_mw.tobytes() + known.outlook.available_mw.tobytes()
        if key not in self._found:
            market = make_market(day.market.system, day.market.rules, 1.0)
            forecast, plan = on_the_hour(day.forecast, day.plan)
            commitment, _ = hourly_commitment(
                market, forecast, plan, known, steps, 0, day.settings.lac.notice_steps > 0
            )
            hourly = Horizon(forecast, commitment, None, outlook=hourly_outlook(known.outlook, steps, 0))
            self._found = {key: plant_room_mw(market, hourly, plan).repeat(steps, axis=0)}
        return replace(known, outlook=replace(known.outlook, room_mw=self._found[key]))

"""What the plants do under current practice: their day-ahead plan, as far as they can."""

import numpy as np

from models.clearing.revised_plan import revised_plan
from models.market.day_end import SAME_LEVEL_MWH
from models.market.horizon import Horizon
from models.market.outlook import Outlook
from models.system.arrays import Mask
from models.system.schedule import Schedule
from runner.simulation.real_time_day import RealTimeDay


def plants_to_revise(
    day: RealTimeDay, reference: Schedule, assumed: Outlook | None, outlook: Outlook
) -> Mask:
    """[plant]: whether its part of the reference no longer holds.

    `assumed` is the outlook that the reference was made for, or None if a plant has since given way to load.
    """
    system = day.market.system
    if assumed is None:
        has_left_plan = np.abs(reference.level_mwh - day.plan.level_mwh).max(axis=0) > SAME_LEVEL_MWH
        return has_left_plan | outlook.differs_from(day.knowledge.planned, system)
    # Water that is stored within an hour already stands, so an hourly plan does not quite hold.
    stands = [plant.standing_loss_per_hour > 0 and day.steps_per_hour > 1 for plant in system.plants]
    return outlook.differs_from(assumed, system) | (np.array(stands, dtype=bool) & (reference is day.plan))


def with_plants_revised(day: RealTimeDay, reference: Schedule, window: Horizon, chosen: Mask) -> Schedule:
    """From the window's start on, the chosen plants do what is nearest to the plan and meets their level."""
    first = len(reference) - len(window.profiles) - window.intervals_after
    rest = slice(first, None)
    prices = day.plan_lmp_usd_per_mwh[rest, day.market.plant_bus]
    revised = revised_plan(day.market, window, day.plan.take(rest), prices, chosen, reference.take(rest))
    return Schedule.join([reference.take(slice(first)), revised])

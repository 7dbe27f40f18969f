"""What the plants do under current practice: their day-ahead plan, as far as they can."""

import numpy as np

from models.clearing.revised_plan import revised_plan
from models.market.day_end import SAME_LEVEL_MWH
from models.market.horizon import Horizon
from models.market.outlook import Outlook
from models.system.arrays import Mask
from models.system.schedule import Schedule
from runner.simulation.horizons import Progress
from runner.simulation.real_time_day import RealTimeDay


def plants_to_revise(day: RealTimeDay, progress: Progress, assumed: Outlook, outlook: Outlook) -> Mask:
    """[plant]: whether its part of the reference, which `assumed` that outlook, no longer holds."""
    plants = day.market.system.plants
    is_off_plan = np.abs(progress.reference.level_mwh - day.plan.level_mwh).max(axis=0) > SAME_LEVEL_MWH
    # Water that is stored within an hour already stands, so an hourly plan fails at short steps.
    loses_water = np.array([plant.standing_loss_per_hour > 0 for plant in plants], dtype=bool)
    return (
        outlook.differs_from(assumed, day.market.system)
        | (is_off_plan & progress.has_given_way)
        | (loses_water & (day.steps_per_hour > 1) & (progress.first == 0))
    )


def with_plants_revised(day: RealTimeDay, reference: Schedule, window: Horizon, chosen: Mask) -> Schedule:
    """From the window's start on, the chosen plants do what is nearest to the plan and meets their level."""
    first = len(reference) - len(window.profiles) - window.intervals_after
    rest = slice(first, None)
    prices = day.plan_lmp_usd_per_mwh[rest, day.market.plant_bus]
    revised = revised_plan(day.market, window, day.plan.take(rest), prices, chosen, reference.take(rest))
    return Schedule.join([reference.take(slice(first)), revised])

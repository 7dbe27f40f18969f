"""What the plants do under current practice: their day-ahead plan, as far as they can."""

from dataclasses import dataclass

from models.clearing.revised_plan import revised_plan
from models.market.outlook import Outlook, steady_outlook
from models.system.arrays import Mask
from models.system.schedule import Schedule, State
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay


@dataclass(frozen=True, eq=False)
class Followed:
    schedule: Schedule  # of the whole day
    outlook: Outlook | None = None  # for which it was revised, if that revision has been followed since


def kept_up(
    followed: Followed, day: RealTimeDay, known: Known, state: State | None, first: int, is_off_plan: Mask
) -> Followed:
    """Revised from the interval `first` on, if what it assumed no longer holds."""
    if not is_off_plan.any():
        return followed
    market = day.market
    outlook = known.outlook or steady_outlook(market.system.plants, len(day.plan))
    if followed.outlook and not outlook.differs_from(followed.outlook, market.system).any():
        return followed
    prices = day.plan_lmp_usd_per_mwh[first:, market.plant_bus]
    rest = revised_plan(
        market, day.plan.take(slice(first, None)), prices, state, outlook.cut(first), is_off_plan
    )
    return Followed(Schedule.join([followed.schedule.take(slice(first)), rest]), outlook)

"""Which fast-start units were off before a midnight whose state the case does not give.

It is settled once for all variants. If each could choose, one that sees further ahead would begin the day
with units on only to dodge their later starts.
"""

import numpy as np

from models.clearing.factory import Factory
from models.clearing.solve import solve
from models.market.commitment import follow_day_ahead
from models.market.horizon import Horizon, Market
from models.market.security import Limit
from models.system.arrays import Mask
from models.system.profiles import Profiles
from models.system.rules import SolverOptions
from models.system.schedule import Schedule
from runner.simulation.knowledge import Knowledge


def off_before_midnight(
    market: Market,
    actual: Profiles,
    knowledge: Knowledge,
    plan: Schedule,
    limits: frozenset[Limit],
    options: SolverOptions,
) -> Mask:
    """Those that the plan has off at both ends of the day, and the first interval alone does not need."""
    fleet, known, today = market.fleet, knowledge.at(0, 1), plan.take(slice(knowledge.until_midnight))
    is_idle = fleet.fast_start & (fleet.coldest_start_usd > 0) & (today.on[0] + today.on[-1] == 0)
    if not np.any(is_idle):
        return is_idle
    horizon = Horizon(
        profiles=actual.cut(0, 1),
        commitment=follow_day_ahead(
            fleet, plan.on, 0, 1, market.step_hours, known.outages, open_from=known.open_from
        ),
        state=None,
        intervals_after=len(actual) - 1,
        pinned=plan.take(slice(1)),
        past_midnight=len(plan) - len(today),
        day_ahead=today,
        reference=plan.take(slice(1)),
        sheds_only_load=False,
        outlook=known.outlook,
    )
    return is_idle & (
        solve(Factory(market), horizon, options, [each for each in limits if not each.interval]).schedule.on[
            0
        ]
        == 0
    )

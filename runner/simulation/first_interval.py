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
from runner.simulation.knowledge import Known


def off_before_midnight(
    market: Market,
    actual: Profiles,
    known: Known,
    plan: Schedule,
    limits: frozenset[Limit],
    options: SolverOptions,
) -> Mask:
    """Those that the plan has off at both ends of the day, and the first interval alone does not need."""
    fleet = market.fleet
    is_idle = fleet.fast_start & (fleet.coldest_start_usd > 0) & (plan.on[0] + plan.on[-1] == 0)
    if not np.any(is_idle):
        return is_idle
    horizon = Horizon(
        profiles=actual.cut(0, 1),
        commitment=follow_day_ahead(fleet, plan.on, 0, 1, market.step_hours, known.outages),
        state=None,
        intervals_after=len(actual) - 1,
        pinned=plan.take(slice(1)),
        day_ahead=plan,
        sheds_only_load=False,
        outlook=known.outlook,
    )
    return is_idle & (
        solve(Factory(market), horizon, options, [each for each in limits if not each.interval]).schedule.on[
            0
        ]
        == 0
    )

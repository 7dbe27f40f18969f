"""When a plant's day-end level, or its plan, gives way to an outage."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.clearing.solve import NoSchedule, Solution
from models.constraints.water import can_meet_target
from models.market.horizon import Horizon
from models.market.tail import WaterValues, around_level
from models.system.arrays import Array, Mask
from models.system.surprises import SAME_MW
from runner.simulation.knowledge import Known
from runner.simulation.real_time_day import RealTimeDay


def with_misses(
    horizon: Horizon, day: RealTimeDay, known: Known, is_off_plan: Mask, may_choose: bool
) -> Horizon:
    """Missing water has a price for every model alike, so that none sheds load to pump.

    A plant that is off its plan ends above its level only if it must. Perfect foresight `may_choose` that,
    and so still bounds the others.
    """
    may_miss = is_off_plan | known.has_outage | day.is_linked
    if not may_miss.any():
        return horizon
    may_exceed = is_off_plan
    if may_exceed.any() and not (may_choose or horizon.pinned or day.day_end):
        may_exceed = may_exceed & ~can_meet_target(day.market, horizon)
    return replace(horizon, may_miss=may_miss, may_exceed=may_exceed)


def cleared_or_giving_way(
    clear: Callable[[Horizon], Solution], horizon: Horizon, day: RealTimeDay
) -> tuple[Solution, bool]:
    """Where levels may be missed at all, a pinned plant does less rather than pump while load is shed."""
    if horizon.may_miss is None:
        return clear(horizon), False
    try:
        solution = clear(horizon)
        sheds, pumps = (
            table.sum(axis=1) > SAME_MW
            for table in (solution.schedule.unserved_mw, solution.schedule.pump_mw)
        )
        if not (horizon.pinned and (sheds & pumps)[: 1 if horizon.intervals_after else None].any()):
            return solution, False
    except NoSchedule:
        pass
    if horizon.pinned:
        horizon = replace(
            horizon, pinned=None, at_most=horizon.pinned, tail=_near(horizon.pinned.level_mwh[-1], day)
        )
    return clear(horizon.off_target(np.ones(len(day.market.system.plants), dtype=bool))), True


def _near(levels_mwh: Array, day: RealTimeDay) -> WaterValues:
    price = day.settings.penalties.missed_level_usd_per_mwh
    return tuple(
        around_level(*pair, price) for pair in zip(day.market.system.plants, levels_mwh, strict=True)
    )

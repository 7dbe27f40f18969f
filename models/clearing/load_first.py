"""Load comes before the level: no plant causes unserved load or a surplus to meet a level or follow a plan.

A price on the level cannot ensure that, since a block pump's water may be worth more than the few MW that
it would shed. So a horizon is cleared with its levels as a rule, and they give way only where that helps.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.clearing.solve import NoSchedule, Solution
from models.constraints.water import target_out_of_reach
from models.market.costs import delivery_penalty_usd, imbalance_usd
from models.market.day_end import all_steered, flat
from models.market.horizon import Horizon, Market
from models.system.schedule import by_plant
from models.system.surprises import SAME_MW

_ROUNDING_USD = 0.01


def load_first(clear: Callable[[Horizon], Solution], market: Market, horizon: Horizon) -> Solution:
    """Clear a horizon that reaches the day's end. Its levels give way as little as the load needs."""
    plants, held = market.system.plants, None
    if not plants:
        return clear(horizon)
    if horizon.pinned or not target_out_of_reach(market, horizon):
        with suppress(NoSchedule):
            held = clear(horizon)
    # A cap on penalties gives way before a level does.
    if held is None and horizon.most_penalty_usd < np.inf:
        return load_first(clear, market, replace(horizon, most_penalty_usd=np.inf))
    # What falls short in a search that the clock stopped may be no fault of the levels.
    if held and (held.stop_reason == "time_limit" or not plants_could_relieve(market, horizon, held)):
        return held

    unheld = replace(horizon, pinned=None)
    anywhere = tuple(flat(plant.min_level_mwh, plant.max_level_mwh) for plant in plants)
    free = clear(replace(unheld, tail=None, day_end=anywhere)).schedule
    # To trade an imbalance for an overload is no relief, and an overload alone is no reason to give way.
    if held and any(
        usd(market, held.schedule) <= usd(market, free) + _ROUNDING_USD
        for usd in (imbalance_usd, delivery_penalty_usd)
    ):
        return held
    day_end = all_steered(horizon.day_end_values(market), plants, market.rules.penalties)
    return clear(replace(unheld, day_end=day_end, most_delivery_usd=delivery_penalty_usd(market, free)))


def has_given_way(solution: Solution) -> bool:
    """Whether `load_first` reached its last step, which alone caps the penalties for delivery."""
    return solution.horizon.most_delivery_usd < np.inf


def plants_could_relieve(market: Market, horizon: Horizon, solution: Solution) -> bool:
    """Whether a plant has power to spare where its price says that load is shed or output is in surplus."""
    schedule, groups, penalties = solution.schedule, market.groups, market.rules.penalties
    if not market.system.plants:
        return False
    prices = solution.lmp_usd_per_mwh[:, market.plant_bus]
    is_short = (schedule.unserved_mw.sum() > SAME_MW) & (prices > penalties.unserved_usd_per_mwh / 2)
    is_long = (schedule.surplus_mw.sum() > SAME_MW) & (prices < -penalties.surplus_usd_per_mwh / 2)
    net_mw = by_plant(market.system, schedule.generate_mw - schedule.pump_mw)
    available_mw = horizon.plant_outlook(market).available_mw[: len(schedule)]
    generate_mw, pump_mw = (
        by_plant(market.system, getattr(horizon.at_most, f"{mode}_mw"))
        if horizon.at_most
        else groups.max_mw(mode, available_mw) * groups.sizes @ groups.owners
        for mode in ("generate", "pump")
    )
    return bool(
        ((is_short & (net_mw < generate_mw - SAME_MW)) | (is_long & (net_mw > SAME_MW - pump_mw))).any()
    )

"""Why a horizon has no schedule."""

import numpy as np

from models.market.horizon import Horizon, Market
from models.system.schedule import Schedule, by_plant

BROKEN_RULE = (
    "Shortfalls are only penalised, so the cause is a rule of a unit or plant: check initial states, "
    "must-run units, day-end levels and any custom water value."
)


def unfed_pumps(market: Market, horizon: Horizon, unlimited: Schedule) -> str:
    """Name the pumps that `unlimited`, in which unserved load may exceed the load, feeds from nothing."""
    system, profiles = market.system, horizon.profiles
    beyond_load_mw = market.grid.island_totals(unlimited.unserved_mw - np.maximum(profiles.load_mw, 0))
    pump_mw = by_plant(system, unlimited.pump_mw)
    missing_mw = np.maximum(beyond_load_mw, 0).sum(axis=1) * pump_mw.any(axis=1)
    worst = int(missing_mw.argmax())
    if missing_mw[worst] <= 0:
        return BROKEN_RULE
    names = ", ".join(plant.name for plant, mw in zip(system.plants, pump_mw[worst], strict=True) if mw > 0)
    aim = "To follow the day-ahead plan" if horizon.pinned else "To meet the day-end level"
    remedy = "Add generation, or lower final_level_mwh, pump_min_mw or pump_max_mw."
    if horizon.day_ahead and not horizon.pinned:
        remedy += (
            " Earlier windows count on pumping at full power, and may have left too little water: "
            "lac.day_end=soft lets the plant miss its level."
        )
    return (
        f"The pumps of {names} cannot be fed. {aim} they need {pump_mw[worst].sum():,.1f} MW at "
        f"{profiles.time_of(worst):%H:%M}, which is {missing_mw[worst]:,.1f} MW more than there is with all "
        f"load shed. {remedy}"
    )

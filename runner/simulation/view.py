"""What a variant is handed to value the water left after a window. Later actuals are not in it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from models.market.tail import NEUTRAL, PriceTail, WaterValue, WaterValues
from models.system.arrays import Array
from models.system.devices import Plant
from models.system.profiles import Profiles
from models.tails.risk import price_tail_values

if TYPE_CHECKING:
    from models.market.horizon import Market
    from models.system.schedule import Schedule


@dataclass(frozen=True, eq=False)
class OperatorKnowledge:
    """What a tail that models the rest of the system needs, at the window's step."""

    market: Market
    plan: Schedule
    plan_lmp_usd_per_mwh: Array  # [interval, bus]
    forecast: Profiles  # of the whole day
    observed: Profiles  # from midnight to the window's end
    kept: tuple[tuple[Schedule, Array], ...]  # each interval before the window, and its bus prices
    past: tuple[Profiles, Profiles] | None  # forecast and actual of the days before
    day_end: WaterValues | None
    scenarios: int
    seed: int


@dataclass(frozen=True, eq=False)
class TailView:
    """The tail runs from `start`, the window's end, to midnight. Prices are in $/MWh at each plant's bus."""

    start: datetime
    step_hours: float
    plants: tuple[Plant, ...]
    day_ahead_level_mwh: Array  # [plant], at `start`
    day_ahead_net_mw: Array  # [interval, plant]
    day_ahead_prices: Array  # [interval, plant]
    point_prices: Array | None  # [interval, plant], if the variant sets `needs_prices`
    scenario_prices: Array | None  # [scenario, interval, plant], likewise
    _operator: OperatorKnowledge

    def water_values(self, prices: ArrayLike) -> tuple[WaterValue, ...]:
        """Each plant's mean best revenue at `prices[interval, plant]` or `[scenario, interval, plant]`."""
        paths = np.array(prices, dtype=float, ndmin=3)
        if paths.shape[1:] != self.day_ahead_prices.shape or not np.isfinite(paths).all():
            raise ValueError(
                f"prices have shape {np.shape(prices)}; give finite prices of shape "
                f"{self.day_ahead_prices.shape}, with or without a first axis of scenarios"
            )
        tail = PriceTail(paths, np.zeros_like(self.day_ahead_net_mw), NEUTRAL)
        return price_tail_values(self.plants, tail, self.step_hours, self._operator.day_end)

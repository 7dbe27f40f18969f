"""What a variant is handed to value the water left after a window. Later actuals are not in it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from models.market.outlook import Outlook
from models.market.tail import NEUTRAL, PriceTail, WaterValue, WaterValues
from models.market.unit_groups import unit_max_mw
from models.system.arrays import Array
from models.system.devices import Plant
from models.system.intraday import IntradayForecasts
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant
from models.tails.risk import price_tail_values

if TYPE_CHECKING:
    from models.market.horizon import Market
    from models.market.outages import Outages

Kept = tuple[tuple[Schedule, Array], ...]  # each interval before the window, and its bus prices


@dataclass(frozen=True, eq=False)
class OperatorKnowledge:
    """What a tail that models the rest of the system needs, at the window's step."""

    market: Market
    plan: Schedule
    plan_lmp_usd_per_mwh: Array  # [interval, bus]
    forecast: Profiles  # of the whole day
    observed: Profiles  # from midnight to the window's end
    outages: Outages | None  # of the whole day, as far as they are known
    outlook: Outlook  # likewise
    kept: Kept
    past: tuple[Profiles, Profiles] | None  # forecast and actual of the days before
    intraday: IntradayForecasts | None  # those issued by the window's start
    future: Profiles | None  # the whole day's actuals, only for a variant that is to see them
    starts_slow_units: bool
    day_end: WaterValues | None
    scenarios: int
    seed: int

    @property
    def tail_outlook(self) -> Outlook:
        return self.outlook.cut(len(self.observed))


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

    @property
    def inflow_mw(self) -> Array:
        """[interval, plant], as forecast."""
        return self._operator.tail_outlook.inflow_mw.copy()

    @property
    def generate_max_mw(self) -> Array:
        """[interval, plant], after the outages that are known."""
        return self._max_mw("generate")

    @property
    def pump_max_mw(self) -> Array:
        return self._max_mw("pump")

    def _max_mw(self, mode: str) -> Array:
        system = self._operator.market.system
        return by_plant(system, unit_max_mw(system.psh_units, mode, self._operator.tail_outlook.available_mw))

    def water_values(self, prices: ArrayLike) -> tuple[WaterValue, ...]:
        """Each plant's mean best revenue at `prices[interval, plant]` or `[scenario, interval, plant]`."""
        paths = np.array(prices, dtype=float, ndmin=3)
        if paths.shape[1:] != self.day_ahead_prices.shape or not np.isfinite(paths).all():
            raise ValueError(
                f"prices have shape {np.shape(prices)}; give finite prices of shape "
                f"{self.day_ahead_prices.shape}, with or without a first axis of scenarios"
            )
        tail = PriceTail(paths, np.zeros_like(self.day_ahead_net_mw), NEUTRAL)
        return price_tail_values(
            self.plants, tail, self.step_hours, self._operator.day_end, self._operator.tail_outlook
        )

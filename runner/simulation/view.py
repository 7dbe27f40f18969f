"""What a variant is handed to value the water left after a window. Later actuals are not in it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from models.market.outlook import Outlook, efficiency_range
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
    from runner.simulation.knowledge import Known


@dataclass(frozen=True, eq=False)
class OperatorKnowledge:
    """What a tail that models the rest of the system needs, at the window's step."""

    market: Market
    plan: Schedule
    forecast: Profiles  # of the whole day
    observed: Profiles  # from midnight to the window's end
    first: int  # the window's first interval
    day: Known  # outages and inflow
    unforecast_inflow_mwh: Array  # [plant], until the window's end
    past: tuple[Profiles, Profiles] | None  # forecast and actual of the days before
    intraday: IntradayForecasts | None  # those issued by the window's start
    future: Profiles | None  # the whole day's actuals, only for a variant that is to see them
    starts_slow_units: bool
    day_end: WaterValues
    scenarios: int
    seed: int

    @property
    def tail_outlook(self) -> Outlook:
        return self.day.outlook.cut(len(self.observed))


@dataclass(frozen=True, eq=False)
class TailView:
    """The tail runs from `start`, the window's end, to the plan's end: midnight, unless days are linked.

    Prices are in $/MWh at each plant's bus.
    """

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
        """[interval, plant], after the outages that are known, and within what the system can absorb."""
        room_mw = self._operator.tail_outlook.room_mw[..., 1] * efficiency_range(self.plants, "generate")[1]
        return room_mw.clip(0, self._available_mw("generate"))

    @property
    def pump_max_mw(self) -> Array:
        """[interval, plant], after the outages that are known, and within what the system can feed."""
        room_mw = -self._operator.tail_outlook.room_mw[..., 0] / efficiency_range(self.plants, "pump")[0]
        return room_mw.clip(0, self._available_mw("pump"))

    def _available_mw(self, mode: str) -> Array:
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

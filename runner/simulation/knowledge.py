"""What real time knows of outages and inflow. Windows learn of them only through here."""

from dataclasses import dataclass, replace

import numpy as np

from models.market.horizon import Market
from models.market.outages import Outages, make_outages
from models.market.outlook import Outlook, make_outlook
from models.system.arrays import Array, Mask
from models.system.case import ThermalState
from models.system.profiles import Profiles
from models.system.surprises import SAME_MW, known_mw


@dataclass(frozen=True, eq=False)
class Known:
    """The whole day as it looks from one window. Each is None if the case has no such series."""

    outages: Outages | None
    outlook: Outlook | None
    is_surprised: Mask  # [plant]: its outlook is not the plan's
    has_outage: bool  # or a derate: one was forecast for the day, or has begun
    holds_until: int  # the first interval whose availability will prove this wrong


@dataclass(frozen=True, eq=False)
class Knowledge:
    market: Market
    before: ThermalState | None
    intervals: int
    thermal_mw: tuple[Array, Array] | None  # forecast and actual availability, by [interval, unit]
    outlooks: tuple[Outlook, Outlook] | None  # forecast and actual
    has_outage: Mask  # [interval]

    def at(self, now: int, stop: int) -> Known:
        """Availability is seen up to the interval `now`, and inflow, as load is, before `stop`."""
        outages = outlook = None
        is_surprised = np.zeros(len(self.market.system.plants), dtype=bool)
        is_wrong = np.zeros(self.intervals, dtype=bool)
        if self.thermal_mw:
            planned_mw, actual_mw = self.thermal_mw
            expected_mw = known_mw(planned_mw, actual_mw, now)
            outages = make_outages(self.market.fleet, expected_mw, planned_mw, self.before)
            is_wrong |= (np.abs(expected_mw - actual_mw) > SAME_MW).any(axis=1)
        if self.outlooks:
            planned, actual = self.outlooks
            inflow_mw = np.vstack([actual.inflow_mw[:stop], planned.inflow_mw[stop:]])
            outlook = Outlook(inflow_mw, known_mw(planned.available_mw, actual.available_mw, now))
            is_surprised = outlook.differs_from(planned, self.market.system)
            is_wrong |= (np.abs(outlook.available_mw - actual.available_mw) > SAME_MW).any(axis=1)
        holds_until = int(np.r_[is_wrong, True].argmax())
        return Known(outages, outlook, is_surprised, bool(self.has_outage[now]), holds_until)

    @property
    def in_hindsight(self) -> Known:
        return self.at(self.intervals - 1, self.intervals)


def make_knowledge(
    market: Market, forecast: Profiles, actual: Profiles, before: ThermalState | None
) -> Knowledge:
    thermal_mw = outlooks = None
    if forecast.thermal_available_mw or actual.thermal_available_mw:
        thermal_mw = market.thermal_available_mw(forecast), market.thermal_available_mw(actual)
    if forecast.has_plant_series or actual.has_plant_series:
        outlooks = make_outlook(market.system, forecast), make_outlook(market.system, actual)
    has_outage = market.lacks_capacity(forecast).any() | np.logical_or.accumulate(
        market.lacks_capacity(actual)
    )
    return Knowledge(market, before, len(actual), thermal_mw, outlooks, has_outage)


def without_availability(actual: Profiles) -> Profiles:
    return replace(actual, thermal_available_mw={}, psh_available_mw={})

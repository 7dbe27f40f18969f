"""What real time knows of outages and inflow. Windows learn of them only through here."""

from dataclasses import dataclass, replace

import numpy as np

from models.market.horizon import Market
from models.market.outages import Outages, make_outages
from models.market.outlook import Outlook, make_outlook
from models.system.arrays import Array
from models.system.case import ThermalState
from models.system.profiles import Profiles
from models.system.surprises import SAME_MW, known_mw


@dataclass(frozen=True, eq=False)
class Known:
    """The whole day as it looks from one window."""

    outages: Outages | None  # None if the case has no such series
    outlook: Outlook
    unplanned_mwh: float  # by which availability and inflow differ from the forecast, in all
    open_from: int | None  # after a thermal unit's surprise, slow units may be added from this interval on
    holds_until: int  # the first interval whose availability will prove this wrong


@dataclass(frozen=True, eq=False)
class Knowledge:
    market: Market
    before: ThermalState | None
    until_midnight: int  # intervals
    thermal_mw: tuple[Array, Array] | None  # forecast and actual availability, by [interval, unit]
    planned: Outlook
    actual: Outlook

    def at(self, now: int, stop: int) -> Known:
        """Availability is seen up to the interval `now`, and inflow, as load is, before `stop`."""
        planned, actual, outages = self.planned, self.actual, None
        outlook = replace(
            planned,
            inflow_mw=np.vstack([actual.inflow_mw[:stop], planned.inflow_mw[stop:]]),
            available_mw=known_mw(planned.available_mw, actual.available_mw, now),
        )
        is_wrong = (np.abs(outlook.available_mw - actual.available_mw) > SAME_MW).any(axis=1)
        plants_mw = np.abs(outlook.available_mw - planned.available_mw).sum()
        plants_mw += np.abs(outlook.inflow_mw - planned.inflow_mw).sum()
        thermal_mw = 0.0
        if self.thermal_mw:
            planned_mw, actual_mw = self.thermal_mw
            expected_mw = known_mw(planned_mw, actual_mw, now)
            outages = make_outages(self.market.fleet, expected_mw, planned_mw, self.before)
            is_wrong |= (np.abs(expected_mw - actual_mw) > SAME_MW).any(axis=1)
            thermal_mw = np.abs(expected_mw - planned_mw).sum()
        return Known(
            outages,
            outlook,
            unplanned_mwh=float(plants_mw + thermal_mw) * self.market.step_hours,
            open_from=self.until_midnight if thermal_mw > SAME_MW else None,
            holds_until=int(np.r_[is_wrong, True].argmax()),
        )

    @property
    def in_hindsight(self) -> Known:
        return self.at(len(self.actual) - 1, len(self.actual))


def make_knowledge(
    market: Market, forecast: Profiles, actual: Profiles, before: ThermalState | None, past_midnight: int = 0
) -> Knowledge:
    thermal_mw = None
    if forecast.thermal_available_mw or actual.thermal_available_mw:
        thermal_mw = market.thermal_available_mw(forecast), market.thermal_available_mw(actual)
    outlooks = make_outlook(market.system, forecast), make_outlook(market.system, actual)
    return Knowledge(market, before, len(actual) - past_midnight, thermal_mw, *outlooks)


def without_availability(actual: Profiles) -> Profiles:
    return replace(actual, thermal_available_mw={}, psh_available_mw={})

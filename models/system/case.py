"""A power system: its devices, its time series and its initial state."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from models.system.arrays import Array, Mask
from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Named, Profiles
from models.system.reserves import ReserveProduct
from models.system.surprises import SAME_MW


@dataclass(frozen=True, eq=False)
class ThermalState:
    """Each thermal unit just before a horizon begins."""

    on: Array
    hours_in_state: Array
    output_mw: Array
    reserve_mw: Array  # upward, of all products
    owes_no_time: Mask | None = None  # no minimum time holds it in this state, as after an outage


@dataclass(frozen=True, eq=False)
class Modes:
    """Each pump-turbine just before a horizon begins."""

    generating: Array
    pumping: Array


@dataclass(frozen=True, eq=False)
class System:
    """A system case. `forecast` is hourly; `actual` covers the same span at any step that divides an hour.

    `initial_state` holds at `forecast.start`; without it each day begins as `models.market.midnight` says.
    So do `initial_modes`, which only a day that is linked to the one before has.
    `notes` are sentences for the user about what the case leaves out or makes up.
    """

    name: str
    buses: tuple[str, ...]
    thermal_units: tuple[ThermalUnit, ...]
    forecast: Profiles
    actual: Profiles
    renewables: tuple[Renewable, ...] = ()
    lines: tuple[Line, ...] = ()
    links: tuple[Link, ...] = ()
    plants: tuple[Plant, ...] = ()
    initial_state: ThermalState | None = None
    notes: tuple[str, ...] = ()
    reserve_products: tuple[ReserveProduct, ...] = ()
    reserve_zones: tuple[str, ...] = ()  # of each bus, if the case has any
    initial_modes: Modes | None = None

    @property
    def providers(self) -> tuple[ThermalUnit | Renewable | Plant, ...]:
        """What can hold a reserve product, in the order of a schedule's columns."""
        return (*self.thermal_units, *self.renewables, *self.plants)

    @property
    def psh_units(self) -> tuple[PshUnit, ...]:
        """The pump-turbines of all plants, in the order of a schedule's columns."""
        return tuple(unit for plant in self.plants for unit in plant.units)

    @property
    def can_fall_short(self) -> bool:
        """Whether any unit's availability, or any inflow, is a series."""
        return any(
            each.thermal_available_mw or each.has_plant_series for each in (self.forecast, self.actual)
        )

    @property
    def adjustable_lines(self) -> tuple[int, ...]:
        """The lines whose phase shift the market sets, in the order of a schedule's columns."""
        return tuple(index for index, line in enumerate(self.lines) if line.phase_shift_range_degrees > 0)

    @property
    def first_day(self) -> date:
        """The first whole day of data."""
        return (self.forecast.start + timedelta(hours=23, minutes=59)).date()

    @property
    def last_day(self) -> date:
        """The last whole day of data."""
        return self.forecast.end.date() - timedelta(days=1)

    def days(self, first: date, count: int = 1) -> System:
        """This system with only `count` days of data. Their forecast knows what had failed by midnight."""
        start = datetime.combine(first, time())
        end = start + timedelta(days=count)
        forecast = self.forecast.between(start, end)
        if start > self.forecast.start and (self.actual.thermal_available_mw or self.actual.psh_available_mw):
            was_forecast, was_actual = (
                each.between(start - timedelta(minutes=each.step_minutes), start)
                for each in (self.forecast, self.actual)
            )
            ratings_mw = {
                "thermal_available_mw": {unit.name: unit.max_mw for unit in self.thermal_units},
                "psh_available_mw": {unit.name: unit.rating_mw for unit in self.psh_units},
            }
            known: dict[str, Any] = {
                key: _still_out(
                    vars(forecast)[key], vars(was_forecast)[key], vars(was_actual)[key], mw, count
                )
                for key, mw in ratings_mw.items()
            }
            forecast = replace(forecast, **known)
        return replace(
            self,
            forecast=forecast,
            actual=self.actual.between(start, end),
            initial_state=self.initial_state if start == self.forecast.start else None,
        )


def _still_out(
    forecast: Named, was_forecast: Named, was_actual: Named, ratings_mw: dict[str, float], days: int
) -> Named:
    """A surprise is taken to last, unless the new forecast begins by knowing of it."""
    known = dict(forecast)
    for name in ratings_mw.keys() & was_actual:
        (left_mw,), (expected_mw,) = was_actual[name], was_forecast.get(name, [ratings_mw[name]])
        planned_mw = forecast.get(name, np.full(24 * days, ratings_mw[name]))
        if left_mw < min(expected_mw, planned_mw[0]) - SAME_MW:
            known[name] = np.minimum(planned_mw, left_mw)
    return dict(sorted(known.items()))

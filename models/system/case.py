"""A power system: its devices, its time series and its initial state."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from models.system.arrays import Array, Mask
from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from models.system.intraday import IntradayForecasts
from models.system.profiles import Profiles
from models.system.reserves import ReserveProduct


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
    intraday: IntradayForecasts | None = None

    @property
    def providers(self) -> tuple[ThermalUnit | Renewable | Plant, ...]:
        """What can hold a reserve product, in the order of a schedule's columns."""
        return (*self.thermal_units, *self.renewables, *self.plants)

    @property
    def psh_units(self) -> tuple[PshUnit, ...]:
        """The pump-turbines of all plants, in the order of a schedule's columns."""
        return tuple(unit for plant in self.plants for unit in plant.units)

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

    def as_required_in_real_time(self, profiles: Profiles) -> Profiles:
        """These series without the requirements of the products that only the day-ahead market holds."""
        dropped = {product.name for product in self.reserve_products if not product.in_real_time}
        return replace(
            profiles,
            required_mw={name: mw for name, mw in profiles.required_mw.items() if name not in dropped},
        )

    def days(self, first: date, count: int = 1) -> System:
        """This system with only `count` days of data."""
        start = datetime.combine(first, time())
        end = start + timedelta(days=count)
        return replace(
            self,
            forecast=self.forecast.between(start, end),
            actual=self.actual.between(start, end),
            intraday=self.intraday.between(start, end) if self.intraday else None,
            initial_state=self.initial_state if start == self.forecast.start else None,
        )

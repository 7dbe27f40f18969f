"""What a reader hands over: each piece of equipment with the place it came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from itertools import compress
from typing import TypeVar

import numpy as np

from models.system.arrays import Array
from models.system.case import System, ThermalState
from models.system.devices import Line, Link, Plant, Renewable, ThermalUnit
from models.system.intraday import IntradayForecasts
from models.system.profiles import Profiles
from models.system.reserves import ReserveProduct
from runner.errors import listing
from runner.formats.documents import Document
from runner.formats.tables import Table

T = TypeVar("T")
WithPlaces = list[tuple[str, T]]  # each item after its place in the files, such as "units.csv, row 3"

ONLY_BUS = "system"


@dataclass
class Draft:
    """A system that has not been checked. What could not be read is left out, None or NaN."""

    name: str
    buses: WithPlaces[str] = field(default_factory=list)
    thermal_units: WithPlaces[ThermalUnit] = field(default_factory=list)
    renewables: WithPlaces[Renewable] = field(default_factory=list)
    lines: WithPlaces[Line] = field(default_factory=list)
    links: WithPlaces[Link] = field(default_factory=list)
    reserve_products: WithPlaces[ReserveProduct] = field(default_factory=list)
    reserve_zones: tuple[str, ...] = ()
    own_plants: Document | None = None
    # A case's series and products speak of what it lists, even if that is left out or replaced.
    written_plants: tuple[Plant, ...] = ()
    written_names: list[str] = field(default_factory=list)
    plants_with_inflow_series: set[str] = field(default_factory=set)  # in the forecast
    plant_notes: list[str] = field(default_factory=list)
    forecast: Profiles | None = None
    actual: Profiles | None = None
    intraday: IntradayForecasts | None = None
    initial_state: ThermalState | None = None
    notes: list[str] = field(default_factory=list)
    branches_were_read: bool = True
    units_were_read: bool = True
    devices_were_read: bool = True  # units, renewables and the case's own plants
    # By unit, where its points stand apart from it.
    curve_places: dict[str, list[str]] = field(default_factory=dict)
    start_places: dict[str, list[str]] = field(default_factory=dict)
    profile_places: tuple[str, str] = ("the forecast", "the actuals")

    def leave_out_units_of_0_mw(self) -> None:
        runs = np.array([unit.max_mw != 0 for _, unit in self.thermal_units], dtype=bool)
        self.note_left_out([unit.name for _, unit in self.thermal_units if unit.max_mw == 0])
        self.thermal_units = list(compress(self.thermal_units, runs))
        if self.initial_state and not runs.all():
            self.initial_state = ThermalState(*(part[runs] for part in astuple(self.initial_state)[:4]))

    def note_left_out(self, names: list[str]) -> None:
        if names:
            self.notes.append(f"Left out, for a capacity of 0 MW: {listing(names)}.")

    def finish(self, plants: WithPlaces[Plant]) -> System:
        assert self.forecast is not None and self.actual is not None
        present = {
            device.name for group in (self.thermal_units, self.renewables, plants) for _, device in group
        }
        products = tuple(
            replace(product, excludes=tuple(name for name in product.excludes if name in present))
            for _, product in self.reserve_products
        )
        return System(
            name=self.name,
            buses=without_places(self.buses),
            thermal_units=without_places(self.thermal_units),
            forecast=self.forecast,
            actual=self.actual,
            renewables=without_places(self.renewables),
            lines=without_places(self.lines),
            links=without_places(self.links),
            plants=without_places(plants),
            initial_state=self.initial_state,
            notes=tuple(self.notes),
            reserve_products=products,
            reserve_zones=self.reserve_zones,
            intraday=self.intraday,
        )


def with_places(table: Table, items: Iterable[T]) -> WithPlaces[T]:
    """`items` has one for each of the table's rows."""
    return [(table.where(position), item) for position, item in enumerate(items)]


def without_places(pairs: WithPlaces[T]) -> tuple[T, ...]:
    return tuple(item for _, item in pairs)


def stack_columns(series: Mapping[T, Array], keys: Sequence[T], intervals: int) -> Array:
    """[interval, key], with 0 for a key that has no series."""
    table = np.zeros((intervals, len(keys)))
    for column, key in enumerate(keys):
        table[:, column] = series.get(key, 0.0)
    return table

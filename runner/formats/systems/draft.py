"""What a reader hands over: each piece of equipment with the place it came from."""

from dataclasses import dataclass, field
from itertools import compress
from typing import TypeVar

import numpy as np

from models.system.case import System, ThermalState
from models.system.devices import Line, Link, Plant, Renewable, ThermalUnit
from models.system.profiles import Profiles
from runner.errors import listing
from runner.formats.documents import Document

T = TypeVar("T")
Placed = list[tuple[str, T]]

ONLY_BUS = "system"


@dataclass
class Draft:
    """A system that has not been checked. What could not be read is left out, None or NaN."""

    name: str
    buses: Placed[str] = field(default_factory=list)
    thermal_units: Placed[ThermalUnit] = field(default_factory=list)
    renewables: Placed[Renewable] = field(default_factory=list)
    lines: Placed[Line] = field(default_factory=list)
    links: Placed[Link] = field(default_factory=list)
    own_plants: Document | None = None
    plant_notes: list[str] = field(default_factory=list)
    forecast: Profiles | None = None
    actual: Profiles | None = None
    initial_state: ThermalState | None = None
    notes: list[str] = field(default_factory=list)
    network_is_whole: bool = True
    units_are_whole: bool = True
    # By unit, where its points stand apart from it.
    curve_places: dict[str, list[str]] = field(default_factory=dict)
    start_places: dict[str, list[str]] = field(default_factory=dict)
    profile_places: tuple[str, str] = ("the forecast", "the actuals")

    def leave_out_units_of_0_mw(self) -> None:
        runs = np.array([unit.max_mw != 0 for unit in items(self.thermal_units)], dtype=bool)
        self.notes += left_out([unit.name for unit in compress(items(self.thermal_units), ~runs)])
        self.thermal_units = list(compress(self.thermal_units, runs))
        if self.initial_state and not runs.all():
            self.initial_state = ThermalState(*(part[runs] for part in vars(self.initial_state).values()))

    def finish(self, plants: Placed[Plant]) -> System:
        assert self.forecast is not None and self.actual is not None
        return System(
            name=self.name,
            buses=items(self.buses),
            thermal_units=items(self.thermal_units),
            forecast=self.forecast,
            actual=self.actual,
            renewables=items(self.renewables),
            lines=items(self.lines),
            links=items(self.links),
            plants=items(plants),
            initial_state=self.initial_state,
            notes=tuple(self.notes),
        )


def left_out(names: list[str]) -> list[str]:
    return [f"Left out, for a capacity of 0 MW: {listing(names)}."] if names else []


def items(placed: Placed[T]) -> tuple[T, ...]:
    return tuple(item for _, item in placed)

"""What the plants can count on in coming intervals: their inflow, their units and the system's room."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import Plant
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant
from models.system.surprises import SAME_MW


@dataclass(frozen=True, eq=False)
class Outlook:
    inflow_mw: Array  # [interval, plant]
    available_mw: Array  # [interval, pump-turbine]
    # [interval, plant, (least, most)]: the water that the system lets a plant draw. Pumping draws under 0.
    room_mw: Array

    def __len__(self) -> int:
        return len(self.inflow_mw)

    def cut(self, first: int, stop: int | None = None) -> Outlook:
        return Outlook(*(table[first:stop] for table in vars(self).values()))

    @property
    def without_room(self) -> Outlook:
        return replace(self, room_mw=np.broadcast_to([-np.inf, np.inf], self.room_mw.shape))

    def of_plant(self, plants: tuple[Plant, ...], p: int) -> Outlook:
        first = sum(len(plant.units) for plant in plants[:p])
        units = slice(first, first + len(plants[p].units))
        return Outlook(self.inflow_mw[:, p : p + 1], self.available_mw[:, units], self.room_mw[:, p : p + 1])

    def differs_from(self, other: Outlook, system: System) -> Mask:
        """[plant]: whether its inflow or its units differ."""
        by_unit = np.abs(self.available_mw - other.available_mw).sum(axis=0)
        return by_plant(system, by_unit) + np.abs(self.inflow_mw - other.inflow_mw).sum(axis=0) > SAME_MW


def steady_outlook(plants: tuple[Plant, ...], intervals: int) -> Outlook:
    ratings_mw = [unit.rating_mw for plant in plants for unit in plant.units]
    throughout = np.ones((intervals, 1))
    any_room_mw = np.broadcast_to([-np.inf, np.inf], (intervals, len(plants), 2))
    return Outlook(throughout * [plant.inflow_mw for plant in plants], throughout * ratings_mw, any_room_mw)


def make_outlook(system: System, profiles: Profiles) -> Outlook:
    plants, units = system.plants, system.psh_units
    return replace(
        steady_outlook(plants, len(profiles)),
        inflow_mw=profiles.table(
            profiles.inflow_mw, [each.name for each in plants], [each.inflow_mw for each in plants]
        ),
        available_mw=profiles.table(
            profiles.psh_available_mw, [each.name for each in units], [each.rating_mw for each in units]
        ),
    )


def draw_mw(system: System, schedule: Schedule) -> Array:
    """[interval, plant]: the water that a schedule's turbines draw, less what its pumps store."""
    units = system.psh_units
    drawn_mw = schedule.generate_mw / [unit.generate_efficiency for unit in units]
    return by_plant(system, drawn_mw - schedule.pump_mw * [unit.pump_efficiency for unit in units])


def efficiency_range(plants: tuple[Plant, ...], mode: str) -> Array:
    """[(least, most), plant]: the efficiencies of the units that can "generate", or "pump"."""
    efficiencies = [
        [getattr(unit, f"{mode}_efficiency") for unit in plant.units if getattr(unit, f"{mode}_max_mw")]
        or [1.0]
        for plant in plants
    ]
    return np.array([[end(each) for each in efficiencies] for end in (min, max)])


def kept_share(plant: Plant, hours: float) -> float:
    """Of the water above the minimum level, after standing for this long."""
    return (1 - plant.standing_loss_per_hour) ** hours

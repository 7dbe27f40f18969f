"""What the plants can count on in coming intervals: their inflow and their units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import Plant
from models.system.profiles import Profiles
from models.system.schedule import by_plant
from models.system.surprises import SAME_MW


@dataclass(frozen=True, eq=False)
class Outlook:
    inflow_mw: Array  # [interval, plant]
    available_mw: Array  # [interval, pump-turbine]

    def __len__(self) -> int:
        return len(self.inflow_mw)

    def cut(self, first: int, stop: int | None = None) -> Outlook:
        return Outlook(self.inflow_mw[first:stop], self.available_mw[first:stop])

    def of_plant(self, plants: tuple[Plant, ...], p: int) -> Outlook:
        first = sum(len(plant.units) for plant in plants[:p])
        return Outlook(
            self.inflow_mw[:, p : p + 1], self.available_mw[:, first : first + len(plants[p].units)]
        )

    def differs_from(self, other: Outlook, system: System) -> Mask:
        """[plant]"""
        by_unit = np.abs(self.available_mw - other.available_mw).sum(axis=0)
        return by_plant(system, by_unit) + np.abs(self.inflow_mw - other.inflow_mw).sum(axis=0) > SAME_MW


def steady_outlook(plants: tuple[Plant, ...], intervals: int) -> Outlook:
    ratings_mw = [unit.rating_mw for plant in plants for unit in plant.units]
    throughout = np.ones((intervals, 1))
    return Outlook(throughout * [plant.inflow_mw for plant in plants], throughout * ratings_mw)


def make_outlook(system: System, profiles: Profiles) -> Outlook:
    plants, units = system.plants, system.psh_units
    return Outlook(
        profiles.table(
            profiles.inflow_mw, [each.name for each in plants], [each.inflow_mw for each in plants]
        ),
        profiles.table(
            profiles.psh_available_mw, [each.name for each in units], [each.rating_mw for each in units]
        ),
    )


def kept_share(plant: Plant, hours: float) -> float:
    """Of the water above the minimum level, after standing for this long."""
    return (1 - plant.standing_loss_per_hour) ** hours

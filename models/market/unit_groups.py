"""Identical pump-turbines as one group, so that the MIP counts them instead of telling them apart."""

from dataclasses import dataclass, replace

import numpy as np

from models.system.arrays import Array
from models.system.devices import Plant, PshUnit


@dataclass(frozen=True, eq=False)
class UnitGroups:
    units: tuple[PshUnit, ...]  # one of each group
    members: Array  # [pump-turbine, group], 0 or 1
    owners: Array  # [group, plant], 0 or 1

    @property
    def sizes(self) -> Array:
        return self.members.sum(axis=0)

    def count_able_to(self, mode: str) -> Array:
        """How many units of each group can "generate", or "pump"."""
        return self.sizes * (self.values(f"{mode}_max_mw") > 0)

    def values(self, field: str) -> Array:
        return np.array([getattr(unit, field) for unit in self.units], dtype=float)

    def share_out(self, counts: Array, power_mw: Array) -> tuple[Array, Array]:
        """Each unit's mode and power. A group's first units run first, so no start is wasted."""
        rank = (self.members.cumsum(axis=0) * self.members).sum(axis=1) - 1
        running = np.clip(counts @ self.members.T - rank, 0, 1)
        each_mw = np.divide(power_mw, counts, out=np.zeros_like(power_mw), where=counts > 0)
        return running, running * (each_mw @ self.members.T)


def group_units(plants: tuple[Plant, ...]) -> UnitGroups:
    keys = [(p, replace(unit, name="")) for p, plant in enumerate(plants) for unit in plant.units]
    distinct = list(dict.fromkeys(keys))
    return UnitGroups(
        units=tuple(unit for _, unit in distinct),
        members=np.eye(len(distinct))[[distinct.index(key) for key in keys]],
        owners=np.eye(len(plants))[[p for p, _ in distinct]],
    )

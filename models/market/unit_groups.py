"""Identical pump-turbines as one group, so that the MIP counts them instead of telling them apart."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from models.system.arrays import Array, Mask
from models.system.devices import Plant, PshUnit
from models.system.surprises import SAME_MW


@dataclass(frozen=True, eq=False)
class UnitGroups:
    units: tuple[PshUnit, ...]  # one of each group
    members: Array  # [pump-turbine, group], 0 or 1
    owners: Array  # [group, plant], 0 or 1
    may_fail: Mask  # [group]: it is one unit, whose availability is a series

    @property
    def sizes(self) -> Array:
        return self.members.sum(axis=0)

    @property
    def full_draw_mw(self) -> Array:
        """[plant, (least, most)]: the water drawn with all pumps at full power, and with all turbines."""
        stored_mw = self.values("pump_max_mw") * self.values("pump_efficiency")
        drawn_mw = self.values("generate_max_mw") / self.values("generate_efficiency")
        return (np.array([-stored_mw, drawn_mw]) * self.sizes @ self.owners).T

    def of_plant(self, p: int) -> "UnitGroups":
        own = np.flatnonzero(self.owners[:, p])
        members = self.members[self.members[:, own].any(axis=1)][:, own]
        return UnitGroups(
            tuple(self.units[g] for g in own), members, np.ones((len(own), 1)), self.may_fail[own]
        )

    def count_able_to(self, mode: str) -> Array:
        """How many units of each group can "generate", or "pump"."""
        return self.sizes * (self.values(f"{mode}_max_mw") > 0)

    def values(self, field: str) -> Array:
        return np.array([getattr(unit, field) for unit in self.units], dtype=float)

    def max_mw(self, mode: str, available_mw: Array) -> Array:
        """[..., group]: the most of one unit, from `available_mw[..., pump-turbine]`."""
        return unit_max_mw(self.units, mode, available_mw[..., self.members.argmax(axis=0)])

    def share_out(self, counts: Array, power_mw: Array) -> tuple[Array, Array]:
        """Each unit's mode and power. A group's first units run first, so no start is wasted."""
        rank = (self.members.cumsum(axis=0) * self.members).sum(axis=1) - 1
        running = np.clip(counts @ self.members.T - rank, 0, 1)
        each_mw = np.divide(power_mw, counts, out=np.zeros_like(power_mw), where=counts > 0)
        return running, running * (each_mw @ self.members.T)


def unit_max_mw(units: tuple[PshUnit, ...], mode: str, available_mw: Array) -> Array:
    """[..., unit]: the most power to "generate" or "pump"; 0 where less than the minimum is available."""
    rows = [
        (getattr(unit, f"{mode}_min_mw"), getattr(unit, f"{mode}_max_mw"), unit.rating_mw) for unit in units
    ]
    least_mw, whole_mw, rating_mw = np.transpose(rows)
    most_mw = np.where(available_mw >= rating_mw - SAME_MW, whole_mw, np.minimum(available_mw, whole_mw))
    return np.where((most_mw > SAME_MW) & (most_mw >= least_mw - SAME_MW), np.maximum(most_mw, least_mw), 0.0)


def group_units(plants: tuple[Plant, ...], may_fail: Collection[str] = ()) -> UnitGroups:
    """A unit that may fail is like no other."""
    keys = [
        (p, unit if unit.name in may_fail else replace(unit, name=""))
        for p, plant in enumerate(plants)
        for unit in plant.units
    ]
    distinct = list(dict.fromkeys(keys))
    return UnitGroups(
        units=tuple(unit for _, unit in distinct),
        members=np.eye(len(distinct))[[distinct.index(key) for key in keys]],
        owners=np.eye(len(plants))[[p for p, _ in distinct]],
        may_fail=np.array([unit.name in may_fail for _, unit in distinct], dtype=bool),
    )

"""What a solve decides, and the state that it leaves behind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import Modes, System, ThermalState


@dataclass(frozen=True, eq=False)
class Schedule:
    """Decisions by interval. Columns follow the order of the system's tuples."""

    on: Array  # [interval, thermal unit], 0 or 1
    thermal_mw: Array  # [interval, thermal unit], minimum output included
    reserve_mw: Array  # [interval, thermal unit], upward: the plain spinning reserve and all products
    renewable_mw: Array  # [interval, renewable]
    link_mw: Array  # [interval, link], from `from_bus` to `to_bus`
    shift_move_degrees: Array  # [interval, adjustable line], added to its `phase_shift_degrees`
    generating: Array  # [interval, pump-turbine], 0 or 1
    pumping: Array  # [interval, pump-turbine], 0 or 1
    generate_mw: Array  # [interval, pump-turbine]
    pump_mw: Array  # [interval, pump-turbine]
    plant_reserve_mw: Array  # [interval, plant], likewise
    level_mwh: Array  # [interval, plant], at the interval's end
    unserved_mw: Array  # [interval, bus]
    surplus_mw: Array  # [interval, bus]
    reserve_short_mw: Array  # [interval], of the plain spinning reserve
    overload_mw: Array  # [interval, line], the worst over the intact network and every secured outage
    spill_mw: Array  # [interval, plant], of stored energy
    product_mw: Array  # [interval, reserve product, provider]
    product_short_mw: Array  # [interval, reserve product]

    def __len__(self) -> int:
        return len(self.on)

    def take(self, intervals: slice | np.ndarray) -> Schedule:
        return Schedule(*(getattr(self, field.name)[intervals] for field in fields(self)))

    @staticmethod
    def join(parts: Sequence[Schedule]) -> Schedule:
        return Schedule(
            *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Schedule))
        )


@dataclass(frozen=True, eq=False)
class State:
    """Everything that carries over from one window to the next."""

    thermal: ThermalState
    generating: Array  # [pump-turbine]
    pumping: Array  # [pump-turbine]
    level_mwh: Array  # [plant]

    @staticmethod
    def at_day_start(system: System, thermal: ThermalState) -> State:
        off = np.zeros(len(system.psh_units))
        modes = system.initial_modes or Modes(off, off)
        level_mwh = np.array([plant.initial_level_mwh for plant in system.plants])
        return State(thermal, modes.generating, modes.pumping, level_mwh)

    def after(self, schedule: Schedule, step_hours: float, outage_begins: Mask | None = None) -> State:
        """`outage_begins` is by [interval, thermal unit]."""
        was_on, hours, is_free = self.thermal.on, self.thermal.hours_in_state, self.thermal.owes_no_time
        is_free = np.zeros(len(was_on), dtype=bool) if is_free is None else is_free
        for t, on in enumerate(schedule.on):
            hours = np.where(on == was_on, hours, 0.0) + step_hours
            is_free = is_free & (on == was_on)
            if outage_begins is not None:
                is_free |= outage_begins[t] & (on <= was_on)
            was_on = on
        return State(
            ThermalState(was_on, hours, schedule.thermal_mw[-1], schedule.reserve_mw[-1], is_free),
            schedule.generating[-1],
            schedule.pumping[-1],
            schedule.level_mwh[-1],
        )


def by_plant(system: System, per_unit: Array) -> Array:
    """Sum the last axis from pump-turbines to plants."""
    owner = np.repeat(np.arange(len(system.plants)), [len(plant.units) for plant in system.plants])
    return per_unit @ np.eye(len(system.plants))[owner.astype(int)]

"""What a solve decides, and the state that it leaves behind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from models.system.arrays import Array
from models.system.case import System, ThermalState


@dataclass(frozen=True, eq=False)
class Schedule:
    """Decisions by interval. Columns follow the order of the system's tuples."""

    on: Array  # [interval, thermal unit], 0 or 1
    thermal_mw: Array  # [interval, thermal unit], minimum output included
    reserve_mw: Array  # [interval, thermal unit]
    renewable_mw: Array  # [interval, renewable]
    link_mw: Array  # [interval, link], from `from_bus` to `to_bus`
    shift_move_degrees: Array  # [interval, adjustable line], added to its `phase_shift_degrees`
    generating: Array  # [interval, pump-turbine], 0 or 1
    pumping: Array  # [interval, pump-turbine], 0 or 1
    generate_mw: Array  # [interval, pump-turbine]
    pump_mw: Array  # [interval, pump-turbine]
    plant_reserve_mw: Array  # [interval, plant]
    level_mwh: Array  # [interval, plant], at the interval's end
    unserved_mw: Array  # [interval, bus]
    surplus_mw: Array  # [interval, bus]
    reserve_short_mw: Array  # [interval]
    overload_mw: Array  # [interval, line], the worst over the intact network and every secured outage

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
        return State(thermal, off, off, np.array([plant.initial_level_mwh for plant in system.plants]))

    def after(self, schedule: Schedule, step_hours: float) -> State:
        was_on, hours = self.thermal.on, self.thermal.hours_in_state
        for on in schedule.on:
            hours = np.where(on == was_on, hours, 0.0) + step_hours
            was_on = on
        return State(
            ThermalState(was_on, hours, schedule.thermal_mw[-1], schedule.reserve_mw[-1]),
            schedule.generating[-1],
            schedule.pumping[-1],
            schedule.level_mwh[-1],
        )


def by_plant(system: System, per_unit: Array) -> Array:
    """Sum the last axis from pump-turbines to plants."""
    owner = np.repeat(np.arange(len(system.plants)), [len(plant.units) for plant in system.plants])
    return per_unit @ np.eye(len(system.plants))[owner.astype(int)]

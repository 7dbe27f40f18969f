"""What the factory is given: a market that holds for a day, and one horizon to clear in it."""

from dataclasses import dataclass

import numpy as np

from models.market.commitment import Commitment
from models.market.fleet import Fleet, make_fleet
from models.market.grid import Grid, at_buses
from models.market.security import Security, make_security
from models.market.tail import Tail, WaterValues
from models.market.unit_groups import UnitGroups, group_units
from models.system.arrays import Array
from models.system.case import System
from models.system.profiles import Profiles
from models.system.rules import MarketRules
from models.system.schedule import Schedule, State


@dataclass(frozen=True, eq=False)
class Market:
    """The system's devices in the form that the model needs. Its time series are never read."""

    system: System
    rules: MarketRules
    step_hours: float
    fleet: Fleet
    groups: UnitGroups
    security: Security
    thermal_bus: np.ndarray
    renewable_bus: np.ndarray
    plant_bus: np.ndarray
    renewable_usd_per_mwh: Array

    @property
    def grid(self) -> Grid:
        return self.security.grid


@dataclass(frozen=True, eq=False)
class Horizon:
    profiles: Profiles
    commitment: Commitment
    state: State | None  # None at the start of a day whose case gives none; see `midnight.py`
    intervals_after: int = 0  # until the day's end
    tail: Tail | None = None
    day_end: WaterValues | None = None  # None holds each plant to its final level
    pinned: Schedule | None = None  # the plants do just this
    day_ahead: Schedule | None = None  # the whole day's schedule, in a real-time window
    first_kept: Schedule | None = None  # the day's first interval, if it lies before the horizon
    first_start_usd: Array | None = None  # [thermal unit]: for being on in a first interval that has no state
    sheds_only_load: bool = True  # False lets unserved load exceed the load, and so feed pumps

    def start_level_mwh(self, market: Market) -> Array:
        if self.state:
            return self.state.level_mwh
        return np.array([plant.initial_level_mwh for plant in market.system.plants])


def make_market(system: System, rules: MarketRules, step_hours: float) -> Market:
    return Market(
        system=system,
        rules=rules,
        step_hours=step_hours,
        fleet=make_fleet(system.thermal_units, step_hours),
        groups=group_units(system.plants),
        security=make_security(system, rules.network),
        thermal_bus=at_buses(system.buses, (unit.bus for unit in system.thermal_units)),
        renewable_bus=at_buses(system.buses, (unit.bus for unit in system.renewables)),
        plant_bus=at_buses(system.buses, (plant.bus for plant in system.plants)),
        renewable_usd_per_mwh=np.array([unit.cost_usd_per_mwh for unit in system.renewables], dtype=float),
    )

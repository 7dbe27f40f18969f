"""What the factory is given: a market that holds for a day, and one horizon to clear in it."""

from dataclasses import dataclass

import numpy as np

from models.market.commitment import Commitment
from models.market.day_end import flat
from models.market.fleet import Fleet, make_fleet
from models.market.grid import Grid, at_buses
from models.market.outlook import Outlook, steady_outlook
from models.market.products import Products, make_products
from models.market.security import Security, make_security
from models.market.tail import Tail, WaterValues
from models.market.unit_groups import UnitGroups, group_units
from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.profiles import Profiles
from models.system.rules import MarketRules
from models.system.schedule import Schedule, State


@dataclass(frozen=True, eq=False)
class Market:
    """The system's devices in the form that the model needs. Of its time series, only the names are read."""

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
    products: Products
    has_inflow: bool

    def thermal_available_mw(self, profiles: Profiles) -> Array:
        names = [unit.name for unit in self.system.thermal_units]
        return profiles.table(profiles.thermal_available_mw, names, self.fleet.max_mw)

    def cost_rise_usd_per_mwh(self, profiles: Profiles) -> Array | float:
        """[interval, thermal unit]: what each MWh costs beyond the unit's curve."""
        if not profiles.thermal_usd_per_mwh:
            return 0.0
        units = self.system.thermal_units
        usual = [unit.usual_usd_per_mwh for unit in units]
        return profiles.table(profiles.thermal_usd_per_mwh, [unit.name for unit in units], usual) - usual

    def required_mw(self, profiles: Profiles) -> Array:
        """[interval, reserve product]"""
        names = [product.name for product in self.system.reserve_products]
        return profiles.table(profiles.required_mw, names, np.zeros(len(names)))

    def needed_capacity_mw(self, profiles: Profiles) -> Array:
        """[interval]: net load and upward reserve."""
        return (
            profiles.net_load_mw
            + profiles.reserve_mw
            + self.required_mw(profiles) @ self.products.adds_to_need
        )

    @property
    def grid(self) -> Grid:
        return self.security.grid


@dataclass(frozen=True, eq=False)
class Horizon:
    """The intervals of one solve, and all that binds them.

    The "day" runs from midnight to the end of the day-ahead plan, which on a linked day lies past the next
    midnight. A horizon is the day, a window, or a window with its continuation to the day's end.
    """

    profiles: Profiles
    commitment: Commitment
    state: State | None  # None at the start of a day whose case gives none; see `midnight.py`
    intervals_after: int = 0  # until the day's end
    past_midnight: int = 0  # so many of the day's last intervals belong to later days
    fractional: int = 0  # so many of its last intervals need no whole numbers
    first_share: float = 1.0  # of its first interval is left

    window_length: int | None = None  # if a continuation follows the window: the window's intervals
    tail: Tail | None = None
    day_end: WaterValues | None = None  # None holds each plant to its final level
    outlook: Outlook | None = None  # from the horizon's first interval to the day's end, if it is not steady
    pinned: Schedule | None = None  # the plants do just this
    at_most: Schedule | None = None  # the plants run no more than this, also where a pin gives way

    pays_only_penalties_later: bool = False  # after the window, fuel and starts are free
    most_delivery_usd: float = np.inf  # the penalties for unserved load, surplus and overloads
    most_penalty_usd: float = np.inf  # those, and the penalties for missing reserve
    sheds_only_load: bool = True  # False lets unserved load exceed the load, and so feed pumps

    # These are only for real time.
    day_ahead: Schedule | None = None  # the plan, from midnight to midnight
    reference: Schedule | None = None  # the plan as last revised, in the horizon's own intervals
    first_kept: Schedule | None = None  # the day's first interval, if it lies before the horizon
    first_start_usd: Array | None = None  # [thermal unit]: for being on in a first interval that has no state
    pump_starts_made: Array | float = 0.0  # [plant], earlier in the hour in which the horizon begins

    @property
    def window_intervals(self) -> int:
        return len(self.profiles) if self.window_length is None else self.window_length

    def day_end_values(self, market: Market) -> WaterValues:
        return self.day_end or tuple(flat(*plant.day_end_range_mwh) for plant in market.system.plants)

    def may_end_off_target(self, market: Market) -> Mask:
        """[plant]: whether it may end the day outside the range of its final level."""
        pairs = zip(self.day_end_values(market), market.system.plants, strict=True)
        return np.array([value.range_mwh != plant.day_end_range_mwh for value, plant in pairs], dtype=bool)

    def ends_at_any_level(self, market: Market) -> bool:
        """Whether it reaches the day's end, and a plant may be anywhere in its reservoir there."""
        pairs = zip(self.day_end_values(market), market.system.plants, strict=True)
        return not self.intervals_after and any(
            value.range_mwh == (plant.min_level_mwh, plant.max_level_mwh) for value, plant in pairs
        )

    def interval_hours(self, market: Market) -> Array:
        return market.step_hours * np.r_[self.first_share, np.ones(len(self.profiles) - 1)]

    def plant_outlook(self, market: Market) -> Outlook:
        return self.outlook or steady_outlook(market.system.plants, len(self.profiles) + self.intervals_after)

    def start_level_mwh(self, market: Market) -> Array:
        if self.state:
            return self.state.level_mwh
        return np.array([plant.initial_level_mwh for plant in market.system.plants])


def make_market(system: System, rules: MarketRules, step_hours: float) -> Market:
    both = (system.forecast, system.actual)
    return Market(
        system=system,
        rules=rules,
        step_hours=step_hours,
        fleet=make_fleet(system.thermal_units, step_hours),
        groups=group_units(system.plants, {name for each in both for name in each.psh_available_mw}),
        security=make_security(system, rules.network),
        thermal_bus=at_buses(system.buses, (unit.bus for unit in system.thermal_units)),
        renewable_bus=at_buses(system.buses, (unit.bus for unit in system.renewables)),
        plant_bus=at_buses(system.buses, (plant.bus for plant in system.plants)),
        renewable_usd_per_mwh=np.array([unit.cost_usd_per_mwh for unit in system.renewables], dtype=float),
        products=make_products(system),
        has_inflow=any(each.inflow_mw for each in both) or any(plant.inflow_mw for plant in system.plants),
    )

"""Energy and reserve balance, and the slacks that keep them feasible. Line limits are in `line_limits.py`.

Nothing here is by bus or by line. A site is a bus that can inject: it has a unit, a plant, an end of a DC
link or a negative load.
"""

from dataclasses import dataclass

import numpy as np

from models.constraints.linear import Bounds, Linear, Rows, RowsAndCosts, Variable, given
from models.constraints.reserves import Reserves
from models.constraints.storage import Storage
from models.constraints.thermal import Thermal
from models.market.grid import branch_ends
from models.market.horizon import Horizon, Market

# This only settles ties: water serves the load that is short now, before a later shortage that may not come.
_SOONER_USD_PER_MWH = 1e-5


@dataclass(frozen=True, eq=False)
class Network:
    site_bus: np.ndarray  # [site]
    zone_bus: np.ndarray  # [zone]: one site's bus for each of the grid's zones that has any, if it has lines
    renewable_mw: Variable  # [interval, renewable]
    link_mw: Variable  # [interval, link]
    shift_up_degrees: Variable  # [interval, adjustable line]; in two parts, so that it rests at no move
    shift_down_degrees: Variable
    unserved_mw: Variable  # [interval, island]
    surplus_mw: Variable  # [interval, site]
    reserve_short_mw: Variable  # [interval]
    zone_supply_mw: Variable  # [interval, zone]
    generation_mw: Linear  # [interval, site], of thermal units, renewables and turbines
    supply_mw: Linear  # [interval, site]: generation - surplus + links in - links out - pumping
    load_mw: Variable  # [interval, island], given
    required_reserve_mw: Variable  # [interval], given
    available_mw: Variable  # [interval], given: of all renewables

    @property
    def shift_move_degrees(self) -> Linear:
        return self.shift_up_degrees - self.shift_down_degrees


def network_variables(
    market: Market, intervals: int, negative_buses: list[int], thermal: Thermal, storage: Storage | None
) -> Network:
    system, grid = market.system, market.grid
    throughout = np.ones((intervals, 1))
    link_limit_mw = throughout * [link.limit_mw for link in system.links]
    range_degrees = throughout * [system.lines[i].phase_shift_range_degrees for i in system.adjustable_lines]
    renewable_mw = Variable(0, np.full((intervals, len(system.renewables)), np.inf))
    link_mw = Variable(-link_limit_mw, link_limit_mw)

    from_bus, to_bus = branch_ends(system.buses, system.links)
    device_bus = np.r_[market.thermal_bus, market.renewable_bus, market.plant_bus, from_bus, to_bus]
    site_bus = np.unique([*device_bus, *negative_buses]).astype(int)
    # On a copper plate one site can spill for all.
    may_spill = market.rules.network.enabled | (np.arange(len(site_bus)) == 0)
    surplus_mw = Variable(0, throughout * np.where(may_spill, np.inf, 0))
    _, first_site = np.unique(grid.zone[site_bus], return_index=True)
    zone_bus = site_bus[first_site if len(grid.limit_mw) else []]

    def by_site(power_mw: Linear, bus: np.ndarray) -> Linear:
        return power_mw.sum_by(np.searchsorted(site_bus, bus), len(site_bus))

    thermal_mw = thermal.fleet.min_mw * thermal.on + thermal.above_minimum_mw
    generation_mw = by_site(thermal_mw, market.thermal_bus) + by_site(renewable_mw, market.renewable_bus)
    other_mw = by_site(link_mw, to_bus) - by_site(link_mw, from_bus) - surplus_mw
    if storage:
        generation_mw += by_site(storage.generate.power_mw @ market.groups.owners, market.plant_bus)
        other_mw -= by_site(storage.pump.power_mw @ market.groups.owners, market.plant_bus)
    by_island = (intervals, grid.islands)
    return Network(
        site_bus=site_bus,
        zone_bus=zone_bus,
        renewable_mw=renewable_mw,
        link_mw=link_mw,
        shift_up_degrees=Variable(0, range_degrees),
        shift_down_degrees=Variable(0, range_degrees),
        unserved_mw=Variable(0, np.full(by_island, np.inf)),
        surplus_mw=surplus_mw,
        reserve_short_mw=Variable(0, np.full(intervals, np.inf)),
        zone_supply_mw=Variable(-np.inf, np.full((intervals, len(zone_bus)), np.inf)),
        generation_mw=generation_mw,
        supply_mw=generation_mw + other_mw,
        load_mw=given(by_island),
        required_reserve_mw=given(intervals),
        available_mw=given(intervals),
    )


def network_bounds(network: Network, market: Market, horizon: Horizon) -> list[Bounds]:
    profiles, totals = horizon.profiles, market.grid.island_totals
    sheddable_mw = totals(np.maximum(profiles.load_mw, 0)) if horizon.sheds_only_load else np.inf
    return [
        network.renewable_mw.between(profiles.renewable_min_mw, profiles.renewable_max_mw),
        network.unserved_mw.between(0, sheddable_mw),
        network.reserve_short_mw.between(0, profiles.reserve_mw),
        network.load_mw.at(totals(profiles.load_mw)),
        network.required_reserve_mw.at(profiles.reserve_mw),
        network.available_mw.at(profiles.renewable_max_mw.sum(axis=1)),
    ]


def network_operation(network: Network, market: Market, reserve_mw: Linear) -> RowsAndCosts:
    """Renewables have their cost, each slack costs its penalty, and in each interval:

        supply + unserved = load                       in each island
        reserve + its shortfall = the requirement      in the whole system
        a zone's supply = that of its sites

    The last only keeps the rows of line limits short.
    """
    grid, penalties, dt = market.grid, market.rules.penalties, market.step_hours
    island = grid.island[network.site_bus]
    supply_mw = network.supply_mw.sum_by(island, grid.islands)
    rows = [
        supply_mw + network.unserved_mw == network.load_mw,
        reserve_mw + network.reserve_short_mw == network.required_reserve_mw,
    ]
    if zones := len(network.zone_bus):
        zone = np.searchsorted(grid.zone[network.zone_bus], grid.zone[network.site_bus])
        rows.append(network.zone_supply_mw == network.supply_mw.sum_by(zone, zones))
    later_intervals = np.arange(network.unserved_mw.shape[0])[::-1, None]
    costs_usd = [
        dt * market.renewable_usd_per_mwh * network.renewable_mw,
        dt * (penalties.unserved_usd_per_mwh + _SOONER_USD_PER_MWH * later_intervals) * network.unserved_mw,
        dt * penalties.surplus_usd_per_mwh * network.surplus_mw,
        dt * penalties.reserve_usd_per_mwh * network.reserve_short_mw,
    ]
    return RowsAndCosts(rows, costs_usd)


def surplus_limits(network: Network, horizon: Horizon) -> Rows:
    """surplus <= generation + max(-load, 0), at each site. An interval gets these rows once it breaks one.

    Surplus is a bus's own output. Anywhere else it would be a load that relieves lines.
    """
    load_mw = horizon.profiles.load_mw[:, network.site_bus]
    return network.surplus_mw <= network.generation_mw + np.maximum(-load_mw, 0)


def enough_capacity(
    network: Network, thermal: Thermal, storage: Storage | None, reserves: Reserves | None
) -> Rows:
    """In each interval, committed capacity + unserved load + reserve shortfall >= net load + reserve.

    A thermal unit counts with maximum u - (R - SU) v, a turbine with its maximum, and a pump with minus its
    minimum, unless dropping it is reserve. The row is implied, but solvers find cuts in it.
    """
    fleet = thermal.fleet
    unit_mw = fleet.max_mw * thermal.on - (fleet.range_mw - fleet.startup_range_mw) * thermal.start
    capacity_mw = unit_mw.sum(axis=1)
    if storage:
        generate, pump = storage.generate, storage.pump
        firm_mw = pump.min_mw * (reserves.market.groups.owners @ ~reserves.drops_pumps if reserves else 1)
        capacity_mw += (generate.max_mw * generate.count - firm_mw * pump.count).sum(axis=1)
    if reserves:
        capacity_mw -= (
            (reserves.required_mw - reserves.short_mw) * reserves.market.products.adds_to_need
        ).sum(axis=1)
    short_mw = network.unserved_mw.sum(axis=1) + network.reserve_short_mw
    net_load_mw = network.load_mw.sum(axis=1) - network.available_mw
    return capacity_mw + short_mw >= net_load_mw + network.required_reserve_mw


def enough_range(network: Network, thermal: Thermal, plant_reserve_mw: Linear) -> Rows:
    """In each interval, the range of committed units + plants' reserve + its shortfall >= the requirement.

    It is implied too, and only a source of cuts.
    """
    range_mw = (thermal.fleet.range_mw * thermal.fleet.offers_reserve * thermal.on).sum(axis=1)
    return range_mw + plant_reserve_mw.sum(axis=1) + network.reserve_short_mw >= network.required_reserve_mw

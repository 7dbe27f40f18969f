"""Energy and reserve balance, line limits, and the slacks that keep them feasible.

Tables are by [interval, bus], unless they say otherwise.
"""

from dataclasses import dataclass

import numpy as np

from models.constraints.linear import Linear, Rows, RowsAndCosts, Variable
from models.constraints.storage import Storage
from models.constraints.thermal import Thermal
from models.market.grid import Limit, branch_ends
from models.market.horizon import Horizon, Market


@dataclass(frozen=True, eq=False)
class Network:
    renewable_mw: Variable  # [interval, renewable]
    link_mw: Variable  # [interval, link]
    unserved_mw: Variable
    surplus_mw: Variable
    reserve_short_mw: Variable  # [interval]
    overload_mw: Variable  # [interval, line]
    generation_mw: Linear  # of thermal units, renewables and turbines
    supply_mw: Linear  # generation + unserved - surplus + links in - links out - pumping


def network_variables(market: Market, horizon: Horizon, thermal: Thermal, storage: Storage | None) -> Network:
    profiles, system = horizon.profiles, market.system
    intervals, buses = profiles.load_mw.shape
    link_limit_mw = np.tile([link.limit_mw for link in system.links], (intervals, 1))
    unlimited = np.full((intervals, buses), np.inf)
    renewable_mw = Variable(profiles.renewable_min_mw, profiles.renewable_max_mw)
    link_mw = Variable(-link_limit_mw, link_limit_mw)
    unserved_mw = Variable(0, np.maximum(profiles.load_mw, 0) if horizon.sheds_only_load else unlimited)
    surplus_mw = Variable(0, unlimited)

    thermal_mw = thermal.fleet.min_mw * thermal.on + thermal.above_minimum_mw
    generation_mw = thermal_mw.sum_by(market.thermal_bus[thermal.in_model], buses)
    generation_mw += renewable_mw.sum_by(market.renewable_bus, buses)
    from_bus, to_bus = branch_ends(system, system.links)
    other_mw = unserved_mw - surplus_mw + link_mw.sum_by(to_bus, buses) - link_mw.sum_by(from_bus, buses)
    if storage:
        generation_mw += (storage.generate.power_mw @ market.groups.owners).sum_by(market.plant_bus, buses)
        other_mw -= (storage.pump.power_mw @ market.groups.owners).sum_by(market.plant_bus, buses)
    return Network(
        renewable_mw=renewable_mw,
        link_mw=link_mw,
        unserved_mw=unserved_mw,
        surplus_mw=surplus_mw,
        reserve_short_mw=Variable(0, profiles.reserve_mw),
        overload_mw=Variable(0, np.full((intervals, len(system.lines)), np.inf)),
        generation_mw=generation_mw,
        supply_mw=generation_mw + other_mw,
    )


def network_operation(
    network: Network, market: Market, horizon: Horizon, reserve_mw: Linear, limits: frozenset[Limit]
) -> RowsAndCosts:
    """Each slack costs its penalty, and in each interval:

        the sum of (supply - load) over an island's buses = 0
        surplus <= generation + max(-load, 0)                    at each bus, if there is a network
        reserve + its shortfall = the requirement                in the whole system

    Surplus is a bus's own output. Anywhere else it would be a load that relieves lines.
    """
    load_mw = horizon.profiles.load_mw
    penalties, dt = market.rules.penalties, market.step_hours
    rows = [(network.supply_mw - load_mw) @ market.grid.islands.T == 0]
    if market.rules.network.enabled and len(market.system.buses) > 1:
        rows.append(network.surplus_mw <= network.generation_mw + np.maximum(-load_mw, 0))
    rows.append(reserve_mw + network.reserve_short_mw == horizon.profiles.reserve_mw)
    costs_usd = [
        dt * market.renewable_usd_per_mwh * network.renewable_mw,
        dt * penalties.unserved_usd_per_mwh * network.unserved_mw,
        dt * penalties.surplus_usd_per_mwh * network.surplus_mw,
        dt * penalties.reserve_usd_per_mwh * network.reserve_short_mw,
    ]
    if limits:
        rows += _line_limits(network, market, horizon, sorted(limits))
        costs_usd.append(dt * penalties.overload_usd_per_mwh * network.overload_mw)
    return RowsAndCosts(rows, costs_usd)


def _line_limits(network: Network, market: Market, horizon: Horizon, limits: list[Limit]) -> list[Rows]:
    """|shift factors @ (supply - load)| <= rating + the line's overload, for each limit and interval.

    Variables for the injections and the flows keep the dense rows few.
    """
    load_mw = horizon.profiles.load_mw
    factors, rating_mw = market.grid.rows(limits)
    injection_mw = Variable(-np.inf, np.full(load_mw.shape, np.inf))
    flow_mw = Variable(-np.inf, np.full((len(load_mw), len(limits)), np.inf))
    allowed_mw = rating_mw + network.overload_mw[:, [line for line, _ in limits]]
    return [
        injection_mw == network.supply_mw - load_mw,
        flow_mw == injection_mw @ factors.T,
        flow_mw <= allowed_mw,
        flow_mw >= -allowed_mw,
    ]


def enough_capacity(network: Network, horizon: Horizon, thermal: Thermal, storage: Storage | None) -> Rows:
    """In each interval, committed capacity + unserved load + reserve shortfall >= net load + reserve.

    A thermal unit counts with maximum u - (R - SU) v, a turbine with its maximum, and a pump with minus its
    minimum. The row is implied, but solvers find cuts in it.
    """
    fleet, profiles = thermal.fleet, horizon.profiles
    capacity_mw = (fleet.max_mw * thermal.on - (fleet.range_mw - fleet.startup_range_mw) * thermal.start).sum(
        axis=1
    )
    if storage:
        generate, pump = storage.generate, storage.pump
        capacity_mw += (generate.max_mw * generate.count - pump.min_mw * pump.count).sum(axis=1)
    short_mw = network.unserved_mw.sum(axis=1) + network.reserve_short_mw
    return capacity_mw + short_mw >= profiles.net_load_mw + profiles.reserve_mw

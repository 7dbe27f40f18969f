"""Energy and reserve balance, line limits, and the slacks that keep them feasible."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from models.constraints.part import Part, Rows, Terms, at_most, each, equal, linear, totals, variable
from models.constraints.storage import Storage
from models.constraints.thermal import Thermal
from models.market.grid import Limit, at_buses
from models.market.horizon import Horizon, Market


@dataclass(frozen=True, eq=False)
class Network:
    renewable_mw: cp.Variable
    link_mw: cp.Variable
    unserved_mw: cp.Variable
    surplus_mw: cp.Variable
    reserve_short_mw: cp.Variable
    overload_mw: cp.Variable
    supply: Terms  # by [interval, bus]
    generation: Terms  # the part of supply that can be in surplus


def network_variables(market: Market, horizon: Horizon, thermal: Thermal, storage: Storage | None) -> Network:
    profiles, system = horizon.profiles, market.system
    intervals, buses = profiles.load_mw.shape

    def into(bus: np.ndarray, weight: np.ndarray | float = 1.0) -> np.ndarray:
        return each(intervals, totals(bus, buses, weight))

    link_limit_mw = np.tile([link.limit_mw for link in system.links], intervals)
    renewable_mw = variable(profiles.renewable_min_mw, profiles.renewable_max_mw)
    link_mw = variable(-link_limit_mw, link_limit_mw)
    unlimited = np.full(profiles.load_mw.shape, np.inf)
    unserved_mw = variable(0, np.maximum(profiles.load_mw, 0) if horizon.sheds_only_load else unlimited)
    surplus_mw = variable(0, unlimited)
    thermal_bus = market.thermal_bus[thermal.units]
    senders, receivers = (
        at_buses(system, (getattr(link, end) for link in system.links)) for end in ("from_bus", "to_bus")
    )
    generation: Terms = [
        (into(thermal_bus, thermal.fleet.min_mw), thermal.on),
        (into(thermal_bus) @ thermal.above_minimum, thermal.segments_mw),
        (into(market.renewable_bus), renewable_mw),
    ]
    others: Terms = [
        (into(np.arange(buses)), unserved_mw),
        (into(np.arange(buses), -1.0), surplus_mw),
        (into(receivers) - into(senders), link_mw),
    ]
    if storage:
        at_bus = totals(market.plant_bus, buses) @ market.groups.owners.T
        generation += storage.generate.power(intervals, at_bus)
        others += storage.pump.power(intervals, -at_bus)
    reserve_short_mw = variable(0, profiles.reserve_mw)
    overload_mw = variable(0, np.full(intervals * len(system.lines), np.inf))
    return Network(
        renewable_mw,
        link_mw,
        unserved_mw,
        surplus_mw,
        reserve_short_mw,
        overload_mw,
        generation + others,
        generation,
    )


def network_part(
    x: Network, market: Market, horizon: Horizon, reserves: list[cp.Variable], limits: frozenset[Limit]
) -> Part:
    profiles, penalties = horizon.profiles, market.rules.penalties
    intervals, load_mw = len(profiles), profiles.load_mw.ravel()
    by_island = each(intervals, market.grid.islands)
    rows = equal([(by_island @ matrix, power) for matrix, power in x.supply], by_island @ load_mw)
    if market.rules.network.enabled and len(market.system.buses) > 1:
        # Surplus is a bus's own output. Anywhere else it would be a load that relieves lines.
        own_output = [(-matrix, power) for matrix, power in x.generation]
        rows += at_most([(each(len(load_mw), [[1]]), x.surplus_mw), *own_output], np.maximum(-load_mw, 0))
    held = [
        (each(intervals, np.ones((1, part.size // intervals))), part)
        for part in (x.reserve_short_mw, *reserves)
    ]
    rows += equal(held, profiles.reserve_mw)
    slacks = [
        (penalties.unserved_usd_per_mwh, x.unserved_mw),
        (penalties.surplus_usd_per_mwh, x.surplus_mw),
        (penalties.reserve_usd_per_mwh, x.reserve_short_mw),
    ]
    if limits:
        rows += _line_limits(x, market, horizon, sorted(limits))
        slacks.append((penalties.overload_usd_per_mwh, x.overload_mw))
    return Part(
        rows, linear([(np.full(slack.size, price * market.step_hours), slack) for price, slack in slacks])
    )


def _line_limits(x: Network, market: Market, horizon: Horizon, limits: list[Limit]) -> Rows:
    """|shift factors @ (supply - load)| <= rating + overload. Helper variables keep dense rows few."""
    load_mw = horizon.profiles.load_mw
    intervals = len(load_mw)
    factors, rating_mw = market.grid.rows(limits)
    injection_mw = variable(-np.inf, np.full(load_mw.size, np.inf))
    flow_mw = variable(-np.inf, np.full(intervals * len(limits), np.inf))
    of_line = totals(np.array([line for line, _ in limits]), len(market.system.lines)).T
    allowed_mw = each(intervals, of_line) @ x.overload_mw + np.tile(rating_mw, intervals)
    return [
        injection_mw == linear(x.supply) - load_mw.ravel(),
        flow_mw == each(intervals, factors) @ injection_mw,
        flow_mw <= allowed_mw,
        -flow_mw <= allowed_mw,
    ]


def enough_capacity(
    x: Network, market: Market, horizon: Horizon, thermal: Thermal, storage: Storage | None
) -> Part:
    """Committed capacity covers net load and reserve. It is implied, but solvers find cuts in it."""
    profiles, fleet = horizon.profiles, thermal.fleet
    intervals, buses = profiles.load_mw.shape
    terms: Terms = [
        (each(intervals, -(fleet.min_mw + fleet.range_mw)[None]), thermal.on),
        (each(intervals, (fleet.range_mw - fleet.start_mw)[None]), thermal.start),
        (each(intervals, -np.ones((1, buses))), x.unserved_mw),
        (each(intervals, -np.ones((1, 1))), x.reserve_short_mw),
    ]
    if storage:
        terms += [
            (
                each(intervals, -(storage.generate.min_mw + storage.generate.range_mw)[None]),
                storage.generate.count,
            ),
            (each(intervals, storage.pump.min_mw[None]), storage.pump.count),
        ]
    return Part(at_most(terms, -profiles.net_load_mw - profiles.reserve_mw))

"""The limits of lines and DC links that a schedule reaches, as the columns of flows.csv."""

from collections.abc import Mapping

import numpy as np

from models.market.grid import branch_ends
from models.market.horizon import Market
from models.market.security import INTACT, Limit
from models.system.arrays import Array
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant
from runner.results.intervals import Columns, times

_FULL_WITHIN_MW = 1e-3
_COLUMNS = ("branch", "time", "outage", "flow_mw", "limit_mw", "shadow_price")


def binding_flows(
    market: Market, profiles: Profiles, schedule: Schedule, lmp: Array, shadow_prices: Mapping[Limit, float]
) -> Columns:
    """`shadow_prices` has each limit after an outage that the market needed, whatever its price."""
    system, stamps, rows = market.system, times(profiles), []
    if len(market.grid.limit_mw):
        flow_mw = _line_flows_mw(market, profiles, schedule)
        t, line = np.nonzero(np.abs(flow_mw) >= market.grid.limit_mw - _FULL_WITHIN_MW)
        limits = {
            Limit(*each, INTACT, int(np.sign(flow_mw[each])))
            for each in zip(t.tolist(), line.tolist(), strict=True)
        }
        limits |= {limit for limit in shadow_prices if limit.outage != INTACT}
        listed = sorted(limits)
        t, line, outage, _ = np.array(listed, dtype=int).reshape(-1, 4).T
        flows_mw = (market.security.weights(line, outage) * flow_mw[t]).sum(axis=1)
        ratings_mw = np.where(
            outage == INTACT, market.grid.limit_mw[line], market.grid.emergency_limit_mw[line]
        )
        for limit, mw, rating_mw in zip(listed, flows_mw, ratings_mw, strict=True):
            if limit.direction * mw >= rating_mw - _FULL_WITHIN_MW:
                lost = "" if limit.outage == INTACT else system.lines[limit.outage].name
                price = shadow_prices.get(limit, 0.0)
                rows.append(
                    (system.lines[limit.line].name, stamps[limit.interval], lost, mw, rating_mw, price)
                )
    if market.rules.network.enabled:
        from_bus, to_bus = branch_ends(system.buses, system.links)
        spread = np.abs(lmp[:, to_bus] - lmp[:, from_bus])
        is_full = (
            np.abs(schedule.link_mw) >= np.array([link.limit_mw for link in system.links]) - _FULL_WITHIN_MW
        )
        for at, k in np.argwhere(is_full):
            link = system.links[k]
            rows.append((link.name, stamps[at], "", schedule.link_mw[at, k], link.limit_mw, spread[at, k]))
    return {column: [row[position] for row in sorted(rows)] for position, column in enumerate(_COLUMNS)}


def _line_flows_mw(market: Market, profiles: Profiles, schedule: Schedule) -> Array:
    system, grid = market.system, market.grid
    injection_mw = schedule.unserved_mw - schedule.surplus_mw - profiles.load_mw
    from_bus, to_bus = branch_ends(system.buses, system.links)
    for bus, power_mw in (
        (market.thermal_bus, schedule.thermal_mw),
        (market.renewable_bus, schedule.renewable_mw),
        (market.plant_bus, by_plant(system, schedule.generate_mw - schedule.pump_mw)),
        (from_bus, -schedule.link_mw),
        (to_bus, schedule.link_mw),
    ):
        np.add.at(injection_mw.T, bus, power_mw.T)
    shift_radians = np.tile(grid.shift_radians, (len(schedule), 1))
    shift_radians[:, list(system.adjustable_lines)] += np.radians(schedule.shift_move_degrees)
    return grid.flows_mw(injection_mw, shift_radians)

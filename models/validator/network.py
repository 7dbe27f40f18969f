"""Balance and line flows. Flows come from bus angles, and an outage really removes its line."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from models.system.arrays import Array
from models.system.case import System
from models.system.rules import NetworkRules
from models.system.schedule import Schedule
from models.validator.plants import plant_totals
from models.validator.violations import Findings, column, tolerance

Indices = NDArray[np.intp]


def check_network(found: Findings, system: System, rules: NetworkRules, schedule: Schedule) -> None:
    load = found.profiles.load_mw
    generation = _generation_mw(system, schedule)
    injection = generation + _other_supply_mw(system, schedule) - load
    found.at_most("unserved_range", system.buses, "unserved load", schedule.unserved_mw, np.maximum(load, 0))
    links = [link.name for link in system.links]
    found.at_most("link_limit", links, "flow", np.abs(schedule.link_mw), column(system.links, "limit_mw"))
    if not rules.enabled:
        _check_balance(found, ["the system"], injection.sum(axis=1)[:, None], load.sum(axis=1)[:, None])
        return

    own_output = generation + np.maximum(-load, 0)
    found.at_most("surplus_range", system.buses, "surplus", schedule.surplus_mw, own_output)
    lines, names = system.lines, [line.name for line in system.lines]
    ends = np.array([_buses(system, lines, "from_bus"), _buses(system, lines, "to_bus")])
    susceptance = 1 / column(lines, "reactance_pu")
    island = _islands(len(system.buses), ends)
    roots = np.unique(island)
    members = np.equal.outer(island, roots)
    areas = ["the system"] if len(roots) == 1 else [f"the island of {system.buses[bus]}" for bus in roots]
    _check_balance(found, areas, injection @ members, load @ members)

    flow = np.abs(_flows_mw(injection, ends, susceptance, roots))
    found.at_most("line_limit", names, "flow", flow, column(lines, "limit_mw") + schedule.overload_mw)
    if rules.security == "n-1":
        emergency = column(lines, "emergency_limit_mw") + schedule.overload_mw
        for out, name in enumerate(names):
            kept = np.arange(len(lines)) != out
            if np.array_equal(_islands(len(system.buses), ends[:, kept]), island):
                flow = np.abs(_flows_mw(injection, ends, susceptance * kept, roots))
                outage = name.replace("{", "{{").replace("}", "}}")
                found.at_most("outage_limit", names, f"flow with {outage} out", flow, emergency)


def _check_balance(found: Findings, names: Sequence[str], excess_mw: Array, load_mw: Array) -> None:
    broken = np.abs(excess_mw) > tolerance(load_mw)
    found.flag("balance", names, broken, "supply is {} MW for a load of {} MW", load_mw + excess_mw, load_mw)


def _buses(system: System, items: Sequence[object], attribute: str = "bus") -> Indices:
    position = {bus: index for index, bus in enumerate(system.buses)}
    return np.array([position[getattr(item, attribute)] for item in items], dtype=np.intp)


def _generation_mw(system: System, schedule: Schedule) -> Array:
    return _by_bus(
        schedule,
        (_buses(system, system.thermal_units), schedule.thermal_mw),
        (_buses(system, system.renewables), schedule.renewable_mw),
        (_buses(system, system.plants), plant_totals(system, schedule.generate_mw)),
    )


def _other_supply_mw(system: System, schedule: Schedule) -> Array:
    return (schedule.unserved_mw - schedule.surplus_mw) + _by_bus(
        schedule,
        (_buses(system, system.plants), -plant_totals(system, schedule.pump_mw)),
        (_buses(system, system.links, "from_bus"), -schedule.link_mw),
        (_buses(system, system.links, "to_bus"), schedule.link_mw),
    )


def _by_bus(schedule: Schedule, *sources: tuple[Indices, Array]) -> Array:
    total = np.zeros(schedule.unserved_mw.shape)
    for buses, power in sources:
        np.add.at(total.T, buses, power.T)
    return total


def _islands(bus_count: int, ends: Indices) -> Indices:
    """For each bus, the lowest bus that lines connect it to."""
    label = np.arange(bus_count)
    while (label[ends[0]] != label[ends[1]]).any():
        np.minimum.at(label, ends.ravel(), label[ends[::-1]].ravel())
        label = label[label]
    return label


def _flows_mw(injection: Array, ends: Indices, susceptance: Array, references: Indices) -> Array:
    """Solve B angles = injections with each island's reference angle at zero."""
    bus_count = injection.shape[1]
    matrix = np.zeros((bus_count, bus_count))
    for near, far in (ends, ends[::-1]):
        np.add.at(matrix, (near, near), susceptance)
        np.add.at(matrix, (near, far), -susceptance)
    free = np.setdiff1d(np.arange(bus_count), references)
    angles = np.zeros(injection.shape)
    angles[:, free] = np.linalg.solve(matrix[np.ix_(free, free)], injection[:, free].T).T
    return (angles[:, ends[0]] - angles[:, ends[1]]) * susceptance

"""DC power flow by shift factors, with line outages by distribution factors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.system.arrays import Array
from models.system.case import System
from models.system.devices import Line, Link
from models.system.rules import NetworkRules

INTACT = -1
Limit = tuple[int, int]  # (line, the line that is out or INTACT)

_VIOLATED_MW = 1e-5
# A round that must add a limit also adds those this close, which would often cost a round of their own.
_NEARLY_FULL = 0.9


@dataclass(frozen=True, eq=False)
class Grid:
    islands: Array  # [island, bus], 0 or 1: each island balances, with what DC links bring it
    shift_factors: Array  # [line, bus]
    limit_mw: Array
    emergency_limit_mw: Array
    outages: np.ndarray  # the lines whose loss is secured
    outage_factors: Array  # [line, outage]: the share of the lost line's flow that moves to each line
    islanding: np.ndarray  # the lines whose loss would split the network

    def rows(self, limits: Iterable[Limit]) -> tuple[Array, Array]:
        """Each limit's flow per MW injected at each bus, and its rating."""
        line, outage = np.array(list(limits)).T
        factors = self.shift_factors[line]
        after = outage != INTACT
        shares = self.outage_factors[line[after], np.searchsorted(self.outages, outage[after])]
        factors[after] += shares[:, None] * self.shift_factors[outage[after]]
        return factors, np.where(after, self.emergency_limit_mw[line], self.limit_mw[line])

    def limits_to_add(
        self, injection_mw: Array, overload_mw: Array, known: frozenset[Limit]
    ) -> frozenset[Limit]:
        """For each line and interval, the worst limit broken by more than is paid for."""
        flow_mw = injection_mw @ self.shift_factors.T
        excess_mw = np.abs(flow_mw) - self.limit_mw
        outage = np.full(flow_mw.shape, INTACT)
        for t in range(len(flow_mw) if len(self.outages) else 0):
            after_mw = np.abs(flow_mw[t, :, None] + self.outage_factors * flow_mw[t, self.outages])
            worst_mw = after_mw.max(axis=1) - self.emergency_limit_mw
            outage[t] = np.where(worst_mw > excess_mw[t], self.outages[after_mw.argmax(axis=1)], INTACT)
            excess_mw[t] = np.maximum(excess_mw[t], worst_mw)

        def unknown(where: np.ndarray) -> frozenset[Limit]:
            return frozenset(zip(np.nonzero(where)[1].tolist(), outage[where].tolist(), strict=True)) - known

        if not unknown(excess_mw > overload_mw + _VIOLATED_MW):
            return frozenset()
        return unknown(excess_mw > (_NEARLY_FULL - 1) * self.limit_mw)


def at_buses(system: System, names: Iterable[str]) -> np.ndarray:
    position = {bus: index for index, bus in enumerate(system.buses)}
    return np.array([position[name] for name in names], dtype=int)


def branch_ends(system: System, branches: Sequence[Line | Link]) -> tuple[np.ndarray, np.ndarray]:
    from_bus = at_buses(system, (branch.from_bus for branch in branches))
    return from_bus, at_buses(system, (branch.to_bus for branch in branches))


def island_of_each_bus(buses: int, from_bus: ArrayLike, to_bus: ArrayLike) -> np.ndarray:
    """Buses that these branches join share a number."""
    graph = sparse.coo_array((np.ones(np.size(from_bus)), (from_bus, to_bus)), shape=(buses, buses))
    return connected_components(graph, directed=False)[1]


def make_grid(system: System, rules: NetworkRules) -> Grid:
    lines = system.lines
    from_bus, to_bus = branch_ends(system, lines)
    island = island_of_each_bus(len(system.buses), from_bus, to_bus) * rules.enabled
    numbers, references = np.unique(island, return_index=True)
    shift_factors = np.zeros((len(lines), len(system.buses)))
    incidence = np.zeros_like(shift_factors)
    incidence[np.arange(len(lines)), from_bus] = 1
    incidence[np.arange(len(lines)), to_bus] = -1
    if lines and rules.enabled:
        others = np.delete(np.arange(len(system.buses)), references)
        weighted = incidence[:, others] / np.array([line.reactance_pu for line in lines])[:, None]
        shift_factors[:, others] = np.linalg.solve(incidence[:, others].T @ weighted, weighted.T).T
        shift_factors[np.abs(shift_factors) < 1e-10] = 0
    outages = islanding = np.empty(0, dtype=int)
    outage_factors = np.empty((len(lines), 0))
    if rules.enabled and rules.security == "n-1":
        transfer = shift_factors @ incidence.T
        detour_share = 1 - np.diag(transfer)
        has_detour = np.abs(detour_share) > 1e-8  # Beside a series capacitor the share can be negative.
        outages, islanding = np.flatnonzero(has_detour), np.flatnonzero(~has_detour)
        outage_factors = transfer[:, outages] / detour_share[outages]
        outage_factors[outages, np.arange(len(outages))] = -1
    return Grid(
        islands=np.equal.outer(numbers, island).astype(float),
        shift_factors=shift_factors,
        limit_mw=np.array([line.limit_mw for line in lines], dtype=float),
        emergency_limit_mw=np.array([line.emergency_limit_mw for line in lines], dtype=float),
        outages=outages,
        outage_factors=outage_factors,
        islanding=islanding,
    )


def security_notes(system: System, rules: NetworkRules) -> tuple[str, ...]:
    if not (rules.enabled and rules.security == "n-1"):
        return ()
    grid = make_grid(system, rules)
    skipped = ", ".join(system.lines[line].name for line in grid.islanding)
    note = f"N-1 security covers the loss of each of {len(grid.outages)} lines."
    return (f"{note} Skipped, since their loss would island a bus: {skipped}." if skipped else note,)

"""DC power flow from one sparse factorisation. Shift factors are found only when asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import BASE_MVA, Line, Link


@dataclass(frozen=True, eq=False)
class Grid:
    """Each island balances, with what DC links bring it. A copper plate is one island without lines."""

    island: np.ndarray  # [bus]
    zone: np.ndarray  # [bus]: radial lines join a zone, so all others see its buses as one
    from_bus: np.ndarray  # [line]
    to_bus: np.ndarray
    mw_per_radian: Array
    shift_radians: Array
    limit_mw: Array
    emergency_limit_mw: Array
    is_radial: Mask  # its loss would split the network
    incidence: sparse.csr_array  # [line, bus]: 1 at its start, and -1 at its end
    factors: SuperLU  # of the susceptance matrix, with each island's first bus held at an angle of 0
    is_reference: Mask  # [bus]

    @property
    def islands(self) -> int:
        return int(self.is_reference.sum())

    def island_totals(self, by_bus: Array) -> Array:
        """From [interval, bus] to [interval, island]."""
        totals = np.zeros((len(by_bus), self.islands))
        np.add.at(totals.T, self.island, by_bus.T)
        return totals

    def angles(self, injection_mw: Array) -> Array:
        """[case, bus] in radians. The reference bus takes what an island's injections leave over."""
        return self.factors.solve((injection_mw * ~self.is_reference).T).T

    def flows_mw(self, injection_mw: Array, shift_radians: Array | float = 0.0) -> Array:
        """[case, line], from injections by [case, bus] and phase shifts by [case, line]."""
        held_back_mw = np.broadcast_to(
            self.mw_per_radian * shift_radians, (len(injection_mw), len(self.to_bus))
        )
        angles = self.angles(
            injection_mw + held_back_mw @ self.incidence if held_back_mw.any() else injection_mw
        )
        return self.mw_per_radian * (angles[:, self.from_bus] - angles[:, self.to_bus]) - held_back_mw

    def shift_factors(self, weights: sparse.csr_array) -> Array:
        """[sum, bus]: how an injection moves each weighted sum of flows, for `weights[sum, line]`."""
        return self.angles(((weights * self.mw_per_radian) @ self.incidence).toarray())


def make_grid(system: System, has_limits: bool) -> Grid:
    lines = system.lines if has_limits else ()
    return _grid(system.buses, lines, has_limits)


@lru_cache(maxsize=2)  # A worker clears many markets on one network.
def _grid(buses: tuple[str, ...], lines: tuple[Line, ...], has_limits: bool) -> Grid:
    def column(field: str) -> Array:
        return np.array([getattr(line, field) for line in lines], dtype=float)

    from_bus, to_bus = branch_ends(buses, lines)
    island = island_of_each_bus(len(buses), from_bus, to_bus) * has_limits
    is_reference = np.zeros(len(buses), dtype=bool)
    is_reference[np.unique(island, return_index=True)[1]] = True
    at_bus = sparse.eye_array(len(buses), format="csr")
    incidence = at_bus[from_bus] - at_bus[to_bus]
    mw_per_radian = BASE_MVA / column("reactance_pu")
    is_held = is_reference | (not has_limits)
    is_radial = _radial_lines(incidence, is_held)
    return Grid(
        island=island,
        zone=island_of_each_bus(len(buses), from_bus[is_radial], to_bus[is_radial]),
        from_bus=from_bus,
        to_bus=to_bus,
        mw_per_radian=mw_per_radian,
        shift_radians=np.radians(column("phase_shift_degrees")),
        limit_mw=column("limit_mw"),
        emergency_limit_mw=column("emergency_limit_mw"),
        is_radial=is_radial,
        incidence=incidence,
        factors=_factorised(incidence, mw_per_radian, is_held),
        is_reference=is_reference,
    )


def _factorised(incidence: sparse.csr_array, susceptance: Array, is_held: Mask) -> SuperLU:
    free = incidence * ~is_held
    matrix = free.T @ sparse.diags_array(susceptance) @ free + sparse.diags_array(is_held * 1.0)
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})


def _radial_lines(incidence: sparse.csr_array, is_held: Mask) -> Mask:
    """Random phase shifts drive a flow round every loop, and none through a line that is in no loop."""
    shifts = np.random.default_rng(0).standard_normal((incidence.shape[0], 3))
    angles = _factorised(incidence, np.ones(len(shifts)), is_held).solve(
        incidence.T @ shifts * ~is_held[:, None]
    )
    return (np.abs(incidence @ angles - shifts) < 1e-7).all(axis=1)


def at_buses(buses: Sequence[str], names: Iterable[str]) -> np.ndarray:
    position = {bus: index for index, bus in enumerate(buses)}
    return np.array([position[name] for name in names], dtype=int)


def branch_ends(buses: Sequence[str], branches: Sequence[Line | Link]) -> tuple[np.ndarray, np.ndarray]:
    from_bus = at_buses(buses, (branch.from_bus for branch in branches))
    return from_bus, at_buses(buses, (branch.to_bus for branch in branches))


def island_of_each_bus(buses: int, from_bus: ArrayLike, to_bus: ArrayLike) -> np.ndarray:
    """Buses that these branches join share a number."""
    graph = sparse.coo_array((np.ones(np.size(from_bus)), (from_bus, to_bus)), shape=(buses, buses))
    return connected_components(graph, directed=False)[1]

"""What the power flow assumes of a network. As in `checks`, each test is false for NaN."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from models.market.grid import island_of_each_bus
from models.system.devices import Line, Link
from runner.errors import listing
from runner.formats.problems import Problems
from runner.formats.systems.draft import Draft, WithPlaces, without_places


def check_network(draft: Draft, problems: Problems) -> None:
    branches: WithPlaces[Line | Link] = [*draft.lines, *draft.links]
    for place, branch in branches:
        for fault in _branch_faults(branch):
            problems.add(place, f"{branch.name}: {fault}")
    if not draft.network_is_whole or len(draft.buses) < 2:
        return
    index = {bus: number for number, bus in enumerate(without_places(draft.buses))}
    ends = [(index.get(branch.from_bus), index.get(branch.to_bus)) for _, branch in branches]
    known_ends = np.array([pair for pair in ends if None not in pair], dtype=int).reshape(-1, 2).T
    island_of = island_of_each_bus(len(draft.buses), *known_ends)
    main = np.bincount(island_of).argmax()
    if cut_off := [(place, bus) for place, bus in draft.buses if island_of[index[bus]] != main]:
        names = listing(without_places(cut_off))
        cause = f"the network is islanded: no line or DC link joins {names} to the rest"
        problems.add(cut_off[0][0], f"{cause}. Add the missing branches, or remove these buses.")
    capacitors = [(place, line.name) for place, line in draft.lines if line.reactance_pu < 0]
    if capacitors and not problems and not _has_one_power_flow(draft, known_ends[:, : len(draft.lines)]):
        cause = (
            f"the negative reactance of {listing(without_places(capacitors))} cancels that of a whole loop"
        )
        problems.add(capacitors[0][0], f"{cause}, so flows are undefined. Check its size and sign.")


def _branch_faults(branch: Line | Link) -> Iterator[str]:
    if branch.from_bus and branch.from_bus == branch.to_bus:
        yield f"both ends are at bus {branch.from_bus!r}. Correct one."
    if branch.limit_mw <= 0:
        yield f"the limit is {branch.limit_mw:g} MW. Give a positive limit, or remove a branch that is out."
    if isinstance(branch, Line):
        if branch.reactance_pu == 0:
            yield "the reactance is 0 p.u. Give a small one such as 0.0001, or merge the two buses."
        if branch.emergency_limit_mw < branch.limit_mw:
            yield (
                f"the emergency limit, {branch.emergency_limit_mw:g} MW, is under the normal limit, "
                f"{branch.limit_mw:g} MW. Raise it."
            )


def _has_one_power_flow(draft: Draft, ends: np.ndarray) -> bool:
    """Whether the susceptance matrix, without one bus of each island, can be inverted."""
    buses = len(draft.buses)
    susceptance = 1 / np.array([line.reactance_pu for _, line in draft.lines])
    at_bus = sparse.eye_array(buses, format="csr")
    _, references = np.unique(island_of_each_bus(buses, *ends), return_index=True)
    incidence = (at_bus[ends[0]] - at_bus[ends[1]])[:, np.delete(np.arange(buses), references)]
    matrix = sparse.csc_array(incidence.T @ sparse.diags_array(susceptance) @ incidence)
    try:
        pivots = splu(matrix).U.diagonal()
    except RuntimeError:
        return False
    return bool(np.abs(pivots).min() > 1e-9 * np.abs(susceptance).min())

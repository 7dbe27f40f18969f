"""What the market model assumes of every system, whichever reader it came from.

A number that could not be read is NaN and is reported already, so each test here is false for NaN.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from models.market.grid import island_of_each_bus
from models.system.devices import Line, Link, Plant, Renewable, ThermalUnit
from runner.errors import listing, suggestion
from runner.formats.problems import MAX_LISTED, Problems
from runner.formats.systems.draft import ONLY_BUS, Draft, WithPlaces, without_places
from runner.formats.systems.outage_rates import outage_faults
from runner.formats.systems.reserve_checks import check_products
from runner.formats.tables import name_key

TOLERANCE_MW = 1e-6
# Load this far from capacity, either way, is a slip of units.
LOAD_SCALE_FACTOR = 100
# The dirtiest units emit about 2.5, so more than this is in kilograms or pounds.
MAX_CO2_T_PER_MWH = 10


def check_system(draft: Draft, plants: WithPlaces[Plant], problems: Problems) -> None:
    branches: WithPlaces[Line | Link] = [*draft.lines, *draft.links]
    _check_names(draft.buses, problems)
    _check_spellings(draft.buses, problems)
    _check_spellings([(place, item.name) for place, item in draft.renewables], problems)
    for group in (draft.thermal_units, draft.renewables, branches, plants):
        _check_names([(place, item.name) for place, item in group], problems)
    _check_names([(place, unit.name) for place, plant in plants for unit in plant.units], problems)
    products = [(place, product.name) for place, product in draft.reserve_products]
    _check_names(products, problems)
    _check_spellings(products, problems)
    check_products(draft, without_places(plants), problems)
    _check_labels(draft, problems)

    for place, unit in draft.thermal_units:
        for fault in _unit_faults(unit):
            problems.add(place, f"{unit.name}: {fault}")
        for places, faults in ((draft.curve_places, _curve_faults), (draft.start_places, _start_faults)):
            for point, fault in faults(unit):
                point_place = places[unit.name][point] if unit.name in places else place
                problems.add(point_place, f"{unit.name}: {fault}")
    for place, branch in branches:
        for fault in _branch_faults(branch):
            problems.add(place, f"{branch.name}: {fault}")
    if draft.branches_were_read and len(draft.buses) > 1:
        _check_power_flow(draft, branches, problems)
    _check_initial_state(draft, problems)
    _check_load_scale(draft, problems)

    buses = dict.fromkeys(without_places(draft.buses))
    devices: WithPlaces[ThermalUnit | Plant | Renewable] = [*draft.thermal_units, *plants, *draft.renewables]
    ends = [(place, item.name, item.bus) for place, item in devices]
    ends += [(place, item.name, bus) for place, item in branches for bus in (item.from_bus, item.to_bus)]
    for place, name, bus in ends:
        if buses and bus and bus not in buses:
            remedy = suggestion(bus, buses) if len(problems) < MAX_LISTED else ""  # slow, and not shown
            if len(buses) == 1 and ONLY_BUS in buses:
                remedy = "This system has one bus, so leave the bus out. A case lists more in buses.csv."
            problems.add(place, f"{name}: unknown bus {bus!r}. {remedy}")


def _check_names(names: WithPlaces[str], problems: Problems) -> None:
    first_place: dict[str, str] = {}
    for place, name in names:
        if name in first_place:
            problems.add(place, f"the name {name!r} is repeated (first at {first_place[name]}). Rename one.")
        elif not name.isprintable() or name != name.strip() or len(name) > 100:
            remedy = "Use at most 100 printable characters, with no space at either end."
            problems.add(place, f"the name {name[:100]!r} cannot be used. {remedy}")
        if name:
            first_place.setdefault(name, place)


def _check_labels(draft: Draft, problems: Problems) -> None:
    fuelled: WithPlaces[ThermalUnit | Renewable] = [*draft.thermal_units, *draft.renewables]
    labels = [(place, "fuel", device.fuel) for place, device in fuelled]
    zones = [(place, zone) for (place, _), zone in zip(draft.buses, draft.reserve_zones, strict=False)]
    labels += [(place, "reserve zone", zone) for place, zone in zones]
    # A second spelling would take its buses out of the zone without a word.
    _check_spellings(zones, problems)
    for place, kind, label in labels:
        if not label.isprintable() or len(label) > 100:
            problems.add(
                place, f"the {kind} {label[:100]!r} cannot be used. Use at most 100 printable characters."
            )


def _check_spellings(names: WithPlaces[str], problems: Problems) -> None:
    """Case, spaces and brackets do not count in the names that head columns, nor in zones."""
    first_spelling: dict[str, str] = {}
    for place, name in names:
        if name and (first := first_spelling.setdefault(name_key(name), name)) != name:
            problems.add(place, f"{name!r} and {first!r} differ only in case or punctuation. Rename one.")


def _unit_faults(unit: ThermalUnit) -> Iterator[str]:
    if unit.min_mw < 0 or unit.min_mw > unit.max_mw:
        yield (
            f"output runs from {unit.min_mw:g} to {unit.max_mw:g} MW. "
            "Give a positive maximum, and a minimum between 0 and the maximum."
        )
    for label, limit in (("start-up", unit.startup_limit_mw), ("shut-down", unit.shutdown_limit_mw)):
        if limit < unit.min_mw - TOLERANCE_MW:
            yield (
                f"the {label} limit, {limit:g} MW, is under the minimum output, {unit.min_mw:g} MW, so the "
                f"unit could never make a {label}. Raise it to the minimum output or more."
            )
    if unit.ramp_up_mw_per_h < 0 or unit.ramp_down_mw_per_h < 0:
        yield "a ramp rate is negative. Give both directions as positive MW per hour."
    if unit.min_up_hours < 0 or unit.min_down_hours < 0:
        yield "a minimum time is negative. Give hours, 0 or more."
    yield from (fault for _, fault in outage_faults(unit.forced_outage_rate, unit.repair_hours))
    if any(t_per_h < 0 for t_per_h in unit.co2_points_t_per_h) and unit.min_mw >= 0:
        yield "its CO2 is negative. Give 0 or more."
    elif (most_t_per_h := max(unit.co2_points_t_per_h, default=0)) > MAX_CO2_T_PER_MWH * unit.max_mw > 0:
        cause = (
            f"its CO2 comes to {most_t_per_h / unit.max_mw:,.4g} t/MWh, which looks like kilograms or pounds"
        )
        yield f"{cause}. Give metric tonnes, such as 0.4 for a MWh from gas."


def _start_faults(unit: ThermalUnit) -> Iterator[tuple[int, str]]:
    if unit.start_costs_usd[0] < 0 or unit.start_after_hours[0] < 0:
        yield 0, "a start cost or its time offline is negative. Give 0 or more."
    for point in range(1, len(unit.start_costs_usd)):
        if unit.start_after_hours[point] <= unit.start_after_hours[point - 1]:
            yield point, "two start costs have the same time offline. Keep one."
        elif unit.start_costs_usd[point] < unit.start_costs_usd[point - 1]:
            yield point, "the start cost falls with time offline. Make a colder start cost at least as much."


def _curve_faults(unit: ThermalUnit) -> Iterator[tuple[int, str]]:
    widths_mw = np.diff(unit.cost_points_mw)
    if (widths_mw <= 0).any() and not unit.min_mw > unit.max_mw:
        point = int((widths_mw <= 0).argmax()) + 1
        yield point, "the cost curve's outputs do not rise from point to point. Give each output once."


def _check_load_scale(draft: Draft, problems: Problems) -> None:
    thermal_mw = sum(unit.max_mw for _, unit in draft.thermal_units)
    for place, profiles in zip(draft.profile_places, (draft.forecast, draft.actual), strict=True):
        if profiles is None or not draft.units_were_read:
            continue
        peak_mw = profiles.load_mw.sum(axis=1).max()
        capacity_mw = thermal_mw + profiles.renewable_max_mw.sum(axis=1).max()
        is_far = peak_mw > LOAD_SCALE_FACTOR * capacity_mw or peak_mw < capacity_mw / LOAD_SCALE_FACTOR
        if is_far and capacity_mw > 0:
            cause = f"load peaks at {peak_mw:g} MW against {capacity_mw:g} MW of generation"
            problems.add(place, f"{cause}. Give both in MW, not kW or GW, and load as a positive number.")


def _check_initial_state(draft: Draft, problems: Problems) -> None:
    if (state := draft.initial_state) is None:
        return
    states = zip(state.on, state.hours_in_state, state.output_mw, state.reserve_mw, strict=True)
    for (place, unit), (on, hours, output_mw, reserve_mw) in zip(draft.thermal_units, states, strict=True):
        low, high = on * unit.min_mw, on * unit.max_mw
        if output_mw < low - TOLERANCE_MW or output_mw + reserve_mw > high + TOLERANCE_MW:
            problems.add(
                place,
                f"{unit.name}: it is initially {'on' if on else 'off'} at {output_mw:g} MW with "
                f"{reserve_mw:g} MW of reserve. Keep the two together within {low:g} to {high:g} MW.",
            )
        if hours < 0 or reserve_mw < 0:
            problems.add(place, f"{unit.name}: its initial hours or reserve are negative. Give 0 or more.")
        if unit.must_run and on == 0 and hours < unit.min_down_hours:
            remedy = "Start it on, or give it more hours offline."
            problems.add(place, f"{unit.name}: it must run but begins within its minimum down time. {remedy}")


def _check_power_flow(draft: Draft, branches: WithPlaces[Line | Link], problems: Problems) -> None:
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
        if abs(branch.phase_shift_degrees) > 360:
            yield f"the phase shift is {branch.phase_shift_degrees:g} degrees. Give one from -360 to 360."
        if branch.phase_shift_range_degrees < 0 or branch.phase_shift_range_degrees > 180:
            cause = f"the range of the phase shift is {branch.phase_shift_range_degrees:g} degrees"
            yield f"{cause}. Give how far it may move either way, from 0 to 180."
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

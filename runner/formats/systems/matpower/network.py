"""A MATPOWER case's buses, branches and DC lines, as its own DC model sees them."""

from collections import Counter

import numpy as np
import pandas as pd

from models.market.grid import island_of_each_bus
from models.system.arrays import Array, Mask
from models.system.devices import BASE_MVA, Line, Link
from runner.errors import InputError, listing
from runner.formats.limits import require_count
from runner.formats.systems.describe import counted
from runner.formats.systems.draft import Draft
from runner.formats.systems.matpower.case_file import CaseFile, Matrix
from runner.formats.systems.matpower.omissions import Omissions

_ISOLATED = 4
_NO_ANGLE_LIMIT_DEGREES = 360


def read_buses(case: CaseFile) -> pd.DataFrame:
    """By bus number. `load_mw` follows the series, and `fixed_mw` does not."""
    table = case.matrix("bus")
    require_count(case.path, "buses", len(table))
    buses = pd.DataFrame(
        {
            "place": [table.where(row) for row in range(len(table))],
            "area": table.labels("BUS_AREA"),
            "load_mw": table.numbers("PD"),
            "fixed_mw": table.numbers("GS"),
            "in_service": table.numbers("BUS_TYPE") != _ISOLATED,
        },
        index=table.labels("BUS_I"),
    )
    table.refuse(buses.index.duplicated(), "an earlier bus has this number. Give each its own.")
    return buses


def bus_positions(table: Matrix, column: str, buses: pd.DataFrame) -> np.ndarray:
    positions = buses.index.get_indexer(table.labels(column))
    table.refuse(positions < 0, f"its {column} is not in mpc.bus. Correct it, or add that bus.")
    return positions


def add_network(
    draft: Draft, case: CaseFile, buses: pd.DataFrame, generating: Mask, omissions: Omissions
) -> pd.DataFrame:
    """Returns the buses that are kept. `generating` says which have a generator."""
    branch, dcline = case.matrix("branch"), case.matrix("dcline")
    require_count(case.path, "lines", len(branch))
    require_count(case.path, "links", len(dcline))
    is_live = buses["in_service"].to_numpy()
    ends = [np.array([bus_positions(t, end, buses) for end in ("F_BUS", "T_BUS")]) for t in (branch, dcline)]
    closed = [branch.numbers("BR_STATUS") > 0, (dcline.numbers("BR_STATUS") > 0) & (_reach_mw(dcline) > 0)]
    joined = [pair[:, on & is_live[pair].all(axis=0)] for pair, on in zip(ends, closed, strict=True)]
    island = island_of_each_bus(len(buses), *np.hstack(joined))
    is_used = is_live & (generating | (buses["load_mw"] != 0) | (buses["fixed_mw"] != 0)).to_numpy()
    if not is_used.any():
        raise InputError(f"{case.where('bus')}: no bus in service has load or generation. Give it some.")
    keep = np.isin(island, island[is_used])
    _note_buses(draft, buses, keep)

    draft.buses = list(zip(buses["place"][keep], buses.index[keep], strict=True))
    lines_kept, links_kept = (on & keep[pair].all(axis=0) for pair, on in zip(ends, closed, strict=True))
    if out := int((~lines_kept).sum() + (~links_kept).sum()):
        draft.notes.append(f"Left out, as out of service: {counted(out, 'branch', 'branches')}.")
    _add_lines(draft, branch, lines_kept, case.base_mva)
    _add_links(draft, dcline, links_kept, case.matrix("dclinecost"), omissions)
    return buses[keep]


def _note_buses(draft: Draft, buses: pd.DataFrame, keep: Mask) -> None:
    if len(isolated := buses[~buses["in_service"]]):
        with_all = f"with their generators and {isolated['load_mw'].sum():,g} MW of load"
        draft.notes.append(f"Left out {with_all}, as isolated (type 4): buses {listing(isolated.index)}.")
    if len(dead := buses[buses["in_service"] & ~keep]):
        draft.notes.append(f"Left out, as cut off from all load and generation: buses {listing(dead.index)}.")
    if len(negative := buses[keep & (buses["load_mw"] < 0)]):
        draft.notes.append(f"A negative load is read as net generation: buses {listing(negative.index)}.")


def _names(table: Matrix, prefix: str) -> list[str]:
    """Parallel ones after the first end in _2, _3. Open branches count, so a status renames nothing."""
    seen: Counter[str] = Counter()
    names = []
    for start, end in zip(table.labels("F_BUS"), table.labels("T_BUS"), strict=True):
        seen[name := f"{prefix}_{start}_{end}"] += 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return names


def _add_lines(draft: Draft, table: Matrix, kept: Mask, base_mva: float) -> None:
    tap, shift_degrees = table.numbers("TAP"), table.numbers("SHIFT")
    table.refuse(kept & (tap < 0), "the tap ratio is negative. Give a positive one, or 0 for a line.")
    reactance_pu = table.numbers("BR_X") * np.where(tap == 0, 1.0, tap) * (BASE_MVA / base_mva)
    rate_a, rate_b, rate_c = (table.numbers(f"RATE_{letter}", may_be_infinite=True) for letter in "ABC")
    rating_mw = np.where(rate_a == 0, np.inf, rate_a)
    emergency_mw = np.where(rate_c != 0, rate_c, np.where(rate_b != 0, rate_b, rating_mw))
    if too_low := int((kept & (emergency_mw < rating_mw)).sum()):
        cause = f"RATE_B or RATE_C is under RATE_A on {counted(too_low, 'branch', 'branches')}"
        draft.notes.append(f"{cause}, so RATE_A holds there after an outage too.")
    names, starts, ends = _names(table, "line"), table.labels("F_BUS"), table.labels("T_BUS")
    limit_mw = _within_angle_limits(table, kept, rating_mw, reactance_pu, names, draft.notes)
    if unlimited := int((kept & np.isinf(limit_mw)).sum()):
        draft.notes.append(f"No limit, for a RATE_A of 0: {counted(unlimited, 'branch', 'branches')}.")
    figures = np.column_stack([reactance_pu, limit_mw, np.maximum(emergency_mw, rating_mw), shift_degrees])
    for row in np.flatnonzero(kept).tolist():
        draft.lines.append(
            (table.where(row), Line(names[row], starts[row], ends[row], *figures[row].tolist()))
        )


def _within_angle_limits(
    table: Matrix, kept: Mask, rating_mw: Array, reactance_pu: Array, names: list[str], notes: list[str]
) -> Array:
    """In a DC model a limit on the angle is one on the flow. Ours are the same in both directions."""
    low, high = (table.numbers(column, may_be_infinite=True) for column in ("ANGMIN", "ANGMAX"))
    table.refuse(kept & (low > high), "ANGMIN is above ANGMAX. Correct one.")
    has_none = (low == 0) & (high == 0)
    low = np.where(has_none | (low <= -_NO_ANGLE_LIMIT_DEGREES), -np.inf, low)
    high = np.where(has_none | (high >= _NO_ANGLE_LIMIT_DEGREES), np.inf, high)
    shift = table.numbers("SHIFT")
    with np.errstate(divide="ignore", invalid="ignore"):  # a reactance of 0 is refused later
        reach_mw = BASE_MVA * np.radians([high - shift, shift - low]) / np.abs(reactance_pu)
    tighter_mw, looser_mw = np.sort(np.fmin(reach_mw, rating_mw), axis=0)
    if tightened := int((kept & (looser_mw < rating_mw)).sum()):
        branches = counted(tightened, "branch", "branches")
        notes.append(f"Angle limits are read as limits on flow in the intact network: {branches}.")
    if len(rows := np.flatnonzero(kept & ~np.isclose(tighter_mw, looser_mw))):
        dropped = [f"{names[row]} ({tighter_mw[row]:,.0f} MW)" for row in rows[np.argsort(tighter_mw[rows])]]
        notes.append(
            "Where angle limits allow less flow one way than the other, the tighter one is left out, which "
            f"may change the optimum: {listing(dropped)}. A lower RATE_A would hold both ways."
        )
    return looser_mw


def _reach_mw(dcline: Matrix) -> Array:
    return np.maximum(np.abs(dcline.numbers("PMIN")), np.abs(dcline.numbers("PMAX")))


def _add_links(draft: Draft, table: Matrix, kept: Mask, costs: Matrix, omissions: Omissions) -> None:
    is_plain = table.numbers("PMIN") == -table.numbers("PMAX")
    is_plain &= (table.numbers("LOSS0") == 0) & (table.numbers("LOSS1") == 0)
    has_cost = np.flatnonzero(costs.values[:, 4:].any(axis=1))
    is_plain &= ~np.isin(np.arange(len(table)), has_cost)
    names, starts, ends = _names(table, "link"), table.labels("F_BUS"), table.labels("T_BUS")
    if len(rows := np.flatnonzero(kept & ~is_plain)):
        what = f"DC lines with losses, costs or a one-sided range ({listing(names[row] for row in rows)})"
        instead = "read as free, lossless links in both directions"
        omissions.add("dc_line_details", table.where(rows[0]), what, instead)
    limits_mw = _reach_mw(table).tolist()
    for row in np.flatnonzero(kept).tolist():
        draft.links.append((table.where(row), Link(names[row], starts[row], ends[row], limits_mw[row])))

"""Lines, transformers and links. Reactances are first worked out as PyPSA has them, per unit on 1 MVA."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.system.arrays import Array
from models.system.devices import BASE_MVA, Line, Link
from runner.errors import suggestion
from runner.formats.systems.draft import Draft
from runner.formats.systems.pypsa_network.components import Components, Network
from runner.formats.systems.pypsa_network.installed import standard_types
from runner.formats.systems.pypsa_network.roles import READ


@dataclass(frozen=True, eq=False)
class _Passive:
    """Lines or transformers, with their types applied."""

    components: Components
    reactance_pu: Array
    resistance_pu: Array
    limit_mw: Array
    shift_degrees: Array
    shift_range_degrees: Array


def add_branches(draft: Draft, network: Network) -> None:
    """Every bus that a branch names is known by now."""
    is_ac = _in_ac_sub_network(network)
    taken: set[str] = set()
    with np.errstate(divide="ignore", invalid="ignore"):  # What comes of a zero is refused below.
        kinds = {"Line": _lines(network), "Transformer": _transformers(network)}
    for label, passive in kinds.items():
        each = passive.components
        # Between DC buses, flows divide by resistance.
        impedance = np.where(is_ac[each["bus0"]], passive.reactance_pu, passive.resistance_pu)
        each.refuse(
            "",
            ~np.isfinite(impedance) | (impedance == 0),
            "the impedance is 0 or undefined. Give x (r between DC buses), or a type with length and "
            "num_parallel above 0; or set active to False.",
        )
        cause = (
            "the limit is 0 MW or less, which in PyPSA ties the two angles. Raise it, or set active to False."
        )
        each.refuse("s_nom", ~(passive.limit_mw > 0), cause)
        figures = (BASE_MVA * impedance, passive.limit_mw, passive.limit_mw)
        shifts = (passive.shift_degrees, passive.shift_range_degrees)
        columns = (each["bus0"], each["bus1"], *figures, *shifts)
        rows = zip(
            _distinct(each, label, taken, draft), *(values.tolist() for values in columns), strict=True
        )
        draft.lines += [(each.place, Line(*row)) for row in rows]
    _add_links(draft, network["links"], taken)


def _lines(network: Network) -> _Passive:
    lines = network["lines"]
    kind = _types(lines, network["line_types"])
    scale = lines["length"] / lines["num_parallel"]
    buses = network["buses"]
    at_start = pd.Index(buses.names).get_indexer(lines["bus0"])
    x, r = (
        np.where(lines["type"] != "", kind[f"{part}_per_length"] * scale, lines[part])
        / buses["v_nom"][at_start] ** 2
        for part in "xr"
    )
    carrier = np.where(lines["carrier"] == "", buses["carrier"][at_start], lines["carrier"])
    by_angle_mw = np.where(carrier == "AC", _angle_limit_mw(lines, x), np.inf)
    limit_mw = np.minimum(lines["capacity"] * lines.constant("s_max_pu"), by_angle_mw)
    return _Passive(lines, x, r, limit_mw, *np.zeros((2, len(lines))))


def _transformers(network: Network) -> _Passive:
    each = network["transformers"]
    kind, has_type = _types(each, network["transformer_types"]), each["type"] != ""
    typed_r = kind["vscr"] / 100
    typed = {"r": typed_r, "x": np.sqrt((kind["vsc"] / 100) ** 2 - typed_r**2)}
    typed_tap = 1 + (each["tap_position"] - kind["tap_neutral"]) * kind["tap_step"] / 100
    tap_ratio = np.where(has_type, typed_tap, each["tap_ratio"])
    rating_mva = np.where(has_type, kind["s_nom"], each["s_nom"])
    x, r = (
        np.where(has_type, typed[part] / each["num_parallel"], each[part]) / rating_mva * tap_ratio
        for part in "xr"
    )
    shift = np.where(
        has_type & ~each.has_series("phase_shift"), kind["phase_shift"], each.constant("phase_shift")
    )
    low, high = each["phase_shift_min"], each["phase_shift_max"]
    shift, reach = np.where(low < high, (low + high) / 2, shift), np.maximum(high - low, 0) / 2
    each.refuse(
        "v_ang_max",
        np.isfinite(each["v_ang_max"]) & ((shift != 0) | (reach > 0)),
        "a limit on the angle across a phase shift is not modelled. Set it to inf.",
    )
    capacity_mw = np.where(each["s_nom_extendable"], each["capacity"], rating_mva)
    limit_mw = np.minimum(capacity_mw * each.constant("s_max_pu"), _angle_limit_mw(each, x))
    return _Passive(each, x, r, limit_mw, shift, reach)


def _angle_limit_mw(branches: Components, reactance_pu: Array) -> Array:
    return np.where(
        np.isinf(branches["v_ang_max"]), np.inf, np.radians(branches["v_ang_max"]) / np.abs(reactance_pu)
    )


def _types(branches: Components, own: Components) -> dict[str, Array]:
    """Each figure of each branch's type; 1 without a type. As in PyPSA, a standard type comes first."""
    figures = sorted(READ[own.kind])
    known = dict(zip(own.names, zip(*(own[figure] for figure in figures), strict=True), strict=True))
    for name, row in standard_types(own.kind).items():
        known[name] = tuple(float(row[figure]) for figure in figures)
    for name in sorted(set(branches["type"]) - {"", *known}):
        branches.refuse("type", branches["type"] == name, f"{name!r} is unknown. {suggestion(name, known)}")
    rows = [known.get(name, (1.0,) * len(figures)) for name in branches["type"]]
    return dict(zip(figures, np.reshape(rows, (-1, len(figures))).T, strict=True))


def _in_ac_sub_network(network: Network) -> pd.Series:
    """By bus. As in PyPSA, a sub-network has the carrier of its first bus."""
    buses = pd.Index(network["buses"].names)
    ends = [
        buses.get_indexer(np.concatenate([network["lines"][end], network["transformers"][end]]))
        for end in ("bus0", "bus1")
    ]
    joined = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(len(buses), len(buses)))
    _, sub_network = connected_components(joined, directed=False)
    _, first_bus = np.unique(sub_network, return_index=True)
    return pd.Series(network["buses"]["carrier"][first_bus][sub_network] == "AC", index=buses)


def _add_links(draft: Draft, links: Components, taken: set[str]) -> None:
    low_mw, high_mw = (links.constant(f"p_{end}_pu") * links["capacity"] for end in ("min", "max"))
    cause = "a link here has the same limit in both directions. Set it to minus p_max_pu, or remove the link."
    links.refuse("p_min_pu", ~np.isclose(low_mw, -high_mw), cause)
    draft.note_left_out(links.names[high_mw == 0].tolist())
    links, high_mw = links.select(high_mw != 0), high_mw[high_mw != 0]
    rows = zip(
        _distinct(links, "Link", taken, draft), links["bus0"], links["bus1"], high_mw.tolist(), strict=True
    )
    draft.links += [(links.place, Link(*row)) for row in rows]


def _distinct(branches: Components, label: str, taken: set[str], draft: Draft) -> list[str]:
    """PyPSA names each kind apart, and here all branches share their names. Adds to `taken`."""
    names = branches.names.tolist()
    if taken.intersection(names):
        names = [f"{label} {name}" for name in names]
        draft.notes.append(
            f"The {branches.kind} share names with other branches, so are called {names[0]!r} and so on."
        )
    taken.update(names)
    return names

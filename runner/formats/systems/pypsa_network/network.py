"""Opens a network, keeps what is active, fixes its capacities, and refuses what no reader can take."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from runner.errors import InputError, listing
from runner.formats.limits import MAX_MAGNITUDE
from runner.formats.problems import Problems
from runner.formats.systems.pypsa_network.components import Components, Network, differs
from runner.formats.systems.pypsa_network.csv_folder import read_csv_folder
from runner.formats.systems.pypsa_network.installed import attributes, component_kinds
from runner.formats.systems.pypsa_network.netcdf import read_netcdf
from runner.formats.systems.pypsa_network.roles import (
    IRRELEVANT_KINDS,
    READ,
    REFUSED,
    default_if_needed,
    is_further_port,
)
from runner.formats.tables import column_key

_MAY_BE_INFINITE = ("s_nom", "s_nom_opt", "v_ang_max")
_ON_CAPACITY = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)
_ADDED_BY_PYPSA = re.compile(r"(bus|p|efficiency|(cyclic_)?delay)\d+|v_nom")


def open_network(key: str, path: Path, problems: Problems, without: tuple[str, ...] = ()) -> Network:
    """`key` is the config key that gave the path. The kinds in `without` are not read."""
    kinds = [kind for kind in component_kinds() if kind not in (*IRRELEVANT_KINDS, *without)]
    if not path.exists():
        raise InputError(f"{key}: there is no file or folder {path}. Give a network on this computer.")
    network = (read_csv_folder if path.is_dir() else read_netcdf)(path, kinds, problems)
    if not network.snapshots.count or not len(network["buses"]):
        raise InputError(f"{path}: the network has no snapshots or no buses. Add some.")
    for each in network.components.values():
        _check_names(each)
    problems.raise_any()
    _note_foreign_columns(network)
    if (version := network.about.get("pypsa_version", "")).startswith("0."):
        network.notes.append(
            f"PyPSA {version} wrote the files. They are read with the installed one's defaults and meanings."
        )
    components = {kind: _active(each, network.notes) for kind, each in network.components.items()}
    for each in components.values():
        _check_numbers(each)
    problems.raise_any()
    # Columns of optimal capacities prove nothing: clustering leaves them in networks that were never solved.
    is_solved = any(network.about.get(key, "") not in ("", "nan") for key in ("objective", "_objective"))
    return replace(network, components=_with_fixed_capacities(components, is_solved, network.notes))


def refuse_unmodelled(network: Network) -> None:
    for kind, each in network.components.items():
        every = np.ones(len(each), dtype=bool)
        if kind == "global_constraints":
            remedy = "Remove it; a price on emissions can go into marginal_cost."
            each.refuse("", ~np.isin(each["type"], _ON_CAPACITY), f"this is not modelled. {remedy}")
        elif kind == "stores":
            each.refuse("", every, "stores are not modelled. Make each, with its links, a StorageUnit.")
        elif kind == "processes" or kind not in READ:
            each.refuse("", every, f"{kind} are not modelled. Remove them, or set active to False.")
        elif len(each):
            _refuse_attributes(each)


def _refuse_attributes(each: Components) -> None:
    for attribute in each.piecewise:
        cause = "piecewise curves are not read. Give one value, or a component for each piece."
        each.problems.add(f"{each.place}, {attribute}", cause)
    for attribute in dict.fromkeys(each.labels):
        if attribute not in each.static and attribute not in each.series:
            continue
        if is_further_port(each.kind, attribute):
            each.refuse(attribute, each[attribute] != "", "a link here joins two buses. Remove the link.")
        elif attribute not in READ[each.kind]:
            default = attributes(each.kind)[attribute].default
            cause = REFUSED.get(each.kind, {}).get(attribute, "this attribute is not modelled")
            remedy = f"Set it to {default!r}, its default, or remove the component."
            each.refuse(attribute, differs(each.by_snapshot(attribute), default), f"{cause}. {remedy}")


def _check_names(each: Components) -> None:
    names = set(each.names)
    each.refuse("", pd.Index(each.names).duplicated(), "the name is repeated. Rename one.")
    for attribute, series in each.series.items():
        if strangers := [repr(name) for name in series.names if name not in names]:
            cause = f"{attribute} is given for {listing(strangers, 5)}, which is not among the {each.kind}"
            each.problems.add(series.place, f"{cause}. Correct the name, or remove its column.")
    needed = {column_key(name): name for name in attributes(each.kind) if name not in each.labels}
    for label in each.labels:
        if (meant := needed.get(column_key(label))) and default_if_needed(each.kind, meant) is not None:
            each.problems.add(each.place, f"PyPSA would ignore {label!r}. Spell it {meant!r}, or rename it.")


def _note_foreign_columns(network: Network) -> None:
    foreign = [
        f"{kind}.{label}"
        for kind, each in network.components.items()
        for label in each.labels
        if label not in attributes(kind) and not _ADDED_BY_PYPSA.fullmatch(label)
    ]
    if foreign:
        network.notes.append(f"Not read, since PyPSA has no such attributes: {listing(foreign, 5)}.")


def _active(each: Components, notes: list[str]) -> Components:
    if "active" not in each.static or each["active"].all():
        return each
    notes.append(f"Left out, as inactive {each.kind}: {each.listed(~each['active'])}.")
    return each.select(each["active"])


def _check_numbers(each: Components) -> None:
    for attribute in sorted(READ.get(each.kind, frozenset()) & {*each.static, *each.series}):
        about = attributes(each.kind)[attribute]
        if not isinstance(about.default, float) or attribute == "state_of_charge":
            continue
        values = each.by_snapshot(attribute) if attribute in each.series else each[attribute][None]
        if not np.isnan(about.default):
            each.refuse(attribute, np.isnan(values), "a snapshot has no value. Fill it in.")
        is_huge = (np.abs(values) >= MAX_MAGNITUDE) & ~((values == np.inf) & (attribute in _MAY_BE_INFINITE))
        each.refuse(attribute, is_huge, f"give a finite number, under {MAX_MAGNITUDE:g}.")


def _with_fixed_capacities(
    components: dict[str, Components], is_solved: bool, notes: list[str]
) -> dict[str, Components]:
    """Each kind that has a capacity gets it as the static column "capacity"."""
    fixed, chosen = dict(components), 0
    for kind, each in components.items():
        for nominal in READ.get(kind, frozenset()) & {"p_nom", "s_nom"}:
            if kind.endswith("_types"):
                continue
            is_extendable, given = each[f"{nominal}_extendable"], each[f"{nominal}_set"]
            is_open = is_extendable & np.isnan(given)
            each.refuse(
                f"{nominal}_extendable",
                is_open & (not is_solved),
                "the market builds nothing, and the network is not solved. Export it after `n.optimize()`, "
                f"or set {nominal} and make this False.",
            )
            built = np.where(is_open, each[f"{nominal}_opt"] if is_solved else each[nominal], given)
            capacity = np.where(is_extendable, np.where(np.abs(built) < 1e-9, 0.0, built), each[nominal])
            fixed[kind] = replace(each, static=each.static | {"capacity": capacity})
            chosen += int(is_extendable.sum())
    if chosen:
        notes.append(f"Extendable components ({chosen:,}) keep their solved or set capacity, at no cost.")
    return fixed

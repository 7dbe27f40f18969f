"""Reads an unmodified clone of RTS-GMLC (DOE/NREL/Alliance, github.com/GridMod/RTS-GMLC)."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from models.system.arrays import Array
from models.system.devices import Line, Link, Renewable
from models.system.profiles import Profiles
from runner.errors import InputError, listing, suggestion
from runner.formats.documents import read_yaml
from runner.formats.limits import require_count, require_profile_size
from runner.formats.problems import Problems
from runner.formats.systems.device_series import with_series
from runner.formats.systems.draft import Draft, stack_columns, with_places
from runner.formats.systems.options import RtsOptions
from runner.formats.systems.rts_reserves import add_products
from runner.formats.systems.rts_series import POINTER_COLUMNS, find_file, read_series
from runner.formats.systems.rts_units import THERMAL_TYPES, fuel_labels, read_thermal_units
from runner.formats.tables import Table, read_table

RENEWABLE_KINDS = {
    "WIND": "wind",
    "PV": "solar PV",
    "RTPV": "rooftop PV",
    "CSP": "concentrating solar",
    "HYDRO": "hydro",
    "ROR": "hydro",
}
LEFT_OUT_TYPES = ("STORAGE", "SYNC_COND")
COLUMNS = {
    "bus": ("Bus ID", "MW Load", "Area"),
    "gen": ("GEN UID", "Bus ID", "Unit Type", "PMax MW"),
    "branch": ("UID", "From Bus", "To Bus", "X", "Tr Ratio", "Cont Rating", "LTE Rating"),
    "dc_branch": ("UID", "From Bus", "To Bus", "MW Load"),
    "storage": ("GEN UID", "Storage"),
    "timeseries_pointers": POINTER_COLUMNS,
}
NAME_COLUMNS = ("Bus ID", "Area", "GEN UID", "UID", "From Bus", "To Bus")
NOT_MODELLED = (
    "RTS-GMLC (DOE/NREL/Alliance). Not modelled: the battery, the CSP plant's heat store and costs (its "
    "inflow is a free, curtailable output), synchronous condensers, {reserves}shut-down costs, "
    "maintenance and losses. Units fail only with outages.draw=true."
)
WITHOUT_PRODUCTS = (
    "regulation and flexibility reserves, reserve areas (Spin_Up is summed), its 10-minute deadline, reserve "
    "from renewables (system.reserve_products=true adds these), "
)


def read_rts_gmlc(options: RtsOptions, step_minutes: int, problems: Problems) -> Draft:
    source = _source_folder(options.required_path("a clone of github.com/GridMod/RTS-GMLC"))
    tables = {}
    for name, columns in COLUMNS.items():
        with problems.collecting():
            table = read_table(find_file(source, f"{name}.csv"), expect=columns)
            table.require(columns)
            for column in columns:
                if column in NAME_COLUMNS:
                    table.refuse(column, table.text(column) == "", "needs a name. Fill it in.")
            tables[name] = table
    reserves = "" if options.reserve_products else WITHOUT_PRODUCTS
    draft = Draft("RTS-GMLC", notes=[NOT_MODELLED.format(reserves=reserves)])
    if len(tables) < len(COLUMNS):
        return draft

    _add_network(draft, tables, problems)
    generators = tables["gen"].reporting_to(problems.messages)
    require_count(generators.name, "thermal units", len(generators))
    types = generators.text("Unit Type")
    known = (*THERMAL_TYPES, *RENEWABLE_KINDS, *LEFT_OUT_TYPES)
    fault = f"is not a known type. Use one of {', '.join(known)}."
    generators.refuse("Unit Type", ~np.isin(types, known), fault)
    draft.thermal_units = read_thermal_units(generators.select(np.isin(types, THERMAL_TYPES)), problems)
    if not draft.thermal_units:
        problems.add(generators.name, "there is no thermal unit. Add at least one.")
    tables["gen"] = renewables = tables["gen"].select(np.isin(types, list(RENEWABLE_KINDS)))
    labels = zip(renewables.text("GEN UID"), renewables.text("Bus ID"), fuel_labels(renewables), strict=True)
    draft.renewables = with_places(
        renewables, (Renewable(name, bus, fuel=fuel) for name, bus, fuel in labels)
    )
    draft.own_plants = read_yaml(Path(__file__).parent / "plants" / "rts_gmlc.yaml")
    draft.plant_notes.append("The two pumped-storage plants are illustrative and not part of RTS-GMLC.")
    if options.reserve_products:
        for plant in draft.own_plants.data["plants"]:
            plant["offers_reserve"] = True
        with problems.collecting():
            add_products(draft, source, tables["bus"], generators, problems)

    with problems.collecting():
        products = [product.name for _, product in draft.reserve_products]
        forecast = _profiles(source, tables, "DAY_AHEAD", 60, products)
        actual = _profiles(source, tables, "REAL_TIME", step_minutes, products)
        if (forecast.start, forecast.end) != (actual.start, actual.end):
            raise InputError(
                f"{source}: day-ahead series run from {forecast.start} to {forecast.end}, real-time ones "
                f"from {actual.start} to {actual.end}. Give both the same days."
            )
        if day_ahead_only := [name for name in products if name not in actual.required_mw]:
            draft.reserve_products = [
                (place, replace(product, in_real_time=product.name not in day_ahead_only))
                for place, product in draft.reserve_products
            ]
            none_mw = dict.fromkeys(day_ahead_only, np.zeros(len(actual)))
            actual = with_series(actual, {"required_mw": {**actual.required_mw, **none_mw}})
            draft.notes.append(
                f"Required day-ahead only, having no real-time series: {listing(day_ahead_only)}."
            )
        areas = tables["bus"].text("Area")
        draft.notes += _error_notes(forecast, actual.at_step(60), areas, renewables.text("Unit Type"))
        if corrected := _areas_to_correct(options.remove_load_bias, areas):
            actual = _without_load_bias(forecast, actual, np.isin(areas, corrected))
            draft.notes.append(
                f"That bias was removed from the actual load of area {', '.join(corrected)}: each hour of "
                "the day's mean error over all the data was subtracted."
            )
        draft.forecast, draft.actual = forecast, actual
    draft.notes += [note for table in tables.values() for note in table.notes]
    return draft


def _source_folder(path: Path) -> Path:
    for folder in (path / "RTS_Data" / "SourceData", path / "SourceData", path):
        if find_file(folder, "gen.csv").is_file():
            return folder
    cause = "holds no RTS_Data/SourceData/gen.csv" if path.is_dir() else "is not a folder"
    remedy = "Give the root of a clone of github.com/GridMod/RTS-GMLC, or its SourceData folder."
    raise InputError(f"system.path: {path} {cause}. {remedy}")


def _add_network(draft: Draft, tables: dict[str, Table], problems: Problems) -> None:
    buses = tables["bus"]
    lines = tables["branch"].reporting_to(problems.messages)
    links = tables["dc_branch"].reporting_to(problems.messages)
    for table, kind in ((buses, "buses"), (lines, "lines"), (links, "links")):
        require_count(table.name, kind, len(table))
    draft.buses = with_places(buses, buses.text("Bus ID"))
    reactance_pu, tap = lines.numbers("X"), lines.numbers("Tr Ratio")
    reactance_pu *= np.where(tap == 0, 1, tap)  # A tap ratio of 0 marks a plain line.
    normal_mw, emergency_mw = lines.numbers("Cont Rating").tolist(), lines.numbers("LTE Rating").tolist()
    ac_lines = map(Line, *_name_and_ends(lines), reactance_pu.tolist(), normal_mw, emergency_mw)
    draft.lines = with_places(lines, ac_lines)
    draft.links = with_places(links, map(Link, *_name_and_ends(links), links.numbers("MW Load").tolist()))


def _name_and_ends(branches: Table) -> list[np.ndarray]:
    return [branches.text(column) for column in ("UID", "From Bus", "To Bus")]


def _profiles(
    source: Path, tables: dict[str, Table], simulation: str, step_minutes: int, products: list[str]
) -> Profiles:
    """Reserve products take the place of the summed spinning reserve. Real time may lack their series."""
    buses, renewables, pointers = tables["bus"], tables["gen"], tables["timeseries_pointers"]
    store_of = dict(zip(tables["storage"].text("GEN UID"), tables["storage"].text("Storage"), strict=True))
    names = renewables.text("GEN UID")
    is_csp = renewables.text("Unit Type") == "CSP"
    loads = [(area, "MW Load") for area in buses.text("Area")]
    lows = [(name, "PMin MW") for name in names]
    highs = [
        (store_of.get(name, name), "Natural_Inflow") if csp else (name, "PMax MW")
        for name, csp in zip(names, is_csp, strict=True)
    ]
    spins = sorted({(name, "Requirement") for name in pointers.text("Object") if name.startswith("Spin_Up")})
    required = [(name, "Requirement") for name in products]
    spins = [] if products else spins
    caps_mw = dict.fromkeys([*loads, *lows, *spins, *required], np.inf)
    caps_mw |= zip(highs, np.where(is_csp, renewables.numbers("PMax MW"), np.inf), strict=True)
    series = read_series(source, pointers, simulation, caps_mw, step_minutes)
    require_profile_size(source, series.intervals, len(buses), len(renewables), len(products))
    needed = {*loads, *highs, *spins, *(required if simulation == "DAY_AHEAD" else ())}
    if missing := sorted(needed - set(series.values_mw)):
        listed = ", ".join(" ".join(key) for key in missing[:10])
        raise InputError(f"{pointers.name}: no {simulation} row for {listed}. Add the rows.")
    stack = partial(stack_columns, series.values_mw, intervals=series.intervals)
    low_mw, high_mw = stack(lows), stack(highs)
    if (above := names[(low_mw > high_mw).any(axis=0)]).size:
        raise InputError(f"{pointers.name}: the {simulation} PMin of {above[0]} passes its PMax. Lower it.")
    load_mw = stack(loads) * _load_shares(buses)
    profiles = Profiles(series.start, step_minutes, load_mw, low_mw, high_mw, stack(spins).sum(axis=1))
    required_mw = {key[0]: series.values_mw[key] for key in required if key in series.values_mw}
    return with_series(profiles, {"required_mw": required_mw})


def _load_shares(buses: Table) -> Array:
    """Each bus's share of its area's load."""
    nominal_mw = buses.numbers("MW Load")
    _, area_of = np.unique(buses.text("Area"), return_inverse=True)
    area_mw = np.bincount(area_of, nominal_mw)[area_of]
    buses.refuse("MW Load", area_mw <= 0, "leaves its area without load. Give one bus a positive load.")
    return nominal_mw / area_mw


def _error_notes(forecast: Profiles, actual: Profiles, areas: np.ndarray, types: np.ndarray) -> list[str]:
    groups = {
        f"area {area} load": (forecast.load_mw[:, areas == area], actual.load_mw[:, areas == area])
        for area in sorted(set(areas))
    }
    kinds = np.array([RENEWABLE_KINDS[kind] for kind in types])
    for kind in dict.fromkeys(kinds.tolist()):
        groups[kind] = forecast.renewable_max_mw[:, kinds == kind], actual.renewable_max_mw[:, kinds == kind]
    exact = [label for label, pair in groups.items() if np.allclose(*pair, rtol=0, atol=1e-6)]
    biases = []
    for label, (expected, seen) in groups.items():
        if label not in exact:
            bias_mw, mean_mw = (seen - expected).sum(axis=1).mean(), expected.sum(axis=1).mean()
            biases.append(f"{label} {bias_mw:+.0f} MW" + (f" ({bias_mw / mean_mw:+.1%})" if mean_mw else ""))
    notes = []
    if exact:
        notes.append(f"These data have no forecast error in {', '.join(exact)}: actuals repeat the forecast.")
    if biases:
        notes.append(f"Mean actual minus forecast: {', '.join(biases)}. A bias can pass for a method's gain.")
    return notes


def _areas_to_correct(choice: bool | list[str], areas: np.ndarray) -> list[str]:
    known = sorted(set(areas))
    if isinstance(choice, bool):
        return known if choice else []
    for area in choice:
        if area not in known:
            raise InputError(f"system.remove_load_bias: there is no area {area!r}. {suggestion(area, known)}")
    return sorted(set(choice))


def _without_load_bias(forecast: Profiles, actual: Profiles, at_bus: np.ndarray) -> Profiles:
    errors_mw = (actual.at_step(60).load_mw - forecast.load_mw).reshape(-1, 24, len(at_bus))
    bias_mw = np.repeat(errors_mw.mean(axis=0) * at_bus, 60 // actual.step_minutes, axis=0)
    return replace(actual, load_mw=actual.load_mw - np.tile(bias_mw, (len(errors_mw), 1)))

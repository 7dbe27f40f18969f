"""The series of single units, plants and reserve products: what heads their columns, and what is kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from models.system.devices import Plant, PshUnit, ThermalUnit
from models.system.profiles import Named, Profiles
from runner.errors import listing
from runner.formats.systems.case_tables import header_key
from runner.formats.systems.draft import Draft, without_places

AVAILABLE, COST, INFLOW, RESERVE = "available_mw", "cost_usd_per_mwh", "inflow_mw", "reserve_mw"
# By field of Profiles, what a column's name begins with.
QUANTITIES = {
    "thermal_available_mw": AVAILABLE,
    "thermal_usd_per_mwh": COST,
    "psh_available_mw": AVAILABLE,
    "inflow_mw": INFLOW,
    "required_mw": RESERVE,
}


@dataclass(frozen=True)
class Target:
    """Where a column's values go."""

    field: str
    name: str
    owner: str  # in words
    most_mw: float = inf

    @property
    def column(self) -> str:
        return f"{QUANTITIES[self.field]}:{self.name}"


def device_columns(
    units: Iterable[ThermalUnit], renewables: Iterable[str], plants: Sequence[Plant], products: Iterable[str]
) -> tuple[dict[str, Target], dict[str, str]]:
    """The columns that a table of series may have; and those that it may not, with the cause and remedy."""
    claims: defaultdict[str, dict[Target, str]] = defaultdict(dict)
    for column, target in _claims(units, plants, products):
        claims[header_key(column)].setdefault(target, column)
    taken = {header_key(f"{AVAILABLE}:{name}") for name in renewables}
    targets, refused = {}, {}
    for key, rivals in claims.items():
        (target, column), *others = rivals.items()
        if key in taken:
            continue
        if others:
            refused[column] = f"could mean {' or '.join(each.owner for each in rivals)}. Rename one of them."
        else:
            targets[column] = target
    for plant in plants:
        key = header_key(column := f"{AVAILABLE}:{plant.name}")
        if key not in taken and key not in claims:
            columns = listing((f"{AVAILABLE}:{unit.name}" for unit in plant.units), 3)
            refused[column] = (
                f"names a plant of several units. Give a column for each that changes: {columns}."
            )
    copies: defaultdict[str, list[str]] = defaultdict(list)  # by the name of an entry with a `count`
    for unit in (unit for plant in plants for unit in plant.units):
        stem, _, number = unit.name.rpartition("_")
        if stem and number.isdigit():
            copies[f"{AVAILABLE}:{stem}"].append(f"{AVAILABLE}:{unit.name}")
    spoken_for = {*taken, *claims, *map(header_key, refused)}
    for column, own in copies.items():
        if len(own) > 1 and header_key(column) not in spoken_for:
            refused[column] = f"names several units. Give a column for each that changes: {listing(own, 3)}."
    return targets, refused


def _claims(
    units: Iterable[ThermalUnit], plants: Sequence[Plant], products: Iterable[str]
) -> Iterator[tuple[str, Target]]:
    # A unit of 0 MW is left out, whatever its series hold.
    targets = []
    for unit in units:
        owner = f"the thermal unit {unit.name!r}"
        targets.append(
            Target("thermal_available_mw", unit.name, owner, unit.max_mw if unit.max_mw > 0 else inf)
        )
        targets.append(Target("thermal_usd_per_mwh", unit.name, owner))
    for plant in plants:
        targets.append(Target("inflow_mw", plant.name, f"the plant {plant.name!r}"))
        for turbine in plant.units:
            owner = f"the pump-turbine {turbine.name!r} of {plant.name!r}"
            most_mw = max(turbine.generate_max_mw, turbine.pump_max_mw)
            targets.append(Target("psh_available_mw", turbine.name, owner, most_mw if most_mw > 0 else inf))
        if len(plant.units) == 1:
            yield f"{AVAILABLE}:{plant.name}", targets[-1]
    targets += [Target("required_mw", name, f"the reserve product {name!r}") for name in products]
    yield from ((target.column, target) for target in targets if target.name)


def named_series(profiles: Profiles) -> dict[str, Named]:
    """By field."""
    return {field: getattr(profiles, field) for field in QUANTITIES}


def with_series(profiles: Profiles, series: Mapping[str, Named]) -> Profiles:
    """In the order of their names, so that the order of a table's columns changes nothing."""
    fields: dict[str, Any] = {field: dict(sorted(each.items())) for field, each in series.items()}
    return replace(profiles, **fields)


def series_count(profiles: Profiles) -> int:
    return sum(map(len, named_series(profiles).values()))


def drop_series_of_absent_devices(draft: Draft, plants: Sequence[Plant], are_own: bool) -> None:
    """Of units that were left out, and of the case's own plants where `plants` have taken their place."""
    assert draft.forecast is not None and draft.actual is not None
    thermal = {unit.name: unit.name for unit in without_places(draft.thermal_units)}
    heirs = _heirs(draft.written_plants, plants)
    new_names = {
        "thermal_available_mw": thermal,
        "thermal_usd_per_mwh": thermal,
        "psh_available_mw": {name: unit.name for name, unit in heirs.items()},
        "inflow_mw": {plant.name: plant.name for plant in plants},
    }
    given = named_series(draft.actual)  # The actuals have every series that the forecast has.
    if dropped := [
        f"{QUANTITIES[field]}:{name}"
        for field, names in new_names.items()
        for name in given[field]
        if name not in names
    ]:
        draft.notes.append(f"Not used, as series of what was left out or replaced: {listing(dropped)}.")
    inherited = [f"{AVAILABLE}:{heirs[name].name}" for name in given["psh_available_mw"] if name in heirs]
    inherited += [f"{INFLOW}:{name}" for name in given["inflow_mw"] if name in new_names["inflow_mw"]]
    if inherited and not are_own:
        draft.notes.append(
            f"Plants that replace the case's own under the same name keep their series: "
            f"{listing(inherited)}. These are not rescaled, so a larger unit is derated to them."
        )

    def kept(profiles: Profiles) -> Profiles:
        series = {
            field: {names[name]: values for name, values in getattr(profiles, field).items() if name in names}
            for field, names in new_names.items()
        }
        # More than its rating adds nothing to a pump-turbine, and would pass for a surprise.
        for unit in heirs.values():
            if (available_mw := series["psh_available_mw"].get(unit.name)) is not None:
                series["psh_available_mw"][unit.name] = np.minimum(available_mw, unit.rating_mw)
        return with_series(profiles, series)

    draft.forecast, draft.actual = kept(draft.forecast), kept(draft.actual)


def _heirs(written: Sequence[Plant], plants: Sequence[Plant]) -> dict[str, PshUnit]:
    """By the name of a case's own pump-turbine, the one that takes its series."""
    by_name = {plant.name: plant.units for plant in plants}
    heirs = {}
    for plant in written:
        units = by_name.get(plant.name, ())
        if len(plant.units) == len(units) == 1:
            heirs[plant.units[0].name] = units[0]
        else:
            names = {unit.name for unit in plant.units}
            heirs |= {unit.name: unit for unit in units if unit.name in names}
    return heirs

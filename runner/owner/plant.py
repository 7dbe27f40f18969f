"""The owner's plant: one simple unit, or any plant that a system can hold."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import yaml
from pydantic import Field

from models.market.reachable import must_stay_idle
from models.market.unit_groups import group_units
from models.price_taker.backward import reservoir_of
from models.price_taker.commitments import commitments_of, has_whole_units
from models.price_taker.levels import SAME_MWH
from models.system.devices import Plant, PshUnit
from runner.errors import InputError, listing
from runner.formats.documents import Document, Keys, Number, Schema
from runner.formats.limits import require_count
from runner.formats.problems import Problems
from runner.formats.systems.cautions import way_to_move
from runner.formats.systems.plant_specs import (
    PLAUSIBLE_STORAGE_HOURS,
    PlantSpec,
    plant_faults,
    plant_specs,
    storage_hours,
    without_units_of_0_mw,
)
from runner.owner.inputs import read_group
from runner.owner.outcome import money

_SHORTEST_DAY_HOURS = 23


class _SimpleUnit(Schema):
    generate_mw: Number = Field(gt=0)
    pump_mw: Number = Field(gt=0)
    generate_efficiency: Number = Field(gt=0)
    pump_efficiency: Number = Field(gt=0)
    generate_cost_usd_per_mwh: Number = Field(0.0, ge=0)


def read_plant(config: Mapping[str, Any], step_minutes: int = 60) -> tuple[Plant, list[str]]:
    """The checked plant, and notes on what of its description is not used."""
    given = dict(config["plant"])
    name, problems = given.pop("from_psh", None), Problems()
    if name is None:
        document, keys, spec = _from_plant_group(given)
    else:
        _refuse_changed(given, f"plant.from_psh={name} describes the whole plant")
        document, keys, spec = _from_psh_group(config["psh"], str(name))
    require_count(document.place(*keys), "units in a plant", sum(unit.count for unit in spec.units))
    plant, left_out = without_units_of_0_mw(spec.plant("node"))
    if not plant.units:
        raise InputError(f"{document.place(*keys, 'units')}: all are of 0 MW. Give one a maximum.")
    if name is None and given.get("units") is None:
        _check_simple_reservoir(plant, spec)
    for place, fault in plant_faults(spec, plant):
        problems.add(document.place(*keys, *place), fault)
    if problems:
        raise InputError("\n".join(problems.messages))
    check_level(
        document.place(*keys, "initial_level_mwh"), plant.initial_level_mwh, plant, _SHORTEST_DAY_HOURS
    )
    if must_stay_idle(plant, step_minutes / 60, 24 * 60 // step_minutes):
        raise InputError(
            f"{document.place(*keys)}: the plant cannot move, since it could not then meet its levels. "
            f"{way_to_move(plant)}"
        )
    return plant, _notes(plant, step_minutes, left_out, config["psh"] if name is None else {})


def _from_plant_group(given: dict[str, Any]) -> tuple[Document, Keys, PlantSpec]:
    simple = {key: given.pop(key) for key in _SimpleUnit.model_fields if key in given}
    if given.get("units") is not None:
        _refuse_changed(simple, "plant.units describes the units")
    else:
        unit = read_group({"plant": simple}, "plant", _SimpleUnit).model_dump()
        for key in ("generate_efficiency", "pump_efficiency"):
            if unit[key] > 1:
                raise InputError(f"plant.{key} is {unit[key]:g}. Give a fraction, such as 0.9 for 90%.")
        limits = {f"{mode}_max_mw": unit.pop(f"{mode}_mw") for mode in ("generate", "pump")}
        given = given | {"units": [unit | limits | {"pump_min_mw": 0}]}
    data = {"plant": {"name": "plant"} | given}
    return Document("", data), ("plant",), read_group(data, "plant", PlantSpec)


def _from_psh_group(psh: Mapping[str, Any], name: str) -> tuple[Document, Keys, PlantSpec]:
    document, problems = Document("config group psh", psh), Problems()
    specs = [spec for spec in plant_specs(document, problems) if spec]
    if problems:
        raise InputError("\n".join(problems.messages))
    names = [spec.name for spec in specs]
    if name not in names:
        remedy = f"Use one of {listing(names)}." if names else "Choose a file that lists it, as in psh=mine."
        raise InputError(f"plant.from_psh={name}, but psh={psh.get('name')} has no such plant. {remedy}")
    return document, ("plants", names.index(name)), specs[names.index(name)]


def _refuse_changed(given: Mapping[str, Any], why: str) -> None:
    """The shipped keys are always there, so only those with another value were meant."""
    shipped = yaml.safe_load((files("conf") / "plant" / "default.yaml").read_text(encoding="utf-8"))
    if changed := [f"plant.{key}" for key, value in given.items() if value != shipped.get(key)]:
        raise InputError(f"{listing(changed)} would have no effect, since {why}. Set it there instead.")


def _check_simple_reservoir(plant: Plant, spec: PlantSpec) -> None:
    low, high = plant.min_level_mwh, plant.max_level_mwh
    if high <= low:
        raise InputError(f"plant.max_level_mwh is {high:g}. Give more than plant.min_level_mwh, {low:g}.")
    if not PLAUSIBLE_STORAGE_HOURS[0] <= (hours := storage_hours(plant)) <= PLAUSIBLE_STORAGE_HOURS[1]:
        raise InputError(
            f"plant.max_level_mwh: the reservoir lasts {hours:,.3g} hours at full output, which looks like a "
            "slip of units. Give levels in MWh and power in MW. For a seasonal reservoir, give the band that "
            "a day can use."
        )
    if spec.final_level_mwh is not None:
        _check_inside("plant.final_level_mwh", plant.final_level_mwh, plant)
    _check_inside("plant.initial_level_mwh", plant.initial_level_mwh, plant)


def _check_inside(key: str, level_mwh: float, plant: Plant) -> None:
    low, high = plant.min_level_mwh, plant.max_level_mwh
    if not low - SAME_MWH <= level_mwh <= high + SAME_MWH:
        raise InputError(
            f"{key}: {level_mwh:g} MWh is outside the reservoir. Keep it within {low:g} to {high:g}."
        )


def check_level(key: str, level_mwh: float, plant: Plant, intervals: int, step_minutes: int = 60) -> None:
    """Refuse a level outside the reservoir, or too far from the final level for so many intervals."""
    _check_inside(key, level_mwh, plant)
    low, high = reservoir_of(plant, step_minutes).levels(intervals).allowed.range_mwh
    if not low - SAME_MWH <= level_mwh <= high + SAME_MWH:
        raise InputError(
            f"{key}: from {level_mwh:g} MWh the final level of {plant.final_level_mwh:g} cannot be reached "
            f"in {intervals * step_minutes / 60:.3g} h; that takes a level of {low:g} to {high:g}. "
            "Move plant.final_level_mwh towards it."
        )


def _notes(plant: Plant, step_minutes: int, left_out: list[str], unused_psh: Mapping[str, Any]) -> list[str]:
    notes = [f"Units of 0 MW are left out: {listing(left_out)}."] if left_out else []
    if unused_psh.get("plants"):
        notes.append(
            f"Warning: psh={unused_psh.get('name')} is not used. Add plant.from_psh=NAME to use its plant."
        )
    if plant.offers_reserve or any(unit.forced_outage_rate for unit in plant.units):
        notes.append(
            "The plant's reserve and its outage rates are not used: it sells energy, and never fails."
        )
    if not commitments_of(plant, step_minutes).is_complete:
        notes.append(
            "The units can be combined in too many ways, so the rules start the most efficient first."
        )
    return notes


def describe_plant(plant: Plant, span: str, currency: str) -> str:
    low, high = plant.day_end_range_mwh
    final = "any level" if plant.final_level_is_free else f"{low:g}{f'-{high:g}' * (high > low)} MWh"
    initial = f"{plant.initial_level_mwh:g}" + (" MWh" if plant.final_level_is_free else "")
    groups = group_units((plant,))
    sentences = [
        f"The plant takes prices as given. It holds {plant.min_level_mwh:g} to {plant.max_level_mwh:g} MWh, "
        f"and goes from {initial} to {final} {span}.",
        *(
            _describe_units(unit, int(size), currency)
            for unit, size in zip(groups.units, groups.sizes, strict=True)
        ),
    ]
    loss_pct = 100 * plant.standing_loss_per_hour
    optional = {
        "It has no minimum power or start cost.": not has_whole_units(plant, 60),
        f"Pump starts are limited to {plant.max_pump_starts} in each clock hour.": plant.max_pump_starts,
        f"Each hour {plant.inflow_mw:g} MWh flow in.": plant.inflow_mw,
        f"Each hour it loses {loss_pct:g}% of its water.": loss_pct,
    }
    return " ".join(sentences + [sentence for sentence, holds in optional.items() if holds])


def _describe_units(unit: PshUnit, count: int, currency: str) -> str:
    modes = []
    for mode in ("generate", "pump"):
        keys = ("min_mw", "max_mw", "efficiency", "start_cost_usd")
        low, high, efficiency, start_usd = (getattr(unit, f"{mode}_{key}") for key in keys)
        power = f"{high:g}" if low == high else f"{low:g} to {high:g}" if low else f"up to {high:g}"
        start = f", {money(start_usd, currency, ',g')} a start" if start_usd else ""
        modes += [f"{mode}s {power} MW (efficiency {efficiency:g}{start})"] * (high > 0)
    cost = unit.generate_cost_usd_per_mwh
    subject = "One unit" if count == 1 else f"Each of {count} units"
    wear = f"; a MWh generated costs {money(cost, currency, ',g')}" if cost else ""
    return f"{subject} {' and '.join(modes)}{wear}."

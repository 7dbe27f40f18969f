"""A MATPOWER case's generators, as thermal units and renewables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from models.system.devices import Renewable, ThermalUnit
from runner.errors import InputError, listing
from runner.formats.limits import require_count
from runner.formats.systems.describe import counted
from runner.formats.systems.draft import Draft
from runner.formats.systems.matpower.case_file import CaseFile, Matrix
from runner.formats.systems.matpower.commitment import UNKNOWN_FUEL, fuel_of, with_commitment
from runner.formats.systems.matpower.costs import Curve, read_curve, straight_curve
from runner.formats.systems.matpower.network import bus_positions
from runner.formats.systems.matpower.omissions import Omissions

_STORAGE_FUELS = ("hydrops", "ess")
# The types of MATPOWER's gentypes() that imply a fuel.
_FUEL_OF_TYPE = {
    **dict.fromkeys(("wt", "ws", "w1", "w2", "w3", "w4"), "wind"),
    **dict.fromkeys(("nb", "ng", "nh", "np"), "nuclear"),
    **dict.fromkeys(("ba", "ce", "es", "fw"), "ess"),
    **dict.fromkeys(("ca", "cc", "cs", "ct", "gt"), "ng"),
    "pv": "solar",
    "hy": "hydro",
    "ps": "hydrops",
}
_CENT_USD = 0.01


def read_generators(
    case: CaseFile, buses: pd.DataFrame, own: Path | None, all_in_service: bool, omissions: Omissions
) -> pd.DataFrame:
    """Those that take part, by name, with their commitment data and their `row` in mpc.gen."""
    gen, gencost, notes = case.matrix("gen"), case.matrix("gencost"), omissions.notes
    if len(gencost) not in (0, len(gen), 2 * len(gen)):
        cause = f"mpc.gencost has {len(gencost):,} rows for {len(gen):,} generators"
        raise InputError(f"{case.where('gencost')}: {cause}. Give each one.")
    at_bus = buses.iloc[bus_positions(gen, "GEN_BUS", buses)]
    types = case.words("gentype", len(gen)) or [""] * len(gen)
    fuels = [fuel_of(word) for word in case.words("genfuel", len(gen)) or [""] * len(gen)]
    generators = pd.DataFrame(
        {
            "row": np.arange(len(gen)),
            "place": [gen.where(row) for row in range(len(gen))],
            "bus": at_bus.index,
            "area": at_bus["area"].to_numpy(),
            "fuel": [
                _FUEL_OF_TYPE.get(kind, fuel) if fuel == UNKNOWN_FUEL else fuel
                for fuel, kind in zip(fuels, types, strict=True)
            ],
            "min_mw": gen.numbers("PMIN"),
            "max_mw": gen.numbers("PMAX"),
            "in_service": all_in_service | (gen.numbers("GEN_STATUS") > 0),
        },
        index=[f"gen_{row + 1}" for row in range(len(gen))],
    )
    generators = with_commitment(generators, gen, gencost, own, notes, omissions.problems)
    is_upside_down = generators["in_service"] & (generators["min_mw"] > generators["max_mw"])
    gen.refuse(is_upside_down.to_numpy(), "PMIN is above PMAX. Correct one.")
    if len(out := generators[~generators["in_service"]]):
        size = f"{counted(len(out), 'generator')} of {out['max_mw'].sum():,.0f} MW"
        notes.append(f"Left out, as out of service: {size} ({listing(out.index, 5)}).")
    generators = generators[generators["in_service"] & at_bus["in_service"].to_numpy()]
    if len(storage := generators[generators["fuel"].isin(_STORAGE_FUELS)]):
        what = f"storage units, whose energy the case does not give ({listing(storage.index)}),"
        omissions.add("storage", storage["place"].iloc[0], what)
    generators = generators.drop(storage.index)
    return generators.assign(renewable=generators["renewable"] & (generators["min_mw"] >= 0))


def add_generators(draft: Draft, case: CaseFile, generators: pd.DataFrame, segments: int) -> pd.DataFrame:
    """Returns the renewables, in the draft's order."""
    gencost = case.matrix("gencost")
    is_empty = (generators["max_mw"] == 0) & (generators["min_mw"] == 0)
    draft.note_left_out(list(generators.index[is_empty]))
    generators = generators[~is_empty]
    require_count(case.path, "thermal units", int((~generators["renewable"]).sum()))
    require_count(case.path, "renewables", int(generators["renewable"].sum()))
    errors_usd_per_h, flattened = [], []
    for generator in generators.itertuples():
        curve = _curve(generator, gencost, segments)
        if generator.renewable:
            usd_per_mwh = float(np.diff(curve.costs_usd_per_h[[0, -1]])[0] / generator.max_mw)
            if np.abs(curve.costs_usd_per_h - usd_per_mwh * curve.outputs_mw).max() > _CENT_USD:
                flattened.append(generator.Index)
            renewable = Renewable(generator.Index, generator.bus, usd_per_mwh, fuel=_label(generator))
            draft.renewables.append((generator.place, renewable))
        else:
            errors_usd_per_h.append(curve.error_usd_per_h)
            draft.thermal_units.append((generator.place, _thermal_unit(generator, curve)))
    if curved := np.count_nonzero(errors_usd_per_h):
        cut = f"The polynomial costs of {counted(int(curved), 'unit')} are cut into"
        error = f"which moves their sum by up to about ${sum(errors_usd_per_h):,.2f} an hour"
        draft.notes.append(f"{cut} {counted(segments, 'segment')}, {error}.")
    if flattened:
        cause = "A renewable has one cost per MWh, so the mean slope stands for the curves of"
        draft.notes.append(f"{cause} {listing(flattened)}, without their cost at no load.")
    _note_costs(draft, gencost, len(case.matrix("gen")), generators)
    return generators[generators["renewable"]]


def _note_costs(draft: Draft, gencost: Matrix, count: int, generators: pd.DataFrame) -> None:
    if len(gencost) > count:
        draft.notes.append("The costs of reactive power, in the second half of mpc.gencost, are not read.")
    if len(gencost) and gencost.numbers("SHUTDOWN")[generators["row"]].any():
        draft.notes.append(
            "Shut-down costs are added to the file's start costs. That differs for a unit that ends a day in "
            "another state than it began."
        )
    if len(consuming := generators[generators["min_mw"] < 0]):
        draft.notes.append(
            f"A negative PMIN is read as a fixed load ({-consuming['min_mw'].sum():,.1f} MW in all) and a "
            f"unit that must run and may offset it, at the same costs: {listing(consuming.index, 5)}."
        )


def _curve(generator: Any, gencost: Matrix, segments: int) -> Curve:
    low_mw = 0.0 if generator.renewable else generator.min_mw
    if not np.isnan(generator.cost_usd_per_mwh):
        return straight_curve(low_mw, generator.max_mw, generator.cost_usd_per_mwh)
    if not len(gencost):
        remedy = "Add mpc.gencost, or give cost_usd_per_mwh in a table named by system.generators."
        raise InputError(f"{generator.place}: {generator.Index} has no cost. {remedy}")
    return read_curve(gencost, generator.row, low_mw, generator.max_mw, segments).times(generator.cost_factor)


def _label(generator: Any) -> str:
    return "" if generator.fuel == UNKNOWN_FUEL else str(generator.fuel)


def _thermal_unit(generator: Any, curve: Curve) -> ThermalUnit:
    outputs_mw = tuple((curve.outputs_mw - min(generator.min_mw, 0.0)).tolist())
    costs_usd_per_h = tuple(curve.costs_usd_per_h.tolist())
    if generator.min_mw < 0:
        return ThermalUnit(
            generator.Index,
            generator.bus,
            outputs_mw,
            costs_usd_per_h,
            ramp_up_mw_per_h=generator.ramp_mw_per_h,
            ramp_down_mw_per_h=generator.ramp_mw_per_h,
            must_run=True,
            offers_reserve=False,
            fuel=_label(generator),
        )
    starts = {generator.min_down_hours: generator.hot_start_usd}
    if generator.cold_start_usd > generator.hot_start_usd:
        starts[max(generator.cold_after_hours, generator.min_down_hours)] = generator.cold_start_usd
    first_hour_mw = generator.min_mw + generator.ramp_mw_per_h / 2
    return ThermalUnit(
        name=generator.Index,
        bus=generator.bus,
        cost_points_mw=outputs_mw,
        cost_points_usd_per_h=costs_usd_per_h,
        start_after_hours=tuple(starts),
        start_costs_usd=tuple(starts.values()),
        ramp_up_mw_per_h=generator.ramp_mw_per_h,
        ramp_down_mw_per_h=generator.ramp_mw_per_h,
        startup_limit_mw=first_hour_mw,
        shutdown_limit_mw=first_hour_mw,
        min_up_hours=generator.min_up_hours,
        min_down_hours=generator.min_down_hours,
        must_run=generator.must_run,
        fast_start=generator.fast_start,
        offers_reserve=generator.offers_reserve,
        fuel=_label(generator),
    )

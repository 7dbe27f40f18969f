"""Generators: a renewable if its range changes and it needs nothing else, and otherwise a thermal unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.system.arrays import Array, Mask
from models.system.case import ThermalState
from models.system.devices import Renewable, ThermalUnit
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.draft import Draft
from runner.formats.systems.pglib import FAST_START_HOURS
from runner.formats.systems.pypsa_network.components import Components

_QUADRATIC_SEGMENTS = 10
_ABOVE_MAXIMUM = "it exceeds p_max_pu. Lower it."
_RAMPS = {"ramp_limit_up": "ramp_limit_start_up", "ramp_limit_down": "ramp_limit_shut_down"}


@dataclass(frozen=True, eq=False)
class Ranges:
    """What each generator may give when on."""

    min_mw: Array  # [snapshot, generator]
    max_mw: Array
    has_series: Mask  # [generator]

    def take(self, generators: np.ndarray) -> "Ranges":
        return Ranges(self.min_mw[:, generators], self.max_mw[:, generators], self.has_series[generators])


def output_ranges(generators: Components, committable: np.ndarray) -> Ranges:
    """The generators named in `committable` may have a maximum under their minimum, which keeps them off."""
    sign = generators["sign"]
    low, high = (generators.by_snapshot(f"p_{end}_pu") * generators["capacity"] for end in ("min", "max"))
    is_above = low > high + TOLERANCE_MW
    is_out = is_above & pd.Index(generators.names).isin(committable) & (high >= 0)
    generators.refuse("p_min_pu", is_above & ~is_out, _ABOVE_MAXIMUM)
    fixed = generators.by_snapshot("p_set")
    is_fixed = ~np.isnan(fixed)
    generators.refuse(
        "p_set",
        is_fixed & generators["committable"],
        "the market sets a committable generator's output. Remove the value, or make committable False.",
    )
    is_outside = (fixed < low - TOLERANCE_MW) | (fixed > high + TOLERANCE_MW)
    generators.refuse("p_set", is_outside, "it is outside the generator's range. Correct or remove it.")
    low = np.where(is_out, low, np.minimum(low, high))
    low, high = np.where(is_fixed, fixed, low), np.where(is_fixed, fixed, high)
    cause = "a generator that consumes is not modelled. Make it a load, or remove it."
    generators.refuse("sign", sign <= 0, cause)
    generators.refuse("p_min_pu", low < 0, cause)
    has_series = np.any([generators.has_series(name) for name in ("p_min_pu", "p_max_pu", "p_set")], axis=0)
    return Ranges(low * sign, high * sign, has_series)


def follows_profile(generators: Components, forecast: Ranges, actual: Ranges) -> Mask:
    """Which become renewables. A series that never changes counts, unless only a thermal unit will do."""
    min_varies, max_varies = np.zeros((2, len(generators)), dtype=bool)
    for each in (forecast, actual):
        min_varies |= (each.min_mw != forecast.min_mw[0]).any(axis=0)
        max_varies |= (each.max_mw != forecast.max_mw[0]).any(axis=0)
    thermal_features = {
        "committable": generators["committable"],
        "marginal_cost_quadratic": generators.constant("marginal_cost_quadratic") != 0,
        "marginal_cost": generators.varies("marginal_cost"),
    }
    most_mw = np.maximum(forecast.max_mw.max(axis=0), actual.max_mw.max(axis=0))
    for ramp in _RAMPS:
        thermal_features[ramp] = ramps_mw(generators, ramp)[0] < most_mw
    for feature, has_it in thermal_features.items():
        cause = (
            "this needs a thermal unit, whose least output cannot change between snapshots or in the actuals"
        )
        generators.refuse(
            feature, min_varies & has_it, f"{cause}. Reset it, or make p_min_pu and p_set constant."
        )
    return (min_varies | max_varies | forecast.has_series) & ~np.any(list(thermal_features.values()), axis=0)


def add_renewables(draft: Draft, generators: Components) -> None:
    usd_per_mwh = (generators.constant("marginal_cost") / mw_per_unit(generators)).tolist()
    rows = zip(generators.names, generators["bus"], usd_per_mwh, _fuels(generators), strict=True)
    draft.renewables += [
        (generators.place, Renewable(name, bus, cost, fuel=fuel)) for name, bus, cost, fuel in rows
    ]


def add_thermal_units(
    draft: Draft, generators: Components, ranges: Ranges, actual: Ranges, step_hours: float
) -> None:
    max_mw = np.maximum(ranges.max_mw.max(axis=0), actual.max_mw.max(axis=0))
    generators.refuse("p_min_pu", ranges.min_mw[0] > max_mw + TOLERANCE_MW, _ABOVE_MAXIMUM)
    min_mw, is_committable = np.minimum(ranges.min_mw[0], max_mw), generators["committable"]
    cause = "committing modules is not modelled. Make each module a generator."
    generators.refuse("p_nom_mod", is_committable & (generators["p_nom_mod"] > 0), cause)
    (up_mw, startup_mw), (down_mw, shutdown_mw) = (ramps_mw(generators, ramp) for ramp in _RAMPS)
    up_hours, down_hours = (
        generators[f"min_{way}_time"] * is_committable * step_hours for way in ("up", "down")
    )
    start_usd, stop_usd = (
        generators.constant(f"{event}_cost") * is_committable for event in ("start_up", "shut_down")
    )
    columns = {
        "name": generators.names,
        "bus": generators["bus"],
        "ramp_up_mw_per_h": up_mw / step_hours,
        "ramp_down_mw_per_h": down_mw / step_hours,
        "startup_limit_mw": startup_mw,
        "shutdown_limit_mw": shutdown_mw,
        "min_up_hours": up_hours,
        "min_down_hours": down_hours,
        "fuel": _fuels(generators),
        "must_run": ~is_committable,
        "fast_start": is_committable & (np.maximum(up_hours, down_hours) <= FAST_START_HOURS),
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    curves = _cost_curves(generators, min_mw, max_mw, draft.notes)
    for row, curve, cost_usd in zip(rows, curves, (start_usd + stop_usd).tolist(), strict=True):
        fields = dict(zip(columns, row, strict=True))
        unit = ThermalUnit(
            cost_points_mw=curve[0], cost_points_usd_per_h=curve[1], start_costs_usd=(cost_usd,), **fields
        )
        draft.thermal_units.append((generators.place, unit))

    if is_committable.any():
        draft.notes.append(
            f"Real time may start the committable generators whose minimum up and down times are at most "
            f"{FAST_START_HOURS} hours: {columns['fast_start'].sum():,} of {is_committable.sum():,}."
        )
    if stop_usd.any():
        draft.notes.append(
            f"The shut_down_cost of {generators.listed(stop_usd != 0)} is paid with each start, which "
            "differs from PyPSA where a unit ends the day in another state than it began."
        )
    is_cut = (startup_mw > min_mw + up_mw + TOLERANCE_MW) | (shutdown_mw > min_mw + down_mw + TOLERANCE_MW)
    if (is_cut := is_cut & is_committable).any():
        draft.notes.append(
            f"In the hour of a start, and that before a stop, {generators.listed(is_cut)} can give at most "
            "minimum output plus an hour's ramp. PyPSA's start-up and shut-down limits allow more, and can "
            "force more, so the cost can differ either way. With limits of at most p_min_pu plus the ramp, "
            "the two agree."
        )
    is_ramped = np.minimum(up_mw, down_mw) < max_mw - min_mw
    draft.initial_state = _initial_state(generators, min_mw, is_ramped, step_hours, draft.notes)


def _fuels(generators: Components) -> np.ndarray:
    return np.array([" ".join(carrier.split()) for carrier in generators["carrier"]], dtype=object)


def mw_per_unit(generators: Components) -> Array:
    """MW for each unit of the generator's own power. Any other sign has been refused."""
    return np.where(generators["sign"] > 0, generators["sign"], 1.0)


def ramps_mw(generators: Components, ramp: str) -> tuple[Array, Array]:
    """In a snapshot when on, and at a start or stop. If only one is given, PyPSA takes 1 for the other."""
    shares = np.array([generators.constant(ramp), generators[_RAMPS[ramp]]])
    size_mw = generators["capacity"] * mw_per_unit(generators)
    has_neither = np.isnan(shares).all(axis=0)
    running_mw, switching_mw = np.where(has_neither, np.inf, np.nan_to_num(shares, nan=1) * size_mw)
    return running_mw, np.where(generators["committable"], switching_mw, np.inf)


def _cost_curves(
    generators: Components, min_mw: Array, max_mw: Array, notes: list[str]
) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    """Each unit's outputs in MW, and their costs in $/h."""
    sign = mw_per_unit(generators)
    fixed = generators.constant("stand_by_cost") * generators["committable"]
    linear = generators.by_snapshot("marginal_cost")[0] / sign
    square = generators.constant("marginal_cost_quadratic") / sign**2
    segments = np.where(square != 0, _QUADRATIC_SEGMENTS, 1) * (max_mw > min_mw)
    if square.any():
        effect = "moves the cost by" if (square < 0).any() else "adds"
        error_usd_per_h = (np.abs(square) * ((max_mw - min_mw) / _QUADRATIC_SEGMENTS / 2) ** 2).sum()
        notes.append(
            f"The quadratic costs of {generators.listed(square != 0)} became {_QUADRATIC_SEGMENTS} segments "
            f"each, which {effect} at most ${error_usd_per_h:,.2f} an hour in all."
        )
    curves = []
    for unit, count in enumerate(segments):
        points_mw = np.linspace(min_mw[unit], max_mw[unit], count + 1)
        usd_per_h = fixed[unit] + linear[unit] * points_mw + square[unit] * points_mw**2
        curves.append((tuple(points_mw.tolist()), tuple(usd_per_h.tolist())))
    return curves


def _initial_state(
    generators: Components, min_mw: Array, is_ramped: Mask, step_hours: float, notes: list[str]
) -> ThermalState | None:
    """None where nothing leads into the first snapshot, or where an output would have to be made up."""
    is_committable, output_mw = generators["committable"], generators["p_init"] * mw_per_unit(generators)
    if not is_committable.any() and np.isnan(output_mw[is_ramped]).all():
        return None
    up, down = generators["up_time_before"], generators["down_time_before"]
    is_on = ~is_committable | ((down <= 0) & (up > 0))
    if (is_unknown := is_on & is_ramped & np.isnan(output_mw)).any():
        notes.append(
            f"The ramps of {generators.listed(is_unknown)} have no p_init to begin from. So for all units "
            "the first day begins freely, without up_time_before, down_time_before and p_init, which can "
            "cost less than in PyPSA. Give that p_init to keep the state of all units."
        )
        return None
    snapshots = np.where(is_on, up, np.where(down > 0, down, generators["min_down_time"]))
    # Only a ramp or a shut-down limit looks at the output, so otherwise any will do.
    matters = ~np.isnan(output_mw) & (is_ramped | ~np.isnan(generators["ramp_limit_shut_down"]))
    output_mw = is_on * np.where(matters, output_mw, min_mw)
    return ThermalState(is_on.astype(float), snapshots * step_hours, output_mw, np.zeros(len(generators)))

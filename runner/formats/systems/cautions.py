"""What is allowed in a system, yet would make its results senseless or is worth a second look."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from models.market.reachable import must_stay_idle, reachable_levels
from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import Plant, ThermalUnit
from models.system.profiles import Profiles
from models.system.rules import Penalties
from runner.errors import listing
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.describe import counted
from runner.formats.systems.reserve_cautions import dearer_than_imbalance, nobody_may_hold

_HOURS_A_DAY = 24
_CENT_USD = 0.01
_FAR_ABOVE_A_SHARE_MW = 5


def cautions(system: System, penalties: Penalties, days: Sequence[date] = ()) -> tuple[str, ...]:
    """What would make results senseless on these days; without days, anywhere in the data."""
    texts = list(_dearer_than_shedding(system, penalties.unserved_usd_per_mwh, days))
    texts += [text for plant in system.plants for text in _cannot_move(system, plant)]
    texts += [text for plant in system.plants for text in _borrows_water(plant)]
    texts += nobody_may_hold(system)
    texts += dearer_than_imbalance(system, penalties)
    texts += _shares_for_mw(system)
    texts += _intraday_shares_for_mw(system)
    texts += _certain_penalties(system, days)
    return tuple(texts)


def remarks(system: System) -> tuple[str, ...]:
    """Unusual data, and what is made of them."""
    texts = []
    if capacitors := [line.name for line in system.lines if line.reactance_pu < 0]:
        texts.append(f"Taken for series capacitors, by their negative reactance: {listing(capacitors)}.")
    curved = [unit for unit in system.thermal_units if len(unit.cost_points_mw) > 2]
    if concave := dict.fromkeys(unit.name for unit in curved if not unit.is_convex):
        texts.append(
            f"The cost curves of {listing(concave)} are not convex. The market follows them exactly, which "
            "adds integers and can slow it. A price that such a unit sets is the slope of the segment in use."
        )
    bends = {unit.name: unit.bend_usd_per_h.max() for unit in curved if unit.name not in concave}
    if bent := [name for name, usd_per_h in bends.items() if usd_per_h >= _CENT_USD]:
        texts.append(
            f"The cost curves of {listing(bent)} are convex but for rounding. The market takes their cheaper "
            f"segments first, which moves a cost by at most ${max(bends.values()):,.2f} an hour."
        )
    if falling := dict.fromkeys(unit.name for unit in system.thermal_units if _cost_falls(unit)):
        texts.append(
            f"The hourly cost of {listing(falling)} falls as output rises. Check that a cost curve holds "
            "total costs in $/h, and not marginal ones."
        )
    unrated = [unit.name for unit in system.thermal_units if not unit.co2_points_t_per_h]
    if 0 < len(unrated) < len(system.thermal_units):
        texts.append(f"Without a CO2 rate, and so counted as emitting none: {listing(unrated)}.")
    if system.reserve_products and system.plants and not any(plant.offers_reserve for plant in system.plants):
        texts.append(
            "The system has reserve products, but no plant offers reserve, so none earns from them. "
            "`offers_reserve: true` lets a plant do so."
        )
    steady = [plant for plant in system.plants if plant.name not in system.forecast.inflow_mw]
    inexact = [plant for plant in steady if not reachable_levels(plant, 1.0, _HOURS_A_DAY).is_exact]
    if names := [plant.name for plant in inexact if not _is_stuck(plant)]:
        texts.append(
            f"The unlike units of {listing(names)} can meet the day-end level from too many levels to list. "
            "Windows keep to a part of them, which may save less. A final_level_tolerance_mwh lifts this."
        )
    free = [plant for plant in system.plants if plant.final_level_is_free]
    if stocked := [plant for plant in free if plant.initial_level_mwh > plant.min_level_mwh]:
        water_mwh = sum(plant.initial_level_mwh - plant.min_level_mwh for plant in stocked)
        texts.append(
            f"The final level of {listing(plant.name for plant in stocked)} is free, so each day may use the "
            f"{water_mwh:,g} MWh that it begins with, and pays nothing for that water."
        )
    return tuple(texts)


def _cost_falls(unit: ThermalUnit) -> bool:
    """While staying positive. A subsidised unit's cost goes below zero."""
    return min(unit.cost_points_usd_per_h) > 0 and bool((unit.marginal_usd_per_mwh < -_CENT_USD).any())


def _dearer_than_shedding(system: System, unserved_usd_per_mwh: float, days: Sequence[date]) -> Iterator[str]:
    spans = [(each, _on_days(each, days)) for each in (system.forecast, system.actual)]
    costs = {
        unit.name: _dearest_usd_per_mwh(unit) + _most_added_usd_per_mwh(unit, spans)
        for unit in system.thermal_units
    }
    costs |= {unit.name: unit.cost_usd_per_mwh for unit in system.renewables}
    costs |= {unit.name: unit.generate_cost_usd_per_mwh for unit in system.psh_units}
    if dear := [f"{name} (${cost:,.0f}/MWh)" for name, cost in costs.items() if cost >= unserved_usd_per_mwh]:
        yield (
            f"Shedding load, at ${unserved_usd_per_mwh:,.0f}/MWh, costs no more than output from "
            f"{listing(dear)}, so the market may shed load instead. Check that costs are in $/MWh, or raise "
            "penalties.unserved_usd_per_mwh."
        )


def _dearest_usd_per_mwh(unit: ThermalUnit) -> float:
    """The last MW, or the average at full output if the cost at minimum output makes that dearer."""
    average = -np.inf if unit.must_run else unit.cost_points_usd_per_h[-1] / unit.max_mw
    return float(unit.marginal_usd_per_mwh.max(initial=average))


def _most_added_usd_per_mwh(unit: ThermalUnit, spans: list[tuple[Profiles, Mask]]) -> float:
    """By its cost series, in the chosen intervals."""
    usual = unit.usual_usd_per_mwh
    highest = [
        profiles.thermal_usd_per_mwh[unit.name].max(where=is_chosen, initial=-np.inf)
        if unit.name in profiles.thermal_usd_per_mwh
        else usual
        for profiles, is_chosen in spans
    ]
    return float(max(highest) - usual)


def _intraday_shares_for_mw(system: System) -> Iterator[str]:
    if (intraday := system.intraday) is None:
        return
    hour_of_row = (intraday.hour - np.datetime64(system.forecast.start)) // np.timedelta64(1, "h")
    names = []
    for renewable, planned_mw in zip(system.renewables, system.forecast.renewable_max_mw.T, strict=True):
        if (issued_mw := intraday.renewable_max_mw.get(renewable.name)) is not None:
            given = ~np.isnan(issued_mw)
            if (
                0 < issued_mw[given].max(initial=0) <= 1
                and planned_mw[hour_of_row[given]].max() > _FAR_ABOVE_A_SHARE_MW
            ):
                names.append(renewable.name)
    if names:
        yield (
            f"The intraday forecasts of {listing(names)} are never above 1 MW, though the day-ahead "
            "forecast of the same hours is far higher. Give available_mw in MW, not as a share or in GW."
        )


def _shares_for_mw(system: System) -> Iterator[str]:
    ratings_mw = {unit.name: unit.max_mw for unit in system.thermal_units}
    series = [(*each, ratings_mw) for each in system.actual.thermal_available_mw.items()]
    ratings_mw = {unit.name: unit.rating_mw for unit in system.psh_units}
    series += [(*each, ratings_mw) for each in system.actual.psh_available_mw.items()]
    if names := [name for name, mw, ratings in series if 0 < mw.max() <= 1 < ratings[name] / 2]:
        yield (
            f"The available_mw of {listing(names)} is never above 1 MW, which looks like a share. "
            "Give it in MW."
        )


def _is_stuck(plant: Plant) -> bool:
    return must_stay_idle(plant, 1.0, _HOURS_A_DAY)


def _cannot_move(system: System, plant: Plant) -> Iterator[str]:
    is_stuck = plant.name not in system.forecast.inflow_mw and _is_stuck(plant)
    if is_stuck and plant.final_level_is_free:
        yield (
            f"The plant {plant.name} cannot move: from its level of {plant.initial_level_mwh:,g} MWh, "
            "no unit has the water or the room to run for an hour. Check its levels and its least power."
        )
    elif is_stuck:
        yield (
            f"The plant {plant.name} cannot move: no day-ahead schedule in which it runs can return to its "
            f"level of {plant.final_level_mwh:,g} MWh by midnight, so it stays idle unless load needs it. "
            f"{way_to_move(plant)}"
        )
    pump_mw = min((unit.pump_min_mw for unit in plant.units if unit.pump_max_mw), default=0.0)
    supply_mw = _capacity_mw(system) - sum(unit.generate_max_mw for unit in plant.units)
    load_mw = system.forecast.load_mw
    negative_load_mw = -load_mw.sum(axis=1, where=load_mw < 0)
    supply_mw += (system.forecast.renewable_max_mw.sum(axis=1) + negative_load_mw).max()
    if pump_mw > supply_mw + TOLERANCE_MW:
        yield (
            f"The pumps of {plant.name} cannot be fed: the smallest needs {pump_mw:,g} MW, and all else can "
            f"generate {supply_mw:,g} MW. Add generation, or lower pump_min_mw or pump_max_mw."
        )


def _borrows_water(plant: Plant) -> Iterator[str]:
    if (free_mwh := plant.final_level_mwh - plant.day_end_range_mwh[0]) > 0:
        yield (
            f"The plant {plant.name} has no room for its tolerance above its final level, so it may end each "
            f"day {free_mwh:,g} MWh below, and that water is free. Lower its initial and final levels."
        )


def way_to_move(plant: Plant) -> str:
    hour_mwh = [unit.pump_max_mw * unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    if not hour_mwh:
        return "It has no pump: set final_level_mwh below initial_level_mwh."
    if not any(unit.generate_max_mw for unit in plant.units):
        return "It has no turbine: set final_level_mwh above initial_level_mwh."
    tolerance_mwh = float(np.ceil(min(hour_mwh)))
    if _is_stuck(replace(plant, final_level_tolerance_mwh=tolerance_mwh)):
        return "An hour at its least power moves more water than it has room for. Check its levels."
    return f"Give it final_level_tolerance_mwh: {tolerance_mwh:.0f}, an hour's pumping, to let it run."


def _on_days(profiles: Profiles, days: Sequence[date]) -> Mask:
    """[interval]; without days, all."""
    times = np.datetime64(profiles.start) + np.arange(len(profiles)) * np.timedelta64(
        profiles.step_minutes, "m"
    )
    return np.isin(times.astype("M8[D]"), np.array(days, dtype="M8[D]")) | (not days)


def _actual_limits_mw(system: System) -> tuple[Array, Array, Array]:
    """[interval]: the most that units can generate, the least that they must, and the most pumping."""
    actual = system.actual
    capacity_mw, floor_mw, pumps_mw = np.zeros((3, len(actual)))
    for unit in system.thermal_units:
        available_mw = actual.thermal_available_mw.get(unit.name, unit.max_mw)
        can_run = available_mw >= unit.min_mw - TOLERANCE_MW
        capacity_mw += available_mw * can_run
        floor_mw += unit.min_mw * unit.must_run * can_run
    for turbine in system.psh_units:
        available_mw = actual.psh_available_mw.get(turbine.name, turbine.rating_mw)
        generate_mw = np.minimum(available_mw, turbine.generate_max_mw)
        is_whole = available_mw >= turbine.rating_mw - TOLERANCE_MW
        pump_mw = np.minimum(np.where(is_whole, np.inf, available_mw), turbine.pump_max_mw)
        capacity_mw += generate_mw * (generate_mw >= turbine.generate_min_mw - TOLERANCE_MW)
        pumps_mw += pump_mw * (pump_mw >= turbine.pump_min_mw - TOLERANCE_MW)
    return capacity_mw, floor_mw, pumps_mw


def _certain_penalties(system: System, days: Sequence[date]) -> Iterator[str]:
    actual = system.actual
    on_these_days = _on_days(actual, days)
    capacity_mw, floor_mw, pumps_mw = _actual_limits_mw(system)
    excesses = {
        "Actual load exceeds all that can generate": actual.net_load_mw - capacity_mw,
        "Output that must run exceeds actual load and pumping": (
            floor_mw + actual.renewable_min_mw.sum(axis=1) - actual.load_mw.sum(axis=1) - pumps_mw
        ),
    }
    for what, excess_mw in excesses.items():
        if len(over := np.flatnonzero((excess_mw > TOLERANCE_MW) & on_these_days)):
            first = actual.time_of(int(over[0]))
            yield (
                f"{what} in {counted(len(over), 'interval')}, by up to "
                f"{round(excess_mw[over].max(), 1):,g} MW, first at {first:%Y-%m-%d %H:%M}. "
                "Penalties will set those costs and prices."
            )


def _capacity_mw(system: System) -> float:
    thermal_mw = sum(unit.max_mw for unit in system.thermal_units)
    return thermal_mw + sum(unit.generate_max_mw for unit in system.psh_units)

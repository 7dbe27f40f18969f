"""The exact value of a reservoir's level in each scenario, with modes and pump-start caps relaxed.

    V_t(e) = max_d R_t(d) + V_{t+1}(what standing leaves of e + inflow - d)

R_t is the revenue of drawing d MWh, less the cost of generating; spill draws for nothing. Both terms are
concave and piecewise linear, so V_t is their segments merged in order of falling slope, then clipped to the
reservoir's limits.
"""

from dataclasses import dataclass

import numpy as np

from models.market.day_end import flat
from models.market.outlook import Outlook, kept_share, steady_outlook
from models.market.tail import WaterValue
from models.market.unit_groups import unit_max_mw
from models.system.arrays import Array
from models.system.devices import Plant


@dataclass(frozen=True, eq=False)
class Revenues:
    """Each interval's revenue against water drawn, as segments that start at full pumping."""

    full_pumping_mwh: Array  # [interval]: water that it stores
    full_pumping_usd: Array  # [scenario, interval]
    widths_mwh: Array  # [scenario, interval, segment]
    slopes_usd_per_mwh: Array  # [scenario, interval, segment]


@dataclass(frozen=True, eq=False)
class ScenarioValues:
    """One value function a scenario, all over the same range of levels."""

    levels_mwh: Array  # [scenario, breakpoint]
    values_usd: Array  # [scenario, breakpoint]

    def at(self, levels_mwh: Array) -> Array:
        """[scenario, level]"""
        pairs = zip(self.levels_mwh, self.values_usd, strict=True)
        return np.array([np.interp(levels_mwh, levels, values) for levels, values in pairs])


def scenario_values(
    plant: Plant,
    prices_usd_per_mwh: Array,
    step_hours: float,
    day_end: WaterValue | None = None,
    outlook: Outlook | None = None,
) -> ScenarioValues:
    """A price taker's best revenue over `prices_usd_per_mwh[scenario, interval]`, by starting level."""
    outlook = outlook or steady_outlook((plant,), prices_usd_per_mwh.shape[1])
    revenues = _price_taker_revenues(plant, prices_usd_per_mwh, step_hours, outlook)
    if np.isfinite(outlook.room_mw).any():
        revenues = _within_room(revenues, outlook.room_mw[:, 0] * step_hours)
    return backward_pass(plant, revenues, outlook.inflow_mw[:, 0], step_hours, day_end)


def backward_pass(
    plant: Plant, revenues: Revenues, inflow_mw: Array, step_hours: float, day_end: WaterValue | None = None
) -> ScenarioValues:
    """Without `day_end` the last interval must end in the plant's day-end range.

    Where no level leads there, the values are those of a full reservoir, which comes nearest.
    """
    day_end = day_end or flat(*plant.day_end_range_mwh)
    scenarios, intervals = revenues.full_pumping_usd.shape
    step_widths, step_slopes = (
        revenues.widths_mwh,
        _concave_hull(revenues.widths_mwh, revenues.slopes_usd_per_mwh),
    )
    inflow_mwh, kept = inflow_mw * step_hours, kept_share(plant, step_hours)
    if inflow_mwh.any():
        spill_mwh = np.broadcast_to(inflow_mwh[:, None], (scenarios, intervals, 1))
        step_widths, step_slopes = (
            np.dstack([step_widths, spill_mwh]),
            np.dstack([step_slopes, 0 * spill_mwh]),
        )
    lowest_mwh = float(day_end.levels_mwh[0])
    at_lowest_usd = np.full(scenarios, day_end.values_usd[0])
    widths = np.tile(np.diff(day_end.levels_mwh), (scenarios, 1))
    slopes = np.diff(day_end.values_usd) / widths
    for t in reversed(range(intervals)):
        slopes = np.hstack([slopes, step_slopes[:, t]])
        order = np.argsort(-slopes, axis=1, kind="stable")
        slopes = np.take_along_axis(slopes, order, axis=1)
        widths = np.take_along_axis(np.hstack([widths, step_widths[:, t]]), order, axis=1)
        first_mwh = lowest_mwh - revenues.full_pumping_mwh[t] - inflow_mwh[t]
        edges = _running_total(np.full(scenarios, first_mwh), widths)
        if kept < 1:
            edges, slopes = plant.min_level_mwh + (edges - plant.min_level_mwh) / kept, slopes * kept
        below_minimum = np.diff(np.minimum(edges, plant.min_level_mwh))
        at_lowest_usd = at_lowest_usd + revenues.full_pumping_usd[:, t] + (below_minimum * slopes).sum(axis=1)
        lowest_mwh = min(max(edges[0, 0], plant.min_level_mwh), plant.max_level_mwh)
        widths = np.diff(np.clip(edges, plant.min_level_mwh, plant.max_level_mwh))
        used = widths.any(axis=0)
        widths, slopes = widths[:, used], slopes[:, used]
    return ScenarioValues(
        _running_total(np.full(scenarios, lowest_mwh), widths), _running_total(at_lowest_usd, widths * slopes)
    )


def _running_total(start: Array, steps: Array) -> Array:
    return np.concatenate([start[..., None], steps], axis=-1).cumsum(axis=-1)


def _price_taker_revenues(plant: Plant, prices: Array, step_hours: float, outlook: Outlook) -> Revenues:
    pump_mw, generate_mw = (
        unit_max_mw(plant.units, mode, outlook.available_mw) for mode in ("pump", "generate")
    )
    pumps = np.array([(1 / unit.pump_efficiency, 0.0) for unit in plant.units])
    turbines = np.array([(unit.generate_efficiency, unit.generate_cost_usd_per_mwh) for unit in plant.units])
    widths, slopes = [], []
    for units, power_mw in ((pumps, pump_mw), (turbines, generate_mw)):
        kinds, kind = np.unique(units, axis=0, return_inverse=True)
        power_per_water, cost_usd_per_mwh = kinds.T
        water_mwh = power_mw @ np.eye(len(kinds))[kind] / power_per_water * step_hours
        usd_per_water = (prices[..., None] - cost_usd_per_mwh) * power_per_water
        order = np.argsort(-usd_per_water, axis=-1)
        widths.append(np.take_along_axis(water_mwh[None], order, axis=-1))
        slopes.append(np.take_along_axis(usd_per_water, order, axis=-1))
    return Revenues(
        full_pumping_mwh=(pump_mw / pumps[:, 0]).sum(axis=1) * step_hours,
        full_pumping_usd=-prices * pump_mw.sum(axis=1) * step_hours,
        widths_mwh=np.concatenate(widths, axis=-1),
        slopes_usd_per_mwh=np.concatenate(slopes, axis=-1),
    )


def _within_room(revenues: Revenues, room_mwh: Array) -> Revenues:
    """Keep the part of each interval's segments that is within `room_mwh[interval, (least, most)]`."""
    first_mwh = -revenues.full_pumping_mwh
    edges_mwh = _running_total(
        np.broadcast_to(first_mwh, revenues.full_pumping_usd.shape), revenues.widths_mwh
    )
    least_mwh = room_mwh[:, 0].clip(first_mwh, edges_mwh[0, :, -1])
    skipped_mwh = np.diff(np.minimum(edges_mwh, least_mwh[:, None]))
    return Revenues(
        full_pumping_mwh=-least_mwh,
        full_pumping_usd=revenues.full_pumping_usd + (skipped_mwh * revenues.slopes_usd_per_mwh).sum(axis=-1),
        widths_mwh=np.diff(
            edges_mwh.clip(least_mwh[:, None], np.maximum(room_mwh[:, 1], least_mwh)[:, None])
        ),
        slopes_usd_per_mwh=revenues.slopes_usd_per_mwh,
    )


def _concave_hull(widths: Array, slopes: Array) -> Array:
    """Slopes of the least concave function above the segments; they rise at negative prices.

    Segment i gets the least, over first segments j <= i, of the steepest chord from j to a k >= i.
    """
    rising = (np.diff(slopes) > 0).any(axis=-1)
    width, slope = widths[rising], slopes[rising]
    best = np.full(slope.shape, np.inf)
    for first in range(slope.shape[1]):
        span = width[:, first:].cumsum(axis=1)
        rise = (width * slope)[:, first:].cumsum(axis=1)
        chords = np.divide(rise, span, out=slope[:, first:].copy(), where=span > 0)
        steepest = np.maximum.accumulate(chords[:, ::-1], axis=1)[:, ::-1]
        best[:, first:] = np.minimum(best[:, first:], steepest)
    hull = slopes.copy()
    hull[rising] = best
    return hull

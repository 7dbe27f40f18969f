"""Whether what a window has decided can be continued on the forecast.

The *reference* is a schedule of the whole day that is known to work: the day-ahead plan, as last revised. A
window that ends where the reference can take over needs no more thought. One that *strays* from it stands
only if the system has ample spare power, in every later interval, to make up for that. The test errs on the
safe side, because a window that fails it only costs time: the rest of the day is then cleared.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.constraints.water import levels_that_meet_target
from models.market.costs import falls_short
from models.market.day_end import SAME_LEVEL_MWH
from models.market.horizon import Horizon, Market
from models.market.outlook import draw_mw, efficiency_range
from models.system.arrays import Array, Mask
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant

ROUNDING_MW = 1e-4
# Spare power is counted without lines or reserve zones. So only a share of it is taken as sure, and thermal
# units may need no more than a share of the load.
_SURE_SHARE, _LOAD_SHARE = 0.5, 0.05


@dataclass(frozen=True, eq=False)
class Handover:
    """A window's last interval, and the reference that is to take over from it."""

    market: Market
    window: Horizon
    end: Schedule  # the window's last interval
    planned: Schedule  # the reference in that interval
    later: Schedule  # the reference after it
    forecast: Profiles  # of those later intervals
    available_mw: Array  # [later interval, thermal unit]


def stray_mwh(handover: Handover) -> float:
    """How far the window ends from where the reference could take over. A MW counts for an hour."""
    market, end, planned = handover.market, handover.end, handover.planned
    fleet, following = market.fleet, handover.later.take(slice(1))
    needed_mw, (downward_mw, _, _) = _above_minimum_mw(market, following), _downward_mw(market, following)
    least_mw = needed_mw - np.minimum(fleet.interval_ramp_up_mw, fleet.hour_ramp_up_mw - following.reserve_mw)
    most_mw = np.where(
        following.on > 0.5,
        needed_mw + np.minimum(fleet.interval_ramp_down_mw, fleet.hour_ramp_down_mw - downward_mw),
        np.minimum(fleet.shutdown_output_mw, fleet.shutdown_range_mw - end.reserve_mw),
    )
    # The reference's own output is in reach, even where an outage or an hourly plan takes more than a ramp.
    above_mw, planned_mw = _above_minimum_mw(market, end), _above_minimum_mw(market, planned)
    in_reach_mw = above_mw.clip(np.minimum(least_mw, planned_mw), np.maximum(most_mw, planned_mw))
    thermal_mw = np.where(end.on.round() == planned.on.round(), np.abs(above_mw - in_reach_mw), fleet.max_mw)
    return float(thermal_mw.sum() + _plant_stray_mwh(handover).sum())


def is_surely_continued(handover: Handover) -> bool:
    """Whether spare power makes up for the thermal units, and then still leads the plants to their levels."""
    spare_mw, needed_mw = _SURE_SHARE * _spare_mw(handover), _thermal_needs_mw(handover)
    load_mw = handover.forecast.load_mw.sum(axis=1).clip(min=0)
    if (needed_mw > np.minimum(spare_mw, _LOAD_SHARE * load_mw) + ROUNDING_MW).any():
        return False
    strays = _plant_stray_mwh(handover) > SAME_LEVEL_MWH
    return not strays.any() or _plants_meet_levels(handover, strays, spare_mw - needed_mw)


def _plant_stray_mwh(handover: Handover) -> Array:
    """[plant]: its distance from the reference's level, and the power of units whose other mode matters."""
    end, planned, groups = handover.end, handover.planned, handover.market.groups
    is_capped = groups.owners @ [plant.max_pump_starts is not None for plant in handover.market.system.plants]
    stray_mwh = np.abs(end.level_mwh - planned.level_mwh)[0]
    for mode, status, has_cap in (("generate", "generating", False), ("pump", "pumping", is_capped > 0)):
        others = np.abs((getattr(end, status) - getattr(planned, status))[0] @ groups.members)
        matters = (groups.values(f"{mode}_start_cost_usd") > 0) | has_cap
        stray_mwh += (others * matters * groups.values(f"{mode}_max_mw")) @ groups.owners
    return stray_mwh


def _thermal_needs_mw(handover: Handover) -> Array:
    """[(more, less), later interval]: the power by which others must make up for units that strayed."""
    market, fleet, later = handover.market, handover.market.fleet, handover.later
    hours = np.ceil(market.step_hours * np.arange(1, len(later) + 1) - 1e-9)[:, None]  # as fine as the plan
    is_on, is_planned = handover.end.on > 0.5, handover.planned.on > 0.5
    above_mw, later_mw = _above_minimum_mw(market, handover.end), _above_minimum_mw(market, later)
    offset_mw = above_mw - _above_minimum_mw(market, handover.planned)
    highest_mw, lowest_mw = (
        above_mw + hours * fleet.hour_ramp_up_mw,
        above_mw - hours * fleet.hour_ramp_down_mw,
    )

    too_low_mw = np.minimum(later_mw + later.reserve_mw - highest_mw, -offset_mw)
    stays_off = is_planned & ~is_on & (hours <= fleet.min_down_hours + 1)
    missing_mw = later.thermal_mw + later.reserve_mw - np.where(stays_off, 0, handover.available_mw)
    more_mw = np.maximum(too_low_mw, missing_mw).clip(min=0)

    too_high_mw = np.minimum(lowest_mw - later_mw + _downward_mw(market, later)[0], offset_mw).clip(min=0)
    cannot_stop = np.minimum(lowest_mw + fleet.hour_ramp_down_mw - fleet.shutdown_output_mw, offset_mw)
    owes_time = ~is_planned & (hours <= fleet.min_up_hours + fleet.min_down_hours)
    stays_on = is_on & (later.on < 0.5) & ((cannot_stop > ROUNDING_MW) | owes_time)
    return np.array([more_mw, too_high_mw + fleet.min_mw * stays_on]).sum(axis=-1)


def _spare_mw(handover: Handover) -> Array:
    """[(more, less), later interval]: what the reference could add or drop at once, and then undo at once."""
    market, fleet, later, forecast = handover.market, handover.market.fleet, handover.later, handover.forecast
    above_mw, (downward_mw, renewables_downward_mw, _) = (
        _above_minimum_mw(market, later),
        _downward_mw(market, later),
    )
    rise_mw = np.diff(above_mw, axis=0, prepend=_above_minimum_mw(market, handover.planned))
    # What is left of each ramp into an interval. One that spans the unit's range never binds.
    up_mw = np.where(
        fleet.hour_ramp_up_mw < fleet.range_mw, fleet.hour_ramp_up_mw - rise_mw - later.reserve_mw, np.inf
    )
    down_mw = np.where(
        fleet.hour_ramp_down_mw < fleet.range_mw, fleet.hour_ramp_down_mw + rise_mw - downward_mw, np.inf
    )
    was_on = np.vstack([handover.planned.on, later.on[:-1]])
    runs_throughout = was_on * later.on * _next(later.on) * (handover.available_mw > 0)
    headroom_mw = handover.available_mw - later.thermal_mw - later.reserve_mw
    thermal_mw = np.min(
        [[headroom_mw, above_mw - downward_mw], [up_mw, down_mw], [_next(down_mw), _next(up_mw)]], axis=0
    )
    more_mw, less_mw = (runs_throughout * thermal_mw.clip(min=0)).sum(axis=-1)

    more_mw += (forecast.renewable_max_mw - later.renewable_mw).sum(axis=1)
    less_mw += (later.renewable_mw - forecast.renewable_min_mw - renewables_downward_mw).sum(axis=1)
    # An idle fast-start unit counts if the others could make room for its minimum output.
    can_start = fleet.fast_start & (later.on < 0.5) & (fleet.min_mw <= _SURE_SHARE * less_mw[:, None])
    at_once_mw = fleet.min_mw + np.minimum(fleet.startup_range_mw, fleet.shutdown_output_mw)
    more_mw += (can_start * np.minimum(at_once_mw, handover.available_mw)).sum(axis=1)
    # Where something falls short already, any move may make it worse.
    return np.array([more_mw, less_mw]).clip(min=0) * ~falls_short(later)


def _plants_meet_levels(handover: Handover, strays: Mask, spare_mw: Array) -> bool:
    """The plants that strayed share the spare power by their size, once others hold their reserve."""
    market, window, later = handover.market, handover.window, handover.later
    spare_mw = spare_mw - [later.plant_reserve_mw @ strays, _downward_mw(market, later)[2] @ strays]
    if (spare_mw < -ROUNDING_MW).any():
        return False
    system, groups, outlook, stop = (
        market.system,
        market.groups,
        window.plant_outlook(market),
        len(window.profiles),
    )
    size_mw = strays * by_plant(system, np.array([unit.rating_mw for unit in system.psh_units]))
    # No MW of power moves less water than one that is pumped.
    water_share = size_mw / size_mw.sum() * efficiency_range(system.plants, "pump")[0]
    planned_mw, outwards = draw_mw(system, later)[..., None], np.array([-1, 1])
    sure_mw = np.minimum(
        spare_mw.T[:, None] * water_share[:, None], _SURE_SHARE * np.abs(outlook.room_mw[stop:] - planned_mw)
    )
    room_mw = planned_mw + outwards * sure_mw
    room_mw = np.where(outwards * room_mw >= outwards * groups.full_draw_mw, outwards * np.inf, room_mw)
    careful = replace(
        window, outlook=replace(outlook, room_mw=np.concatenate([outlook.room_mw[:stop], room_mw]))
    )
    level_mwh, pumping = handover.end.level_mwh[0], handover.end.pumping[0] @ groups.members
    return all(
        levels_that_meet_target(market, careful, p, stop).has(level_mwh[p], pumping[groups.owners[:, p] > 0])
        for p in np.flatnonzero(strays).tolist()
        if np.isfinite(room_mw[:, p]).any()  # Otherwise the window's own rows have seen to it.
    )


def _above_minimum_mw(market: Market, schedule: Schedule) -> Array:
    return schedule.thermal_mw - market.fleet.min_mw * schedule.on


def _downward_mw(market: Market, schedule: Schedule) -> list[Array]:
    """The downward reserve of the thermal units, of the renewables and of the plants."""
    held_mw = schedule.product_mw[:, ~market.products.is_up].sum(axis=1)
    return np.split(held_mw, np.cumsum([len(market.fleet), len(market.renewable_bus)]), axis=1)


def _next(table: Array) -> Array:
    """Each interval's successor. The last interval stands for its own."""
    return np.vstack([table[1:], table[-1:]])

"""Whether what a window has decided can be continued on the forecast.

The *reference* is a schedule of the whole day that is known to work: the day-ahead plan, as last revised. A
window that ends where the reference can take over needs no more thought. One that *strays* from it must pass
two quick tests. They err on the safe side, because a window that fails only costs time: it is cleared again
together with the rest of the day, which is exact.

1. The surprise explains it. With exact forecasts there is nothing to gain by straying.
2. The system has ample spare power in every later interval to make up for it.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.constraints.water import levels_that_meet_target
from models.market.day_end import SAME_LEVEL_MWH
from models.market.horizon import Horizon, Market
from models.market.outages import Outages
from models.market.outlook import draw_mw, efficiency_range
from models.system.arrays import Array, Mask
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant

ROUNDING_MW = 1e-4
# Spare power is counted without lines, zones or later ramps. So a unit or plant may count on only a share of
# it, and thermal units may stray by only a share of the load.
_SURE_SHARE, _LOAD_SHARE = 0.5, 0.05


@dataclass(frozen=True, eq=False)
class Handover:
    """A window's schedule, beside the reference from the window's last interval on."""

    market: Market
    window: Horizon
    schedule: Schedule
    reference: Schedule
    forecast: Profiles  # of the intervals after the window
    outages: Outages | None  # likewise

    @property
    def later(self) -> Schedule:
        return self.reference.take(slice(1, None))

    def above_minimum_mw(self, schedule: Schedule) -> Array:
        return schedule.thermal_mw - self.market.fleet.min_mw * schedule.on

    @property
    def available_mw(self) -> Array:
        return self.outages.available_mw if self.outages else self.market.fleet.max_mw

    def downward_mw(self, schedule: Schedule) -> list[Array]:
        """The downward reserve of the thermal units, of the renewables and of the plants."""
        held_mw = schedule.product_mw[:, ~self.market.products.is_up].sum(axis=1)
        return np.split(held_mw, np.cumsum([len(self.market.fleet), len(self.market.renewable_bus)]), axis=1)


def stray_mwh(handover: Handover) -> float:
    """How far the window ends from where the reference could take over. A MW counts for an hour."""
    market, ours, reference = handover.market, handover.schedule, handover.reference
    fleet, next_ = market.fleet, reference.take(slice(1, 2))
    above_mw, needed_mw = handover.above_minimum_mw(ours)[-1], handover.above_minimum_mw(next_)[0]
    least_mw = needed_mw - np.minimum(fleet.interval_ramp_up_mw, fleet.hour_ramp_up_mw - next_.reserve_mw[0])
    fall_mw = np.minimum(
        fleet.interval_ramp_down_mw, fleet.hour_ramp_down_mw - handover.downward_mw(next_)[0][0]
    )
    before_stop_mw = np.minimum(fleet.shutdown_output_mw, fleet.shutdown_range_mw - ours.reserve_mw[-1])
    most_mw = np.where(next_.on[0] > 0.5, needed_mw + fall_mw, before_stop_mw)
    planned_mw = handover.above_minimum_mw(reference)[0]  # It is in reach, even where an outage frees a ramp.
    out_of_reach_mw = np.abs(
        above_mw - above_mw.clip(np.minimum(least_mw, planned_mw), np.maximum(most_mw, planned_mw))
    )
    thermal_mw = np.where(ours.on[-1].round() == reference.on[0].round(), out_of_reach_mw, fleet.max_mw)
    return float(thermal_mw.sum() + _plant_stray_mwh(handover).sum())


def _plant_stray_mwh(handover: Handover) -> Array:
    """[plant]: its distance from the reference's level, and the power of the units in another mode."""
    ours, reference, groups = handover.schedule, handover.reference, handover.market.groups
    stray_mwh = np.abs(ours.level_mwh[-1] - reference.level_mwh[0])
    for mode, status in (("generate", "generating"), ("pump", "pumping")):
        others = np.abs((getattr(ours, status)[-1] - getattr(reference, status)[0]) @ groups.members)
        matters = (groups.values(f"{mode}_start_cost_usd") > 0) | (mode == "pump") & _is_capped(
            handover.market
        )
        stray_mwh += (others * matters * groups.values(f"{mode}_max_mw")) @ groups.owners
    return stray_mwh


def _is_capped(market: Market) -> Mask:
    """[group]"""
    return market.groups.owners @ [plant.max_pump_starts is not None for plant in market.system.plants] > 0


def is_surely_continued(handover: Handover) -> bool:
    """Whether the spare power makes up for the thermal units, and then still leads the plants to their levels."""
    spare_mw, needed_mw = _SURE_SHARE * _spare_mw(handover), _thermal_needs_mw(handover)
    load_mw = handover.forecast.load_mw.sum(axis=1)
    if (needed_mw > np.minimum(spare_mw, _LOAD_SHARE * load_mw) + ROUNDING_MW).any():
        return False
    strays = _plant_stray_mwh(handover) > SAME_LEVEL_MWH
    return not strays.any() or _plants_meet_levels(handover, strays, spare_mw - needed_mw)


def _thermal_needs_mw(handover: Handover) -> Array:
    """[(more, less), later interval]: the power by which others must make up for units that strayed."""
    fleet, later, dt = handover.market.fleet, handover.later, handover.market.step_hours
    hours = np.ceil(dt * np.arange(1, len(later) + 1) - 1e-9)[:, None]  # The plan is no finer than this.
    is_on, was_planned = handover.schedule.on[-1] > 0.5, handover.reference.on[0] > 0.5
    above_mw, planned_mw = handover.above_minimum_mw(handover.schedule)[-1], handover.above_minimum_mw(later)
    offset_mw = above_mw - handover.above_minimum_mw(handover.reference)[0]
    too_low_mw = np.minimum(
        planned_mw + later.reserve_mw - above_mw - hours * fleet.hour_ramp_up_mw, -offset_mw
    )
    still_above_mw = above_mw - hours * fleet.hour_ramp_down_mw
    too_high_mw = np.minimum(still_above_mw - planned_mw + handover.downward_mw(later)[0], offset_mw)
    too_high_mw = np.maximum(too_high_mw, 0)

    # A unit that is on beyond the reference, or too high to stop, may have to run for its minimum times.
    cannot_stop = (still_above_mw + fleet.hour_ramp_down_mw > fleet.shutdown_output_mw + ROUNDING_MW) & (
        offset_mw > ROUNDING_MW
    )
    owes_time = ~was_planned & (hours <= fleet.min_up_hours + fleet.min_down_hours)
    too_high_mw += fleet.min_mw * (is_on & (later.on < 0.5) & (cannot_stop | owes_time))
    is_barred = was_planned & ~is_on & (hours <= fleet.min_down_hours + 1)
    missing_mw = later.thermal_mw + later.reserve_mw - np.where(is_barred, 0, handover.available_mw)
    return np.array([np.maximum(too_low_mw, missing_mw).clip(min=0).sum(axis=1), too_high_mw.sum(axis=1)])


def _spare_mw(handover: Handover) -> Array:
    """[(more, less), later interval]: what the reference could add or drop at once, and then undo at once."""
    fleet, later, forecast = handover.market.fleet, handover.later, handover.forecast
    above_mw, (down_mw, renewable_down_mw, _) = handover.above_minimum_mw(later), handover.downward_mw(later)
    rise_mw = np.diff(handover.above_minimum_mw(handover.reference), axis=0)
    up_ramp_mw, down_ramp_mw = (
        fleet.hour_ramp_up_mw - rise_mw - later.reserve_mw,
        fleet.hour_ramp_down_mw + rise_mw - down_mw,
    )
    # A ramp that spans the range never binds.
    up_ramp_mw = np.where(fleet.hour_ramp_up_mw < fleet.range_mw, up_ramp_mw, np.inf)
    down_ramp_mw = np.where(fleet.hour_ramp_down_mw < fleet.range_mw, down_ramp_mw, np.inf)

    def with_next(into_mw: Array, out_of_mw: Array) -> Array:
        return np.minimum(into_mw, np.vstack([out_of_mw[1:], out_of_mw[-1:]]))

    is_steady = with_next(later.on * handover.reference.on[:-1], later.on) * (handover.available_mw > 0)
    headroom_mw = handover.available_mw - later.thermal_mw - later.reserve_mw
    more_mw = (is_steady * np.minimum(headroom_mw, with_next(up_ramp_mw, down_ramp_mw)).clip(min=0)).sum(
        axis=1
    )
    less_mw = (
        is_steady * np.minimum(above_mw - down_mw, with_next(down_ramp_mw, up_ramp_mw)).clip(min=0)
    ).sum(axis=1)
    more_mw += (forecast.renewable_max_mw - later.renewable_mw).sum(axis=1)
    less_mw += (later.renewable_mw - forecast.renewable_min_mw - renewable_down_mw).sum(axis=1)
    can_start = fleet.fast_start & (later.on < 0.5) & (fleet.min_mw <= _SURE_SHARE * less_mw[:, None])
    quick_mw = fleet.min_mw + np.minimum(fleet.startup_range_mw, fleet.shutdown_output_mw)
    more_mw += (can_start * np.minimum(quick_mw, handover.available_mw)).sum(axis=1)
    return np.array([more_mw, less_mw]).clip(min=0)


def _plants_meet_levels(handover: Handover, strays: Mask, spare_mw: Array) -> bool:
    """The plants that strayed share the spare power by their size, and others must hold their reserve."""
    market, window, later = handover.market, handover.window, handover.later
    system, groups = market.system, market.groups
    held_mw = later.plant_reserve_mw @ strays, handover.downward_mw(later)[2] @ strays
    if ((spare_mw := spare_mw - held_mw) < -ROUNDING_MW).any():
        return False
    size_mw = strays * by_plant(system, np.array([unit.rating_mw for unit in system.psh_units]))
    # No MW of power moves less water than one that is pumped.
    water_mw = (
        spare_mw.T[:, None, :]
        * (size_mw / size_mw.sum() * efficiency_range(system.plants, "pump")[0])[:, None]
    )
    outlook, stop = window.plant_outlook(market), len(window.profiles)
    planned_mw = draw_mw(system, later)[..., None]
    sure_mw = np.minimum(water_mw, _SURE_SHARE * np.abs(outlook.room_mw[stop:] - planned_mw))
    room_mw = np.concatenate([outlook.room_mw[:stop], planned_mw + sure_mw * [-1, 1]])
    # Rounding outwards to no limit at all lets windows share their sets of levels.
    full_mw = (
        np.array(
            [
                -groups.values("pump_max_mw") * groups.values("pump_efficiency"),
                groups.values("generate_max_mw") / groups.values("generate_efficiency"),
            ]
        )
        * groups.sizes
        @ groups.owners
    )
    room_mw = np.where(room_mw * [-1, 1] >= np.abs(full_mw.T), [-np.inf, np.inf], room_mw)
    careful = replace(window, outlook=replace(outlook, room_mw=room_mw))
    pumping = handover.schedule.pumping[-1] @ groups.members
    return all(
        levels_that_meet_target(market, careful, p, stop).has(
            handover.schedule.level_mwh[-1, p], pumping[groups.owners[:, p] > 0]
        )
        for p in np.flatnonzero(strays).tolist()
        if np.isfinite(room_mw[stop:, p]).any()
    )

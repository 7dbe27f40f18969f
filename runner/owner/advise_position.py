"""Where the plant stands when advice is asked for: its plan, its level, and the units that run."""

from typing import NamedTuple

import numpy as np

from models.price_taker.backward import reservoir_of
from models.price_taker.commitments import commitments_of, drawn_mw
from models.price_taker.levels import SAME_MWH
from models.price_taker.moves import standing_level_mwh
from models.system.arrays import Array
from models.system.devices import Plant
from runner.errors import InputError
from runner.formats.prices import PriceData
from runner.owner.inputs import AdviseOptions
from runner.owner.market import LookAhead, Market
from runner.owner.plan import read_plan
from runner.owner.planning import best_plans
from runner.owner.plant import check_level

_METERING_SHARE = 0.02  # of the power, by which a reading may lie outside a unit's range


class Standing(NamedTuple):
    plan_mw: Array  # [hour], from the present one while day-ahead prices are published
    level_mwh: float
    commitment: int
    notes: list[str]


def standing(
    options: AdviseOptions,
    plant: Plant,
    prices: PriceData,
    market: Market,
    look: LookAhead,
    interval: int,
    limit_seconds: float,
) -> Standing:
    """At the start of this interval."""
    row = interval // market.per_hour
    start, stop, horizon = market.day_start(row), int(market.day_stop[row]), market.horizon(row, look)
    days = [start, stop][: 1 + (horizon.published > stop)]
    best, gap_usd = best_plans(market, plant, days, look, limit_seconds)
    plan_mw, levels_mwh = best.net_mw.copy(), best.level_mwh
    which = "the best that was found" if gap_usd else "the best"
    notes = [f"The day-ahead plan is taken to be {which} at day-ahead prices; advise.plan gives yours."]
    hours_passed = interval / market.per_hour - start
    hour_before = int(np.ceil(hours_passed)) - 1
    needs_power = commitments_of(plant).states > 1 and options.power_mw is None
    if options.plan is not None:
        first = 0 if options.level_mwh is None else max(hour_before, 0) if needs_power else row - start
        hours = market.hourly.index[start + first : stop]
        plan_mw[first : stop - start], notes = read_plan(options.plan, hours, plant, prices)
        levels_mwh = _levels_mwh(plant, plan_mw[: stop - start])

    planned_mw = plan_mw[hour_before] if hour_before >= 0 else 0.0
    commitment, unit_notes = _running_units(plant, options.power_mw, planned_mw)
    notes += unit_notes

    left = horizon.stop * market.per_hour - interval
    allowed = reservoir_of(plant, market.step_minutes).levels(left).allowed
    level_mwh, key = options.level_mwh, "advise.level_mwh"
    if level_mwh is None:
        by_hour = np.append(plant.initial_level_mwh, levels_mwh)
        level_mwh = round(float(np.interp(hours_passed, np.arange(len(by_hour)), by_hour)), 7) + 0.0
        if options.plan is None:  # By the hour, a standing loss takes a little less than at a shorter step.
            level_mwh = allowed.nearest_mwh(level_mwh, commitment)
        key = "advise.plan, followed from plant.initial_level_mwh until now"
        notes.append(
            f"The level is taken to be the plan's, {level_mwh:,.1f} MWh; advise.level_mwh gives yours."
        )
    check_level(key, level_mwh, plant, left, market.step_minutes)
    if abs((nearest_mwh := allowed.nearest_mwh(level_mwh, commitment)) - level_mwh) > SAME_MWH:
        notes.append(
            f"Warning: from {level_mwh:,.1f} MWh no choice of whole units meets the final level, so the "
            f"advice only comes close to it. From {nearest_mwh:,.1f} MWh one would."
        )
    low, high = plant.day_end_range_mwh
    is_followed = options.plan is not None and options.level_mwh is None and horizon.stop == stop
    if is_followed and not plant.final_level_is_free and not low - 1 <= levels_mwh[-1] <= high + 1:
        notes.append(
            f"The plan ends the day at {levels_mwh[-1]:,.1f} MWh, but the advice aims at "
            f"{plant.final_level_mwh:g} (plant.final_level_mwh)."
        )
    return Standing(plan_mw[row - start :], level_mwh, commitment, notes)


def _running_units(plant: Plant, given_mw: float | None, planned_mw: float) -> tuple[int, list[str]]:
    """The commitment now, and a note on it where starts matter."""
    commitments = commitments_of(plant)
    commitment, power_mw = commitments.nearest(planned_mw if given_mw is None else given_mw)
    if given_mw is not None and abs(power_mw - given_mw) > _METERING_SHARE * max(abs(power_mw), 1):
        raise InputError(
            f"advise.power_mw={given_mw:g}, at which the units cannot run. The nearest power is "
            f"{power_mw:g} MW. Pumping is negative."
        )
    if commitments.states == 1:
        return commitment, []
    source = "the plan's; advise.power_mw gives yours" if given_mw is None else "the fewest that can"
    count = commitments.running[commitment].sum()
    return commitment, [f"Units taken to be running, for {power_mw:z,.1f} MW: {count:.0f} ({source})."]


def _levels_mwh(plant: Plant, plan_mw: Array) -> Array:
    """At each hour's end. Inflow is spilled only from a full reservoir."""
    levels_mwh = [np.array(plant.initial_level_mwh)]
    for draw_mwh in drawn_mw(plant, plan_mw):
        dry_mwh = standing_level_mwh(plant, 1.0, levels_mwh[-1]) - draw_mwh
        levels_mwh.append(np.clip(plant.max_level_mwh, dry_mwh, dry_mwh + plant.inflow_mw))
    return np.array(levels_mwh[1:])

"""Where the plant stands when advice is asked for: its plan, its level, and the units that run."""

from typing import NamedTuple

import numpy as np

from models.price_taker.backward import reservoir_of
from models.price_taker.commitments import METERING_SHARE, Commitments, commitments_of, drawn_mw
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


class Standing(NamedTuple):
    plan_mw: Array  # [hour], from the present one while day-ahead prices are published
    level_mwh: float
    commitment: int
    pump_starts: int  # in the clock hour so far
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
    row, passed = divmod(interval, market.per_hour)
    start, stop, horizon = market.day_start(row), int(market.day_stop[row]), market.horizon(row, look)
    days = [start, stop][: 1 + (horizon.published > stop)]
    best, gap_usd = best_plans(market, plant, days, look, limit_seconds)
    plan_mw, levels_mwh = best.net_mw.copy(), best.level_mwh
    which = "the best that was found" if gap_usd else "the best"
    notes = [f"The day-ahead plan is taken to be {which} at day-ahead prices; advise.plan gives yours."]
    hours_passed = interval / market.per_hour - start
    hour_before = int(np.ceil(hours_passed)) - 1
    commitments = commitments_of(plant, market.step_minutes)
    needs_power = commitments.states > 1 and options.power_mw is None
    needs_starts = commitments.counts > 1 and passed > 0 and options.pump_starts is None
    if options.plan is not None:
        needs_last_hour = needs_starts or (needs_power and not passed)
        first = 0 if options.level_mwh is None else max(row - start - needs_last_hour, 0)
        hours = market.hourly.index[start + first : stop]
        plan_mw[first : stop - start], notes = read_plan(options.plan, hours, plant, prices)
        levels_mwh = _levels_mwh(plant, plan_mw[: stop - start])

    planned_mw = plan_mw[hour_before] if hour_before >= 0 else 0.0
    commitment, unit_notes = _running_units(commitments, options.power_mw, planned_mw)
    last_hour_mw = plan_mw[row - start - 1] if row > start else 0.0
    pump_starts, start_notes = _pump_starts(
        commitments, options.pump_starts, passed, last_hour_mw, commitment
    )
    notes += [*unit_notes, *start_notes]

    left = horizon.stop * market.per_hour - interval
    allowed = reservoir_of(plant, market.step_minutes).levels(left).allowed
    level_mwh, key = options.level_mwh, "advise.level_mwh"
    if level_mwh is None:
        by_hour = np.append(plant.initial_level_mwh, levels_mwh)
        level_mwh = round(float(np.interp(hours_passed, np.arange(len(by_hour)), by_hour)), 7) + 0.0
        if options.plan is None:  # By the hour, a standing loss takes a little less than at a shorter step.
            level_mwh = allowed.nearest_mwh(level_mwh, commitment, pump_starts)
        key = "advise.plan, followed from plant.initial_level_mwh until now"
        notes.append(
            f"The level is taken to be the plan's, {level_mwh:,.1f} MWh; advise.level_mwh gives yours."
        )
    check_level(key, level_mwh, plant, left, market.step_minutes)
    if abs((nearest_mwh := allowed.nearest_mwh(level_mwh, commitment, pump_starts)) - level_mwh) > SAME_MWH:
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
    return Standing(plan_mw[row - start :], level_mwh, commitment, pump_starts, notes)


def _running_units(
    commitments: Commitments, given_mw: float | None, planned_mw: float
) -> tuple[int, list[str]]:
    """The commitment now, and a note on it where starts matter."""
    commitment, power_mw = commitments.nearest(planned_mw if given_mw is None else given_mw)
    if given_mw is not None and abs(power_mw - given_mw) > METERING_SHARE * max(abs(power_mw), 1):
        raise InputError(
            f"advise.power_mw={given_mw:g}, at which the units cannot run. The nearest power is "
            f"{power_mw:g} MW. Pumping is negative."
        )
    if commitments.states == 1:
        return commitment, []
    source = "the plan's; advise.power_mw gives yours" if given_mw is None else "the fewest that can"
    count = commitments.running[commitment].sum()
    return commitment, [f"Units taken to be running, for {power_mw:z,.1f} MW: {count:.0f} ({source})."]


def _pump_starts(
    commitments: Commitments, given: int | None, passed: int, last_hour_mw: float, commitment: int
) -> tuple[int, list[str]]:
    """Return the pump starts in the `passed` intervals of this clock hour, and a note where they matter."""
    if given and not passed:
        raise InputError(
            f"advise.pump_starts={given}, but the advice is for the start of a clock hour, in which no pump "
            "has started yet. Give 0, or leave it out."
        )
    if not passed or commitments.counts == 1:
        return 0, []
    cap, count, source = commitments.max_pump_starts, given, ""
    if count is None:
        count = int(commitments.pump_starts[commitments.nearest(last_hour_mw)[0], commitment])
        source = " (those since the plan's last hour; advise.pump_starts gives yours)"
    return min(count, cap), [f"Pump starts in this clock hour so far: {count}, of at most {cap}{source}."]


def _levels_mwh(plant: Plant, plan_mw: Array) -> Array:
    """At each hour's end. Inflow is spilled only from a full reservoir."""
    levels_mwh = [np.array(plant.initial_level_mwh)]
    for draw_mwh in drawn_mw(plant, plan_mw):
        dry_mwh = standing_level_mwh(plant, 1.0, levels_mwh[-1]) - draw_mwh
        levels_mwh.append(np.clip(plant.max_level_mwh, dry_mwh, dry_mwh + plant.inflow_mw))
    return np.array(levels_mwh[1:])

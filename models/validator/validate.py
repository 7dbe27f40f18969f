"""Recheck a schedule from the input data, in plain NumPy and SciPy.

It shares only the data classes with the optimisation model, so that a mistake there cannot hide here.
"""

import numpy as np

from models.system.arrays import Array
from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.rules import MarketRules, Penalties
from models.system.schedule import Schedule
from models.validator.commitment import check_commitment
from models.validator.network import check_network
from models.validator.outages import find_outages
from models.validator.plants import check_plants, plant_running_cost_usd, plant_start_cost_usd
from models.validator.reserves import check_reserves, product_shortage_usd
from models.validator.shapes import malformed
from models.validator.thermal import check_thermal, thermal_cost_usd
from models.validator.violations import RELATIVE_TOLERANCE, Findings, Violation, column

_COST_TOLERANCE_USD = 0.01


def validate(
    system: System,
    profiles: Profiles,
    rules: MarketRules,
    initial: ThermalState,
    schedule: Schedule,
    cost_usd: float,
    *,
    day_ahead_on: Array | None = None,
    hard_day_end: bool = True,
    starts_from: ThermalState | None = None,
    planned: Profiles | None = None,
    missed_level_mwh: Array | None = None,
    notice_intervals: int = 0,
) -> list[Violation]:
    """Every rule that `schedule` breaks over the whole of `profiles`, which may be several linked days.

    In real time, `day_ahead_on` is the day-ahead commitment and `planned` the forecast, both at the
    schedule's step. `starts_from` replaces `initial` in start costs. `missed_level_mwh` is what each plant is
    said to end below its level, or NaN where it is held to that; `cost_usd` leaves its price out. A schedule
    with a wrong shape or a value that is not finite is reported as such and not checked further.
    """
    others = {
        "day_ahead_on": (day_ahead_on, (len(profiles), len(system.thermal_units))),
        "missed_level_mwh": (missed_level_mwh, (len(system.plants),)),
    }
    if violations := malformed(system, profiles, planned, initial, schedule, others):
        return violations
    found, outages = Findings(profiles), find_outages(system, profiles, planned)
    starts_from = starts_from or initial
    _check_market(found, system, schedule)
    check_network(found, system, rules.network, schedule)
    check_thermal(found, system, initial, schedule, outages)
    on, was_on = np.round(schedule.on) > 0, np.round(starts_from.on) > 0
    check_commitment(found, system, on, was_on, outages, day_ahead_on, notice_intervals)
    check_plants(found, system, schedule, hard_day_end, missed_level_mwh)
    check_reserves(found, system, schedule)

    true_cost = (
        thermal_cost_usd(system, profiles, starts_from, schedule)
        + plant_start_cost_usd(system, profiles, schedule)
        + profiles.step_hours * (schedule.renewable_mw @ column(system.renewables, "cost_usd_per_mwh")).sum()
        + plant_running_cost_usd(system, schedule, profiles.step_hours)
        + profiles.step_hours
        * (_penalty_usd(rules.penalties, schedule) + product_shortage_usd(system, schedule))
    )
    if not abs(cost_usd - true_cost) <= _COST_TOLERANCE_USD + RELATIVE_TOLERANCE * abs(true_cost):
        detail = f"reported as ${cost_usd:,.2f}, but it costs ${true_cost:,.2f}"
        found.violations.append(Violation("cost", "the schedule", None, detail))
    return found.violations


def _check_market(found: Findings, system: System, schedule: Schedule) -> None:
    profiles, whole = found.profiles, ["the system"]
    short = schedule.reserve_short_mw[:, None]
    for what, names, slack in (
        ("unserved load", system.buses, schedule.unserved_mw),
        ("surplus", system.buses, schedule.surplus_mw),
        ("overload", [line.name for line in system.lines], schedule.overload_mw),
        ("reserve shortfall", whole, short),
    ):
        found.at_least("negative_slack", names, what, slack, 0.0)

    renewables = [renewable.name for renewable in system.renewables]
    found.at_least("renewable_range", renewables, "output", schedule.renewable_mw, profiles.renewable_min_mw)
    found.at_most("renewable_range", renewables, "output", schedule.renewable_mw, profiles.renewable_max_mw)


def _penalty_usd(penalties: Penalties, schedule: Schedule) -> float:
    """The penalties if each interval lasted an hour."""
    return float(
        penalties.unserved_usd_per_mwh * schedule.unserved_mw.sum()
        + penalties.surplus_usd_per_mwh * schedule.surplus_mw.sum()
        + penalties.reserve_usd_per_mwh * schedule.reserve_short_mw.sum()
        + penalties.overload_usd_per_mwh * schedule.overload_mw.sum()
    )

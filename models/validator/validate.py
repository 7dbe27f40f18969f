"""Recheck a schedule from the input data, in plain NumPy and SciPy.

It shares only the data classes with the optimisation model, so that a mistake there cannot hide here.
"""

import numpy as np

from models.system.arrays import Array
from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.rules import MarketRules, Penalties
from models.system.schedule import Schedule
from models.validator.network import check_network
from models.validator.plants import check_plants, plant_running_cost_usd, plant_start_cost_usd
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
) -> list[Violation]:
    """Every rule that `schedule` breaks over the whole of `profiles`.

    `day_ahead_on` is the day-ahead commitment at the schedule's step. `starts_from` replaces `initial` in
    start costs. A schedule with a wrong shape or a value that is not finite is reported as such and not
    checked further.
    """
    if malformed := _malformed(system, profiles, initial, schedule, day_ahead_on):
        return malformed
    found = Findings(profiles)
    _check_market(found, system, schedule)
    check_network(found, system, rules.network, schedule)
    check_thermal(found, system, initial, schedule, day_ahead_on)
    check_plants(found, system, schedule, hard_day_end)

    true_cost = (
        thermal_cost_usd(system, starts_from or initial, schedule, profiles.step_hours)
        + plant_start_cost_usd(system, schedule)
        + profiles.step_hours * (schedule.renewable_mw @ column(system.renewables, "cost_usd_per_mwh")).sum()
        + plant_running_cost_usd(system, schedule, profiles.step_hours)
        + profiles.step_hours * _penalty_usd(rules.penalties, schedule)
    )
    if not abs(cost_usd - true_cost) <= _COST_TOLERANCE_USD + RELATIVE_TOLERANCE * abs(true_cost):
        detail = f"reported as ${cost_usd:,.2f}, but it costs ${true_cost:,.2f}"
        found.violations.append(Violation("cost", "the schedule", None, detail))
    return found.violations


def _malformed(
    system: System, profiles: Profiles, initial: ThermalState, schedule: Schedule, day_ahead_on: Array | None
) -> list[Violation]:
    arrays = vars(schedule) | {f"initial.{name}": value for name, value in vars(initial).items()}
    del arrays["initial.owes_no_time"], arrays["spill_mw"], arrays["product_mw"], arrays["product_short_mw"]
    if day_ahead_on is not None:
        arrays["day_ahead_on"] = day_ahead_on
    steps, thermal = len(profiles), len(system.thermal_units)
    shapes: dict[str, tuple[int, ...]] = {
        **{f"initial.{name}": (thermal,) for name in vars(initial)},
        **dict.fromkeys(("on", "thermal_mw", "reserve_mw", "day_ahead_on"), (steps, thermal)),
        **dict.fromkeys(("generating", "pumping", "generate_mw", "pump_mw"), (steps, len(system.psh_units))),
        **dict.fromkeys(("plant_reserve_mw", "level_mwh"), (steps, len(system.plants))),
        **dict.fromkeys(("unserved_mw", "surplus_mw"), (steps, len(system.buses))),
        "renewable_mw": (steps, len(system.renewables)),
        "link_mw": (steps, len(system.links)),
        "shift_move_degrees": (steps, len(system.adjustable_lines)),
        "overload_mw": (steps, len(system.lines)),
        "reserve_short_mw": (steps,),
    }
    violations = []
    for name, array in arrays.items():
        # A unit may have been in its state for ever.
        unusable = np.isnan(array) if name == "initial.hours_in_state" else ~np.isfinite(array)
        if np.shape(array) != shapes[name]:
            violations.append(Violation("shape", name, None, f"is {np.shape(array)}, not {shapes[name]}"))
        elif unusable.any():
            detail = f"{unusable.sum()} of its {unusable.size} values are NaN or infinite"
            violations.append(Violation("not_finite", name, None, detail))
    return violations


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

    held = np.hstack([schedule.reserve_mw, schedule.plant_reserve_mw, short]).sum(axis=1, keepdims=True)
    found.at_least("reserve", whole, "reserve plus shortfall", held, profiles.reserve_mw[:, None])


def _penalty_usd(penalties: Penalties, schedule: Schedule) -> float:
    """The penalties if each interval lasted an hour."""
    return float(
        penalties.unserved_usd_per_mwh * schedule.unserved_mw.sum()
        + penalties.surplus_usd_per_mwh * schedule.surplus_mw.sum()
        + penalties.reserve_usd_per_mwh * schedule.reserve_short_mw.sum()
        + penalties.overload_usd_per_mwh * schedule.overload_mw.sum()
    )

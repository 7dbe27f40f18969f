"""Linked days: what a day takes from the one before, and what its day-ahead market makes its target."""

from dataclasses import replace

import numpy as np

from models.system.case import Modes, System
from models.system.profiles import Named, Profiles
from models.system.schedule import Schedule, State
from models.system.surprises import SAME_MW


def beginning_in(case: System, state: State | None) -> System:
    """The day as it begins after `state`; a run's first day has none."""
    if state is None:
        return case
    plants = tuple(
        replace(plant, initial_level_mwh=float(np.clip(level_mwh, plant.min_level_mwh, plant.max_level_mwh)))
        for plant, level_mwh in zip(case.plants, state.level_mwh, strict=True)
    )
    return replace(
        case, plants=plants, initial_state=state.thermal, initial_modes=Modes(state.generating, state.pumping)
    )


def forecast_ahead(days: System, hours: int) -> Profiles:
    """The first hours of the forecast, without the rest of any outage that is yet to come as a surprise."""
    forecast, actual = days.forecast, days.actual
    steps = 60 // actual.step_minutes

    def unannounced(planned: Named, real: Named) -> Named:
        hidden = {name: series.copy() for name, series in planned.items()}
        for name in hidden.keys() & real.keys():
            for midnight in range(24, hours, 24):
                was_mw, later_mw = planned[name][midnight - 1], planned[name][midnight:]
                # What is lower than the surprise left it is not the rest of that, but was planned.
                is_rest = (later_mw >= real[name][midnight * steps - 1] - SAME_MW) & (
                    later_mw < was_mw - SAME_MW
                )
                hidden[name][midnight:][np.logical_and.accumulate(is_rest)] = was_mw
        return hidden

    return replace(
        forecast,
        thermal_available_mw=unannounced(forecast.thermal_available_mw, actual.thermal_available_mw),
        psh_available_mw=unannounced(forecast.psh_available_mw, actual.psh_available_mw),
    ).cut(0, hours)


def ending_as(case: System, plan: Schedule) -> System:
    """A day before the run's last: each plant is to end it at the plan's level, within its tolerance."""
    plants = []
    for plant, level_mwh in zip(case.plants, plan.level_mwh[-1], strict=True):
        target_mwh = float(np.clip(level_mwh, plant.min_level_mwh, plant.max_level_mwh))
        tolerance_mwh = min(plant.final_level_tolerance_mwh, plant.max_level_mwh - target_mwh)
        plants.append(
            replace(
                plant,
                final_level_mwh=target_mwh,
                final_level_tolerance_mwh=tolerance_mwh,
                final_level_is_free=False,
            )
        )
    return replace(case, plants=tuple(plants))

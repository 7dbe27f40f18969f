"""What a day takes from the one before, and what a linked day sees of those after it."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from math import ceil

import numpy as np

from models.system.case import Modes, System
from models.system.profiles import Named, Profiles
from models.system.schedule import State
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


def forecast_at_midnight(system: System, day: date, hours: int = 24) -> Profiles:
    """The forecast of so many hours, as the day-ahead market of `day` knows it.

    An outage that is under way is in it. The rest of one that is yet to come as a surprise is not.
    """
    midnight, days = datetime.combine(day, time()), system.days(day, ceil(hours / 24))
    forecast, actual = days.forecast, days.actual
    thermal_mw = _unannounced(forecast.thermal_available_mw, actual.thermal_available_mw, actual, hours)
    psh_mw = _unannounced(forecast.psh_available_mw, actual.psh_available_mw, actual, hours)
    if midnight > system.actual.start:
        step = timedelta(minutes=actual.step_minutes)
        around = system.actual.between(midnight - step, midnight + step)
        full_mw = {unit.name: np.full(len(forecast), unit.max_mw) for unit in system.thermal_units}
        thermal_mw |= _under_way(full_mw | thermal_mw, around.thermal_available_mw)
        full_mw = {unit.name: np.full(len(forecast), unit.rating_mw) for unit in system.psh_units}
        psh_mw |= _under_way(full_mw | psh_mw, around.psh_available_mw)
    return replace(forecast, thermal_available_mw=thermal_mw, psh_available_mw=psh_mw).cut(0, hours)


def _under_way(planned_mw: Named, around_midnight_mw: Named) -> Named:
    """Nobody is told when an outage will end that the forecast lacks, so it is taken to last."""
    return {
        name: np.minimum(planned_mw[name], left_mw.max())
        for name, left_mw in around_midnight_mw.items()
        if left_mw.max() < planned_mw[name][0] - SAME_MW
    }


def _unannounced(planned: Named, real: Named, actual: Profiles, hours: int) -> dict[str, np.ndarray]:
    hidden, steps = {name: series.copy() for name, series in planned.items()}, 60 // actual.step_minutes
    for name in hidden.keys() & real.keys():
        for midnight in range(24, hours, 24):
            was_mw, later_mw = planned[name][midnight - 1], planned[name][midnight:]
            # What is lower than the surprise left it is not the rest of that, but was planned.
            is_rest = (later_mw >= real[name][midnight * steps - 1] - SAME_MW) & (later_mw < was_mw - SAME_MW)
            hidden[name][midnight:][np.logical_and.accumulate(is_rest)] = was_mw
    return hidden

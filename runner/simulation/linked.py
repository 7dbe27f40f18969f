"""Linked days: what a day takes from the one before, and what its day-ahead market makes its target."""

from dataclasses import replace

import numpy as np

from models.system.case import Modes, System
from models.system.schedule import Schedule, State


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

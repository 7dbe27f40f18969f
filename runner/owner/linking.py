"""`carry_over=true` in a backtest: runs of consecutive days, and the level at each of their midnights.

The levels follow from day-ahead prices alone. So they are set first, and the days still run in parallel.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from models.system.devices import Plant
from runner.owner.issues import market_days
from runner.owner.operation import best_schedule, level_after_mwh

Run = list[pd.Timestamp]  # consecutive dates on the market's clock


def runs_of(days: Iterable[pd.Timestamp]) -> list[Run]:
    runs: list[Run] = []
    for day in sorted(days):
        if runs and day - runs[-1][-1] == pd.Timedelta(days=1):
            runs[-1].append(day)
        else:
            runs.append([day])
    return runs


def linked_plants(
    plant: Plant, day_ahead: pd.Series, runs: Iterable[Run], past_midnight_hours: int
) -> dict[pd.Timestamp, Plant]:
    """By day, the plant with that day's own initial and final level."""
    dates, prices = market_days(day_ahead.index), day_ahead.to_numpy()
    plants = {}
    for run in runs:
        today = plant
        run_end = np.flatnonzero(dates == run[-1])[-1] + 1
        for day in run[:-1]:
            rows = np.flatnonzero(dates == day)
            plan_mw = best_schedule(today, prices[rows[0] : min(rows[-1] + 1 + past_midnight_hours, run_end)])
            midnight_mwh = level_after_mwh(today, plan_mw[: len(rows)])
            # Even a free plant must meet it, or the rules would not begin tomorrow alike.
            plants[day] = replace(today, final_level_mwh=midnight_mwh, final_level_is_free=False)
            today = replace(plant, initial_level_mwh=midnight_mwh)
        plants[run[-1]] = today
    return plants

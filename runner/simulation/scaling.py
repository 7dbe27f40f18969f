"""The first window's time and size by number of scenarios: the paper's Tables III and IV."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from models.system.case import System
from runner.settings.settings import Settings
from runner.simulation.real_time_day import RealTimeDay, real_time_day
from runner.simulation.records import DayAhead, DayForecasts
from runner.simulation.rolling import roll
from runner.simulation.variants import BASELINE, CurrentPractice, Robust, Stochastic, Variant

_MOST_TIMED_EXTENSIVE = 75
# A short window is timed several times, and the median reported.
_REPEATS, _REPEAT_SECONDS = 5, 5.0


def scaling_table(
    case: System, settings: Settings, day_ahead: DayAhead, forecasts_by_count: Mapping[int, DayForecasts]
) -> pd.DataFrame:
    day = real_time_day(case, settings, day_ahead)
    rows = [{"model": BASELINE, "tail": "none", "scenarios": 0, **_time_first_window(day, CurrentPractice())}]
    for tail in ("value_function", "extensive"):
        for name, variant in (("stochastic", Stochastic()), ("robust", Robust())):
            for count, forecasts in sorted(forecasts_by_count.items()):
                if tail == "extensive" and count > _MOST_TIMED_EXTENSIVE:
                    continue
                timed = replace(
                    day, settings=replace(settings, tail=tail, scenarios=count), forecasts=forecasts
                )
                rows.append(
                    {"model": name, "tail": tail, "scenarios": count, **_time_first_window(timed, variant)}
                )
    table = pd.DataFrame(rows)
    table["time_ratio"] = table["first_window_seconds"] / table["first_window_seconds"].iloc[0]
    for size in ("rows", "columns", "nonzeros"):
        table[f"{size}_growth_pct"] = 100 * (table[size] / table[size].iloc[0] - 1)
    return table


def _time_first_window(day: RealTimeDay, variant: Variant) -> dict[str, object]:
    runs = [next(roll(day, variant))]
    while len(runs) < _REPEATS and sum(run.watch.total_seconds for run in runs) < _REPEAT_SECONDS:
        runs.append(next(roll(day, variant)))
    median = sorted(runs, key=lambda run: run.watch.total_seconds)[len(runs) // 2]
    solution = median.solution
    return {
        "first_window_seconds": median.watch.total_seconds,
        **solution.size,
        "gap": solution.gap,
        "stop_reason": solution.stop_reason,
    }

"""The table of docs/forecasting.md: net-load scenarios, scored on what came after them.

python benchmarks/net_load_scores.py RTS-GMLC LOAD_FORECAST LOAD_ACTUAL GENERATION_FORECAST GENERATION_ACTUAL

The four files are those of `system=texas`: ERCOT's load, and SMARD's wind and solar.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.net_load.paths import Record, load_paths, renewable_paths, scenario_starts
from forecasting.scores import diebold_mariano, hourly_scores
from models.system.arrays import Array
from runner import load_system
from runner.formats.systems.texas.measured import LOAD_COLUMNS, read_pair

PAST_DAYS, SCENARIOS, ORIGIN_HOURS, NEAR_HOURS = 28, 50, range(2, 21, 3), 3
LOAD, GENERATION = "ERCOT load", ("Wind onshore", "Wind offshore", "Photovoltaics")


def series(rts: str, *files: str) -> Iterator[tuple[str, Array, Array]]:
    system = load_system("rts_gmlc", rts)
    is_wind = [renewable.fuel == "Wind" for renewable in system.renewables]
    forecast_mw, actual_mw = system.forecast.renewable_max_mw, system.actual.renewable_max_mw
    yield "RTS-GMLC wind", forecast_mw[:, is_wind], actual_mw[:, is_wind]
    paths = [Path(file) for file in files]
    forecast, actual = read_pair(paths[:2], LOAD_COLUMNS, [])
    yield LOAD, forecast.to_numpy(), actual.to_numpy()
    forecast, actual = read_pair(paths[2:], {name: (name,) for name in GENERATION}, [])
    for name in GENERATION:
        yield name, forecast[[name]].to_numpy(), actual[[name]].to_numpy()


def additive_paths(record: Record) -> Array:
    """The yardstick: past days' errors are added to the forecast, and the latest error decays as they did."""
    errors_mw = record.actual_mw - record.day_ahead_mw[: len(record.actual_mw)]
    past_mw, hour = errors_mw[: 24 * PAST_DAYS], record.origin % 24
    mean_mw = past_mw.reshape(PAST_DAYS, 24, -1).mean(axis=0)
    anomaly_mw, leads = past_mw - np.tile(mean_mw, (PAST_DAYS, 1)), np.array(record.leads)
    correlation = (anomaly_mw[3:] * anomaly_mw[:-3]).sum(axis=0) / np.maximum(
        (anomaly_mw**2).sum(axis=0), 1e-9
    )
    decay = np.clip(correlation, 0, 1) ** (leads[:, None] / 3)
    starts = np.random.default_rng(0).permutation(len(past_mw) - len(leads))
    starts = starts[np.argsort(np.abs((starts - hour + 12) % 24 - 12), kind="stable")[:SCENARIOS]]
    unexplained_mw = anomaly_mw[starts[:, None] + leads] - decay * anomaly_mw[starts][:, None]
    expected_mw = mean_mw[hour + leads] + decay * (errors_mw[-1] - mean_mw[hour])
    return record.day_ahead_mw[record.origin + 1 :] + expected_mw + unexplained_mw


def scenarios(name: str, record: Record) -> dict[str, Array]:
    """[scenario, lead, series] of the system tail, and of the yardstick."""
    starts, additive_mw = scenario_starts(record, SCENARIOS, 0), additive_paths(record)
    if name == LOAD:
        return {"regression": load_paths(record, starts), "additive": additive_mw}
    most_mw = np.vstack([record.day_ahead_mw, record.actual_mw]).max(axis=0)
    fuels = [name] * len(most_mw)
    return {"regression": renewable_paths(record, starts, fuels), "additive": additive_mw.clip(0, most_mw)}


def scores(name: str, forecast_mw: Array, actual_mw: Array) -> Iterator[pd.DataFrame]:
    """Of the total. Every fifth day is left out, since the method was developed on such days."""
    for day in (day for day in range(PAST_DAYS, len(forecast_mw) // 24) if day % 5):
        first, midnight = 24 * (day - PAST_DAYS), 24 * (day + 1)
        for stop in (24 * day + hour + 1 for hour in ORIGIN_HOURS):
            day_ahead_mw, outcome_mw = (mw[stop:midnight].sum(axis=1) for mw in (forecast_mw, actual_mw))
            record = Record(forecast_mw[first:midnight], actual_mw[first:stop])
            for method, paths_mw in scenarios(name, record).items():
                found = pd.DataFrame(hourly_scores(day_ahead_mw, paths_mw.sum(axis=-1), outcome_mw))
                # The sun is surely down at night, which would flatter its coverage.
                yield found.assign(day=day, method=method, lead=record.leads)[
                    day_ahead_mw > 0.01 * forecast_mw.mean()
                ]


def main() -> None:
    for name, forecast_mw, actual_mw in series(*sys.argv[1:]):
        rows = pd.concat(scores(name, forecast_mw, actual_mw))
        table = rows.groupby("method")[["crps", "coverage_90", "coverage_50"]].mean()
        table["near_crps"] = rows[rows["lead"] <= NEAR_HOURS].groupby("method")["crps"].mean()
        daily = rows.pivot_table("crps", "day", "method")
        _, p_value = diebold_mariano((daily["regression"] - daily["additive"]).to_numpy())
        print(f"\n{name}: {len(daily)} days, day-ahead MAE {rows['mae'].mean():.0f} MW, p = {p_value:.2g}")
        print(table.round(3).to_string())


if __name__ == "__main__":
    main()

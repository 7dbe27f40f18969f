"""Makes the demo's synthetic year: python -m runner.formats.systems.demo_series FOLDER.

Each quantity is a function of a weather variable. The forecast knows part of that variable and is the
mean over the rest, so errors are unbiased, persistent and bounded as real ones are.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from models.system.arrays import Array
from runner.formats.systems.synthetic import forecast_and_actual, persistent_noise, sun_height
from runner.formats.tables import write_table

SEED = 2025
MEAN_LOAD_MW = 1500
WIND_FARMS_MW = {"ridge_wind": 350, "coast_wind": 200}
SOLAR_MW = 400
RESERVE_SHARE_OF_LOAD = 0.04
LATITUDE_DEGREES = 40
# Load by hour of the day, as a percentage of a typical level.
WINTER_SHAPE = "83 80 79 79 81 88 101 110 110 107 104 102 100 99 99 101 107 117 121 119 114 107 97 88"
SUMMER_SHAPE = "82 77 74 73 74 78 86 94 100 105 109 112 115 117 119 120 121 122 121 118 114 107 97 88"


def demo_series() -> dict[str, pd.DataFrame]:
    times = pd.date_range("2025-01-01", "2025-12-31 23:00", freq="h")
    rng = np.random.default_rng(SEED)
    day, hour = np.arange(len(times)) / 24, times.hour.to_numpy()
    summer = -np.cos(2 * np.pi * (day - 20) / 365)  # -1 in January, 1 in July

    def weather(hours: float, columns: int = 1) -> Array:
        """Standard normal, with a memory of `hours`. Columns share half their variance."""
        noise = persistent_noise(rng, len(times), columns + 1, np.exp(-1 / hours))
        return (noise[:, :1] + noise[:, 1:]).T / np.sqrt(2)

    shape = np.array([WINTER_SHAPE.split(), SUMMER_SHAPE.split()], float)[:, hour] / 100
    usual_load_mw = MEAN_LOAD_MW * (shape[0] * (1 - summer) + shape[1] * (1 + summer)) / 2
    usual_load_mw *= (0.97 + 0.08 * summer**2 + 0.03 * summer) * np.where(times.day_of_week < 5, 1.02, 0.94)
    pairs = {
        "load_mw": forecast_and_actual(
            lambda z: usual_load_mw * (1 + z), 0.03 * weather(72)[0], 0.02, weather(12)[0]
        )
    }

    windiness = -0.75 - 0.35 * summer + 0.3 * np.cos(2 * np.pi * (hour - 2) / 24)
    for name, known, unknown in zip(WIND_FARMS_MW, weather(30, 2), weather(6, 2), strict=True):
        per_unit = forecast_and_actual(expit, windiness + 1.3 * known, 0.7, unknown)
        pairs[f"available_mw:{name}"] = WIND_FARMS_MW[name] * per_unit

    clear_sky_mw = SOLAR_MW * sun_height(day, hour, LATITUDE_DEGREES) ** 0.8
    clearness = 1.0 + 0.3 * summer + 1.2 * weather(24)[0]
    pairs["available_mw:valley_solar"] = clear_sky_mw * forecast_and_actual(
        expit, clearness, 0.7, weather(4)[0]
    )

    frames = {
        name: pd.DataFrame({column: pair[side] for column, pair in pairs.items()})
        for side, name in enumerate(("forecast", "actual"))
    }
    frames["forecast"]["reserve_mw"] = RESERVE_SHARE_OF_LOAD * frames["forecast"]["load_mw"]
    for frame in frames.values():
        frame.insert(0, "time", times.strftime("%Y-%m-%d %H:%M"))
    return {name: frame.round(1) for name, frame in frames.items()}


if __name__ == "__main__":
    for table, series in demo_series().items():
        write_table(series, Path(sys.argv[1]) / f"{table}.csv")

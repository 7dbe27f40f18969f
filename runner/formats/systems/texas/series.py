"""Load and availability for Texas: the case's own year and synthetic weather, or real series, scaled."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from models.system.arrays import Array
from runner.errors import InputError, listing
from runner.formats.systems.matpower.case_file import INSTALL
from runner.formats.systems.matpower.snapshot import Snapshot
from runner.formats.systems.texas import weather
from runner.formats.systems.texas.measured import LOAD_COLUMNS, RENEWABLE_COLUMNS, on_calendar, read_pair

LOAD_FILE = "scenarios_ACTIVSg2000.m"
YEAR = pd.date_range("2016-01-01", "2016-12-31 23:00", freq="h")
_SYNTHETIC = {"wind": weather.wind_shares, "solar": weather.solar_shares, "hydro": weather.hydro_shares}
_AREA_LOAD = re.compile(r"(\d+)\s+0\s+CT_TAREALOAD\s+(\d+)\s+CT_LOAD_ALL_P\s+CT_REP\s+([\d.]+);")
_MIDDAY_HOURS = range(10, 15)


def texas_series(
    snapshot: Snapshot, load_paths: list[Path], renewable_paths: list[Path], seed: int, notes: list[str]
) -> tuple[pd.DatetimeIndex, Array, Array]:
    """The hours, load by area and availability by renewable. Both begin with [forecast or actual, hour]."""
    areas, renewables = snapshot.area_load_mw.index, snapshot.renewables
    own_mw = _own_load_mw(snapshot.path.with_name(LOAD_FILE), areas)
    made_up = ["hydro output"]
    if load_paths:
        forecast, actual = (frame[areas] for frame in read_pair(load_paths, LOAD_COLUMNS, notes))
        times = pd.DatetimeIndex(forecast.index)
        load_mw = np.array([forecast, actual]) * own_mw.max(axis=0) / actual.max().to_numpy()
        notes.append(
            f"Load is from {load_paths[0]} and {load_paths[1]}, over the whole days that both have, "
            f"{_span(times)}. Each zone is scaled so that its actuals peak as its area does in 2016."
        )
    else:
        times, load_mw = YEAR, own_mw * weather.load_factors(YEAR, areas, seed)
        made_up.append("the errors of the load forecast, which is the case's own year")

    shares = np.ones((2, len(times), len(renewables)))
    for fuel, synthetic in _SYNTHETIC.items():
        if (uses := (renewables["fuel"] == fuel).to_numpy()).any():
            shares[:, :, uses] = synthetic(times, renewables["area"].to_numpy()[uses], seed)
    kept = slice(None)
    if renewable_paths:
        kept, measured = _measured_shares(renewable_paths, times, notes)
        for fuel, pair in measured.items():
            shares[:, kept, (renewables["fuel"] == fuel).to_numpy()] = pair[:, :, None]
    else:
        made_up.insert(0, "wind and sun with their forecast errors")
    notes.append(f"Synthetic, from seed {seed}: {'; '.join(made_up)}.")
    if len(steady := renewables.index[~renewables["fuel"].isin(_SYNTHETIC)]):
        notes.append(f"Always available in full, as no weather drives their fuel: {listing(steady)}.")
    return times[kept], load_mw[:, kept], shares[:, kept] * renewables["max_mw"].to_numpy()


def _own_load_mw(path: Path, areas: pd.Index) -> Array:
    """[hour, area]"""
    rows = np.array(_AREA_LOAD.findall(path.read_text("utf-8")) if path.is_file() else [], float)
    expected = [(hour + 1, int(area)) for hour in range(len(YEAR)) for area in areas]
    if not np.array_equal(rows.reshape(-1, 3)[:, :2], expected):
        raise InputError(f"{path}: it does not hold each area's load for each hour of a year. {INSTALL}")
    return rows[:, 2].reshape(len(YEAR), len(areas))


def _measured_shares(
    paths: list[Path], times: pd.DatetimeIndex, notes: list[str]
) -> tuple[slice, dict[str, Array]]:
    """The longest run of `times` that the files cover, and each fuel's share of capacity in it."""
    frames = read_pair(paths, RENEWABLE_COLUMNS, notes)
    hours = pd.DatetimeIndex(frames[0].index)
    for path, frame in zip(paths, frames, strict=True):
        if (brightest := frame["solar"].groupby(hours.hour).mean().idxmax()) not in _MIDDAY_HOURS:
            remedy = "Give the times of a series from elsewhere on its local clock, without UTC offsets."
            raise InputError(f"{path}: solar output peaks at {brightest}:00 on the clock of Texas. {remedy}")
    positions = on_calendar(hours, times)
    edges = np.flatnonzero(np.diff(positions >= 0, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        cause = f"its days, {_span(hours)}, share no day of the year with the load's, {_span(times)}"
        raise InputError(f"{paths[0]}: {cause}. Give series of the same season.")
    kept = slice(*edges[np.diff(edges).argmax()])
    cut = f" They cover only {_span(times[kept])}, so other days are left out." if -1 in positions else ""
    notes.append(
        f"Wind and sun are from {paths[0]} and {paths[1]}, matched to the load by day of the year. Each "
        f"farm follows one series, scaled to peak at {weather.FLEET_PEAK_SHARE:.0%} of capacity.{cut}"
    )
    pairs = {fuel: np.array([frame[fuel] for frame in frames]) for fuel in RENEWABLE_COLUMNS}
    scale = {fuel: weather.FLEET_PEAK_SHARE / pair.max() for fuel, pair in pairs.items()}
    return kept, {fuel: scale[fuel] * pair[:, positions[kept]] for fuel, pair in pairs.items()}


def _span(hours: pd.DatetimeIndex) -> str:
    return f"{hours[0]:%Y-%m-%d} to {hours[-1]:%Y-%m-%d}"

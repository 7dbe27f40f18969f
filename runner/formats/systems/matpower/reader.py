"""Reads a MATPOWER case with the user's series, and makes up those that are not given."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from models.system.profiles import Profiles
from runner.errors import InputError
from runner.formats.problems import Problems
from runner.formats.systems import synthetic
from runner.formats.systems.draft import Draft
from runner.formats.systems.matpower.case_file import find_case, read_case_file
from runner.formats.systems.matpower.series import AreaSeries, read_series
from runner.formats.systems.matpower.snapshot import Snapshot, read_snapshot
from runner.formats.systems.options import MatpowerOptions

SYNTHETIC_DAYS, LAST_DAY = 30, datetime(2020, 1, 30)
PEAK_HOUR = 17
NIGHT_SHARE = 0.65  # of the peak


def read_matpower(options: MatpowerOptions, step_minutes: int, problems: Problems) -> Draft:
    path = find_case(options.required_path(".m file, or a name such as case30"))
    forecast_path, actual_path = options.file("forecast"), options.file("actual")
    if actual_path and not forecast_path:
        raise InputError(
            "system.actual is set without system.forecast. Set that too, if only to the same file."
        )
    draft = Draft(f"matpower {path.stem}")
    draft.notes.append("A MATPOWER case, as a lossless DC network: voltages and reactive power are left out.")
    snapshot = read_snapshot(
        draft,
        read_case_file(path),
        problems,
        own_generators=options.file("generators"),
        segments=options.cost_segments,
        ignored=options.ignore,
    )
    draft.plant_notes.append("The case has no pumped storage. A file of the psh group can add plants.")
    if forecast_path:
        series = read_series(snapshot, forecast_path, actual_path, draft.notes, problems)
        draft.profile_places = str(forecast_path), str(actual_path or forecast_path)
    else:
        series = _synthetic_days(snapshot, draft.notes)
        draft.profile_places = str(path), str(path)
    if series:
        actual = series.actual or _synthetic_actuals(series, snapshot, options.seed, draft.notes)
        draft.forecast = snapshot.at_buses(series.forecast, 60)
        draft.actual = snapshot.at_buses(actual, step_minutes)
    return draft


def _synthetic_days(snapshot: Snapshot, notes: list[str]) -> AreaSeries:
    start = LAST_DAY - timedelta(days=SYNTHETIC_DAYS - 1)
    steady = snapshot.steady(start, 60, 24 * SYNTHETIC_DAYS)
    below_peak = (1 - np.cos(2 * np.pi * (np.arange(len(steady)) % 24 - PEAK_HOUR) / 24)) / 2
    factors = steady.load_mw * (1 - (1 - NIGHT_SHARE) * below_peak)[:, None]
    renewables = " Renewables keep the case's range day and night." if len(snapshot.renewables) else ""
    notes.append(
        f"Without system.forecast the days are synthetic: {SYNTHETIC_DAYS} of them, up to "
        f"{LAST_DAY.date()}, each with the case's load at {PEAK_HOUR}:00, {NIGHT_SHARE:.0%} "
        f"of it at {PEAK_HOUR - 12}:00, and no reserve.{renewables}"
    )
    return AreaSeries(replace(steady, load_mw=factors), None, np.full(len(snapshot.renewables), -1))


def _synthetic_actuals(series: AreaSeries, snapshot: Snapshot, seed: int, notes: list[str]) -> Profiles:
    """The renewables of one column share their error."""
    forecast, has_column = series.forecast, series.column_of >= 0
    load_factor, factors = synthetic.error_factors(len(forecast), series.column_of.max(initial=0) + 1, seed)
    high_mw = forecast.renewable_max_mw
    capacity_mw = np.maximum(high_mw, snapshot.renewables["max_mw"].to_numpy())
    available_mw = np.where(
        has_column, np.minimum(high_mw * factors[:, series.column_of], capacity_mw), high_mw
    )
    sizes = f"{synthetic.LOAD_ERROR:.1%} in load"
    if has_column.any():
        sizes += f" and {synthetic.RENEWABLE_ERROR:.0%} in each column of availability, up to PMAX"
    notes.append(
        f"Without system.actual the actuals are synthetic: the forecast with errors of {sizes} "
        f"(standard deviation; hourly correlation {synthetic.HOURLY_CORRELATION}; seed {seed})."
    )
    return replace(forecast, load_mw=forecast.load_mw * load_factor, renewable_max_mw=available_mw)

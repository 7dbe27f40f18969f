"""The user's series for a MATPOWER case: load by area, and availability by generator, fuel or both."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from models.system.arrays import Array
from models.system.profiles import Profiles
from runner.errors import InputError, listing
from runner.formats.limits import require_profile_size
from runner.formats.problems import Problems
from runner.formats.systems.case_clock import Clock, read_clock
from runner.formats.systems.case_profiles import LOAD, TIME
from runner.formats.systems.case_tables import bounded_numbers, column_labels
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.device_series import AVAILABLE, RESERVE
from runner.formats.systems.matpower.snapshot import Snapshot
from runner.formats.tables import Table, read_table
from runner.formats.tables.totals import without_summary_rows

Members = dict[str, np.ndarray]  # the positions of the renewables that each possible column stands for


@dataclass(frozen=True, eq=False)
class _SeriesFile:
    table: Table
    clock: Clock
    values: dict[str, Array]  # by column, in the order of time


@dataclass(frozen=True, eq=False)
class AreaSeries:
    """As `Snapshot.at_buses` takes them."""

    forecast: Profiles
    actual: Profiles | None
    column_of: np.ndarray  # [renewable], the number of the column that it follows, or -1


def read_series(
    snapshot: Snapshot, forecast_path: Path, actual_path: Path | None, notes: list[str], problems: Problems
) -> AreaSeries | None:
    """None if a file has a problem."""
    members = _members_by_column(snapshot)
    forecast = _read(forecast_path, True, snapshot, members, problems)
    actual = _read(actual_path, False, snapshot, members, problems) if actual_path else forecast
    if forecast is None or actual is None or not _agree(forecast, actual, problems):
        return None
    column_of = np.full(len(snapshot.renewables), -1)
    for number, column in enumerate(column for column in forecast.values if column in members):
        column_of[members[column]] = number
    if len(steady := snapshot.renewables.index[column_of < 0]):
        notes.append(
            f"For want of a column {AVAILABLE}:..., the case's range always holds for {listing(steady)}."
        )
    if forecast.clock.zone:
        notes.append(f"Times are on {forecast.clock.zone} all year.")

    series = AreaSeries(_profiles(forecast, snapshot, members), None, column_of)
    if actual is not forecast:
        repeats = 60 // actual.clock.step_minutes
        values = {RESERVE: np.repeat(series.forecast.reserve_mw, repeats)} | actual.values
        series = replace(series, actual=_profiles(replace(actual, values=values), snapshot, members))
    notes += dict.fromkeys([*forecast.table.notes, *actual.table.notes])
    return series


def _members_by_column(snapshot: Snapshot) -> Members:
    renewables = snapshot.renewables
    groups = (renewables["fuel"], renewables["fuel"] + ":" + renewables["area"], renewables.index)
    return {
        f"{AVAILABLE}:{name}": positions
        for keys in groups
        for name, positions in renewables.groupby(keys, sort=False).indices.items()
    }


def _read(
    path: Path, hourly: bool, snapshot: Snapshot, members: Members, problems: Problems
) -> _SeriesFile | None:
    before = len(problems)
    case_mw = {f"{LOAD}:{area}": mw for area, mw in snapshot.area_load_mw.items()}
    by_area = list(case_mw)
    case_mw[LOAD] = snapshot.area_load_mw.sum()
    known = [TIME, *case_mw, RESERVE, *members]
    table = without_summary_rows(read_table(path, known).reporting_to(problems.messages), [TIME])
    if not len(table):
        raise InputError(f"{table.name}: there are no rows under the header. Add some.")
    require_profile_size(table.name, len(table), len(snapshot.buses), len(snapshot.renewables))
    if not members and (wanted := [label for label in table.columns if label.startswith(AVAILABLE)]):
        cause = f"the case has no renewable that {wanted[0]!r} could be for"
        remedy = "Give a generator the fuel wind, solar or hydro in a table named by system.generators."
        problems.add(f"{table.name}, header", f"{cause}. {remedy}")
        return None
    labels = column_labels(table, known, problems)
    has_areas = any(column in labels for column in by_area)
    if missing := [column for column in (TIME, *(by_area if has_areas else [LOAD])) if column not in labels]:
        problems.add(table.name, f"there is no column {listing(map(repr, missing))}. Add it.")
    if has_areas and LOAD in labels:
        problems.add(table.name, f"it has both {LOAD} and {LOAD}:AREA columns. Keep the total or the areas.")
    _check_overlap(table, [column for column in labels if column in members], members, problems)

    values = {column: bounded_numbers(table, label) for column, label in labels.items() if column != TIME}
    for column, series in values.items():
        if abs(case_mw.get(column, 1.0)) < TOLERANCE_MW:
            cause = f"the PD of the buses under {labels[column]} add up to 0, so they cannot split it"
            problems.add(table.name, f"{cause}. Change those buses' PD or area in the case.")
        elif case_mw.get(column, 1.0) < 0:
            table.refuse(labels[column], series > 0, "is positive, and the case's PD is not. Give 0 or less.")
        else:
            table.refuse(labels[column], series < 0, "is negative. Give 0 or more.")
    clock = read_clock(table, labels[TIME], hourly, problems) if TIME in labels else None
    if clock is None or len(problems) > before:
        return None
    return _SeriesFile(
        table, clock, {column: values[column][clock.order] for column in known if column in values}
    )


def _check_overlap(table: Table, columns: list[str], members: Members, problems: Problems) -> None:
    first_column: dict[int, str] = {}
    for column in columns:
        others = {first_column.setdefault(position, column) for position in members[column].tolist()}
        if others := others - {column}:
            cause = f"{column} and {listing(sorted(others))} cover the same generator"
            problems.add(f"{table.name}, header", f"{cause}. Give each generator one column.")


def _agree(forecast: _SeriesFile, actual: _SeriesFile, problems: Problems) -> bool:
    before = len(problems)
    if str(forecast.clock) != str(actual.clock):
        cause = f"it covers {actual.clock}, but {forecast.table.name} covers {forecast.clock}"
        problems.add(actual.table.name, f"{cause}. Give both the same span on the same clock.")
    for file, other, optional in ((forecast, actual, set()), (actual, forecast, {RESERVE})):
        if missing := sorted(other.values.keys() - file.values.keys() - optional):
            cause = f"there is no column {listing(map(repr, missing))}, as in {other.table.name}"
            problems.add(file.table.name, f"{cause}. Give both the same columns.")
    return len(problems) == before


def _profiles(file: _SeriesFile, snapshot: Snapshot, members: Members) -> Profiles:
    values, area_mw = file.values, snapshot.area_load_mw
    steady = snapshot.steady(file.clock.start, file.clock.step_minutes, len(file.clock.order))
    for position, (area, mw) in enumerate(area_mw.items()):
        factor = values[LOAD] / area_mw.sum() if LOAD in values else values[f"{LOAD}:{area}"] / mw
        steady.load_mw[:, position] = factor
    capacity_mw, too_high = snapshot.renewables["max_mw"].to_numpy(), []
    for column in (column for column in values if column in members):
        sizes_mw = capacity_mw[members[column]]
        steady.renewable_min_mw[:, members[column]] = 0.0
        steady.renewable_max_mw[:, members[column]] = np.outer(values[column], sizes_mw / sizes_mw.sum())
        if values[column].max() > sizes_mw.sum() + TOLERANCE_MW:
            too_high.append(f"{column} ({values[column].max():,g} against {sizes_mw.sum():,g} MW)")
    if too_high:
        file.table.note(f"these exceed the case's PMAX, and are used as given: {listing(too_high)}.")
    return replace(steady, reserve_mw=values.get(RESERVE, steady.reserve_mw))

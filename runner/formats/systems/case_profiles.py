"""A case's forecast and actuals: load, renewable ranges, reserve, and the series of single devices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.system.arrays import Array
from models.system.profiles import Named, Profiles
from runner.formats.limits import require_profile_size
from runner.formats.systems.case_clock import Clock, read_clock
from runner.formats.systems.case_device_columns import DeviceColumns
from runner.formats.systems.case_tables import CaseFolder, Row, bounded_numbers, column_labels
from runner.formats.systems.device_series import AVAILABLE, RESERVE, named_series, with_series
from runner.formats.systems.draft import Draft, stack_columns
from runner.formats.tables import Table

TIME, LOAD, MINIMUM = "time", "load_mw", "min_mw"


@dataclass(frozen=True, eq=False)
class _SeriesFile:
    table: Table
    clock: Clock | None
    values: dict[str, Array]  # by column, in the file's order of rows
    of_devices: dict[str, Named]  # likewise, by field of Profiles


def add_profiles(
    draft: Draft,
    folder: CaseFolder,
    buses: Sequence[Row],
    renewables: Sequence[Row],
    devices: DeviceColumns,
    step_minutes: int,
) -> Clock | None:
    """Returns their clock, if they could be read."""
    forecast, actual = (_read(folder, name, buses, renewables, devices) for name in ("forecast", "actual"))
    if forecast:
        draft.plants_with_inflow_series = set(forecast.of_devices["inflow_mw"])
    if forecast is None or actual is None:
        return None
    problems = folder.problems
    has_total = LOAD in forecast.values or LOAD in actual.values
    for file, other in ((forecast, actual), (actual, forecast)):
        for column in other.values:
            is_optional = column == RESERVE and file is actual
            is_total_against_buses = column.startswith(LOAD) and has_total
            may_lack = is_optional or is_total_against_buses or column.startswith(AVAILABLE)
            if column not in file.values and not may_lack:
                cause = f"there is no column {column!r}, as in {other.table.name}"
                problems.add(file.table.name, f"{cause}. Add it.")
    if forecast.clock is None or actual.clock is None:
        return None
    if str(forecast.clock) != str(actual.clock):
        cause = f"it covers {actual.clock}, but {forecast.table.name} covers {forecast.clock}"
        problems.add(actual.table.name, f"{cause}. Give both the same span on the same clock.")
        return None
    if forecast.clock.zone:
        draft.notes.append(f"Times are on {forecast.clock.zone} all year.")
    steps_an_hour = 60 // step_minutes
    others = sum(len({*series, *actual.of_devices[field]}) for field, series in forecast.of_devices.items())
    intervals = len(forecast.table) * steps_an_hour
    require_profile_size(actual.table.name, intervals, len(buses), len(renewables), others)
    draft.forecast = _profiles(forecast, forecast.clock, buses, renewables)
    draft.actual = _profiles(actual, actual.clock, buses, renewables).at_step(step_minutes)
    if RESERVE not in actual.values:
        draft.actual = replace(draft.actual, reserve_mw=np.repeat(draft.forecast.reserve_mw, steps_an_hour))
    series = named_series(draft.actual)
    for field, planned in named_series(draft.forecast).items():
        copies = {name: np.repeat(planned[name], steps_an_hour) for name in planned.keys() - series[field]}
        series[field] = {**series[field], **copies}
    draft.actual = with_series(draft.actual, series)
    draft.profile_places = forecast.table.name, actual.table.name
    return forecast.clock


def _read(
    folder: CaseFolder, name: str, buses: Sequence[Row], renewables: Sequence[Row], devices: DeviceColumns
) -> _SeriesFile | None:
    available = [f"{AVAILABLE}:{row['name']}" for row in renewables if row["name"]]
    minimums = [f"{MINIMUM}:{row['name']}" for row in renewables if row["curtailable"]]
    loads = [LOAD, *(f"{LOAD}:{row['name']}" for row in buses)]
    common = [TIME, *loads, RESERVE, *available, *minimums]
    known = [*common, *devices.targets, *devices.refused]
    if (table := folder.table(name, known)) is None:
        return None
    problems = folder.problems
    reported = [*devices.unjudged(table, known, problems), *devices.undeclared_products(table, problems)]
    labels = column_labels(table, [*common, *devices.targets], problems, {*devices.refused, *reported})
    of_devices = [column for column in labels if column in devices.targets]
    require_profile_size(table.name, len(table), len(buses), len(renewables), len(of_devices))
    load_columns = labels.keys() & loads
    required = [TIME, *available] if load_columns else [TIME, *available, LOAD]
    if name == "forecast":
        required += [column for column, target in devices.targets.items() if target.field == "required_mw"]
    for column in required:
        if column not in labels:
            problems.add(table.name, f"there is no column {column!r}. Add it.")
    if LOAD in labels and len(load_columns) > 1:
        problems.add(table.name, f"it has both {LOAD} and {LOAD}:BUS columns. Keep the total or the buses.")
    elif LOAD in labels and (fault := _shares_fault(buses)):
        problems.add(folder.tables["buses"].name, fault)

    is_common = set(common) - {TIME}
    values = {
        column: bounded_numbers(table, label) for column, label in labels.items() if column in is_common
    }
    device_values = {column: bounded_numbers(table, labels[column]) for column in of_devices}
    devices.check(table, labels, device_values, problems)
    for column, series in values.items():
        if not column.startswith(f"{LOAD}:"):  # One bus's load may be net of generation behind it.
            table.refuse(labels[column], series < 0, "is negative. Give 0 or more.")
        if column.startswith(MINIMUM):
            limit = column.replace(MINIMUM, AVAILABLE, 1)
            table.refuse(labels[column], series > values.get(limit, np.inf), f"is above {limit}. Lower it.")
    clock = read_clock(table, labels[TIME], name == "forecast", problems) if TIME in labels else None
    return _SeriesFile(table, clock, values, devices.series(device_values))


def _shares_fault(buses: Sequence[Row]) -> str | None:
    shares = np.array([row["load_share"] for row in buses])
    if shares.any() and shares.sum() < 1e-9 * np.abs(shares).sum():
        cause = f"the load shares add up to {round(shares.sum(), 9):zg}, so they cannot split {LOAD}"
        return f"{cause}. Give shares with a positive sum."
    if len(buses) > 1 and not shares.any():
        remedy = f"Give the buses a load_share, or use one {LOAD}:BUS column for each bus with load."
        return f"nothing says how {LOAD} is split among the buses. {remedy}"
    return None


def _profiles(file: _SeriesFile, clock: Clock, buses: Sequence[Row], renewables: Sequence[Row]) -> Profiles:
    by_time = {column: series[clock.order] for column, series in file.values.items()}
    stack = partial(stack_columns, by_time, intervals=len(clock.order))
    if LOAD in file.values:
        shares = np.array([row["load_share"] for row in buses])
        load_mw = stack([LOAD]) * (shares / shares.sum() if shares.sum() else 1.0)
    else:
        load_mw = stack([f"{LOAD}:{row['name']}" for row in buses])
    low_mw = stack([f"{MINIMUM if row['curtailable'] else AVAILABLE}:{row['name']}" for row in renewables])
    high_mw = stack([f"{AVAILABLE}:{row['name']}" for row in renewables])
    profiles = Profiles(clock.start, clock.step_minutes, load_mw, low_mw, high_mw, stack([RESERVE])[:, 0])
    of_devices = {
        field: {name: values[clock.order] for name, values in series.items()}
        for field, series in file.of_devices.items()
    }
    return with_series(profiles, of_devices)

"""A case's intraday forecasts: the operator's later issues of load and renewables."""

from collections.abc import Iterable
from math import nan

import numpy as np

from models.system.arrays import Array
from models.system.intraday import IntradayForecasts
from runner.errors import InputError, listing
from runner.formats.limits import require_count
from runner.formats.problems import Problems
from runner.formats.systems.case_clock import Clock
from runner.formats.systems.case_device_columns import DeviceColumns
from runner.formats.systems.case_intraday_times import HOUR, read_issue_times, usable_rows
from runner.formats.systems.case_profiles import LOAD, MINIMUM, TIME
from runner.formats.systems.case_tables import (
    INTRADAY,
    CaseFolder,
    bounded_numbers,
    column_labels,
    header_key,
)
from runner.formats.systems.checks import LOAD_SCALE_FACTOR, TOLERANCE_MW
from runner.formats.systems.device_series import AVAILABLE, COST, INFLOW, RESERVE
from runner.formats.systems.draft import Draft
from runner.formats.tables import Table
from runner.formats.tables.totals import without_summary_rows

ISSUED = "issued"
_SPELLINGS = {
    ISSUED: (ISSUED, "issue_time", "issued_at"),
    TIME: (TIME, "forecast_time", "valid_time", "target_time"),
}
_OR_DO_WITHOUT = f"or remove `{INTRADAY}: true` from system.yaml"


def read_intraday(
    draft: Draft, folder: CaseFolder, devices: DeviceColumns, clock: Clock | None
) -> IntradayForecasts | None:
    """`clock` is that of the draft's profiles. Without them, only what needs neither is checked."""
    problems, before = folder.problems, len(folder.problems)
    buses = {f"{LOAD}:{name}": name for _, name in draft.buses}
    renewables = {f"{AVAILABLE}:{each.name}": each.name for _, each in draft.renewables}
    series = [LOAD, *buses, *renewables]
    if (table := folder.table(INTRADAY, [*_SPELLINGS[ISSUED], *_SPELLINGS[TIME], *series])) is None:
        return None
    require_count(table.name, "intraday rows", len(table))
    labels = _labels(table, series, devices, problems)
    table = without_summary_rows(table, [labels[column] for column in _SPELLINGS if column in labels])
    if not len(table):
        raise InputError(f"{table.name}: there are no rows under the header. Add some, {_OR_DO_WITHOUT}.")

    # In the case's order, so that the order of the file's columns does not change the system's hash.
    values_mw = {column: bounded_numbers(table, labels[column], nan) for column in series if column in labels}
    for column, mw in values_mw.items():
        if column not in buses:  # One bus's load may be net of generation behind it.
            table.refuse(labels[column], mw < 0, "is negative. Give 0 or more, or leave it empty if unknown.")
    if ISSUED not in labels or TIME not in labels:
        return None
    times = read_issue_times(table, labels[ISSUED], labels[TIME], clock)
    if times is None or clock is None or len(problems) > before:
        return None

    rows = np.flatnonzero(usable_rows(table, times, clock))
    table, values_mw = table.take(rows), {column: mw[rows] for column, mw in values_mw.items()}
    if all(np.isnan(mw).all() for mw in values_mw.values()):
        raise InputError(f"{table.name}: no usable row has a value. Fill some in, {_OR_DO_WITHOUT}.")
    issued, hour = times.issued[rows], times.hour[rows]
    _check_against_profiles(
        draft, table, labels, values_mw, (hour - np.datetime64(clock.start)) // HOUR, problems
    )
    order = np.lexsort((issued, hour))
    return IntradayForecasts(
        issued[order],
        hour[order],
        values_mw[LOAD][order] if LOAD in values_mw else None,
        {name: values_mw[column][order] for column, name in buses.items() if column in values_mw},
        {name: values_mw[column][order] for column, name in renewables.items() if column in values_mw},
    )


def _labels(table: Table, series: list[str], devices: DeviceColumns, problems: Problems) -> dict[str, str]:
    """The header's spelling of each column that it has."""
    place = f"{table.name}, header"
    given = {
        column: [name for name in names if name in table] or [column] for column, names in _SPELLINGS.items()
    }
    refused = _of_other_series(table, series, [*devices.targets, *devices.refused])
    labels = column_labels(table, [*given[ISSUED], *given[TIME], *series], problems, refused)
    if refused:
        names = listing(repr(label[:100]) for label in refused)
        cause = f"only load and renewables have intraday forecasts, not {names}"
        problems.add(place, f"{cause}. Remove such columns; they belong in the forecast and the actuals.")
    for column, meaning in ((ISSUED, "when each forecast became known"), (TIME, "the hour that is forecast")):
        found = [labels.pop(name) for name in given[column] if name in labels]
        if len(found) == 1:
            labels[column] = found[0]
        elif found:
            cause = f"{' and '.join(map(repr, found))} would each give {meaning}"
            problems.add(place, f"{cause}. Name the two time columns {ISSUED!r} and {TIME!r}.")
        else:
            problems.add(table.name, f"there is no column {column!r}. Add it, with {meaning}.")
    if not labels.keys() & series:
        remedy = f"Add a column {LOAD}, {LOAD}:BUS or {AVAILABLE}:RENEWABLE."
        problems.add(table.name, f"it forecasts neither load nor a renewable. {remedy}")
    if LOAD in labels and any(column.startswith(f"{LOAD}:") for column in labels.keys() & series):
        problems.add(table.name, f"it has both {LOAD} and {LOAD}:BUS columns. Keep the total or the buses.")
    return labels


def _of_other_series(table: Table, series: Iterable[str], of_devices: Iterable[str]) -> list[str]:
    """The columns that only the forecast and the actuals can have."""
    quantities = set(map(header_key, (MINIMUM, RESERVE, COST, INFLOW)))
    keys = set(map(header_key, of_devices)) - set(map(header_key, series))
    return [
        label
        for label in table.columns
        if (key := header_key(label)) in keys or key.split(":")[0] in quantities
    ]


def _check_against_profiles(
    draft: Draft,
    table: Table,
    labels: dict[str, str],
    values_mw: dict[str, Array],
    hour_of_row: np.ndarray,
    problems: Problems,
) -> None:
    """Slips of units, and totals that nothing splits."""
    forecast, actual = draft.forecast, draft.actual
    assert forecast is not None and actual is not None
    total_mw = forecast.load_mw.sum(axis=1)
    loads_mw = {LOAD: total_mw} | {
        f"{LOAD}:{bus}": mw for (_, bus), mw in zip(draft.buses, forecast.load_mw.T, strict=True)
    }
    # A bus's own load may be about 0, so it is held against the system's.
    peaks_mw = dict.fromkeys(loads_mw, max(total_mw.max(), forecast.load_mw.max()))
    available_mw = np.maximum(forecast.renewable_max_mw.max(axis=0), actual.renewable_max_mw.max(axis=0))
    peaks_mw |= {
        f"{AVAILABLE}:{each.name}": mw for (_, each), mw in zip(draft.renewables, available_mw, strict=True)
    }
    issued_mwh = planned_mwh = 0.0
    for column, mw in values_mw.items():
        if (peak_mw := peaks_mw[column]) > 0:
            cause = f"is over {LOAD_SCALE_FACTOR} times the case's peak of {peak_mw:g} MW. Give MW, not kW."
            table.refuse(labels[column], np.abs(mw) > LOAD_SCALE_FACTOR * peak_mw, cause)
        if column in loads_mw:
            issued_mwh += np.nansum(np.abs(mw))
            planned_mwh += np.abs(loads_mw[column][hour_of_row[~np.isnan(mw)]]).sum()
    if 0 < LOAD_SCALE_FACTOR * issued_mwh < planned_mwh:
        cause = f"its load is {issued_mwh / planned_mwh:.2%} of the forecast's for the same hours"
        problems.add(table.name, f"{cause}. Give the load itself in MW, not GW, a share or a change.")
    if LOAD in values_mw:
        cause = "cannot be split among the buses, since the forecast's load in this hour adds up to 0 or less"
        is_unsplit = ~np.isnan(values_mw[LOAD]) & (total_mw[hour_of_row] <= TOLERANCE_MW)
        table.refuse(labels[LOAD], is_unsplit, f"{cause}. Leave it empty, or use {LOAD}:BUS columns.")

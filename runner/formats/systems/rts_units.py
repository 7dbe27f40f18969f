"""RTS-GMLC's thermal units: heat rates and fuel prices become cost curves and start costs."""

import numpy as np

from models.system.devices import ThermalUnit
from runner.formats.problems import Problems
from runner.formats.systems.draft import WithPlaces
from runner.formats.tables import Table

THERMAL_TYPES = ("CC", "CT", "NUCLEAR", "STEAM")
_WARMTHS = ("Hot", "Warm", "Cold")
_LIMITS = ("PMin MW", "PMax MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min")
_COSTS = ("Fuel Price $/MMBTU", "Non Fuel Start Cost $", "VOM", "HR_avg_0", "Output_pct_0")
_START_TIMES = tuple(f"Start Time {warmth} Hr" for warmth in _WARMTHS)
_START_HEATS = tuple(f"Start Heat {warmth} MBTU" for warmth in _WARMTHS)
# Upstream rounds each point's share of maximum output.
_SHARE_TOLERANCE = 1e-4


def read_thermal_units(table: Table, problems: Problems) -> WithPlaces[ThermalUnit]:
    columns = {column: table.numbers(column) for column in _LIMITS + _COSTS + _START_TIMES + _START_HEATS}
    point = 1
    while f"Output_pct_{point}" in table:
        for column in (f"Output_pct_{point}", f"HR_incr_{point}"):
            columns[column] = table.numbers(column, empty=np.nan)
        point += 1
    units = []
    labels = zip(table.text("GEN UID"), table.text("Bus ID"), table.text("Unit Type"), strict=True)
    for position, (name, bus, kind) in enumerate(labels):
        row = {column: float(values[position]) for column, values in columns.items()}
        place = table.where(position)
        outputs_mw, costs_usd_per_h = _cost_curve(row, f"{place}: {name}", problems)
        after_hours, start_costs_usd = _start_costs(row)
        ramp_mw_per_h = 60 * row["Ramp Rate MW/Min"]
        unit = ThermalUnit(
            name=name,
            bus=bus,
            cost_points_mw=outputs_mw,
            cost_points_usd_per_h=costs_usd_per_h,
            start_after_hours=after_hours,
            start_costs_usd=start_costs_usd,
            ramp_up_mw_per_h=ramp_mw_per_h,
            ramp_down_mw_per_h=ramp_mw_per_h,
            startup_limit_mw=row["PMin MW"] + ramp_mw_per_h / 2,
            shutdown_limit_mw=row["PMin MW"] + ramp_mw_per_h / 2,
            min_up_hours=row["Min Up Time Hr"],
            min_down_hours=row["Min Down Time Hr"],
            must_run=kind == "NUCLEAR",
            fast_start=kind == "CT",
            offers_reserve=kind != "NUCLEAR",
        )
        units.append((place, unit))
    return units


def _cost_curve(
    row: dict[str, float], place: str, problems: Problems
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Heat rates are in BTU/kWh: the average at the first point, then incremental."""
    low, high = row["PMin MW"], row["PMax MW"]
    shares = np.array([value for column, value in row.items() if column.startswith("Output_pct_")])
    rates = np.array([value for column, value in row.items() if column.startswith("HR_")])
    used = ~np.isnan(shares)
    used[0] = True
    if np.isnan(rates[1:][used[1:]]).any():
        problems.add(place, "a cost point has an Output_pct but no HR_incr. Give both or neither.")
    outputs_mw = shares[used] * high
    if max(abs(outputs_mw[0] - low), abs(outputs_mw[-1] - high)) > _SHARE_TOLERANCE * high:
        cause = f"its Output_pct run from {outputs_mw[0]:g} to {outputs_mw[-1]:g} MW"
        problems.add(place, f"{cause}, but PMin and PMax are {low:g} and {high:g}. Make them agree.")
    outputs_mw[0], outputs_mw[-1] = low, high
    slopes_usd_per_mwh = rates[used] / 1000 * row["Fuel Price $/MMBTU"] + row["VOM"]
    costs_usd_per_h = np.cumsum(np.diff(outputs_mw, prepend=0) * slopes_usd_per_mwh)
    return tuple(outputs_mw.tolist()), tuple(costs_usd_per_h.tolist())


def _start_costs(row: dict[str, float]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Where the minimum down time outlasts a category, the colder one takes its place."""
    by_hours = {}
    for time, heat in zip(_START_TIMES, _START_HEATS, strict=True):
        cost_usd = row["Non Fuel Start Cost $"] + row[heat] * row["Fuel Price $/MMBTU"]
        by_hours[max(row[time], row["Min Down Time Hr"])] = cost_usd
    hours = sorted(by_hours)
    return (row["Min Down Time Hr"], *hours[1:]), tuple(by_hours[offline] for offline in hours)

"""RTS-GMLC's thermal units: heat rates and fuel prices become cost curves, start costs and CO2."""

import numpy as np

from models.system.arrays import Array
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
_CO2, _RATE, _REPAIR = "Emissions CO2 Lbs/MMBTU", "FOR", "MTTR Hr"
_TONNES_A_POUND = 0.45359237e-3


def fuel_labels(table: Table) -> list[str]:
    """The data's are plain words, but for one."""
    cells = table.text("Fuel") if "Fuel" in table else [""] * len(table)
    return ["Gas" if cell == "NG" else cell for cell in cells]


def read_thermal_units(table: Table, problems: Problems) -> WithPlaces[ThermalUnit]:
    columns = {column: table.numbers(column) for column in _LIMITS + _COSTS + _START_TIMES + _START_HEATS}
    point = 1
    while f"Output_pct_{point}" in table:
        for column in (f"Output_pct_{point}", f"HR_incr_{point}"):
            columns[column] = table.numbers(column, empty=np.nan)
        point += 1
    has_outages = _RATE in table and _REPAIR in table
    if not has_outages and (only := table.first_of(_RATE, _REPAIR)):
        table.note(f"{only} is not read, since outages need both of the columns {_RATE} and {_REPAIR}.")
    for column in (_RATE, _REPAIR):
        columns[column] = table.numbers(column, empty=0.0) if has_outages else np.zeros(len(table))
    columns[_CO2] = table.numbers(_CO2, empty=np.nan) if _CO2 in table else np.full(len(table), np.nan)
    fuels = fuel_labels(table)
    units = []
    labels = zip(table.text("GEN UID"), table.text("Bus ID"), table.text("Unit Type"), strict=True)
    for position, (name, bus, kind) in enumerate(labels):
        row = {column: float(values[position]) for column, values in columns.items()}
        place = table.where(position)
        outputs_mw, mmbtu_per_mwh = _heat_rates(row, f"{place}: {name}", problems)
        widths_mw = np.diff(outputs_mw, prepend=0)
        costs_usd_per_h = np.cumsum(widths_mw * (mmbtu_per_mwh * row["Fuel Price $/MMBTU"] + row["VOM"]))
        co2_t_per_h = np.cumsum(widths_mw * mmbtu_per_mwh) * row[_CO2] * _TONNES_A_POUND
        after_hours, start_costs_usd = _start_costs(row)
        ramp_mw_per_h = 60 * row["Ramp Rate MW/Min"]
        unit = ThermalUnit(
            name=name,
            bus=bus,
            cost_points_mw=tuple(outputs_mw.tolist()),
            cost_points_usd_per_h=tuple(costs_usd_per_h.tolist()),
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
            fuel=fuels[position],
            co2_points_t_per_h=() if np.isnan(row[_CO2]) else tuple(co2_t_per_h.tolist()),
            forced_outage_rate=row[_RATE],
            repair_hours=row[_REPAIR],
        )
        units.append((place, unit))
    return units


def _heat_rates(row: dict[str, float], place: str, problems: Problems) -> tuple[Array, Array]:
    """Outputs in MW, and MMBTU/MWh from the file's BTU/kWh: the average at the first, then incremental."""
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
    return outputs_mw, rates[used] / 1000


def _start_costs(row: dict[str, float]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Where the minimum down time outlasts a category, the colder one takes its place."""
    by_hours = {}
    for time, heat in zip(_START_TIMES, _START_HEATS, strict=True):
        cost_usd = row["Non Fuel Start Cost $"] + row[heat] * row["Fuel Price $/MMBTU"]
        by_hours[max(row[time], row["Min Down Time Hr"])] = cost_usd
    hours = sorted(by_hours)
    return (row["Min Down Time Hr"], *hours[1:]), tuple(by_hours[offline] for offline in hours)

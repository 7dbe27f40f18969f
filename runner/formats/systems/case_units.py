"""A case's thermal units, from units.csv and the optional tables of cost curves and start costs."""

from collections import defaultdict
from dataclasses import fields
from math import nan

import numpy as np

from models.system.case import ThermalState
from models.system.devices import ThermalUnit
from runner.errors import suggestion
from runner.formats.problems import Problems
from runner.formats.systems.case_tables import BLANK, COLUMNS, CaseFolder, Row, filled_or
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.draft import Draft, WithPlaces
from runner.formats.systems.outage_rates import RATE, RATE_IS_MISSING

SAME_AS_FIELDS = tuple(field.name for field in fields(ThermalUnit) if field.name in COLUMNS["units"])

Points = list[tuple[float, ...]]  # each with the figures of its row


def add_thermal_units(draft: Draft, folder: CaseFolder, rows: WithPlaces[Row]) -> None:
    names = dict.fromkeys(row["name"] for _, row in rows)
    curves, draft.curve_places = _points_by_unit(folder, "cost_curves", names)
    starts, draft.start_places = _points_by_unit(folder, "start_costs", names)
    for place, row in rows:
        name = row["name"]
        points = curves[name] if curves is not None else []
        curve = (
            _cost_curve(row, [point[:2] for point in points], place, folder.problems)
            if curves is not None
            else [(nan, nan)]
        )
        if row[RATE] == BLANK and row["repair_hours"] > 0 and row["max_mw"] != 0:
            folder.problems.add(place, f"{name}: {RATE_IS_MISSING}")
        row[RATE] = filled_or(row[RATE], 0.0)
        categories = starts[name] if starts else []
        if categories and row["start_cost_usd"] != BLANK:
            remedy = "Empty its start_cost_usd, or remove those rows."
            folder.problems.add(place, f"{name}: start_costs also has rows for it. {remedy}")
        categories = categories or [(0.0, filled_or(row["start_cost_usd"], 0.0))]
        outputs_mw, costs_usd_per_h = zip(*curve, strict=True)
        hours, costs_usd = zip(*categories, strict=True)
        unit = ThermalUnit(
            cost_points_mw=outputs_mw,
            cost_points_usd_per_h=costs_usd_per_h,
            start_after_hours=hours,
            start_costs_usd=costs_usd,
            co2_points_t_per_h=_co2_t_per_h(row, points, outputs_mw, place, folder.problems),
            **{column: row[column] for column in SAME_AS_FIELDS},
        )
        draft.thermal_units.append((place, unit))
    draft.initial_state = _initial_state(rows, folder.problems)


def _points_by_unit(
    folder: CaseFolder, table: str, names: dict[str, None]
) -> tuple[defaultdict[str, Points] | None, dict[str, list[str]]]:
    """Each unit's points in rising order, and where each stands."""
    if (rows := folder.rows(table)) is None:
        return None, {}
    _, x, *others = COLUMNS[table]
    points: defaultdict[str, Points] = defaultdict(list)
    places = defaultdict(list)
    for place, row in sorted(rows, key=lambda pair: np.nan_to_num(pair[1][x])):
        if names and row["unit"] and row["unit"] not in names and row["unit"] not in points:
            folder.problems.add(place, f"unknown unit {row['unit']!r}. {suggestion(row['unit'], names)}")
        points[row["unit"]].append(tuple(row[column] for column in (x, *others)))
        places[row["unit"]].append(place)
    return points, dict(places)


def _cost_curve(row: Row, points: Points, place: str, problems: Problems) -> Points:
    name = row["name"]
    high = row["max_mw"]
    if high == 0:  # It is left out, whatever else is said of it.
        return [(0.0, 0.0)]
    if not points:
        if row["cost_usd_per_mwh"] == BLANK and name:
            problems.add(place, f"{name}: it has no cost. Give cost_usd_per_mwh, or rows in cost_curves.")
        low = filled_or(row["min_mw"], 0.0)
        slope = filled_or(row["cost_usd_per_mwh"], nan)
        no_load = filled_or(row["no_load_cost_usd_per_h"], 0.0)
        return [(mw, no_load + slope * mw) for mw in dict.fromkeys((low, high))]
    if (row["cost_usd_per_mwh"], row["no_load_cost_usd_per_h"]) != (BLANK, BLANK):
        remedy = "Empty its cost_usd_per_mwh and no_load_cost_usd_per_h, or remove those rows."
        problems.add(place, f"{name}: cost_curves also has rows for it. {remedy}")
    first, last = points[0][0], points[-1][0]
    low = filled_or(row["min_mw"], first)
    if np.isnan(points).any():
        return [(nan, nan)]
    if abs(first - low) > TOLERANCE_MW or abs(last - high) > TOLERANCE_MW:
        cause = f"its rows in cost_curves run from {first:g} to {last:g} MW"
        problems.add(place, f"{name}: {cause}, but its output from {low:g} to {high:g}. Make them agree.")
    return points


def _co2_t_per_h(
    row: Row, points: Points, outputs_mw: tuple[float, ...], place: str, problems: Problems
) -> tuple[float, ...]:
    given = tuple(t_per_h for _, _, t_per_h in points if t_per_h != BLANK)
    has_rate = row["co2_t_per_mwh"] != BLANK
    if row["max_mw"] == 0:
        return ()
    if not given:
        return tuple(row["co2_t_per_mwh"] * mw for mw in outputs_mw) if has_rate else ()
    if has_rate:
        remedy = "Empty its co2_t_per_mwh, or those cells."
        problems.add(place, f"{row['name']}: cost_curves also has co2_t_per_h for it. {remedy}")
    if len(given) < len(points):
        cause = f"{len(given)} of its {len(points)} rows in cost_curves have co2_t_per_h"
        problems.add(place, f"{row['name']}: {cause}. Fill in all of them, or none.")
        return ()
    return given


def no_load_usd_per_mwh(rows: WithPlaces[Row]) -> dict[str, float]:
    """Of the units that have one output, and a no-load cost."""
    return {
        row["name"]: row["no_load_cost_usd_per_h"] / row["max_mw"]
        for _, row in rows
        if filled_or(row["min_mw"], 0.0) == row["max_mw"] != 0 and row["no_load_cost_usd_per_h"] != BLANK
    }


def _initial_state(rows: WithPlaces[Row], problems: Problems) -> ThermalState | None:
    others = ("initial_on", "initial_output_mw", "initial_reserve_mw")
    if all(row["initial_hours"] == BLANK and row[key] in (BLANK, 0) for _, row in rows for key in others):
        return None
    for place, row in rows:
        lacks_output = row["initial_on"] and row["initial_output_mw"] == BLANK
        if (row["initial_hours"] == BLANK or lacks_output) and row["max_mw"] != 0:
            problems.add(
                place,
                f"{row['name']}: its initial state is incomplete. "
                "Give initial_hours, and initial_output_mw if it is on; or give no unit an initial state.",
            )
    outputs_mw = [filled_or(row["initial_output_mw"], nan if row["initial_on"] else 0.0) for _, row in rows]
    return ThermalState(
        on=np.array([float(row["initial_on"]) for _, row in rows]),
        hours_in_state=np.array([filled_or(row["initial_hours"], nan) for _, row in rows]),
        output_mw=np.array(outputs_mw),
        reserve_mw=np.array([row["initial_reserve_mw"] for _, row in rows]),
    )

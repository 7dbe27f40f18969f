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

SAME_AS_FIELDS = tuple(field.name for field in fields(ThermalUnit) if field.name in COLUMNS["units"])

Points = list[tuple[float, float]]


def add_thermal_units(draft: Draft, folder: CaseFolder, rows: WithPlaces[Row]) -> None:
    names = dict.fromkeys(row["name"] for _, row in rows)
    curves, draft.curve_places = _points_by_unit(folder, "cost_curves", names)
    starts, draft.start_places = _points_by_unit(folder, "start_costs", names)
    for place, row in rows:
        name = row["name"]
        curve = [(nan, nan)] if curves is None else _cost_curve(row, curves[name], place, folder.problems)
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
    _, x, y = COLUMNS[table]
    points: defaultdict[str, Points] = defaultdict(list)
    places = defaultdict(list)
    for place, row in sorted(rows, key=lambda pair: np.nan_to_num(pair[1][x])):
        if names and row["unit"] and row["unit"] not in names and row["unit"] not in points:
            folder.problems.add(place, f"unknown unit {row['unit']!r}. {suggestion(row['unit'], names)}")
        points[row["unit"]].append((row[x], row[y]))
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

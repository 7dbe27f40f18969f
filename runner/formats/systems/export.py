"""Writes any system in the project's own format, so that it reads back exactly."""

from dataclasses import asdict
from itertools import repeat
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from models.system.arrays import Mask
from models.system.case import System
from runner.errors import InputError
from runner.formats.systems.case import CASE_FILE, FORMAT_VERSION
from runner.formats.systems.case_tables import COLUMNS, INTRADAY, REQUIRED_TABLES, TABLES, table_files
from runner.formats.systems.case_units import SAME_AS_FIELDS
from runner.formats.systems.export_series import intraday_table, series_tables, write_series
from runner.formats.systems.outage_rates import RATE, REPAIR
from runner.formats.systems.plant_specs import plant_entry
from runner.formats.systems.reserve_specs import product_entry
from runner.formats.tables import name_key, write_table


def export_system(system: System, folder: Path | str) -> Path:
    """Write `system` into `folder`, which is returned. A case that is already there is never replaced."""
    folder = Path(folder).expanduser()
    plants = [plant_entry(plant) for plant in system.plants]
    header = {"format_version": FORMAT_VERSION, "name": system.name, "notes": system.notes, "plants": plants}
    if system.reserve_products:
        header["reserves"] = [product_entry(product) for product in system.reserve_products]
    if intraday := intraday_table(system):
        header[INTRADAY] = True
    both = (system.forecast, system.actual)
    is_fixed = np.all([(each.renewable_min_mw == each.renewable_max_mw).all(axis=0) for each in both], axis=0)
    has_minimum = np.any([each.renewable_min_mw.any(axis=0) for each in both], axis=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = (*TABLES, INTRADAY) if intraday else TABLES
        tables = [path for path in table_files(folder) if name_key(path.stem) in names]
        if taken := [*folder.glob("system.y*ml"), *tables]:
            raise InputError(f"{taken[0]} exists, and export replaces nothing. Choose another folder.")
        series = series_tables(system, has_minimum & ~is_fixed)
        if intraday:
            series[INTRADAY] = intraday
        for name, table in series.items():
            write_series(table, folder / f"{name}.csv")
        for name, frame in _tables(system, curtailable=~(is_fixed & has_minimum)).items():
            if len(frame) or name in REQUIRED_TABLES:
                write_table(frame, folder / f"{name}.csv")
        # Last, so that an export that was cut short is not taken for a case.
        text = yaml.safe_dump(header, sort_keys=False, allow_unicode=True, width=100)
        (folder / CASE_FILE).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another folder.") from error
    return folder


def _tables(system: System, curtailable: Mask) -> dict[str, pd.DataFrame]:
    curves: list[tuple[str, float, float, float]] = []
    starts: list[tuple[str, float, float]] = []
    for unit in system.thermal_units:
        co2_t_per_h = unit.co2_points_t_per_h or repeat(np.nan)
        curves += zip(repeat(unit.name), unit.cost_points_mw, unit.cost_points_usd_per_h, co2_t_per_h)
        starts += zip(repeat(unit.name), unit.start_after_hours, unit.start_costs_usd)
    tables = {
        "units": _units(system),
        "cost_curves": pd.DataFrame(curves, columns=list(COLUMNS["cost_curves"])),
        "start_costs": pd.DataFrame(starts, columns=list(COLUMNS["start_costs"])),
        "buses": pd.DataFrame({"name": system.buses, "reserve_zone": system.reserve_zones or ""}),
        "lines": pd.DataFrame(map(asdict, system.lines)),
        "links": pd.DataFrame(map(asdict, system.links)),
        "renewables": pd.DataFrame(map(asdict, system.renewables)).assign(curtailable=curtailable),
    }
    units, renewables = system.thermal_units, system.renewables
    is_used = {
        ("units", "fuel"): any(unit.fuel for unit in units),
        ("units", RATE): any(unit.repair_hours for unit in units),
        ("units", REPAIR): any(unit.repair_hours for unit in units),
        ("cost_curves", "co2_t_per_h"): any(unit.co2_points_t_per_h for unit in units),
        ("buses", "reserve_zone"): bool(system.reserve_zones),
        ("renewables", "fuel"): any(renewable.fuel for renewable in renewables),
        ("renewables", "offers_reserve"): any(renewable.offers_reserve for renewable in renewables),
    }
    for (name, column), used in is_used.items():
        if not used:
            tables[name] = tables[name].drop(columns=column, errors="ignore")
    return tables


def _units(system: System) -> pd.DataFrame:
    columns = [column for column in COLUMNS["units"] if column in (*SAME_AS_FIELDS, "min_mw", "max_mw")]
    frame = pd.DataFrame(map(attrgetter(*columns), system.thermal_units), columns=columns)
    if (state := system.initial_state) is not None:
        frame = frame.assign(
            initial_on=state.on > 0.5,
            initial_hours=state.hours_in_state,
            initial_output_mw=state.output_mw,
            initial_reserve_mw=state.reserve_mw,
        )
    return frame.replace(np.inf, np.nan)

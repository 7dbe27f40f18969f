"""Small systems in each format that the readers take, all made up."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from runner.errors import InputError
from runner.formats.systems import load_system


def hourly_rows(header, cells, hours=24, step_minutes=60):
    times = pd.date_range("2025-03-01", periods=hours * 60 // step_minutes, freq=f"{step_minutes}min")
    return header + "\n" + "".join(f"{time:%Y-%m-%d %H:%M},{cells(n)}\n" for n, time in enumerate(times))


CASE = {
    "system.yaml": """format_version: 1
name: triangle
plants:
  - name: lake
    bus: north
    max_level_mwh: 400
    units:
      - count: 2
        generate_max_mw: 40
        pump_max_mw: 50
        generate_efficiency: 0.9
        pump_efficiency: 0.8
""",
    "buses.csv": "name,load_share\nnorth,1\nsouth,3\neast,0\n",
    "lines.csv": "name,from_bus,to_bus,reactance_pu,limit_mw\n"
    "ns,north,south,0.1,300\nse,south,east,0.2,250\n",
    "links.csv": "name,from_bus,to_bus,limit_mw\ncable,north,east,60\n",
    "units.csv": "name,bus,min_mw,max_mw,cost_usd_per_mwh,no_load_cost_usd_per_h,"
    "startup_limit_mw,fast_start\ncoal,north,100,300,,,150,no\ngas,south,20,200,45.5,120,,yes\n",
    "cost_curves.csv": "unit,output_mw,cost_usd_per_h\ncoal,100,2000\ncoal,200,3800\ncoal,300,6000\n",
    "start_costs.csv": "unit,offline_hours,cost_usd\ncoal,4,900\ncoal,12,1500\n",
    "renewables.csv": "name,bus,curtailable\nwind,east,yes\nriver,north,no\n",
    "forecast.csv": hourly_rows(
        "time,load_mw,available_mw:wind,available_mw:river,reserve_mw", lambda n: f"{200 + 8 * n},50,10,{n}"
    ),
    "actual.csv": hourly_rows(
        "time,load_mw,available_mw:wind,available_mw:river", lambda n: f"{204 + 8 * n},40,10"
    ),
}


# CASE, with every column and key for outages, fuel, inflow and reserve products.
FULL_CASE = CASE | {
    "system.yaml": CASE["system.yaml"]
    + """        forced_outage_rate: 0.02
        repair_hours: 10
    inflow_mw: 3
    standing_loss_per_hour: 0.001
    offers_reserve: true
  - name: pond
    bus: east
    max_level_mwh: 60
    units:
      - {name: wheel, generate_max_mw: 10, pump_max_mw: 12, generate_efficiency: 0.9, pump_efficiency: 0.9}
reserves:
  - name: spin
    direction: up
    response_minutes: 10
    shortage_prices:
      - {from_mw: 0, usd_per_mwh: 40}
      - {from_mw: 20, usd_per_mwh: 300}
  - name: local
    direction: up
    response_minutes: 5
    zones: [hills]
    counts_toward: spin
    excludes: [coal, pond]
    by_dropping_pumps: false
    shortage_prices:
      - {from_mw: 0, usd_per_mwh: 60}
""",
    "buses.csv": "name,load_share,reserve_zone\nnorth,1,hills\nsouth,3,coast\neast,0,coast\n",
    "units.csv": "name,bus,min_mw,max_mw,cost_usd_per_mwh,no_load_cost_usd_per_h,fast_start,"
    "fuel,co2_t_per_mwh,forced_outage_rate,repair_hours\n"
    "coal,north,100,300,,,no,Coal,,0.08,40\ngas,south,20,200,45.5,120,yes,Gas,0.5,,\n"
    "block,south,30,30,70,90,yes,Oil,,,\n",
    "cost_curves.csv": "unit,output_mw,cost_usd_per_h,co2_t_per_h\n"
    "coal,100,2000,110\ncoal,200,3800,200\ncoal,300,6000,305\n",
    "renewables.csv": "name,bus,curtailable,offers_reserve,fuel\nwind,east,yes,yes,Wind\nriver,north,no,,\n",
    "forecast.csv": hourly_rows(
        "time,load_mw,available_mw:wind,available_mw:river,reserve_mw:spin,reserve_mw:local,"
        "available_mw:coal,cost_usd_per_mwh:gas,cost_usd_per_mwh:block,available_mw:pond,inflow_mw:lake",
        lambda n: f"{200 + 8 * n},50,10,{20 + n},5,{300 - n},{n - 2.5},80,{n % 13},4",
    ),
    "actual.csv": hourly_rows(
        "time,load_mw,available_mw:wind,available_mw:river,reserve_mw:local,"
        "available_mw:gas,available_mw:lake_2,inflow_mw:lake",
        lambda n: f"{204 + 4 * n},40,10,7,{200 * (n != 3)},{20 * (n % 2)},{n}",
        step_minutes=30,
    ),
}


def write_files(folder, files, *edits):
    """Each edit is a file, a text that it holds and the text's replacement."""
    files = dict(files)
    for name, old, new in edits:
        assert old in files[name], (name, old)
        files[name] = files[name].replace(old, new, 1)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def load(name, path=None, *, psh=None, step_minutes=60, task="simulate", **options):
    system = {"name": name, "path": path and str(path), **options}
    return load_system(system, psh or {"name": "default"}, step_minutes, task)


def refusal(*arguments, **options):
    with pytest.raises(InputError) as error:
        load(*arguments, **options)
    return str(error.value)


def assert_same_system(found, expected):
    for field in fields(expected):
        ours, theirs = getattr(found, field.name), getattr(expected, field.name)
        if field.name in ("forecast", "actual", "initial_state") and theirs is not None:
            for part in fields(theirs):
                np.testing.assert_equal(getattr(ours, part.name), getattr(theirs, part.name), part.name)
        else:
            assert ours == theirs, field.name


def pglib_unit(low, high, points, **changes):
    return {
        "must_run": 0,
        "power_output_minimum": low,
        "power_output_maximum": high,
        "ramp_up_limit": 60,
        "ramp_down_limit": 70,
        "ramp_startup_limit": low + 5,
        "ramp_shutdown_limit": low + 6,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 9,
        "startup": [{"lag": 1, "cost": 50}],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in points],
    } | changes


def pglib_text(hours=30):
    base = pglib_unit(
        100,
        300,
        [(100, 2000), (200, 3800), (300, 6000)],
        time_up_minimum=8,
        time_down_minimum=4,
        unit_on_t0=1,
        power_output_t0=150,
        time_up_t0=3,
        time_down_t0=0,
        startup=[{"lag": 4, "cost": 900}, {"lag": 12, "cost": 1500}],
    )
    case = {
        "time_periods": hours,
        "demand": [200 + 5 * hour for hour in range(hours)],
        "reserves": [12] * hours,
        "thermal_generators": {"base": base, "peak": pglib_unit(10, 120, [(10, 700), (120, 7300)])},
        "renewable_generators": {
            "wind": {"power_output_minimum": [0] * hours, "power_output_maximum": [40] * hours},
            "river": {"power_output_minimum": [15] * hours, "power_output_maximum": [15] * hours},
        },
    }
    return json.dumps(case, indent=1)


def _rts_series(columns, cells, per_day):
    rows = (f"2020,2,{day},{n + 1},{cells(day, n)}\n" for day in (28, 29) for n in range(per_day))
    return f"Year,Month,Day,Period,{columns}\n" + "".join(rows)


def _rts_wide(value, per_day):
    header = ",".join(map(str, range(1, per_day + 1)))
    return f"Year,Month,Day,{header}\n" + "".join(
        f"2020,2,{day}{f',{value}' * per_day}\n" for day in (28, 29)
    )


_POINTED = [
    ("1,MW Load", "load"),
    ("2,MW Load", "load"),
    ("breeze,PMax MW", "plants"),
    ("dam,PMax MW", "plants"),
    ("dam,PMin MW", "plants"),
    ("tower_HEAD_STORAGE,Natural_Inflow", "inflow"),
    ("Spin_Up_R1,Requirement", "spin_1"),
    ("Spin_Up_R2,Requirement", "spin_2"),
    ("Reg_Up,Requirement", "absent"),
]
SOURCE, SERIES = "RTS_Data/SourceData/", "RTS_Data/Series/"
RTS = {
    SOURCE + "bus.csv": "Bus ID,MW Load,Area\n11,30,1\n12,10,1\n21,50,2\n",
    SOURCE + "branch.csv": "UID,From Bus,To Bus,X,Cont Rating,LTE Rating,Tr Ratio\n"
    "L1,11,12,0.1,170,190,0\nT1,12,21,0.2,400,500,1.05\n",
    SOURCE + "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nD1,11,21,80\n",
    SOURCE + "storage.csv": "GEN UID,Storage\ntower,tower_HEAD_STORAGE\n",
    SOURCE + "gen.csv": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,"
    "Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,"
    "Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,"
    "Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM\n"
    "boiler,11,STEAM,200,80,4,8,1.5,12,9,2,300,200,100,10,2,0.4,0.7,1,12000,8000,9000,1\n"
    "jet,21,CT,50,20,2.2,2.2,3,1,0.5,0.2,30,20,10,0,4,0.4,1,NA,13000,7000,NA,0\n"
    "atom,12,NUCLEAR,100,90,48,24,1,60,60,60,900,900,900,0,1,0.9,1,NA,10000,0,NA,0\n"
    + "".join(
        f"{unit}{',0' * 18}\n"
        for unit in ("breeze,12,WIND,90,0", "dam,21,HYDRO,30,0", "tower,21,CSP,25,0", "cell,11,STORAGE,9,0")
    ),
    SOURCE + "timeseries_pointers.csv": "Simulation,Object,Parameter,Scaling Factor,Data File\n"
    + "".join(
        f"{run},{what},77,../SERIES/{run}_{file}.csv\n"
        for run in ("DAY_AHEAD", "REAL_TIME")
        for what, file in _POINTED
    ),
    SERIES + "DAY_AHEAD_Load.csv": _rts_series("1,2", lambda day, n: "200,100", 24),
    # Area 1 averages 184.5 MW in each hour of the first day, and 188.5 of the second.
    SERIES + "REAL_TIME_Load.csv": _rts_series("1,2", lambda day, n: f"{67 + 4 * day + n % 12},103", 288),
    SERIES + "DAY_AHEAD_plants.csv": _rts_series("breeze,dam", lambda day, n: "60,20", 24),
    SERIES + "REAL_TIME_plants.csv": _rts_series("breeze,dam", lambda day, n: "54,20", 288),
    SERIES + "DAY_AHEAD_inflow.csv": _rts_series("tower", lambda day, n: 2 * n, 24),
    SERIES + "REAL_TIME_inflow.csv": _rts_series("tower", lambda day, n: 2 * (n // 12), 288),
    SERIES + "DAY_AHEAD_spin_1.csv": _rts_series("Spin_Up_R1", lambda day, n: 6, 24),
    SERIES + "REAL_TIME_spin_1.csv": _rts_series("Spin_Up_R1", lambda day, n: 5, 288),
    SERIES + "DAY_AHEAD_spin_2.csv": _rts_wide(3, 24),
    SERIES + "REAL_TIME_spin_2.csv": _rts_wide(2, 288),
}

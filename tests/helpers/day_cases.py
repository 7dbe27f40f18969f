"""Synthetic case folders of one day, written and run as a user would."""

import numpy as np
import pandas as pd
import yaml
from system_files import write_files

import runner

DAY = "2031-05-01"
LOSSLESS = {"generate_efficiency": 1, "pump_efficiency": 1}


def by_hour(usual, **exceptions):
    """As in by_hour(100, h7=130)."""
    return np.array([exceptions.get(f"h{hour}", usual) for hour in range(24)], dtype=float)


def halves(morning, evening):
    return np.repeat([morning, evening], 12)


def plant(units, max_level_mwh, **others):
    return {"name": "tarn", "max_level_mwh": max_level_mwh, "units": units, **others}


def write_case(folder, units, load_mw, actual_mw=None, plants=(), series=None, **tables):
    """`units` and `tables` are CSV text in which semicolons end the rows."""
    files = {
        f"{name}.csv": text.replace(";", "\n") + "\n" for name, text in {"units": units, **tables}.items()
    }
    times = pd.date_range(DAY, periods=24, freq="h", name="time")
    for name, load in (("forecast", load_mw), ("actual", load_mw if actual_mw is None else actual_mw)):
        files[f"{name}.csv"] = pd.DataFrame({"load_mw": load, **(series or {})}, times).to_csv()
    files["system.yaml"] = yaml.safe_dump({"format_version": 1, "plants": list(plants)})
    return write_files(folder, files)


def load_case(*arguments, step_minutes=60, **keywords):
    return runner.load_system("custom", write_case(*arguments, **keywords), step_minutes=step_minutes)


def run_day(system, variant=None, **options):
    results = runner.simulate_day(
        system, DAY, variant or runner.Perfect(), runner.Options(**{"gap": 0, **options})
    )
    assert set(results.summary["status"]) == {"ok"}, list(results.summary["reason"])
    return results


def costs_usd(system, **options):
    """Of current practice and of perfect."""
    return list(run_day(system, **options).summary["system_cost"])

"""Prescient's day-ahead market and hourly three-hour windows of one day. Runs in Prescient's environment."""

import csv
import json
import sys
from importlib.metadata import version
from pathlib import Path

import pyomo_highs
from prescient.simulator import Prescient, config


def main(source: str, day: str, solver: str, gap: str, result: str) -> None:
    config.prescient_solvers.append(pyomo_highs.NAME)  # the list predates Pyomo's HiGHS interface
    name, options = {"highs": (pyomo_highs.NAME, {"mip_rel_gap": float(gap)}), "cbc": ("cbc", None)}[solver]
    output = Path(result).with_suffix("")
    Prescient().simulate(
        data_path=source,
        output_directory=str(output),
        start_date=day,
        num_days=1,
        simulate_out_of_sample=True,
        run_sced_with_persistent_forecast_errors=False,  # a window sees the actuals of all its hours
        ruc_horizon=26,  # the last windows reach two hours past midnight
        sced_horizon=3,
        sced_frequency_minutes=60,
        ruc_mipgap=float(gap),
        deterministic_ruc_solver=name,
        deterministic_ruc_solver_options=options,
        sced_solver=name,
        sced_solver_options=options,
        disable_stackgraphs=True,
    )
    with (output / "overall_simulation_output.csv").open() as file:
        totals = next(csv.DictReader(file))
    row = {
        "production_cost_usd": float(totals["Total costs"]),
        "unserved_mwh": float(totals["Total load shedding"]),
        "surplus_mwh": float(totals["Total over generation"]),
        "reserve_short_mwh": float(totals["Total reserve shortfall"]),
        "versions": {name: version(name) for name in ("gridx-prescient", "gridx-egret", "pyomo", "highspy")},
    }
    Path(result).write_text(json.dumps(row))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Compares RTS-GMLC's day-ahead cost and prices, without plants, with NREL's PLEXOS solution.

    python benchmarks/against_plexos.py CLONE SOLUTION [--days 14] [--no-network] [--same-fleet]

SOLUTION is a folder with allTX_cost.csv and allTX_price.csv, or their noTX versions: a row an hour.
It has no concentrating solar plant. --same-fleet leaves out each renewable that it lacks.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from models.system.case import System
from models.system.rules import NetworkRules
from runner.formats.systems import load_system
from runner.settings.settings import Settings, SolverSettings
from runner.simulation.day_ahead import clear_day_ahead

TARGET = 0.03


def _with_only(system: System, names: pd.Index) -> System:
    print("Left out:", *(item.name for item in system.renewables if item.name not in names))
    kept, forecast = [item.name in names for item in system.renewables], system.forecast
    low_mw, high_mw = forecast.renewable_min_mw * kept, forecast.renewable_max_mw * kept
    return replace(system, forecast=replace(forecast, renewable_min_mw=low_mw, renewable_max_mw=high_mw))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clone")
    parser.add_argument("solution", type=Path)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--no-network", action="store_true")
    parser.add_argument("--same-fleet", action="store_true")
    parser.add_argument("--solver", choices=["scip", "highs"], default="scip")
    parser.add_argument("--gap", type=float, default=1e-3)
    options = parser.parse_args()
    network = NetworkRules(enabled=not options.no_network)
    settings = Settings(network=network, solver=SolverSettings(options.solver, options.gap))
    system = load_system({"name": "rts_gmlc", "path": options.clone}, {"name": "none"})
    run = "noTX" if options.no_network else "allTX"
    if options.same_fleet:
        system = _with_only(system, pd.read_csv(options.solution / f"{run}_cost.csv", nrows=0).columns)
    costs, prices = (
        pd.read_csv(options.solution / f"{run}_{table}.csv", index_col="time", parse_dates=True).resample("D")
        for table in ("cost", "price")
    )
    days = pd.DataFrame({"plexos_cost": costs.sum().sum(axis=1), "plexos_price": prices.mean().mean(axis=1)})
    days = days.head(options.days).copy()
    for day in days.index:
        ours = clear_day_ahead(system.days(day.date()), settings)
        days.loc[day, ["cost", "price"]] = ours.cost_usd, ours.lmp_usd_per_mwh.mean()
        print(f"{day.date()}: {ours.stop_reason} at a gap of {ours.gap:.3%}", file=sys.stderr)
    print(days.round(2).to_string())
    ours_usd, theirs_usd = days["cost"].sum(), days["plexos_cost"].sum()
    difference = ours_usd / theirs_usd - 1
    print(
        f"Total ${ours_usd:,.0f} against ${theirs_usd:,.0f}: {difference:+.2%} (target within {TARGET:.0%})"
    )
    print(f"Mean price {days['price'].mean():.2f} against {days['plexos_price'].mean():.2f} $/MWh")
    return int(abs(difference) > TARGET)


if __name__ == "__main__":
    sys.exit(main())

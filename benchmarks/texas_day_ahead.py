"""The day-ahead market of system=texas without line limits, with them, and with N-1; and a day of history.

    python benchmarks/texas_day_ahead.py 2016-08-11 2016-01-15

Targets: a gap under 0.5% in 3 minutes, in at most 1.5x the time without limits, or 3x with N-1.
A day of price history takes under 20 s.
"""

import argparse
from datetime import date
from time import perf_counter

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import runner
from models.system.case import System
from models.system.schedule import by_plant
from runner.settings.options import settings_of
from runner.settings.settings import Settings, with_node_limits
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.history import simulate_prices

NETWORKS: dict[str, dict[str, object]] = {
    "no limits": {"network_enabled": False},
    "limits": {},
    "N-1": {"network_security": "n-1"},
}


def cleared(case: System, settings: Settings) -> dict[str, object]:
    plan = clear_day_ahead(case, settings)
    net_mw = by_plant(case, plan.schedule.generate_mw - plan.schedule.pump_mw)
    plant_prices = plan.lmp_usd_per_mwh[:, [case.buses.index(plant.bus) for plant in case.plants]]
    return {
        "seconds": round(plan.seconds, 1),
        "gap %": round(100 * plan.gap, 3),
        "stop": plan.stop_reason,
        "cost $": round(plan.cost_usd),
        "penalties $": round(plan.penalty_usd),
        "full lines": len({line for _, line, _, _ in plan.limits}),
        "congested hours": int((np.ptp(plan.lmp_usd_per_mwh, axis=1) > 0.5).sum()),
        "plants' profit $": (net_mw * plant_prices).sum(axis=0).round().tolist(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("days", nargs="+", type=date.fromisoformat)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--time-limit", type=float, default=180)
    options = parser.parse_args()
    system = runner.load_system("texas")
    for day in options.days:
        case, rows = system.days(day), {}
        for name, network in NETWORKS.items():
            chosen = runner.Options(gap=options.gap, time_limit_seconds=options.time_limit, **network)
            rows[name] = cleared(case, with_node_limits(settings_of(chosen), case))
        table = pd.DataFrame.from_dict(rows, orient="index")
        table.insert(1, "ratio", (table["seconds"] / table["seconds"].iloc[0]).round(2))
        started = perf_counter()
        simulate_prices(case, Settings())
        print(
            f"{day}: a day of history takes {perf_counter() - started:.1f} s\n{table.to_string()}\n",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

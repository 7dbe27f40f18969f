"""Time and peak memory by size of network: task=check, and one window with N-1. Target: under 4 GB at 10,000.

    python benchmarks/large_networks.py case_ACTIVSg2000 case_ACTIVSg10k

The window is the three hours around the peak of the case's synthetic day. Its plan is a market of those
hours alone, also with N-1. Each case runs in a process of its own, on one thread.
"""

import argparse
import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from time import perf_counter

import pandas as pd
from threadpoolctl import threadpool_limits

HOURS = 3


def check(name: str) -> dict[str, object]:
    from runner.cli.main import main

    started = perf_counter()
    if main(
        ["task=check", "system=matpower", f"system.path={name}", "network.security=n-1", "model=perfect"]
    ):
        raise SystemExit(f"task=check refused {name}.")
    return {"check s": perf_counter() - started, "check GB": _peak_gb()}


def window(name: str) -> dict[str, object]:
    import runner
    from runner.settings.options import settings_of
    from runner.simulation.day import settle_day
    from runner.simulation.day_ahead import clear_day_ahead
    from runner.simulation.real_time_day import real_time_day

    system = runner.load_system("matpower", name)
    day = system.days(system.last_day)
    del system
    first = int(day.forecast.net_load_mw[1:-1].argmax())
    case = replace(
        day, forecast=day.forecast.cut(first, first + HOURS), actual=day.actual.cut(first, first + HOURS)
    )
    settings = settings_of(runner.Options(network_security="n-1", day_ahead_nodes=0, whole_day_nodes=0))
    with threadpool_limits(1):
        plan = clear_day_ahead(case, settings)
        settled = settle_day(case, real_time_day(case, settings, plan), runner.CurrentPractice())
    (only,) = settled.windows
    return {
        "buses": len(case.buses),
        "units": len(case.thermal_units),
        "plan s": plan.seconds,
        "plan gap %": 100 * plan.gap,
        "window s": only.watch.total_seconds,
        "gap %": 100 * only.solution.gap,
        "stop": only.solution.stop_reason,
        "full limits": len(only.solution.limits),
        "overload MWh": settled.schedule.overload_mw.sum(),
        "violations": len(settled.violations),
        "GB": _peak_gb(),
    }


def _peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # Linux counts in kB.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="+", help="of the package matpower, smallest first")
    rows = {}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in parser.parse_args().cases:
            rows[name] = pool.submit(check, name).result() | pool.submit(window, name).result()
    table = pd.DataFrame.from_dict(rows, orient="index")
    grows = table[["buses", "check s", "check GB", "plan s", "window s", "GB"]]
    print(f"\n{table.round(3).to_string()}\n\nGrowth:\n{(grows / grows.iloc[0]).round(1).to_string()}")


if __name__ == "__main__":
    main()

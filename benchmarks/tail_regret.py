"""What the value-function tail costs in decisions. Arguments are config overrides that choose the days.

In every third window, the plants' decisions under the fast tail are fixed and valued with the integer tail.
Regret is that value less the extensive form's best solution, and at most that value less its bound.
Then whole days are rolled with each tail.
"""

import sys
from dataclasses import replace

import pandas as pd
from joblib import Parallel, delayed
from prepared_day import PreparedDay, prepare_days

from models.clearing.factory import Factory
from models.clearing.solve import solve
from models.market.costs import penalty_cost_usd, running_cost_usd, start_cost_usd
from runner import Stochastic
from runner.simulation.day import kept_schedule
from runner.simulation.real_time_day import RealTimeDay
from runner.simulation.rolling import Window, roll
from runner.simulation.targets import Room
from runner.simulation.window_tail import window_tail

SCENARIOS = 10
EXTENSIVE_SECONDS = 4  # for each window, whose true gap then enters "at most"


def day_cost_usd(day: RealTimeDay, windows: list[Window]) -> float:
    schedule, _ = kept_schedule(windows)
    state = day.state_for_start_costs(schedule)
    running_usd = running_cost_usd(day.market, day.actual, schedule)
    return running_usd + start_cost_usd(day.market, state, schedule) + penalty_cost_usd(day.market, schedule)


def compare(prepared: PreparedDay) -> tuple[list[dict[str, float]], dict[str, object]]:
    fast_day = prepared.real_time(SCENARIOS)
    solver = replace(fast_day.settings.solver, time_limit=EXTENSIVE_SECONDS)
    day = replace(fast_day, settings=replace(fast_day.settings, tail="extensive", solver=solver))
    fast = list(roll(fast_day, Stochastic()))
    cost_usd, options, rows = day_cost_usd(day, fast), day.settings.solver.for_window, []
    for window in fast[:-1:3]:
        solution = window.solution
        if not (window_alone := solution.horizon).intervals_after:
            continue
        stop, known = window.first + len(solution.schedule), Room(day).added_to(day.knowledge.in_hindsight)
        tail = window_tail(
            day, Stochastic(), window.first, stop, known, window_alone.day_end_values(day.market)
        )
        horizon = replace(window_alone, tail=tail)
        best, ours = (
            solve(Factory(day.market), each, options, solution.limits)
            for each in (horizon, replace(horizon, pinned=solution.schedule))
        )
        usd = {
            "regret": max(ours.objective_usd - best.objective_usd, 0),
            "regret at most": ours.objective_usd - best.bound_usd,
            "relaxed value above integer": ours.objective_usd - solution.objective_usd,
        }
        rows.append({name: 100 * value / cost_usd for name, value in usd.items()})
    extensive = list(roll(day, Stochastic()))
    return rows, {
        "day": prepared.day,
        "fast above extensive, %": 100 * (cost_usd / day_cost_usd(day, extensive) - 1),
        "fast s": sum(window.watch.total_seconds for window in fast),
        "extensive s": sum(window.watch.total_seconds for window in extensive),
        "windows at time limit": sum(window.solution.stop_reason == "time_limit" for window in extensive),
    }


def main() -> None:
    results = Parallel(n_jobs=-1)(delayed(compare)(prepared) for prepared in prepare_days(sys.argv[1:]))
    windows = pd.DataFrame([row for rows, _ in results for row in rows])
    print(f"{len(windows)} windows, as % of the day's cost (target: mean regret under 0.01)")
    print(windows.agg(["mean", "max"]).round(5).to_string())
    print(pd.DataFrame([day for _, day in results]).round(4).to_string(index=False))


if __name__ == "__main__":
    main()

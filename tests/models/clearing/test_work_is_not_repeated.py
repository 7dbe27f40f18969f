"""One compiled template serves a day's windows, and one relaxation serves a day's market and its history."""

from dataclasses import replace

import numpy as np
import pytest
from small_systems import exact, random_system, rolled

from models.clearing import factory, solve, template
from models.clearing.clearing import begin_clearing
from models.clearing.relaxation import solve_root
from models.market.commitment import free_commitment
from models.market.horizon import Horizon, make_market
from models.solvers.clock import Clock
from models.system.devices import Line
from runner import DaTarget
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.history import simulate_prices
from runner.simulation.real_time_day import real_time_day
from runner.simulation.rolling import roll


def calls_of(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


def test_a_days_windows_are_compiled_once_and_come_out_as_if_each_were(monkeypatch):
    case, settings = random_system(3, plants=2, max_pump_starts=1), exact()
    plan = clear_day_ahead(case, settings)
    day = real_time_day(case, settings, plan)
    monkeypatch.setattr("runner.simulation.rolling.is_surely_continued", lambda _: True)
    compiled = calls_of(monkeypatch, template, "from_cvxpy")
    shared = [window.solution for window in roll(day, DaTarget(30))]
    assert len(shared) == 6 and len(compiled) == 1

    build = factory.Factory.build
    monkeypatch.setattr(
        factory.Factory, "build", lambda it, horizon: build(factory.Factory(it.market), horizon)
    )
    kept, lmp = rolled(case, DaTarget(30), settings, plan)
    assert len(compiled) > 6
    assert kept.thermal_mw[:6] == pytest.approx(np.array([each.schedule.thermal_mw[0] for each in shared]))
    assert lmp[:6] == pytest.approx(np.array([each.lmp_usd_per_mwh[0] for each in shared]))


@pytest.mark.parametrize("commitment", ["relaxed", "integer"])
def test_the_study_days_prices_are_the_same_with_its_market_and_take_less_work(commitment, monkeypatch):
    case, settings = random_system(4), exact(history_commitment=commitment)
    plan = clear_day_ahead(case, settings)
    roots = calls_of(monkeypatch, solve, "solve_root")
    alone = simulate_prices(case, settings)
    solved_alone = len(roots)
    with_market = simulate_prices(case, settings, plan)
    assert len(roots) == 2 * solved_alone - 1
    assert (alone.day_ahead == with_market.day_ahead).all() and (
        alone.real_time == with_market.real_time
    ).all()


def test_buses_and_lines_that_limit_nothing_add_nothing_to_the_program():
    case = random_system(1)
    case = replace(case, lines=tuple(replace(line, limit_mw=90) for line in case.lines))
    spur = [f"spur{index}" for index in range(200)]
    lines = tuple(
        Line(end, start, end, 0.1, 1e4, 1e4) for start, end in zip(["c", *spur], spur, strict=False)
    )
    load_mw = case.forecast.load_mw
    spread_mw = np.hstack([load_mw * [1, 1, 0], np.tile(load_mw[:, 2:] / 200, 200)])
    forecast = replace(case.forecast, load_mw=spread_mw)
    large = replace(case, buses=(*case.buses, *spur), lines=case.lines + lines, forecast=forecast)
    found = []
    for system in (case, large):
        market = make_market(system, exact(), 1.0)
        horizon = Horizon(system.forecast, free_commitment(market.fleet, 8), None)
        clearing = begin_clearing(factory.Factory(market), horizon, (), Clock())
        found.append(
            {"cost": solve_root(clearing, 0).bound, "limits": len(clearing.lazy.is_wanted)} | clearing.size
        )
    assert found[0]["limits"] > 0 and found[1] == pytest.approx(found[0])

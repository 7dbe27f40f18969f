"""The supply-curve tail against arithmetic and against the market's own prices."""

from dataclasses import replace

import numpy as np
import pytest
from small_systems import (
    exact,
    linear_unit,
    one_bus,
    past_days,
    profiles,
    random_system,
    rolled,
    simulate,
)

from forecasting.net_load.additive import error_scenarios
from models.solvers.stopwatch import Stopwatch
from models.system.case import System
from models.system.devices import Line, Plant, PshUnit, Renewable
from runner import CurrentPractice, Perfect, SupplyCurve
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day
from runner.simulation.rolling import window_horizon

CHEAP, DEAR = (
    linear_unit("cheap", "a", 100, 10, must_run=True),
    linear_unit("dear", "a", 300, 50, must_run=True),
)


def lake(name="lake", bus="a", mw=80):
    return Plant(name, bus, (PshUnit(name, 0, mw, 0, mw, 1.0, 1.0),), 0, 400, 200, 200)


def marginal_values(case, levels_mwh):
    """[plant, level] in $/MWh, after a first window of one hour."""
    day = real_time_day(case, exact(), clear_day_ahead(case, exact()), past=past_days(case))
    values = window_horizon(day, SupplyCurve(steps=16), day.initial, (), 1, Stopwatch()).tail
    return np.array([(value.at(np.add(levels_mwh, 1)) - value.at(levels_mwh)) for value in values])


def test_water_is_worth_less_once_the_plant_displaces_the_dear_unit():
    case = one_bus([CHEAP, DEAR], [130, 130], plants=[lake()])
    # From 200 MWh nothing is drawn. Beyond 30 MW of generation the cheap unit sets the price.
    assert marginal_values(case, [150, 215, 245, 270])[0] == pytest.approx([50, 50, 10, 10])


def test_pumping_into_a_shortage_is_dear():
    case = one_bus([CHEAP, DEAR], [350, 350], plants=[lake()], reserve_mw=20)
    # 30 MW are spare, the next 20 MW come out of the reserve, and the rest is unserved.
    assert marginal_values(case, [185, 160, 130])[0] == pytest.approx([50, 550, 3500])


def test_an_idle_fast_start_unit_counts_at_its_average_cost():
    peaker = linear_unit("peaker", "a", 100, 60, 10, fast_start=True, start_costs_usd=(900,))
    case = one_bus([CHEAP, peaker], [80, 80], plants=[lake()])
    assert marginal_values(case, [140])[0] == pytest.approx([60 + 900 / 3 / 100])


def test_plants_share_the_room_under_a_price_step():
    case = one_bus([CHEAP, DEAR], [160, 160], plants=[lake("one"), lake("two")])
    plan = clear_day_ahead(case, exact())
    idle = replace(plan.schedule, generate_mw=np.zeros((2, 2)), pump_mw=np.zeros((2, 2)))
    day = real_time_day(case, exact(), replace(plan, schedule=idle), past=past_days(case))
    for value in window_horizon(day, SupplyCurve(steps=16), day.initial, (), 1, Stopwatch()).tail:
        # Each can sell 30 MW at the dear unit's price, not 60.
        assert np.diff(value.at([215, 216, 245, 246]))[::2] == pytest.approx([50, 10])


def test_a_plant_behind_a_full_line_sees_the_local_price():
    forecast = profiles([[250, 0]] * 2, wind_mw=[150, 150])
    case = System(
        *("pocket", ("a", "b"), (CHEAP, DEAR), forecast, forecast),
        renewables=(Renewable("wind", "b"),),
        lines=(Line("ab", "a", "b", 0.1, 100, 100),),
        plants=(lake(bus="b"),),
    )
    plan = clear_day_ahead(case, exact())
    assert plan.lmp_usd_per_mwh[0] == pytest.approx([50, 0])
    # The first 50 MW of pumping is curtailed wind; more takes from the line, and so from the dear unit.
    assert marginal_values(case, [240, 170, 130])[0] == pytest.approx([0, 0, 50])


def test_the_latest_error_decays_as_past_errors_did():
    rng, errors = np.random.default_rng(1), np.zeros((24 * 300, 1))
    for hour in range(1, len(errors)):
        errors[hour] = 0.8 * errors[hour - 1] + rng.normal()
    paths = error_scenarios(errors + 7, np.array([107.0]), 10, 250, seed=0)[..., 0]
    assert paths[:, 0] == pytest.approx(107)
    assert paths.mean(axis=0)[:4] == pytest.approx(7 + 100 * 0.8 ** np.arange(4), rel=0.05)
    assert paths[:, 1].std() == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("settings", [exact(), exact(1, 30, "soft")])
def test_it_lies_between_perfect_and_current_practice_when_errors_persist(settings):
    case = random_system(2, hours=6, plants=2)
    case = replace(case, actual=replace(case.forecast, load_mw=case.forecast.load_mw * 1.15))
    plan = clear_day_ahead(case, settings)
    best, ours, today = (
        simulate(case, variant, settings, plan, past=past_days(case, 3)).summary["system_cost"]
        for variant in (Perfect(), SupplyCurve(), CurrentPractice())
    )
    assert best - 1e-4 <= ours < today


def test_no_decision_depends_on_later_actuals():
    case = random_system(0)
    plan, load = clear_day_ahead(case, exact()), case.actual.load_mw.copy()
    load[5:] *= 1.3
    before, after = (
        rolled(each, SupplyCurve(), exact(), plan, past=past_days(case, 5))[0]
        for each in (case, replace(case, actual=replace(case.actual, load_mw=load)))
    )
    for name, values in vars(before).items():
        np.testing.assert_array_equal(values[:3], getattr(after, name)[:3])
    assert not np.allclose(before.thermal_mw, after.thermal_mw)


def test_the_cost_of_generating_lowers_only_the_worth_of_water_that_is_sold():
    dear_lake = replace(lake(), units=(replace(lake().units[0], generate_cost_usd_per_mwh=4),))
    case = one_bus([CHEAP, DEAR], [130, 130], plants=[dear_lake])
    assert marginal_values(case, [150, 215, 245])[0] == pytest.approx([50, 46, 6])


def test_a_renewable_enters_the_merit_order_at_its_cost():
    series = profiles([130, 130], wind_mw=[60, 60])
    case = System(
        "wind", ("a",), (CHEAP, DEAR), series, series, (Renewable("wind", "a", 25),), plants=(lake(),)
    )
    costless = replace(case, renewables=(Renewable("wind", "a"),))
    # The day-ahead plan is the same at either cost: with a lossless plant and equal hours, nothing moves.
    plan = clear_day_ahead(costless, exact())
    day = real_time_day(case, exact(), plan, past=past_days(case))
    (value,) = window_horizon(day, SupplyCurve(steps=16), day.initial, (), 1, Stopwatch()).tail
    levels_mwh = np.array([150, 190, 215, 245])
    assert value.at(levels_mwh + 1) - value.at(levels_mwh) == pytest.approx([50, 25, 25, 10])

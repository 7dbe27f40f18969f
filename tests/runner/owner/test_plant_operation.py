"""The exact rules of the simplest plant, against arithmetic and against a solver."""

from dataclasses import replace

import numpy as np
import pytest
from owner_tasks import owner_config

from forecasting import Forecast
from models.price_taker.scenarios import SCENARIO_RULES
from models.system.devices import Plant, PshUnit
from runner.owner.exact_rules import (
    as_schedule,
    best_plan_mw,
    certain_value,
    choices_at,
    drawn_mwh,
    follow,
    water_values,
)
from runner.owner.plant import describe_plant, read_plant


def profit_usd(plant, net_mw, prices):
    return as_schedule(plant, net_mw).profit_usd(prices)


def plant_of(generate=10, pump=10, most=100, initial=50, final=50):
    return Plant("p", "n", (PshUnit("u", 0, generate, 0, pump, 0.8, 0.5),), 0, most, initial, final)


def test_best_plan_mw_by_hand():
    # 10 MW of pumping stores 5 MWh, which gives 4 MW: it pays once prices differ by a factor of 2.5.
    assert best_plan_mw(plant_of(), np.array([10.0, 26]), 600) == pytest.approx([-10, 4])
    assert best_plan_mw(plant_of(), np.array([10.0, 24]), 600) == pytest.approx([0, 0])
    assert best_plan_mw(plant_of(), np.zeros(5), 600) == pytest.approx(np.zeros(5))
    # Pumping and generating in one hour would be paid for wasting energy.
    assert best_plan_mw(plant_of(), np.array([-10.0]), 600) == pytest.approx([0])


@pytest.mark.parametrize("seed", range(12))
def test_following_true_water_values_earns_the_solvers_profit(seed):
    rng = np.random.default_rng(seed)
    plant = plant_of(*rng.uniform(5, 40, 2), 60, *rng.uniform(5, 55, 2))
    prices = rng.lognormal(3, 1, 24) - (15 if seed % 2 else 0)
    values = [certain_value(plant, prices[hour:], np.zeros(24 - hour)) for hour in range(1, 25)]
    net_mw, best_mw = follow(plant, values, prices, plant.initial_level_mwh), best_plan_mw(plant, prices, 600)
    for schedule in (net_mw, best_mw):
        levels = plant.initial_level_mwh - drawn_mwh(plant, schedule).cumsum()
        assert levels.min() > -1e-5 and levels.max() < 60 + 1e-5
        assert levels[-1] == pytest.approx(plant.final_level_mwh)
    # At negative prices the value function is an upper bound, so following it can fall a little short.
    assert net_mw @ prices <= best_mw @ prices + 1e-3
    assert net_mw @ prices == pytest.approx(best_mw @ prices, rel=0.01 if seed % 2 else 1e-6)


def test_each_rule_prices_water_as_arithmetic_says():
    # The last hour undoes this one: at 20 or at 60 $/MWh, with a point forecast of 30.
    forecast = Forecast(np.array([[0.0], [30]]), np.array([[[0.0], [20]], [[0], [60]]]))
    values = water_values(plant_of(), forecast, np.zeros(2))
    sold_at, bought_at = (30, 40, 20), (30, 40, 60)
    for rule, sell, buy in zip(SCENARIO_RULES, sold_at, bought_at, strict=True):
        steps_mw, prices = choices_at(plant_of(), values[rule], 50).offer_curve()
        assert steps_mw == pytest.approx([-10, 0, 4])
        assert prices == pytest.approx([0.4 * sell, buy / 0.4])


@pytest.mark.parametrize("seed", range(6))
def test_the_offer_curve_gives_the_best_choice_at_every_price(seed):
    rng = np.random.default_rng(seed)
    paths = rng.normal(30 - 10 * seed, 25, (9, 12, 1))
    for value in water_values(plant_of(), Forecast(paths[0], paths), rng.uniform(-5, 5, 12)).values():
        choices = choices_at(plant_of(), value, rng.uniform(10, 90))
        steps_mw, thresholds = choices.offer_curve()
        prices = rng.uniform(-100, 150, 200)
        assert steps_mw[thresholds.searchsorted(prices)] == pytest.approx(
            list(map(choices.best_mw, prices)), abs=1e-4
        )


def with_cost(plant, usd_per_mwh, **others):
    return replace(plant, units=(replace(plant.units[0], generate_cost_usd_per_mwh=usd_per_mwh),), **others)


def test_the_cost_of_generating_raises_the_offer_and_lowers_the_profit():
    plant = with_cost(plant_of(), 3)
    assert best_plan_mw(plant, np.array([10.0, 27]), 600) == pytest.approx([0, 0])
    net_mw = best_plan_mw(plant, prices := np.array([10.0, 29]), 600)
    assert profit_usd(plant, net_mw, prices) == pytest.approx(4 * 26 - 100)
    # The last hour undoes this one at 30 $/MWh.
    _, thresholds = choices_at(plant, certain_value(plant, np.array([30.0]), np.zeros(1)), 50).offer_curve()
    assert thresholds == pytest.approx([27 * 0.4, 30 / 0.4 + 3])


@pytest.mark.parametrize("seed", range(3))
def test_a_free_plant_with_a_cost_follows_its_water_values_to_the_solvers_profit(seed):
    plant = with_cost(plant_of(final=0), 12, final_level_is_free=True)
    prices = np.random.default_rng(seed).lognormal(3, 1, 24)
    values = [certain_value(plant, prices[hour:], np.zeros(24 - hour)) for hour in range(1, 25)]
    best_usd = profit_usd(plant, best_plan_mw(plant, prices, 600), prices)
    assert profit_usd(plant, follow(plant, values, prices, 50), prices) == pytest.approx(best_usd)


def test_the_plant_group_takes_a_cost_and_a_free_final_level():
    keys = {"generate_cost_usd_per_mwh": 12, "final_level_mwh": "free", "generate_mw": 5}
    plant, _ = read_plant(owner_config(plant=keys))
    assert plant.day_end_range_mwh == (0, 800)
    assert best_plan_mw(plant, np.array([11.0, 13]), 600) == pytest.approx([0, 5])
    words = describe_plant(plant, "each day", "$")
    assert "from 400 MWh to any level" in words and "costs $12" in words

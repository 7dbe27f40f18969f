"""The price-taking plant, against arithmetic and against a solver."""

import numpy as np
import pytest

from forecasting import Forecast
from models.system.devices import Plant, PshUnit
from runner.owner.operation import (
    RULES,
    Choices,
    best_schedule,
    certain_value,
    drawn_mwh,
    follow,
    water_values,
)


def plant_of(generate=10, pump=10, most=100, initial=50, final=50):
    return Plant("p", "n", (PshUnit("u", 0, generate, 0, pump, 0.8, 0.5),), 0, most, initial, final)


def test_best_schedule_by_hand():
    # 10 MW of pumping stores 5 MWh, which gives 4 MW: it pays once prices differ by a factor of 2.5.
    assert best_schedule(plant_of(), np.array([10.0, 26])) == pytest.approx([-10, 4])
    assert best_schedule(plant_of(), np.array([10.0, 24])) == pytest.approx([0, 0])
    assert best_schedule(plant_of(), np.zeros(5)) == pytest.approx(np.zeros(5))
    # Pumping and generating in one hour would be paid for wasting energy.
    assert best_schedule(plant_of(), np.array([-10.0])) == pytest.approx([0])


@pytest.mark.parametrize("seed", range(12))
def test_following_true_water_values_earns_the_solvers_profit(seed):
    rng = np.random.default_rng(seed)
    plant = plant_of(*rng.uniform(5, 40, 2), 60, *rng.uniform(5, 55, 2))
    prices = rng.lognormal(3, 1, 24) - (15 if seed % 2 else 0)
    values = [certain_value(plant, prices[hour:], np.zeros(24 - hour)) for hour in range(1, 25)]
    net_mw, best_mw = follow(plant, values, prices, plant.initial_level_mwh), best_schedule(plant, prices)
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
    for rule, sell, buy in zip(RULES, sold_at, bought_at, strict=True):
        steps_mw, prices = Choices.at(plant_of(), values[rule], 50).offer_curve()
        assert steps_mw == pytest.approx([-10, 0, 4])
        assert prices == pytest.approx([0.4 * sell, buy / 0.4])


@pytest.mark.parametrize("seed", range(6))
def test_the_offer_curve_gives_the_best_choice_at_every_price(seed):
    rng = np.random.default_rng(seed)
    paths = rng.normal(30 - 10 * seed, 25, (9, 12, 1))
    for value in water_values(plant_of(), Forecast(paths[0], paths), rng.uniform(-5, 5, 12)).values():
        choices = Choices.at(plant_of(), value, rng.uniform(10, 90))
        steps_mw, thresholds = choices.offer_curve()
        prices = rng.uniform(-100, 150, 200)
        assert steps_mw[thresholds.searchsorted(prices)] == pytest.approx(
            list(map(choices.best_mw, prices)), abs=1e-4
        )

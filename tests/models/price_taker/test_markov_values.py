"""Stochastic dynamic programming and its offers, against brute force on a small tree."""

from itertools import product

import numpy as np
import pytest
from price_takers import assert_can_be_followed, random_plant, spiky_prices

from models.price_taker.backward import reservoir_of
from models.price_taker.offers import Interval, Offer, all_at, dispatch, offer_curve
from models.price_taker.scenarios import scenario_offers
from models.system.devices import Plant, PshUnit

HOURS, STATES = 4, 3
# By each net power, the water that it stores. Both units move it in steps of 10 MWh.
UNITS = {
    "flexible": (PshUnit("u", 0, 8, 0, 20, 0.8, 0.5, 0, 0, 3), {-20: 10, 0: 0, 8: -10}),
    "whole": (PshUnit("u", 8, 16, 20, 20, 0.8, 0.5, 70, 40, 3), {-20: 10, 0: 0, 8: -10, 16: -20}),
}


def small_tree(seed):
    """Prices [hour, state], and chances [hour][from, to]."""
    rng = np.random.default_rng(seed)
    prices = np.sort(rng.uniform(0, 12, (HOURS, STATES)), axis=1) ** 2 - 10
    return prices, list(rng.dirichlet(np.ones(STATES), (HOURS, STATES)))


def best_of_the_tree(kind, prices, chances, path, level=20, before=0):
    """The best expected profit at the node that `path` leads to, by trying every power at every node."""
    unit, stored = UNITS[kind]
    hour, worths = len(path) - 1, [-np.inf]
    for net_mw in (mw for mw in stored if 0 <= level + stored[mw] <= 40):
        after = level + stored[net_mw]
        usd = prices[hour, path[-1]] * net_mw - 3 * max(net_mw, 0)
        usd -= unit.generate_start_cost_usd * (net_mw > 0 >= before) + unit.pump_start_cost_usd * (
            net_mw < 0 <= before
        )
        if hour < HOURS - 1:
            later = [
                best_of_the_tree(kind, prices, chances, (*path, s), after, net_mw) for s in range(STATES)
            ]
            worths.append(usd + chances[hour][path[-1]] @ later)
        elif after == 20:
            worths.append(usd)
    return max(worths)


def reservoir_for(kind):
    return reservoir_of(Plant("p", "n", (UNITS[kind][0],), 0, 40, 20, 20), 60)


@pytest.mark.parametrize("kind", UNITS)
@pytest.mark.parametrize("seed", range(5))
def test_values_and_dispatch_earn_the_best_of_the_tree(kind, seed):
    reservoir, (prices, chances) = reservoir_for(kind), small_tree(seed)
    values = list(reservoir.values_back(reservoir.final_values(), 0, prices, chances))[::-1]
    values[-1] = values[-1].repeat(STATES, axis=-1)
    best_usd = [best_of_the_tree(kind, prices, chances, (first,)) for first in range(STATES)]
    at_start = reservoir.back(values[0], HOURS - 1, prices[0])[0]
    assert at_start[reservoir.levels(HOURS).grid_mwh.searchsorted(20)] == pytest.approx(best_usd)

    paths = np.array(list(product(range(STATES), repeat=HOURS)))
    intervals = [
        Interval(HOURS - 1 - hour, [Offer(values[hour][None, ..., s]) for s in states], prices[hour, states])
        for hour, states in enumerate(paths.T)
    ]
    schedules, _ = dispatch(reservoir, all_at(20, len(paths)), intervals)
    earned_usd = [
        each.profit_usd(prices[range(HOURS), path]) for each, path in zip(schedules, paths, strict=True)
    ]
    weights = np.prod(
        [chances[hour][paths[:, hour], paths[:, hour + 1]] for hour in range(HOURS - 1)], axis=0
    )
    assert np.bincount(paths[:, 0], weights * earned_usd) == pytest.approx(best_usd, abs=1e-3)


def test_paths_that_are_taken_as_known_overvalue_the_water():
    reservoir, (prices, _) = reservoir_for("flexible"), small_tree(0)
    even = [np.full((STATES, STATES), 1 / STATES)] * HOURS
    *_, by_chain = reservoir.values_back(reservoir.final_values(), 0, prices, even)
    paths = np.array(list(product(*prices)))
    (offers,) = scenario_offers(reservoir, reservoir.final_values(), 0, paths[0], paths, np.zeros(HOURS))
    excess_usd = offers["stochastic"].values_usd[0] - by_chain[..., 0]
    assert excess_usd.min() > -1e-6 and excess_usd.max() > 10


def test_each_scenario_rule_prices_water_as_arithmetic_says():
    # The second hour undoes the first quarter-hour: at 20 or at 60 $/MWh, with a point forecast of 30.
    reservoir = reservoir_of(Plant("p", "n", (PshUnit("u", 0, 10, 0, 10, 0.8, 0.5),), 0, 100, 50, 50), 15)
    paths, later_usd = np.array([[0.0, 20], [0, 60]]), reservoir.final_values()
    for plan_mw, robust in ((0, (20, 60)), (10, (60, 60)), (-10, (20, 20))):
        last = scenario_offers(reservoir, later_usd, 0, np.array([0.0, 30]), paths, np.array([0, plan_mw]))[
            -1
        ]
        for rule, (sell, buy) in {
            "deterministic": (30, 30),
            "stochastic": (40, 40),
            "robust": robust,
        }.items():
            steps_mw, prices = offer_curve(reservoir, all_at(50, 1), 4, last[rule])
            assert steps_mw == pytest.approx([-10, 0, 10])
            assert prices == pytest.approx([0.4 * sell, buy / 0.4])


@pytest.mark.parametrize("seed", range(10))
def test_an_offer_rises_with_the_price_and_is_what_is_dispatched(seed):
    rng, plant = np.random.default_rng(seed), random_plant(seed)
    reservoir, left = reservoir_of(plant, 15), int(rng.choice([20, 60]))
    # Water is worth more in higher bands, by more than the price rises.
    slopes = np.array([0, 10, 45, 130])[:, None, None] + rng.uniform(
        0, 3, (4, reservoir.commitments.states, 1)
    )
    offer = Offer(slopes * reservoir.levels(left).grid_mwh, np.array([15.0, 30, 70]), int(rng.integers(4)))
    steps_mw, thresholds = offer_curve(reservoir, all_at(plant.initial_level_mwh, 1), left, offer)
    prices = rng.uniform(-100, 400, 300)
    schedules, _ = dispatch(
        reservoir, all_at(plant.initial_level_mwh, 300), [Interval(left, [offer] * 300, prices)]
    )
    assert (np.diff(steps_mw) > 0).all() and len(steps_mw) > 1
    assert [each.net_mw[0] for each in schedules] == pytest.approx(steps_mw[thresholds.searchsorted(prices)])


@pytest.mark.parametrize("seed", range(24, 40))
def test_whatever_the_prices_turn_out_to_be_the_plant_can_follow_its_offers(seed):
    plant, minutes = random_plant(seed), (60, 15)[seed % 2]
    reservoir, count = reservoir_of(plant, minutes), 12 * 60 // minutes
    values = list(reservoir.values_back(reservoir.final_values(), 0, spiky_prices(seed, count)[:, None]))
    turns = np.array([np.full(count, 5000.0), np.full(count, -500.0), spiky_prices(seed + 1, count)])
    intervals = [
        Interval(left, [Offer(values[left].transpose(2, 0, 1))] * 3, turns[:, left])
        for left in reversed(range(count))
    ]
    for schedule in dispatch(reservoir, all_at(plant.initial_level_mwh, 3), intervals)[0]:
        assert_can_be_followed(plant, schedule)

"""The best schedule at known prices: the MIP against brute force, and the grid against the MIP."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from price_takers import assert_can_be_followed, random_plant, spiky_prices
from scipy.optimize import milp

from models.price_taker import foresight, known_prices
from models.price_taker.commitments import commitments_of, drawn_mw
from models.price_taker.foresight import perfect_foresight, schedule_on_grid
from models.price_taker.known_prices import best_schedule, profit_bound_usd
from models.price_taker.schedule import joined
from models.system.devices import Plant, PshUnit

LIMIT_SECONDS = 600
BLOCKS = (PshUnit("a", 8, 8, 10, 10, 0.8, 0.5, 30, 20, 2), PshUnit("b", 9, 9, 20, 20, 0.9, 0.75, 5, 60))


def brute_force_usd(plant, prices):
    """Every unit's mode in every hour: 1 generates, -1 pumps."""
    modes = [each for each in product((-1, 0, 1), repeat=2) if each[0] * each[1] >= 0]
    best_usd = -np.inf
    for hours in product(modes, repeat=len(prices)):
        low = high = plant.initial_level_mwh  # Spill makes the level a range.
        usd, before = 0, (0, 0)
        for now, price in zip(hours, prices, strict=True):
            stored = 0
            for unit, mode, was in zip(plant.units, now, before, strict=True):
                if mode == 1:
                    stored -= unit.generate_max_mw / unit.generate_efficiency
                    usd += (price - unit.generate_cost_usd_per_mwh) * unit.generate_max_mw
                    usd -= unit.generate_start_cost_usd * (was != 1)
                elif mode == -1:
                    stored += unit.pump_max_mw * unit.pump_efficiency
                    usd -= price * unit.pump_max_mw + unit.pump_start_cost_usd * (was != -1)
            low, high = max(low + stored, 0), min(high + stored + plant.inflow_mw, plant.max_level_mwh)
            if low > high or (plant.max_pump_starts and now == (-1, -1) and -1 not in before):
                break
            before = now
        else:
            best_usd = max(best_usd, usd) if low <= plant.final_level_mwh <= high else best_usd
    return best_usd


@pytest.mark.parametrize(
    ("seed", "inflow_mw", "cap"), [(0, 0, None), (1, 5, None), (2, 0, 1), (3, 5, 1), (4, 25, 1)]
)
def test_both_ways_find_what_brute_force_does(seed, inflow_mw, cap):
    plant = Plant("p", "n", BLOCKS, 0, 40, 10, 20, max_pump_starts=cap, inflow_mw=inflow_mw)
    prices = np.random.default_rng(seed).uniform(-30, 90, 5)
    best_usd = brute_force_usd(plant, prices)
    assert best_schedule(plant, prices, 1.0, LIMIT_SECONDS).schedule.profit_usd(prices) == pytest.approx(
        best_usd
    )
    assert schedule_on_grid(plant, prices, 60).profit_usd(prices) == pytest.approx(best_usd)


@pytest.mark.parametrize("seed", range(24))
def test_the_grid_comes_close_to_the_mip_and_both_can_be_followed(seed):
    plant, minutes = random_plant(seed), (60, 15)[seed % 2]
    prices = spiky_prices(seed, 16 if minutes == 60 else 40)
    best, on_grid = (
        best_schedule(plant, prices, minutes / 60, LIMIT_SECONDS).schedule,
        schedule_on_grid(plant, prices, minutes),
    )
    for schedule in (best, on_grid):
        assert_can_be_followed(plant, schedule)
    best_usd, turnover_usd = best.profit_usd(prices), np.abs(best.net_mw * prices).sum() * minutes / 60
    assert best_usd - 0.015 * turnover_usd <= on_grid.profit_usd(prices) <= best_usd + 0.01
    assert best_usd <= profit_bound_usd(plant, prices, minutes / 60, LIMIT_SECONDS) + 0.01


def test_a_negative_price_is_not_earned_by_pumping_and_generating_at_once():
    full = Plant("p", "n", (PshUnit("u", 0, 10, 0, 10, 0.8, 0.5),), 0, 100, 100, 100)
    assert best_schedule(full, np.array([-10.0]), 1 / 12, LIMIT_SECONDS).schedule.net_mw == pytest.approx([0])
    assert best_schedule(full, np.full(2, -10.0), 1 / 12, LIMIT_SECONDS).schedule.net_mw == pytest.approx(
        [4, -10]
    )


def test_a_schedule_goes_on_from_the_level_and_the_running_units_before_it():
    plant = Plant("p", "n", BLOCKS, 0, 100, 100, 0, final_level_is_free=True)
    first = best_schedule(plant, np.full(3, 50.0), 1.0, LIMIT_SECONDS).schedule
    second = best_schedule(plant, np.full(3, 50.0), 1.0, LIMIT_SECONDS, first).schedule
    assert_can_be_followed(plant, joined([first, second]))
    assert second.cost_usd[0] == pytest.approx(8 * 2) and second.level_mwh[-1] == 0


def test_a_long_span_of_whole_units_states_its_gap(monkeypatch):
    plant, prices = (
        Plant("p", "n", (PshUnit("a", 4, 8, 10, 10, 0.8, 0.9, 30, 20),), 0, 60, 30, 30),
        spiky_prices(0, 50),
    )
    exact, in_one_block = (
        perfect_foresight(plant, prices, 60, LIMIT_SECONDS),
        schedule_on_grid(plant, prices, 60),
    )
    monkeypatch.setattr(foresight, "MAX_SEARCHED_INTERVALS", {True: 10})
    monkeypatch.setattr(foresight, "_BLOCK_INTERVALS", 7)
    found, gap_usd = perfect_foresight(plant, prices, 60, LIMIT_SECONDS)
    assert exact.gap_usd == 0 < gap_usd and found.net_mw == pytest.approx(in_one_block.net_mw)
    assert -1e-6 <= exact.schedule.profit_usd(prices) - found.profit_usd(prices) <= gap_usd


@pytest.mark.parametrize(("mean", "is_proven"), [(30, True), (0, False)])
def test_a_long_span_of_negative_prices_is_not_searched(monkeypatch, mean, is_proven):
    plant = Plant("p", "n", (PshUnit("a", 0, 10, 0, 10, 0.8, 0.9),), 0, 10, 5, 5)
    prices = mean + 20 * np.sin(np.arange(80) / 8)
    best_usd = perfect_foresight(plant, prices, 15, LIMIT_SECONDS).schedule.profit_usd(prices)
    monkeypatch.setattr(foresight, "MAX_SEARCHED_INTERVALS", {False: 10})
    found, gap_usd = perfect_foresight(plant, prices, 15, LIMIT_SECONDS)
    assert_can_be_followed(plant, found)
    assert found.profit_usd(prices) == pytest.approx(best_usd, rel=1e-3)
    assert (gap_usd == 0) == is_proven and best_usd <= found.profit_usd(prices) + gap_usd + 1e-6


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("least_pump_mw", [0, 10])
def test_the_grid_stands_in_for_a_solve_that_has_no_time(monkeypatch, is_long, least_pump_mw):
    plant = Plant("p", "n", (PshUnit("a", 0, 10, least_pump_mw, 10, 0.8, 0.9),), 0, 30, 15, 15)
    prices = spiky_prices(3, 80)
    if is_long:
        monkeypatch.setattr(foresight, "MAX_SEARCHED_INTERVALS", {False: 10, True: 10})
    found, gap_usd = perfect_foresight(plant, prices, 15, limit_seconds=0)
    assert_can_be_followed(plant, found)
    assert gap_usd == np.inf and found.net_mw == pytest.approx(schedule_on_grid(plant, prices, 15).net_mw)


def test_the_lp_at_fixed_modes_skips_presolve_and_keeps_the_bound_if_it_stops(monkeypatch):
    plant = Plant("p", "n", (PshUnit("a", 0, 10, 0, 10, 0.8, 0.9),), 0, 10, 5, 5)
    prices, asked = 20 * np.sin(np.arange(80) / 8), []
    bound_usd = profit_bound_usd(plant, prices, 0.25, LIMIT_SECONDS)

    def second_has_no_time(*arguments, options, **keywords):
        asked.append(options)
        return milp(*arguments, options=options | {"time_limit": 0} if asked[1:] else options, **keywords)

    monkeypatch.setattr(foresight, "MAX_SEARCHED_INTERVALS", {False: 10})
    monkeypatch.setattr(known_prices, "milp", second_has_no_time)
    found, gap_usd = perfect_foresight(plant, prices, 15, LIMIT_SECONDS)
    assert asked == [{"presolve": False, "time_limit": LIMIT_SECONDS}] * 2
    assert_can_be_followed(plant, found)
    assert found.profit_usd(prices) + gap_usd == pytest.approx(bound_usd, abs=0.01)


@pytest.mark.parametrize(("unlike", "cap"), [(2, None), (2, 1), (4, 2), (7, 2)])
def test_two_sweeps_equal_the_table_of_switches(unlike, cap):
    units = [
        replace(BLOCKS[0], name=str(k), pump_start_cost_usd=9.0 * (k % unlike)) for k in range(max(unlike, 4))
    ]
    commitments = commitments_of(Plant("p", "n", tuple(units), 0, 400, 200, 200, max_pump_starts=cap), 60)
    assert commitments.is_complete == (unlike < 7)
    values_usd = np.random.default_rng(0).uniform(0, 200, (commitments.states, 50))
    by_table = (values_usd - commitments.switch_usd[..., None]).max(axis=1)
    assert commitments.best_by_state(values_usd[None])[0] == pytest.approx(by_table)


def test_the_most_efficient_unit_is_taken_to_run_first():
    plant = Plant("p", "n", BLOCKS, 0, 40, 10, 20)
    assert drawn_mw(plant, np.array([9.0, 13, 0, -25])) == pytest.approx([10, 15, 0, -17.5])

"""What whole pumps and turbines lose, against arithmetic and brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from models.market.tail import WaterValue
from models.market.unit_groups import group_units
from models.system.devices import Plant, PshUnit
from models.tails.whole_units import WholeUnits, best_revenue_usd, whole_unit_cost

# A block stores 80 MWh, and a turbine draws 40 to 80: whole steps of a grid of 10.
UNIT = PshUnit("u", 30, 60, 100, 100, 0.75, 0.8, 70, 110, generate_cost_usd_per_mwh=2)


def after_window(hours, units=(UNIT,), out_from=None, **plant):
    units = tuple(replace(unit, name=f"u{index}") for index, unit in enumerate(units))
    lake = Plant("lake", "a", units, 0, 400, 200, 200, **plant)
    available_mw = np.tile([float(unit.rating_mw) for unit in units], (hours, 1))
    available_mw[hours if out_from is None else out_from :, 0] = 0
    groups = group_units((lake,), [] if out_from is None else ["u0"])
    return WholeUnits(lake, groups, available_mw, 1.0, WaterValue([200], [0]))


def by_brute_force(prices, level_mwh, most_running, most_pump_starts):
    actions = [(0, 0, 0), *((0, n, 80 * n) for n in (1, 2))]
    actions += [(n, 0, -drawn) for n in (1, 2) for drawn in range(40 * n, 80 * n + 1, 10)]
    best_usd = -np.inf
    for plan in product(*([each for each in actions if sum(each[:2]) <= most] for most in most_running)):
        turbines, pumps, rise_mwh = np.transpose(plan)
        levels_mwh = level_mwh + rise_mwh.cumsum()
        if levels_mwh[-1] != 200 or levels_mwh.min() < 0 or levels_mwh.max() > 400:
            continue
        starts = np.diff([turbines, pumps]).clip(min=0)
        if starts[1].max() <= most_pump_starts:
            sold_usd = (prices - 2) @ (-rise_mwh).clip(min=0) * 0.75 - prices @ (100 * pumps)
            best_usd = max(best_usd, sold_usd - starts.sum(axis=1) @ [70, 110])
    return best_usd


@pytest.mark.parametrize(("seed", "out_from", "cap"), [(0, None, None), (1, 1, None), (2, None, 1)])
def test_the_best_revenue_is_that_of_trying_every_schedule(seed, out_from, cap):
    prices, levels_mwh = np.random.default_rng(seed).uniform(-10, 60, 3), np.arange(0.0, 401, 10)
    units = after_window(3, (UNIT, UNIT), out_from, max_pump_starts=cap)
    most_running = [2 if out_from is None or hour < out_from else 1 for hour in range(3)]
    expected_usd = [by_brute_force(prices, level, most_running, cap or 2) for level in levels_mwh[::3]]
    assert best_revenue_usd(units, prices[None], levels_mwh)[0, ::3] == pytest.approx(expected_usd)


def loss(units, tolerance_usd=1.0):
    prices = np.full((1, len(units.available_mw)), 20.0)
    return whole_unit_cost(units, prices, np.ones(1), np.array([40.0, 200]), tolerance_usd)


def test_a_level_between_blocks_loses_a_round_trip_and_a_start():
    cost = loss(after_window(2))
    # 20 MWh short: pump a block for 2,000, and sell 45 MWh at 18 after a start. A quarter block is 500.
    expected_usd = [0, 0, 2000 - 45 * 18 + 70 - 500, 0]
    assert np.interp([40, 120, 180, 200], cost.levels_mwh, cost.costs_usd) == pytest.approx(
        expected_usd, abs=1
    )


@pytest.mark.parametrize(
    "units",
    [
        (replace(UNIT, generate_min_mw=0, pump_min_mw=0),),
        tuple(replace(UNIT, generate_max_mw=60 + size) for size in range(6)),
    ],
    ids=["no minimum", "many unlike units"],
)
def test_a_plant_that_can_meet_nearly_any_level_has_no_such_cost(units):
    assert loss(after_window(2, units)) is None


def test_a_loss_within_the_tolerance_adds_nothing_to_the_window():
    assert loss(after_window(2), tolerance_usd=5000) is None


def test_many_small_blocks_give_the_window_few_corners():
    units = replace(after_window(24), step_hours=1 / 12)
    assert 2 < len(loss(units, tolerance_usd=0.01).levels_mwh) <= 20

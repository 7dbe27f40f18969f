"""The cap on pump starts holds for each clock hour, at any step."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from price_takers import assert_can_be_followed, random_plant, spiky_prices

from models.price_taker.backward import reservoir_of
from models.price_taker.commitments import commitments_of
from models.price_taker.foresight import perfect_foresight, schedule_on_grid
from models.price_taker.known_prices import best_schedule
from models.price_taker.offers import Interval, Offer, all_at, dispatch
from models.system.devices import Plant, PshUnit

# Blocks that move the level by whole MWh in 5 minutes, so that the grid holds every level that they reach.
SMALL = PshUnit("a", 9.6, 9.6, 24, 24, 0.8, 0.5)
LARGE = PshUnit("b", 0, 0, 48, 48, 1, 0.5, 0, 3)


def brute_force_usd(plant, prices, minutes):
    """Try every unit's mode in every interval, where 1 generates and -1 pumps."""
    hours = minutes / 60
    modes = [each for each in product((-1, 0, 1), repeat=len(plant.units)) if max(each) * min(each) >= 0]

    @cache
    def best_usd(t, level_mwh, before, starts):
        if not 0 <= level_mwh <= plant.max_level_mwh or starts > plant.max_pump_starts:
            return -np.inf
        if t == len(prices):
            return 0 if level_mwh == plant.final_level_mwh else -np.inf
        worths = []
        for now in modes:
            usd, after_mwh, count = 0, level_mwh, starts if t * minutes % 60 else 0
            for unit, mode, was in zip(plant.units, now, before, strict=True):
                made_mwh, used_mwh = (
                    (mode == 1) * hours * unit.generate_max_mw,
                    (mode == -1) * hours * unit.pump_max_mw,
                )
                is_started = mode == -1 and was != -1
                usd += prices[t] * (made_mwh - used_mwh) - is_started * unit.pump_start_cost_usd
                after_mwh += used_mwh * unit.pump_efficiency - made_mwh / unit.generate_efficiency
                count += is_started
            worths.append(usd + best_usd(t + 1, round(after_mwh, 6), now, count))
        return max(worths)

    return best_usd(0, plant.initial_level_mwh, (0,) * len(plant.units), 0)


@pytest.mark.parametrize("minutes", [5, 15, 20, 30, 60])
@pytest.mark.parametrize(
    ("units", "cap"),
    [((SMALL,), 1), ((SMALL,), 2), ((SMALL, LARGE), 1), ((SMALL, LARGE), 2), ((SMALL, LARGE), 3)],
)
def test_the_search_and_the_grid_find_what_brute_force_does(units, cap, minutes):
    block_mwh = minutes / 5
    plant = Plant("p", "n", units, 0, 8 * block_mwh, 2 * block_mwh, 4 * block_mwh, max_pump_starts=cap)
    prices = np.random.default_rng(cap).uniform(-60, 90, 24 if minutes == 5 else 12)
    best_usd = brute_force_usd(plant, prices, minutes)
    searched = best_schedule(plant, prices, minutes / 60, 600).schedule
    for schedule in (searched, schedule_on_grid(plant, prices, minutes)):
        assert_can_be_followed(plant, schedule)
        assert schedule.profit_usd(prices) == pytest.approx(best_usd)


@pytest.mark.parametrize(("cap", "paid_intervals"), [(1, 2), (2, 4), (6, 12)])
def test_one_pump_is_paid_as_often_as_it_may_start(cap, paid_intervals):
    pump = replace(SMALL, generate_min_mw=0, generate_max_mw=0)
    plant = Plant("p", "n", (pump,), 0, 100, 0, 0, max_pump_starts=cap, final_level_is_free=True)
    prices = np.tile([-10.0, 1000], 12)
    found, gap_usd = perfect_foresight(plant, prices, 5, 600)
    assert found.profit_usd(prices) == pytest.approx(paid_intervals * 10 * 24 / 12) and gap_usd == 0


@pytest.mark.parametrize("values_starts", [False, True], ids=["values relax the cap", "values keep it"])
@pytest.mark.parametrize("seed", range(12))
def test_no_price_lures_the_plant_over_the_cap_or_off_its_final_level(seed, values_starts):
    plant, minutes = replace(random_plant(seed), max_pump_starts=1 + seed % 2), (10, 15, 30)[seed % 3]
    reservoir, count = reservoir_of(plant, minutes, values_starts=values_starts), 8 * 60 // minutes
    values = list(reservoir.values_back(reservoir.final_values(), 0, spiky_prices(seed, count)[:, None]))
    lures = np.array([np.resize(each, count) for each in ([-500, 5000], [5000, -500], [5000, 5000, -500])])
    intervals = [
        Interval(left, [Offer(values[left].transpose(2, 0, 1))] * 3, lures[:, left])
        for left in reversed(range(count))
    ]
    for schedule in dispatch(reservoir, all_at(plant.initial_level_mwh, 3), intervals)[0]:
        assert_can_be_followed(plant, schedule)


def test_the_levels_that_meet_the_final_one_depend_on_the_starts_that_are_left():
    pumps = tuple(replace(SMALL, name=name) for name in "ab")
    reservoir = reservoir_of(Plant("p", "n", pumps, 0, 100, 50, 50, max_pump_starts=2), 15)
    allowed = reservoir.levels(2).allowed
    # Each pump that can still start stores 3 MWh in each of the last two quarter-hours.
    assert [allowed.nearest_mwh(0, 0, started) for started in range(3)] == pytest.approx([38, 44, 50])
    # An hour earlier, both can also run through the last hour.
    allowed = reservoir.levels(6).allowed
    assert [allowed.nearest_mwh(0, 0, started) for started in range(3)] == pytest.approx([14, 20, 26])


@pytest.mark.parametrize(
    ("plan_mw", "hour"),
    [([0, -24, -72], None), ([0, -48, -24], None), ([-72, -72], None), ([-24, 9.6, -72], 2), ([0, -71], 1)],
)
def test_a_plan_breaks_the_cap_only_if_no_choice_of_pumps_keeps_it(plan_mw, hour):
    commitments = commitments_of(Plant("p", "n", (SMALL, LARGE), 0, 500, 50, 50, max_pump_starts=1), 60)
    assert commitments.first_hour_over_cap(np.array(plan_mw, float)) == hour

"""The rules of the window's end and of midnight, on seeded lopsided systems. PSH_LAC_SEEDS asks for more."""

import os
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from lopsided_systems import lopsided_system, with_features

import runner

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("PSH_LAC_SEEDS", 4))))
PAST_DAYS = 2
FEATURES = ("planned_outages", "costs", "inflow", "reserves")


class Hoarder(runner.Variant):
    def tail(self, view):
        return view.water_values(np.linspace(0, 400, len(view.day_ahead_prices))[:, None])


class Spender(runner.Variant):
    def tail(self, view):
        return view.water_values(np.linspace(15, 0, len(view.day_ahead_prices))[:, None])


class DayAheadPrices(runner.Variant):
    def tail(self, view):
        return view.water_values(view.day_ahead_prices)


ANCHORED = {
    "perfect": runner.Perfect(),
    "da_target": runner.DaTarget(),
    "recommended": runner.SystemTail(error_days=PAST_DAYS, paths=2),
}
PRICE_TAKERS = {"hoarder": Hoarder(), "spender": Spender(), "day_ahead_prices": DayAheadPrices()}


def about(usd):
    return pytest.approx(usd, rel=1e-6, abs=0.05)


def system_of(seed, days, surprise):
    """Each value lasts three hours, and the seven of them repeat, so that midnight falls anywhere."""
    rng = np.random.default_rng(seed)
    features = [each for each in FEATURES if rng.random() < 0.25]
    features += ["plant_outages", "surprise_outages"] if surprise and rng.random() < 0.4 else []
    case = with_features(lopsided_system(seed, surprise=surprise), seed, features)
    hours = np.arange(24 * (PAST_DAYS + days)) // 3 % len(case.forecast)
    forecast, actual = (
        each.changed(each.start, 60, lambda mw: mw[hours]) for each in (case.forecast, case.actual)
    )
    return replace(case, forecast=forecast, actual=actual)


def run(seed, variants, days=1, surprise=False):
    case = system_of(seed, days, surprise)
    options = runner.Options(gap=0, carry_over=days > 1, window_hours=[3, 1, 2][seed % 3])
    results = runner.simulate_days(
        case, case.first_day + timedelta(PAST_DAYS), case.last_day, variants, options
    )
    assert set(results.summary["status"]) == {"ok"}, list(results.summary["reason"])
    return results


def totals(results, column):
    return results.summary.groupby("model", sort=False)[column].sum().to_dict()


@pytest.mark.parametrize("days", [1, 2], ids=["alone", "linked"])
def test_exact_forecasts_leave_nothing_to_save_and_nothing_to_lose(seed, days):
    results = run(seed, ANCHORED, days)
    plan_usd = totals(results, "day_ahead_cost")["current_practice"]
    assert totals(results, "system_cost") == about(dict.fromkeys(["current_practice", *ANCHORED], plan_usd))


@pytest.mark.parametrize("days", [1, 2], ids=["alone", "linked"])
def test_price_takers_cause_no_penalty_with_exact_forecasts(seed, days):
    results = run(seed, PRICE_TAKERS, days)
    for column in ("penalty_cost", "missed_level_mwh"):
        by_model = totals(results, column)
        assert max(by_model.values()) == about(by_model["current_practice"]), by_model


def test_no_plant_pumps_into_a_shortage_and_perfect_loses_nothing(seed):
    results = run(4 * seed, ANCHORED | {"spender": Spender()}, surprise=True)  # Every fourth has one bus.
    rows = results.psh_schedule
    assert rows[(rows["rt_lmp"] >= 3500) & (rows["pump_mw"] > 1e-4)].empty
    costs_usd = totals(results, "system_cost")
    assert costs_usd["perfect"] <= costs_usd["current_practice"] + 0.05

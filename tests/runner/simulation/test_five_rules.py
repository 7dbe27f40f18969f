"""The rules of the window's end and of midnight, on seeded lopsided systems. PSH_LAC_SEEDS asks for more."""

import os
from dataclasses import replace

import numpy as np
import pytest
from lopsided_systems import lopsided_system, with_features
from small_systems import exact, past_days

import runner
from runner.simulation.day_ahead import clear_day_ahead
from runner.sweep import jobs

SEEDS = int(os.environ.get("PSH_LAC_SEEDS", 6))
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
    "recommended": runner.SystemTail(error_days=2, paths=2),
}
PRICE_TAKERS = {"hoarder": Hoarder(), "spender": Spender(), "day_ahead_prices": DayAheadPrices()}


def about(usd):
    return pytest.approx(usd, rel=1e-6, abs=0.05)


def system_of(seed, surprise=False, **options):
    """It has ramps and reserve together."""
    rng = np.random.default_rng(seed)
    features = [each for each in FEATURES if rng.random() < 0.25]
    features += ["plant_outages", "surprise_outages"] if surprise and rng.random() < 0.4 else []
    return with_features(lopsided_system(seed, surprise=surprise, **options), seed, features)


def short_day(case, seed, variants, step_minutes=60):
    """Each model's rows of a day of seven hours."""
    settings, past = exact([3, 1, 2][seed % 3], step_minutes), past_days(case)
    plan, found = clear_day_ahead(case, settings), {}
    for name, variant in {"current_practice": runner.CurrentPractice(), **variants}.items():
        baseline = found["current_practice"] if name == "perfect" else None
        found[name] = jobs.variant_day(case, settings, variant, name, past, plan, baseline=baseline)
        assert found[name].summary.status == "ok", found[name].summary.reason
    return found


def column(found, name):
    return {model: getattr(rows.summary, name) for model, rows in found.items()}


@pytest.mark.parametrize("seed", range(SEEDS))
def test_exact_forecasts_leave_nothing_to_save_and_nothing_to_lose(seed):
    found = short_day(system_of(seed), seed, ANCHORED)
    assert column(found, "system_cost") == about(column(found, "day_ahead_cost"))


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_at_half_hours_they_leave_nothing_that_perfect_foresight_could_do_better(seed):
    """A stepped hourly plan can be beyond the ramps, so the plants have something to gain."""
    costs_usd = column(short_day(system_of(seed, plants=False), seed, ANCHORED, 30), "system_cost")
    assert costs_usd == about(dict.fromkeys(costs_usd, costs_usd["perfect"]))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_price_takers_cause_no_penalty_with_exact_forecasts(seed):
    found = short_day(system_of(seed), seed, PRICE_TAKERS)
    penalties_usd = column(found, "penalty_cost")
    assert max(penalties_usd.values()) == about(penalties_usd["current_practice"]), penalties_usd
    if seed % 4 == 0:  # On one bus, no cap on penalties may show in a price.
        assert all(rows.tables["psh_schedule"]["rt_lmp"].min() >= -500 - 1e-6 for rows in found.values())


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_plant_pumps_into_a_shortage_and_perfect_never_loses_to_current_practice(seed):
    found = short_day(system_of(seed, surprise=True, network="one bus"), seed, ANCHORED | PRICE_TAKERS)
    for name, rows in found.items():
        schedule = rows.tables["psh_schedule"]
        is_short = (schedule["rt_lmp"] >= 3500) & (rows.summary.unserved_mwh > 1e-4)
        # To shed a little for a block of water is right only if that water serves more load later.
        serves_later = (is_short & (schedule["generate_mw"] > 0))[::-1].cummax()[::-1]
        assert not (is_short & (schedule["pump_mw"] > 1e-4) & ~serves_later).any(), name
    costs_usd = column(found, "system_cost")
    assert costs_usd["perfect"] <= costs_usd["current_practice"] + 0.05


def two_linked_days(seed, variants):
    """Each value lasts five hours, so that midnight falls inside a spell or near a step.

    The plant has no blocks or start costs, whose search over two days would take minutes.
    """
    case = system_of(seed)
    hours = (np.arange(96) + seed) // 5 % len(case.forecast)
    series = case.forecast.changed(case.forecast.start, 60, lambda mw: mw[hours])
    flexible = {
        "generate_min_mw": 0,
        "pump_min_mw": 0,
        "generate_start_cost_usd": 0,
        "pump_start_cost_usd": 0,
    }
    plants = [
        replace(plant, units=tuple(replace(unit, **flexible) for unit in plant.units))
        for plant in case.plants
    ]
    case = replace(case, forecast=series, actual=series, plants=tuple(plants))
    options = runner.Options(gap=0, carry_over=True, window_hours=[3, 1, 2][seed % 3], solver="highs")
    summary = runner.simulate_days(case, "2025-06-03", "2025-06-04", variants, options).summary
    assert set(summary["status"]) == {"ok"}, list(summary["reason"])
    return summary.groupby("model", sort=False)[["system_cost", "day_ahead_cost", "penalty_cost"]].sum()


@pytest.mark.parametrize(
    "seed", [0, 4, 8, 9, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 5, 10, 11))]
)
def test_the_same_holds_over_a_linked_midnight(seed):
    totals = two_linked_days(seed, ANCHORED | {"spender": Spender()})
    plan = totals.loc["current_practice"]
    assert totals["system_cost"].iloc[:-1].to_numpy() == about(plan["day_ahead_cost"])
    assert totals["penalty_cost"]["spender"] <= plan["penalty_cost"] * (1 + 1e-6) + 0.1

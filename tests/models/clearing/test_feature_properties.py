"""Outages, inflow, changing costs and reserve products on lopsided systems. PSH_LAC_SEEDS asks for more."""

import os
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from lopsided_systems import FEATURES, lopsided_system, with_features
from plain_market import plain_cost_usd
from small_systems import START, exact, simulate

from runner import CurrentPractice, DaTarget, Perfect, Robust, SystemTail, Variant
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("PSH_LAC_SEEDS", 3))))
SETTINGS = (
    {},
    {"notice_hours": 1},
    {"step_minutes": 30, "window_hours": 1.5},
    {"tail": "extensive", "solver": "highs"},
    {"window_hours": 1, "pricing": "elmp"},
    {"day_end": "soft", "window_hours": 24, "notice_hours": 2},
    {"step_minutes": 30, "window_hours": 1, "notice_hours": 0.5},
)


def about(usd):
    return pytest.approx(usd, rel=1e-6, abs=0.02)


def system_of(seed):
    """The first seeds have every feature, and later ones about half."""
    rng = np.random.default_rng(seed)
    return with_features(
        lopsided_system(seed), seed, [each for each in FEATURES if seed < 3 or rng.random() < 0.5]
    )


def test_both_markets_cost_what_the_plain_formulation_finds(seed, levels_held):
    """That is with each plant held to the level at which it ended."""
    case = system_of(seed)

    def ending_at(levels_mwh):
        plants = (
            replace(plant, final_level_mwh=mwh, final_level_tolerance_mwh=0)
            for plant, mwh in zip(case.plants, levels_mwh, strict=True)
        )
        return replace(case, plants=tuple(plants))

    plan = clear_day_ahead(case, exact())
    held = ending_at(plan.schedule.level_mwh[-1]) if plan.missed_level_mwh.any() else case
    assert plan.cost_usd == about(plain_cost_usd(held, case.forecast))
    was_off, perfect = (
        np.flatnonzero(real_time_day(case, exact(), plan).was_off),
        simulate(case, Perfect(), exact(), plan),
    )
    ended = ending_at(perfect.psh_schedule["level_mwh"].iloc[-1:])
    expected_usd = plain_cost_usd(ended, case.actual, plan.schedule.on, was_off, planned=case.forecast)
    assert perfect.summary["system_cost"] + perfect.summary["water_credit"] == about(expected_usd)


def test_every_variant_gets_through_a_valid_day_and_perfect_bounds_it(seed):
    case, settings = system_of(seed), exact(**SETTINGS[seed % len(SETTINGS)])
    days = case.forecast.changed(
        START - timedelta(2), 60, lambda each: np.resize(each, (48, *each.shape[1:]))
    )
    plan, past = clear_day_ahead(case, settings), replace(case, forecast=days, actual=days)
    best, *others = (
        simulate(case, variant, settings, plan, past=past).summary
        for variant in (
            Perfect(),
            CurrentPractice(),
            Robust(),
            SystemTail(paths=2, true_future=seed % 2 == 0),
            [DaTarget(30), Variant()][seed % 2],
        )
    )
    for other in others:
        assert best["system_cost"] <= other["system_cost"] + 0.02 + 1e-6 * abs(other["system_cost"])

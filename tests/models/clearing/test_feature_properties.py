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


def test_both_markets_cost_what_the_plain_formulation_finds(seed):
    case = system_of(seed)
    plan = clear_day_ahead(case, exact())
    day = real_time_day(case, exact(), plan)
    priced = range(len(case.plants)) if day.market.lacks_capacity(case.forecast).any() else ()
    assert plan.cost_usd + 1000 * np.nansum(plan.missed_level_mwh) == about(
        plain_cost_usd(case, case.forecast, may_miss=priced, may_exceed=())
    )
    known = day.knowledge.in_hindsight
    may_miss, may_exceed = (np.flatnonzero(known.is_surprised | each) for each in (known.has_outage, False))
    expected_usd = plain_cost_usd(
        case,
        case.actual,
        plan.schedule.on,
        np.flatnonzero(day.was_off),
        planned=case.forecast,
        may_miss=may_miss,
        may_exceed=may_exceed,
    )
    assert simulate(case, Perfect(), exact(), plan).summary["system_cost"] == about(expected_usd)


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

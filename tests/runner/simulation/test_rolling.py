"""What must hold between the variants, and across the seams of windows."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from small_systems import (
    exact,
    linear_unit,
    noisy_forecasts,
    one_bus,
    random_system,
    rolled,
    settings_with,
    simulate,
)

from models.system.devices import Plant, PshUnit
from runner import (
    CurrentPractice,
    Cvar,
    DaTarget,
    Deterministic,
    InputError,
    Perfect,
    Robust,
    Stochastic,
    Variant,
)
from runner.settings.settings import (
    Settings,
    node_limit_notes,
    with_node_limits,
)
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.history import simulate_prices

VARIANTS = [CurrentPractice(), Deterministic(), Stochastic(), Robust(), Cvar(), DaTarget()]


@pytest.fixture(scope="module", params=[0, pytest.param(1, marks=pytest.mark.slow)])
def day(request):
    case = random_system(request.param, plants=1 + request.param)
    return case, clear_day_ahead(case, exact())


def cost(day, variant, settings=None, forecasts=None):
    return simulate(day[0], variant, settings, day[1], forecasts).summary["system_cost"]


def test_perfect_costs_no_more_than_any_variant(day):
    others = [cost(day, variant) for variant in VARIANTS]
    assert cost(day, Perfect()) <= min(others) + 1e-4
    assert cost(day, Perfect()) < max(others) - 1


def test_a_window_of_the_whole_day_equals_perfect(day):
    assert cost(day, Stochastic(), exact(window_hours=8)) == pytest.approx(cost(day, Perfect()))


def test_stochastic_with_the_point_forecast_equals_deterministic(day):
    forecasts = noisy_forecasts(*day)
    single = replace(forecasts, scenarios=forecasts.point[:, None])
    assert cost(day, Stochastic(), forecasts=single) == pytest.approx(
        cost(day, Deterministic(), forecasts=forecasts)
    )


@pytest.mark.parametrize(
    ("cvar", "limit"), [(Cvar(0, 1), Stochastic()), (Cvar(0.9, 0), Stochastic()), (Cvar(1, 1), Robust())]
)
def test_cvar_meets_stochastic_and_robust_at_its_limits(day, cvar, limit):
    assert cost(day, cvar) == pytest.approx(cost(day, limit))


def test_current_practice_follows_the_plan_and_earns_nothing_more(day):
    result = simulate(day[0], CurrentPractice(), day_ahead=day[1])
    assert result.psh_schedule.da_pump_mw.sum() > 0
    assert result.psh_schedule.pump_mw.tolist() == pytest.approx(result.psh_schedule.da_pump_mw.tolist())
    assert (result.profits.rt_profit == 0).all()


def test_a_high_target_penalty_holds_the_day_ahead_levels(day):
    schedule, _ = rolled(day[0], DaTarget(1e5), exact(window_hours=1), day[1])
    assert schedule.level_mwh == pytest.approx(day[1].schedule.level_mwh, abs=1e-4)


def with_later_load_changed(case, hour):
    load = case.actual.load_mw.copy()
    load[hour:] *= 1.3
    return replace(case, actual=replace(case.actual, load_mw=load))


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_no_decision_depends_on_later_actuals(day, variant):
    case, plan = day
    (before, prices), (after, later_prices) = (
        rolled(each, variant, exact(), plan, noisy_forecasts(*day))
        for each in (case, with_later_load_changed(case, 5))
    )
    # The windows that begin in hours 0 to 2 end by hour 5.
    for name, values in vars(before).items():
        np.testing.assert_array_equal(values[:3], getattr(after, name)[:3])
    np.testing.assert_array_equal(prices[:3], later_prices[:3])
    assert not np.allclose(before.thermal_mw, after.thermal_mw)


@pytest.mark.parametrize(("commitment", "unchanged"), [("relaxed", 5), ("integer", 3)])
def test_no_observed_price_depends_on_later_actuals(day, commitment, unchanged):
    settings = exact(history_commitment=commitment)
    before, after = (simulate_prices(case, settings) for case in (day[0], with_later_load_changed(day[0], 5)))
    assert before.real_time[:unchanged] == pytest.approx(after.real_time[:unchanged])
    assert not np.allclose(before.real_time, after.real_time)


@pytest.mark.parametrize("seed", range(10))
def test_block_pumps_meet_the_day_end_level_whatever_the_window(seed):
    case = random_system(100 + seed, max_pump_starts=[None, 1][seed % 2], offers_reserve=seed % 3 == 0)
    settings = replace(exact(window_hours=1 + seed % 3), solver=Settings().solver)
    result = simulate(case, [Deterministic(), Variant()][seed % 4 // 2], settings)
    assert result.psh_schedule.level_mwh.iloc[-1] == pytest.approx(case.plants[0].final_level_mwh, abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        exact(1, 30),
        exact(0.5, 15, "soft"),
        exact(tail="extensive"),
        exact(solver="highs"),
        exact(network_security="n-1", pricing="elmp"),
    ],
)
def test_perfect_is_a_valid_lower_bound_under_every_setting(settings):
    case = random_system(3, hours=6, max_pump_starts=1)
    day = case, clear_day_ahead(case, settings)
    best = cost(day, Perfect(), settings)
    assert best <= min(cost(day, Robust(), settings), cost(day, CurrentPractice(), settings)) + 1e-4


def test_a_wrong_custom_tail_is_explained(day):
    class Wrong(Variant):
        def tail(self, view):
            return [1.0]

    with pytest.raises(InputError, match="one water value for each"):
        cost(day, Wrong())


def test_every_bad_setting_is_named_at_once():
    with pytest.raises(InputError, match=r"(?s)scenarios=0 is not.*tail=x is not.*step_minutes is 7"):
        settings_with(step_minutes=7, scenarios=0, tail="x")


def test_relaxed_history_prices_a_fractional_plan():
    lake = Plant("lake", "a", (PshUnit("u", 0, 40, 40, 40, 1.0, 1.0),), 0, 30, 0, 0)
    units = [
        linear_unit("cheap", "a", 100, 10, must_run=True),
        linear_unit("dear", "a", 200, 50, must_run=True),
    ]
    prices = simulate_prices(one_bus(units, [50] * 4 + [150] * 4, [50] * 4 + [60] * 4, [lake]), exact())
    assert prices.day_ahead[:, 0] == pytest.approx([10] * 4 + [50] * 4)
    assert prices.real_time[:, 0] == pytest.approx([10] * 8)


@pytest.mark.parametrize(
    ("units", "buses", "market_is_result", "gap", "given", "limits"),
    [
        (73, 73, False, 1e-3, "auto", (0, 500)),
        (934, 1, False, 1e-3, "auto", (0, 500)),
        (934, 1, True, 1e-3, "auto", (None, 500)),
        (410, 2000, False, 1e-3, "auto", (0, 0)),
        (410, 2000, True, 1e-3, "auto", (0, 0)),
        (410, 2000, True, 1e-5, "auto", (None, None)),
        (13, 2000, False, 1e-3, "auto", (None, None)),
        (73, 73, False, 1e-5, "auto", (None, None)),
        (13, 1, False, 1e-5, 7, (7, 7)),
    ],
)
def test_only_large_systems_at_the_default_gap_get_node_limits_unasked(
    units, buses, market_is_result, gap, given, limits
):
    system = SimpleNamespace(thermal_units=range(units), buses=range(buses))
    settings = settings_with(gap=gap, day_ahead_nodes=given, whole_day_nodes=given)
    settings = with_node_limits(settings, system, market_is_result)
    assert (settings.solver.for_day_ahead.node_limit, settings.solver.for_whole_day.node_limit) == limits
    assert len(node_limit_notes(settings.solver)) == 2 - limits.count(None)


@pytest.mark.slow
def test_a_node_limit_keeps_a_valid_schedule_and_a_true_gap():
    case = random_system(1, hours=24, plants=2)
    plan = clear_day_ahead(case, settings_with(gap=0, day_ahead_nodes=0))
    closer = clear_day_ahead(case, settings_with(gap=0.01))
    assert plan.stop_reason == "node_limit" and plan.gap > 0
    assert plan.bound_usd <= closer.cost_usd and closer.bound_usd <= plan.cost_usd
    result = simulate(case, Perfect(), exact(whole_day_nodes=1), plan)
    assert (result.summary["status"], result.windows.stop_reason[0]) == ("ok", "node_limit")

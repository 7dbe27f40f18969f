"""The system tail, against perfect foresight, arithmetic and LPs that are built afresh."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from small_systems import (
    START,
    exact,
    first_window,
    linear_unit,
    one_bus,
    past_days,
    profiles,
    random_system,
    rolled,
    simulate,
    with_series,
)

from models.clearing.cutting import solve_by_cuts
from models.clearing.factory import Factory
from models.clearing.tail_cuts import TailCuts
from models.clearing.tail_lp import TailLp
from models.market.horizon import make_market
from models.solvers.stopwatch import Stopwatch
from models.system.case import System
from models.system.devices import Line, Plant, PshUnit, Renewable
from models.system.intraday import IntradayForecasts
from models.tails.seam import TailStart
from runner import CurrentPractice, Options, Perfect, SystemTail, simulate_days
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.real_time_day import real_time_day

TRUE_FUTURE = SystemTail(true_future=True)
CHEAP, DEAR = linear_unit("cheap", "a", 100, 10), linear_unit("dear", "a", 500, 50)


def lake(name="lake", bus="a", efficiency=1.0, **others):
    unit = PshUnit(f"{name}1", 0, 40, 0, 40, efficiency, efficiency)
    return Plant(name, bus, (unit,), 0, 100, 40, 40, **others)


def cost(case, variant, settings, past=None):
    return simulate(case, variant, settings, past=past).summary["system_cost"]


def convex_ring(seed):
    """Nothing in it is whole, and no ramp binds."""
    case = random_system(seed, hours=6)
    units = [(bus, 90, usd) for bus, usd in zip("aabcc", (10, 22, 35, 60, 95), strict=True)]
    units = tuple(linear_unit(f"unit{i}", *each, must_run=True) for i, each in enumerate(units))
    lines = tuple(replace(line, limit_mw=70, emergency_limit_mw=130) for line in case.lines)
    plants = (lake("east", "b", 0.9), lake("west", "c", 0.95, inflow_mw=3.0))
    return replace(case, thermal_units=units, lines=lines, plants=plants)


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {"network_security": "n-1", "day_end": "soft"}), (0, {"step_minutes": 20})],
)
def test_with_the_true_future_a_convex_system_costs_what_perfect_foresight_does(seed, settings):
    case, settings = convex_ring(seed), exact(window_hours=1, **settings)
    best = cost(case, Perfect(), settings)
    assert cost(case, TRUE_FUTURE, settings) == pytest.approx(best, abs=0.1)
    assert cost(case, CurrentPractice(), settings) > best + 100


def day_and_window(case, settings, past):
    day = real_time_day(case, settings, clear_day_ahead(case, settings), past=past)
    return day, first_window(day, SystemTail(paths=4), settings.lac.window_steps)


@pytest.mark.parametrize("security", ["none", "n-1"])
def test_shared_rows_give_each_scenario_its_own_cost_and_no_cut_overstates_it(security):
    case = random_system(2, hours=7, plants=2)
    injects = replace(case.forecast, load_mw=case.forecast.load_mw - [80, 0, 0])
    case = replace(case, forecast=injects, lines=tuple(replace(each, limit_mw=60) for each in case.lines))
    day, window = day_and_window(case, exact(window_hours=2, network_security=security), past_days(case, 40))
    shared, rng = TailLp(day.market, window, window.tail, ()), np.random.default_rng(0)

    def any_start():
        level, generating, pumping, on, held, _ = map(rng.uniform, shared.lowest, shared.highest)
        unit = np.nonzero(window.tail.commitment.on_min < window.tail.commitment.on_max)[1]
        return TailStart(level, generating, pumping, on, held * on[unit], 0 * held)

    starts = [any_start() for _ in range(5)]
    found = [shared.solve(start) for start in starts]
    assert shared.limits and np.ptp(found[0].costs_usd) > 1000
    for index, scenario in enumerate(window.tail.scenarios):
        alone = TailLp(day.market, window, replace(window.tail, scenarios=(scenario,)), ())
        assert alone.solve(starts[-1]).costs_usd[0] == pytest.approx(found[-1].costs_usd[index])
    for start, cut in zip(starts, found, strict=True):
        for other, true in zip(starts, found, strict=True):
            bound_usd = cut.costs_usd + cut.slopes @ (np.concatenate(other) - np.concatenate(start))
            assert (bound_usd <= true.costs_usd + 1e-3).all()


@pytest.mark.parametrize(("risk_aversion", "pump_mw"), [(0, 40), (0.19, 40), (0.21, 0), (1, 0)])
def test_a_bet_against_the_plan_must_pay_for_its_risk(risk_aversion, pump_mw):
    middle = linear_unit("middle", "a", 200, 28)
    units = [replace(each, must_run=True) for each in (CHEAP, middle, DEAR)]
    case, settings = one_bus(units, [200, 200], plants=[lake()]), exact(window_hours=1)
    day, window = day_and_window(case, settings, past_days(case))
    scenarios = tuple(replace(window.tail.scenarios[0], load_mw=np.array([[mw]])) for mw in (50.0, 400.0))
    tail = replace(window.tail, scenarios=scenarios, weights=np.full(2, 0.5), risk_aversion=risk_aversion)
    factory, cuts, options = Factory(day.market), TailCuts(day.market), settings.solver.for_window
    solution = solve_by_cuts(factory, cuts, replace(window, tail=tail), options, (), Stopwatch())
    # A MWh pumped at $28 sells at $10 or $50. That is a mean gain of $2, and a mean shortfall of $10 from it.
    assert solution.schedule.pump_mw.sum() == pytest.approx(pump_mw, abs=1e-4)
    assert solution.schedule.generate_mw.sum() == pytest.approx(0, abs=1e-4)


def test_a_running_fast_start_unit_is_kept_on_for_a_peak_beyond_the_window():
    peaker = linear_unit("peaker", "a", 50, 30, min_mw=10, fast_start=True, start_costs_usd=(2000,))
    tiny = replace(lake(), units=(PshUnit("u", 0, 1e-3, 0, 1e-3, 1, 1),))
    case = one_bus([CHEAP, peaker], [80] * 5, [80, 150, 80, 80, 150], [tiny])
    settings = exact(window_hours=1)
    # Two idle hours at its minimum cost 2 * 10 * (30 - 10), and a second start 2,000.
    saving = cost(case, CurrentPractice(), settings) - cost(case, TRUE_FUTURE, settings)
    assert saving == pytest.approx(2000 - 400, abs=1)


def test_a_start_is_charged_for_the_minimum_time_that_it_owes_after_the_window():
    lumpy = linear_unit("lumpy", "a", 50, 30, min_mw=50, fast_start=True, min_up_hours=4)
    tiny = replace(lake(), units=(PshUnit("u", 0, 1e-3, 0, 1e-3, 1, 1),))
    case = one_bus([CHEAP, replace(DEAR, must_run=True), lumpy], [80] * 6, [80, 150, 80, 80, 80, 80], [tiny])
    settings = exact(window_hours=1)
    # It saves 50 * (50 - 30) in its first hour, and loses 50 * (30 - 10) in each of three more.
    assert cost(case, TRUE_FUTURE, settings) == pytest.approx(10 * (5 * 80 + 100) + 50 * 50, abs=1)


def test_it_sees_a_line_that_has_not_been_full_yet():
    units = (replace(linear_unit("far", "a", 900, 10), must_run=True), replace(DEAR, bus="b", must_run=True))
    load_mw = np.array([[0, 50]] * 4, dtype=float)
    case = System(
        "two buses",
        ("a", "b"),
        units,
        profiles(load_mw),
        profiles([*load_mw[:3], [0, 132]]),
        lines=(Line("ab", "a", "b", 0.1, 100, 100),),
        plants=(lake(bus="b", efficiency=0.8),),
    )
    settings = exact(window_hours=1)
    # 32 MWh over the line's limit cost 50 each, or else 32 / 0.64 pumped at 10.
    saving = cost(case, CurrentPractice(), settings) - cost(case, TRUE_FUTURE, settings)
    assert saving == pytest.approx(32 * 50 - 50 * 10, abs=0.1)


def test_it_does_not_draw_water_that_only_a_whole_block_can_put_back():
    unit = PshUnit("u", 10, 40, 40, 40, 0.8, 0.8)
    units = [replace(each, must_run=True) for each in (CHEAP, linear_unit("dearer", "a", 99, 20))]
    case = one_bus(units, [40] * 4, [110, 40, 40, 40], [replace(lake(), units=(unit,))])
    settings = exact(window_hours=1)
    # Relaxed, 10 MW for a saving of 200 is pumped back for 156. A whole block costs 400, and sells 156 more.
    assert cost(case, TRUE_FUTURE, settings) == pytest.approx(cost(case, CurrentPractice(), settings))


@pytest.mark.parametrize("settings", [exact(), exact(1.5, 30)], ids=["hourly", "half-hourly"])
def test_no_decision_depends_on_later_actuals(settings):
    case, steps = random_system(0), 60 // settings.lac.step_minutes
    case = replace(case, actual=case.actual.at_step(settings.lac.step_minutes))
    load_mw, wind_mw = case.actual.load_mw.copy(), case.actual.renewable_max_mw.copy()
    changed = 5 * steps + steps // 2
    load_mw[changed:] *= 1.3
    wind_mw[changed:] = 0
    later = replace(case, actual=replace(case.actual, load_mw=load_mw, renewable_max_mw=wind_mw))
    plan, unchanged = clear_day_ahead(case, settings), changed - settings.lac.window_steps + 1
    for variant, is_same in ((SystemTail(paths=3), True), (TRUE_FUTURE, False)):
        (before, prices), (after, later_prices) = (
            rolled(each, variant, settings, plan, past=past_days(case, 5)) for each in (case, later)
        )
        pairs = [(prices, later_prices), *zip(vars(before).values(), vars(after).values(), strict=True)]
        assert all(np.array_equal(one[:unchanged], other[:unchanged]) for one, other in pairs) == is_same


def must_run(*units):
    return [linear_unit(f"unit{i}", "a", *unit, must_run=True) for i, unit in enumerate(units)]


def flexible(power_mw, *levels_mwh):
    return Plant("lake", "a", (PshUnit("u", 0, power_mw, 0, power_mw, 0.9, 0.9),), 0, *levels_mwh)


def assert_as_perfect(case, settings):
    assert cost(case, TRUE_FUTURE, settings) == pytest.approx(cost(case, Perfect(), settings), abs=1)


@pytest.mark.parametrize("step_minutes", [30, 15])
def test_a_window_that_ends_within_an_hour_leaves_the_tail_only_the_rest_of_it(step_minutes):
    actual_mw = [500, 500, 300, 300, 100, 100]
    case = one_bus(must_run((300, 10), (300, 200)), [300] * 6, actual_mw, [flexible(200, 600, 300, 300)])
    assert_as_perfect(case, exact(1, step_minutes))


@pytest.mark.parametrize(
    ("forecast_mw", "actual_mw", "levels_mwh"), [(300, 50, (0, 200)), (100, 400, (600, 400))]
)
def test_the_day_end_has_a_value_far_from_the_initial_level(forecast_mw, actual_mw, levels_mwh):
    plant = flexible(50, 600, *levels_mwh)
    case = one_bus(must_run((200, 10), (300, 60)), [forecast_mw] * 12, [actual_mw] * 12, [plant])
    assert_as_perfect(case, exact(day_end="soft"))


def test_a_level_that_an_outage_puts_out_of_reach_is_missed_by_the_least():
    case = one_bus(must_run((200, 10), (300, 60)), [400] * 8 + [50] * 4, plants=[flexible(50, 600, 600, 400)])
    out = {"psh_available_mw": {"u": [50] * 8 + [0] * 4}}
    assert_as_perfect(with_series(case, out, out), exact())


@pytest.mark.parametrize(
    ("load_mw", "pump_mw"),
    [([140, 100, 100, 100, 195, 20, 20, 20], 50), ([140, 100, 100, 100, 100, 100], 1)],
    ids=["it cannot be bought for a peak", "it is not paid for twice"],
)
def test_missed_water_costs_its_penalty(load_mw, pump_mw):
    plant = Plant("lake", "a", (PshUnit("u", 0, 50, 0, pump_mw, 0.9, 0.9),), 0, 50, 50, 50)
    # A MWh of water displaces 1,350 of the second unit's cost, and costs 1,000 if it is missed.
    case = one_bus(must_run((100, 20), (50, 1500), (1, 3400)), load_mw, plants=[plant])
    derated = {"thermal_available_mw": {"unit2": [1] * (len(load_mw) - 1) + [0.5]}}
    assert_as_perfect(with_series(case, derated), exact())


def test_a_level_is_not_missed_because_a_part_of_a_block_would_meet_it():
    plant = Plant("lake", "a", (PshUnit("u", 20, 50, 50, 50, 0.9, 0.9),), 0, 200, 100, 100)
    case = one_bus(must_run((300, 10), (400, 100), (1, 500)), [400, 400, 100, 100, 100], plants=[plant])
    # Two blocks put back 90 MWh, and a third is too many. So 10 MWh must stay.
    derated = {"thermal_available_mw": {"unit2": [0.5] * 5}}
    assert_as_perfect(with_series(case, derated, derated), exact(1))


def test_a_cap_on_pump_starts_holds_for_each_hour_of_the_tail():
    pumps = tuple(PshUnit(f"u{i}", 0, 20, 0, 20, 1, 1) for i in range(2))
    plant = Plant("lake", "a", pumps, 0, 100, 50, 50, max_pump_starts=1)
    case = one_bus(must_run((100, 10)), [60, 60], plants=[plant])
    day, window = day_and_window(case, exact(1, 30), past_days(case))
    lp = TailLp(make_market(day.market.system, day.market.rules, 1.0), window, window.tail, ())
    # From rest, one pump puts back 20 of the 30 MWh in the hour.
    found = lp.solve(lp.lowest._replace(level_mwh=np.array([20.0])))
    assert found.costs_usd == pytest.approx(10 * (60 + 20) + 10 * 1000)


def test_on_linked_days_the_true_future_costs_what_perfect_foresight_does():
    rng, hours = np.random.default_rng(0), np.arange(72)
    forecast_mw = 300 - 120 * np.cos(hours / 24 * 2 * np.pi)
    actual_mw = forecast_mw * rng.normal(1, 0.1, len(hours))
    units = must_run((250, 10), (120, 35), (300, 90))
    case = one_bus(units, forecast_mw, actual_mw, [flexible(50, 600, 300, 300)])
    models = {"perfect": Perfect(), "tail": TRUE_FUTURE, "plan": CurrentPractice()}
    days = START.date(), START.date() + timedelta(days=1)
    summary = simulate_days(case, *days, models, Options(carry_over=True, gap=0, solver="highs")).summary
    usd = summary.pivot(index="day", columns="model", values="system_cost")
    assert usd["tail"].sum() == pytest.approx(usd["perfect"].sum(), abs=1)
    assert usd["plan"].sum() > usd["perfect"].sum() + 100


def calm_evening(issued_at):
    """Wind that the plan counts on stops in the last hour, and one issue says so."""
    forecast, actual = (profiles([70, 70, 70, 140], wind_mw=[0, 0, 0, last]) for last in (70, 0))
    hour = np.array([START + timedelta(hours=3)], "datetime64[s]")
    issues = IntradayForecasts(
        np.array([issued_at], "datetime64[s]"), hour, renewable_max_mw={"wind": np.zeros(1)}
    )
    units = tuple(replace(unit, must_run=True) for unit in (CHEAP, DEAR))
    case = System(
        "calm", ("a",), units, forecast, actual, (Renewable("wind", "a"),), plants=(lake(efficiency=0.8),)
    )
    none = issues.between(START, START)
    return replace(case, intraday=issues), replace(past_days(case), intraday=none)


@pytest.mark.parametrize(("issued_minutes", "pumped_mwh"), [(0, 62.5), (120, 30), (121, 0)])
def test_an_intraday_forecast_counts_from_when_it_is_issued(issued_minutes, pumped_mwh):
    case, past = calm_evening(START + timedelta(minutes=issued_minutes))
    settings = exact(window_hours=1)
    # Each hour has 30 MW to spare at 10, of which 64% displaces 50.
    saving = cost(case, CurrentPractice(), settings) - cost(case, SystemTail(), settings, past)
    assert saving == pytest.approx(pumped_mwh * (0.64 * 50 - 10), abs=0.1)


def test_the_latest_issue_that_has_a_value_is_in_force():
    def times(*hours):
        return np.datetime64(START, "s") + np.array(hours) * np.timedelta64(3600, "s")

    issues = IntradayForecasts(times(1, 2, 3, 2), times(5, 5, 5, 6))
    found = issues.in_force(
        np.array([10, 20, np.nan, 40]), times(5, 5, 5, 5, 6, 6, 7), times(0, 1, 2, 4, 1, 2, 9)
    )
    np.testing.assert_array_equal(found, [np.nan, 10, 20, 20, np.nan, 40, np.nan])


def test_a_total_load_is_split_as_the_day_ahead_forecast_is():
    case = random_system(0, hours=5)
    hour = np.array([START + timedelta(hours=4)], "datetime64[s]")
    issues = IntradayForecasts(np.array([START], "datetime64[s]"), hour, total_load_mw=np.array([500.0]))
    case = replace(case, actual=case.forecast, intraday=issues)
    _, window = day_and_window(case, exact(), replace(past_days(case), intraday=issues.between(START, START)))
    (scenario,) = window.tail.scenarios
    assert scenario.load_mw == pytest.approx(np.array([case.forecast.load_mw[3], [100, 150, 250]]))


@pytest.mark.parametrize(
    "settings",
    [{"paths": 0}, {"paths": 2.5}, {"error_days": 1}, {"true_future": "no"}, {"risk_aversion": 1.5}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        SystemTail(**settings)


def test_a_whole_number_of_days_may_be_written_as_a_float():
    assert repr(SystemTail(error_days=2.0)) == repr(SystemTail(error_days=2))

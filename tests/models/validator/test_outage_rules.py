"""One thermal unit that meets the load alone, and what its outages override."""

from dataclasses import fields, replace
from datetime import datetime

import numpy as np
import pytest

from models.system.case import System, ThermalState
from models.system.devices import ThermalUnit
from models.system.profiles import Profiles
from models.system.rules import MarketRules
from models.system.schedule import Schedule, State
from models.validator.handover import check_handover
from models.validator.validate import validate

ALL = 100  # MW available
COMMITMENT = {"day_ahead_commitment"}


def table(values):
    return np.array(values, dtype=float)[:, None]


def state(output_mw, hours=50.0, owes_no_time=None):
    parts = (np.array([float(value)]) for value in (output_mw > 0, hours, output_mw, 0))
    return ThermalState(*parts, None if owes_no_time is None else np.array([owes_no_time]))


def build(output_mw, available=None, planned=None, hour=0, minutes=60, prices=None, **unit):
    """The unit runs from 20 to 100 MW, and costs 10 $/MWh."""
    count, output = len(output_mw), table(output_mw)
    none, zeros = np.zeros((count, 0)), np.zeros(count)

    def named(series):
        return {} if series is None else {"g": np.array(series, dtype=float)}

    start = datetime(2020, 1, 1, hour)
    actual = Profiles(start, minutes, output, none, none, zeros, named(available), named(prices))
    forecast = replace(actual, thermal_available_mw=named(planned))
    curve = {"cost_points_mw": (20, 100), "cost_points_usd_per_h": (200, 1000)}
    system = System("one", ("a",), (ThermalUnit("g", "a", **curve | unit),), forecast, actual)
    arrays = {field.name: none for field in fields(Schedule)}
    arrays |= dict.fromkeys(("reserve_mw", "unserved_mw", "surplus_mw"), table(zeros))
    arrays |= {"on": 1.0 * (output > 0), "thermal_mw": output, "reserve_short_mw": zeros}
    return system, Schedule(**arrays | {"product_mw": np.zeros((count, 0, 1))})


def kinds(output_mw, available=None, *, initial=None, plan=None, notice=0, more_usd=0, reserve=0, **others):
    system, schedule = build(output_mw, available, **others)
    violations = validate(
        system,
        system.actual,
        MarketRules(),
        initial or state(output_mw[0]),
        replace(schedule, reserve_mw=reserve * schedule.on),
        10 * sum(output_mw) * system.actual.step_hours + more_usd,
        day_ahead_on=None if plan is None else table(plan),
        planned=system.forecast,
        notice_intervals=notice,
    )
    return {violation.kind for violation in violations}


def test_output_and_reserve_keep_within_availability():
    assert kinds([50, 50], [ALL, 60], reserve=10) == set()
    assert kinds([50, 50], [ALL, 59.9], reserve=10) == {"availability"}
    assert kinds([20, 20], [ALL, 20]) == set()
    # Within the tolerance on output, but under the minimum.
    assert kinds([20, 20], [ALL, 19.9999]) == {"availability"}


@pytest.mark.parametrize("series", ["available", "planned"])
def test_a_stop_is_free_only_where_an_outage_begins(series):
    tight = {"shutdown_limit_mw": 30, "ramp_down_mw_per_h": 10, "min_up_hours": 3, "initial": state(90, 1)}
    assert kinds([90, 0, 0], **{series: [ALL, 19, 19]}, **tight) == set()
    assert kinds([0, 0, 0], **{series: [0, ALL, ALL]}, **tight) == set()
    assert kinds([90, 0, 0], **{series: [ALL, ALL, 0]}, **tight) == {"shutdown_limit", "ramp_down", "min_up"}


def test_a_planned_outage_that_does_not_come_begins_again_at_midnight():
    options = {"planned": [0, 0, 0], "shutdown_limit_mw": 30}
    assert kinds([90, 90, 0], hour=22, **options) == set()
    assert kinds([90, 90, 0], hour=21, **options) == {"shutdown_limit"}


@pytest.mark.parametrize("series", ["available", "planned"])
def test_output_may_fall_as_fast_as_availability(series):
    slow = {"ramp_down_mw_per_h": 10, "initial": state(90)}
    assert kinds([90, 50], **{series: [ALL, 60]}, **slow) == set()
    assert kinds([90, 49.9], **{series: [500, 60]}, **slow) == {"ramp_down"}
    assert kinds([60, 60], **{series: [60, 60]}, **slow) == set()
    assert kinds([59.9, 60], **{series: [60, 60]}, **slow) == {"ramp_down"}


def test_an_outage_voids_the_minimum_times_that_precede_it():
    times = {"min_up_hours": 3, "min_down_hours": 3}
    assert kinds([50, 0, 50], [ALL, 0, ALL], **times) == set()
    assert kinds([50, 0, 0, 50], [ALL, ALL, 0, ALL], **times) == set()
    assert kinds([50, 0, 50], planned=[ALL, ALL, 0], **times) == set()
    assert kinds([50, 50, 0, 50], planned=[ALL, 0, 0, ALL], **times) == {"min_down"}
    assert kinds([0, 50, 50, 0], planned=[ALL, ALL, 0, 0], **times) == set()
    assert kinds([0, 50, 50, 0], planned=[ALL, 0, 0, 0], **times) == {"min_up"}


def test_a_state_that_owes_no_time_frees_only_its_first_switch():
    times = {"min_up_hours": 3, "min_down_hours": 3}
    assert kinds([0, 50], initial=state(0, 1, True), **times) == set()
    assert kinds([0, 50], initial=state(0, 1, False), **times) == {"min_down"}
    assert kinds([0, 50, 0], initial=state(0, 1, True), **times) == {"min_up"}


def test_must_run_holds_where_the_unit_is_available():
    assert kinds([50, 0, 50], [ALL, 0, ALL], must_run=True) == set()
    assert kinds([50, 0, 0], [ALL, 0, ALL], must_run=True) == {"must_run"}
    assert kinds([50, 0, 50], planned=[ALL, 0, ALL], plan=[1, 0, 1], must_run=True) >= {"must_run"}
    assert kinds([50, 50, 50], planned=[ALL, 0, ALL], plan=[1, 0, 1], must_run=True) == set()


def test_a_repaired_unit_returns_to_a_run_that_is_long_enough():
    run = {"available": [ALL, 0, ALL, ALL, ALL, ALL], "plan": [1, 1, 1, 1, 0, 1]}
    back, away = [50, 0, 50, 50, 0, 50], [50, 0, 0, 0, 0, 50]
    assert kinds(back, min_up_hours=2, **run) == set()
    assert kinds(away, min_up_hours=2, **run) == COMMITMENT
    assert kinds(away, min_up_hours=1, minutes=30, **run) == COMMITMENT
    assert kinds(away, min_up_hours=2.1, **run) == set()
    assert kinds([50, 0, 0, 0, 0, 0], min_up_hours=2.1, **run) == COMMITMENT
    stays = [50, 0, 50, 50, 50, 50]
    assert kinds(stays, min_up_hours=3, fast_start=True, **run) == set()
    assert kinds(back, min_up_hours=3, **run) == {"min_up"} | COMMITMENT


@pytest.mark.parametrize(
    "end",
    [{"plan": [1] * 4}, {"plan": [1, 1, 1, 0], "planned": [ALL, ALL, ALL, 0]}],
    ids=["the schedule's end", "a planned outage"],
)
def test_a_run_is_not_too_short_if_the_plan_does_not_choose_its_end(end):
    options, last_mw = {"available": [ALL, 0, ALL, ALL], "min_up_hours": 5} | end, 50 * end["plan"][-1]
    assert kinds([50, 0, 50, last_mw], **options) == set()
    assert kinds([50, 0, 0, 0], **options) == COMMITMENT


def test_a_run_that_reaches_midnight_is_not_given_up_in_joined_days():
    options = {"available": [ALL, 0, ALL, 0], "plan": [1, 1, 1, 0], "min_up_hours": 3}
    assert kinds([50, 0, 50, 0], hour=21, **options) == set()
    assert kinds([50, 0, 50, 0], hour=20, **options) == COMMITMENT


def test_a_slow_unit_starts_beyond_its_plan_only_after_notice():
    assert kinds([0, 0, 50], plan=[0, 0, 0], notice=2) == set()
    assert kinds([0, 50, 50], plan=[0, 0, 0], notice=2) == {"notice"}
    assert kinds([0, 50, 50], plan=[0, 0, 0], notice=2, fast_start=True) == set()
    assert kinds([0, 50, 50], plan=[0, 1, 0], notice=2) == set()
    assert kinds([50, 50, 0], plan=[0, 0, 1], notice=2) == COMMITMENT
    assert kinds([0, 0, 0, 50], plan=[0] * 4, notice=2, hour=22) == {"notice"}


def test_a_start_after_an_outage_is_priced_from_the_minimum_down_time():
    starts = {"available": [ALL, 0, ALL], "start_after_hours": (0, 3), "start_costs_usd": (100, 300)}
    assert kinds([50, 0, 50], min_down_hours=2, more_usd=100, **starts) == set()
    assert kinds([50, 0, 50], min_down_hours=3, more_usd=300, **starts) == set()
    assert kinds([50, 0, 50], min_down_hours=3, more_usd=100, **starts) == {"cost"}


def test_a_cost_series_moves_a_curve_of_any_shape():
    # The slope from end to end is 10 $/MWh, and the curve is 200 $/h above that line at 60 MW.
    curve = {"cost_points_mw": (20, 60, 100), "cost_points_usd_per_h": (200, 800, 1000), "minutes": 30}
    assert kinds([60, 100], prices=[15, 8], more_usd=(200 + 5 * 60 - 2 * 100) / 2, **curve) == set()
    assert kinds([60, 100], prices=[15, 8], more_usd=200 / 2, **curve) == {"cost"}


def test_inputs_of_the_wrong_length_are_violations():
    assert kinds([50, 50], plan=[1]) == {"shape"}
    assert kinds([50], initial=replace(state(50), owes_no_time=np.zeros(2, dtype=bool))) == {"shape"}
    system, schedule = build([50, 50])
    short = system.forecast.cut(0, 1)
    (found,) = validate(system, system.actual, MarketRules(), state(50), schedule, 1000, planned=short)
    assert (found.kind, found.subject) == ("shape", "planned")


def handover_kinds(output_mw, handed, initial=None, **others):
    system, schedule = build(output_mw, min_up_hours=3, min_down_hours=4, **others)
    none, initial = np.zeros(0), initial or state(output_mw[0])
    handed = State(handed, none, none, none)
    return [
        each.kind
        for each in check_handover(system, system.actual, initial, schedule, handed, system.forecast)
    ]


@pytest.mark.parametrize("field", ["on", "hours_in_state", "output_mw", "reserve_mw"])
def test_each_part_of_a_handed_state_is_what_the_schedule_leaves(field):
    good = state(60, 2)
    assert handover_kinds([0, 50, 60], good) == []
    assert handover_kinds([0, 50, 60], replace(good, **{field: getattr(good, field) + 1})) == ["handover"]
    assert handover_kinds([0, 50, 60], replace(good, **{field: np.zeros(2)})) == ["shape"]


def test_hours_in_a_state_run_on_from_the_initial_state():
    assert handover_kinds([50, 50], state(50, 51), minutes=30) == []
    assert handover_kinds([50, 50], state(50, np.inf), state(50, np.inf)) == []
    assert handover_kinds([50, 50], state(50, 52), state(50, np.inf)) == ["handover"]


def test_a_handed_state_is_let_off_its_minimum_time_only_with_reason():
    assert handover_kinds([50, 0, 0], state(0, 2, True)) == ["handover"]
    assert handover_kinds([50, 0, 0], state(0, 2, True), available=[ALL, 0, ALL]) == []
    assert handover_kinds([50, 0, 0], state(0, 2, True), planned=[ALL, ALL, 0]) == []
    assert handover_kinds([0, 50, 50], state(50, 2, True), planned=[ALL, 0, 0]) == ["handover"]
    assert handover_kinds([0, 50, 50, 50], state(50, 3, True)) == []
    assert handover_kinds([0, 0], state(0, 3, True), state(0, 1, True)) == []
    assert handover_kinds([0, 50], state(50, 1, True), state(0, 1, True)) == ["handover"]

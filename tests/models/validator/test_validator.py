"""The validator against a schedule worked out by arithmetic, and against corruptions of it."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pytest

from models.system.case import System, ThermalState
from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Profiles
from models.system.reserves import ReserveProduct
from models.system.rules import MarketRules, NetworkRules
from models.system.schedule import Schedule
from models.validator.validate import validate

N_1 = MarketRules(network=NetworkRules(security="n-1"))

# Base at 100, 150, 150, 100 MW: 2000 + 3500 + 3500 + 2000. Peaker at 20 MW twice: 2 * 1000.
PRODUCTION_USD = 13_000
# The peaker has been off for 4 + 1 hours, so its start is cold. Two pumps and one turbine start.
STARTS_USD = 300 + 2 * 7 + 11


@dataclass(frozen=True)
class Case:
    system: System
    initial: ThermalState
    schedule: Schedule
    cost_usd: float = PRODUCTION_USD + STARTS_USD
    rules: MarketRules = N_1

    def violations(self, **options):
        system = self.system
        return validate(
            system, system.actual, self.rules, self.initial, self.schedule, self.cost_usd, **options
        )

    def kinds(self, **options):
        return {violation.kind for violation in self.violations(**options)}

    def with_data(self, group, index, **changes):
        items = list(getattr(self.system, group))
        items[index] = replace(items[index], **changes)
        return replace(self, system=replace(self.system, **{group: tuple(items)}))

    def with_cell(self, field, cell, value):
        array = getattr(self.schedule, field).copy()
        array[cell] = value
        return replace(self, schedule=replace(self.schedule, **{field: array}))


def columns(*series):
    return np.array(series, dtype=float).T


def good_case(step_minutes=60):
    """A triangle a-b-c of equal lines with a spur c-d, and a link that carries 10 MW from a to c.

    Base is at a and all else at c, but for 5 MW of load at d. So 140 MW go from a to c at the peak:
    two thirds directly, and all of it after an outage.
    """
    base = ThermalUnit("base", "a", (50, 100, 200), (1000, 2000, 5000))
    peaker = ThermalUnit("peaker", "c", (10, 40), (500, 2000), (1, 5), (100, 300), fast_start=True)
    units = tuple(PshUnit(name, 10, 40, 20, 20, 0.8, 0.75, 11, 7) for name in ("one", "two"))
    zeros = [0, 0, 0, 0]
    profiles = Profiles(
        datetime(2020, 1, 1),
        step_minutes,
        load_mw=columns(zeros, zeros, [65, 175, 199, 105], [5, 5, 5, 5]),
        renewable_min_mw=columns([5, 5, 5, 5]),
        renewable_max_mw=columns([15, 15, 15, 15]),
        reserve_mw=np.array([10.0, 10, 18, 10]),
    )
    lines = tuple(Line(name, name[0], name[1], 0.1, 94, 140) for name in ("ab", "bc", "ac", "cd"))
    system = System(
        "triangle",
        ("a", "b", "c", "d"),
        (base, peaker),
        profiles,
        profiles,
        (Renewable("wind", "c"),),
        lines,
        (Link("cable", "a", "c", 10),),
        (Plant("lake", "c", units, 40, 80, 50, 50, max_pump_starts=2, offers_reserve=True),),
    )
    stored_mwh = 30 * step_minutes / 60
    schedule = Schedule(
        on=columns([1, 1, 1, 1], [0, 1, 1, 0]),
        thermal_mw=columns([100, 150, 150, 100], [0, 20, 20, 0]),
        reserve_mw=columns([10, 10, 5, 10], [0, 0, 5, 0]),
        renewable_mw=columns([10, 10, 10, 10]),
        link_mw=columns([10, 10, 10, 10]),
        shift_move_degrees=np.zeros((4, 0)),
        generating=columns([0, 0, 1, 0], zeros),
        pumping=columns([1, 0, 0, 0], [1, 0, 0, 0]),
        generate_mw=columns([0, 0, 24, 0], zeros),
        pump_mw=columns([20, 0, 0, 0], [20, 0, 0, 0]),
        plant_reserve_mw=columns([0, 0, 8, 0]),
        level_mwh=columns([50 + stored_mwh, 50 + stored_mwh, 50, 50]),
        unserved_mw=np.zeros((4, 4)),
        surplus_mw=np.zeros((4, 4)),
        reserve_short_mw=np.zeros(4),
        overload_mw=np.zeros((4, 4)),
        spill_mw=np.zeros((4, 1)),
        product_mw=np.zeros((4, 0, 4)),
        product_short_mw=np.zeros((4, 0)),
    )
    initial = ThermalState(np.array([1.0, 0]), np.array([np.inf, 4]), np.array([90.0, 0]), np.zeros(2))
    return Case(system, initial, schedule)


GOOD = good_case()


def shifted(fixed_degrees, move_degrees, range_degrees):
    """GOOD with a phase shifter on ac."""
    case = GOOD.with_data(
        "lines", 2, phase_shift_degrees=fixed_degrees, phase_shift_range_degrees=range_degrees
    )
    moves = np.full((4, len(case.system.adjustable_lines)), float(move_degrees))
    return replace(case, schedule=replace(case.schedule, shift_move_degrees=moves))


def test_a_good_schedule_passes():
    assert GOOD.violations(day_ahead_on=columns([1, 1, 1, 1], [0, 1, 0, 0])) == []


@pytest.mark.parametrize(
    ("kind", "group", "index", "field", "just_enough", "too_tight"),
    [
        ("line_limit", "lines", 2, "limit_mw", 93.334, 93.33),
        ("line_limit", "lines", 0, "limit_mw", 46.667, 46.66),
        ("line_limit", "lines", 3, "limit_mw", 5, 4.99),
        ("outage_limit", "lines", 0, "emergency_limit_mw", 140, 139.99),
        ("outage_limit", "lines", 2, "emergency_limit_mw", 140, 139.99),
        ("link_limit", "links", 0, "limit_mw", 10, 9.99),
        ("ramp_up", "thermal_units", 0, "ramp_up_mw_per_h", 60, 59.99),
        ("ramp_up", "thermal_units", 1, "ramp_up_mw_per_h", 10, 9.99),
        ("ramp_down", "thermal_units", 0, "ramp_down_mw_per_h", 50, 49.99),
        ("ramp_down", "thermal_units", 1, "ramp_down_mw_per_h", 10, 9.99),
        ("startup_limit", "thermal_units", 1, "startup_limit_mw", 20, 19.99),
        ("shutdown_limit", "thermal_units", 1, "shutdown_limit_mw", 25, 24.99),
        ("min_up", "thermal_units", 1, "min_up_hours", 2, 2.1),
        ("min_down", "thermal_units", 1, "min_down_hours", 5, 5.1),
        ("must_run", "thermal_units", 1, "must_run", False, True),
        ("reserve_offer", "thermal_units", 1, "offers_reserve", True, False),
        ("reserve_offer", "plants", 0, "offers_reserve", True, False),
        ("pump_starts", "plants", 0, "max_pump_starts", None, 1),
        ("level_range", "plants", 0, "max_level_mwh", 80, 79.99),
        ("level_balance", "plants", 0, "initial_level_mwh", 50, 50.01),
        ("day_end", "plants", 0, "final_level_mwh", 50, 49.99),
        ("day_end", "plants", 0, "final_level_mwh", 50, 50.01),
        ("reserve_water", "plants", 0, "min_level_mwh", 40, 40.01),
    ],
)
def test_each_limit_binds_where_arithmetic_says(kind, group, index, field, just_enough, too_tight):
    assert GOOD.with_data(group, index, **{field: just_enough}).violations() == []
    assert GOOD.with_data(group, index, **{field: too_tight}).kinds() == {kind}


@pytest.mark.parametrize(
    ("kind", "field", "cell", "value"),
    [
        ("balance", "thermal_mw", (0, 0), 100.01),
        ("balance", "unserved_mw", (0, 1), 1),
        ("balance", "surplus_mw", (0, 1), 1),
        ("unserved_range", "unserved_mw", (0, 3), 5.1),
        ("surplus_range", "surplus_mw", (0, 3), 0.1),
        ("negative_slack", "unserved_mw", (0, 1), -1),
        ("negative_slack", "surplus_mw", (0, 1), -1),
        ("negative_slack", "overload_mw", (0, 1), -1),
        ("negative_slack", "reserve_short_mw", 0, -1),
        ("renewable_range", "renewable_mw", (0, 0), 4.9),
        ("renewable_range", "renewable_mw", (0, 0), 15.1),
        ("link_limit", "link_mw", (0, 0), -10.1),
        ("reserve", "reserve_mw", (0, 0), 9.9),
        ("reserve", "plant_reserve_mw", (2, 0), 7.9),
        ("reserve_offer", "reserve_mw", (1, 1), -1),
        ("reserve_offer", "plant_reserve_mw", (1, 0), -1),
        ("commitment", "on", (1, 1), 0.9),
        ("thermal_range", "thermal_mw", (0, 0), 49.9),
        ("thermal_range", "thermal_mw", (0, 1), 1),
        ("thermal_range", "reserve_mw", (1, 0), 50.1),
        ("thermal_range", "reserve_mw", (0, 1), 1),
        ("mode", "generating", (2, 0), 0.9),
        ("mode", "pumping", (0, 0), 2),
        ("mode", "pumping", (2, 0), 1),
        ("plant_mode", "pumping", (2, 1), 1),
        ("generate_range", "generate_mw", (2, 0), 9.9),
        ("generate_range", "generate_mw", (2, 0), 40.1),
        ("generate_range", "generate_mw", (2, 1), 1),
        ("pump_range", "pump_mw", (0, 0), 19.9),
        ("pump_range", "pump_mw", (1, 0), 1),
        ("level_balance", "level_mwh", (1, 0), 79),
        ("level_range", "level_mwh", (1, 0), 39.9),
        ("reserve_headroom", "plant_reserve_mw", (2, 0), 16.1),
        ("reserve_headroom", "plant_reserve_mw", (1, 0), 1),
        ("cost", "overload_mw", (0, 0), 1),
    ],
)
def test_each_corruption_is_caught_as_its_kind(kind, field, cell, value):
    assert kind in GOOD.with_cell(field, cell, value).kinds()


@pytest.mark.parametrize("field", list(vars(GOOD.schedule)))
def test_nan_and_wrong_shapes_are_violations(field):
    case = shifted(0, 0, 2)
    product = ReserveProduct("spin", "up", 10, (0,), (40,))
    schedule = replace(case.schedule, product_mw=np.zeros((4, 1, 4)), product_short_mw=np.zeros((4, 1)))
    case = replace(case, system=replace(case.system, reserve_products=(product,)), schedule=schedule)
    short = replace(case, schedule=replace(case.schedule, **{field: getattr(case.schedule, field)[:-1]}))
    assert [(v.kind, v.subject) for v in short.violations()] == [("shape", field)]
    assert [(v.kind, v.subject) for v in case.with_cell(field, 1, np.nan).violations()] == [
        ("not_finite", field)
    ]


@pytest.mark.parametrize("cost_usd", [GOOD.cost_usd + 0.1, GOOD.cost_usd - 0.1, np.nan])
def test_a_wrong_cost_is_caught(cost_usd):
    assert replace(GOOD, cost_usd=cost_usd).kinds() == {"cost"}


def test_the_day_may_end_within_its_tolerance_above_the_final_level():
    lower = GOOD.with_data("plants", 0, final_level_mwh=45)
    assert lower.with_data("plants", 0, final_level_tolerance_mwh=5).violations() == []
    assert lower.with_data("plants", 0, final_level_tolerance_mwh=4.99).kinds() == {"day_end"}
    assert GOOD.with_data("plants", 0, final_level_mwh=51, final_level_tolerance_mwh=5).kinds() == {"day_end"}


def test_slacks_make_up_shortfalls_at_their_penalties():
    case = (
        GOOD.with_cell("renewable_mw", (slice(2), 0), [8, 13])
        .with_cell("unserved_mw", (0, 2), 2)
        .with_cell("surplus_mw", (1, 2), 3)
        .with_cell("reserve_mw", (3, 0), 6)
        .with_cell("reserve_short_mw", 3, 4)
        .with_data("lines", 2, limit_mw=90, emergency_limit_mw=135)
        .with_cell("overload_mw", (slice(1, 3), 2), 5)
    )
    case = replace(case, cost_usd=GOOD.cost_usd + 2 * 3500 + 3 * 500 + 4 * 500 + 10 * 1000)
    assert case.violations() == []
    assert case.with_cell("overload_mw", (slice(1, 3), 2), [4, 6]).kinds() == {"outage_limit"}


def test_every_rule_carries_the_step_length():
    # The peaker has now been off for 4.5 hours, so its start is hot.
    case = replace(good_case(step_minutes=30), cost_usd=PRODUCTION_USD / 2 + STARTS_USD - 200)
    assert case.with_data("thermal_units", 0, ramp_up_mw_per_h=100, ramp_down_mw_per_h=100).kinds() == set()
    slow = case.with_data("thermal_units", 0, ramp_up_mw_per_h=99, ramp_down_mw_per_h=99)
    assert slow.kinds() == {"ramp_up", "ramp_down"}
    assert case.with_data("thermal_units", 1, min_up_hours=1, min_down_hours=4.5).kinds() == set()
    assert case.with_data("thermal_units", 1, min_up_hours=2, min_down_hours=4.9).kinds() == {
        "min_up",
        "min_down",
    }
    short = case.with_cell("reserve_short_mw", 0, 2)
    assert replace(short, cost_usd=case.cost_usd + 500).kinds() == set()


def test_the_initial_state_binds_the_first_interval():
    # The peaker ran before the horizon, so it stops at once and restarts hot an hour later.
    initial = ThermalState(np.ones(2), np.array([9.0, 1]), np.array([170.0, 30]), np.array([0.0, 4]))
    case = replace(GOOD, initial=initial, cost_usd=GOOD.cost_usd - 200)
    assert case.with_data("thermal_units", 1, shutdown_limit_mw=34).kinds() == set()
    assert case.with_data("thermal_units", 1, shutdown_limit_mw=33).kinds() == {"shutdown_limit"}
    assert case.with_data("thermal_units", 1, min_up_hours=2).kinds() == {"min_up"}
    assert case.with_data("thermal_units", 0, ramp_down_mw_per_h=69).kinds() == {"ramp_down"}


def test_a_start_sooner_than_every_category_costs_the_first():
    case = GOOD.with_data("thermal_units", 1, start_after_hours=(6, 9))
    assert replace(case, cost_usd=GOOD.cost_usd - 200).violations() == []


def test_only_fast_start_units_may_be_added_and_none_dropped():
    later = columns([1, 1, 1, 1], [0, 0, 1, 0])
    slow = GOOD.with_data("thermal_units", 1, fast_start=False)
    assert slow.kinds(day_ahead_on=later) == {"day_ahead_commitment"}
    assert GOOD.kinds(day_ahead_on=np.ones((4, 2))) == {"day_ahead_commitment"}


def test_rules_that_are_off_are_not_checked():
    assert GOOD.with_data("plants", 0, final_level_mwh=60).violations(hard_day_end=False) == []
    insecure = GOOD.with_data("lines", 2, emergency_limit_mw=100)
    assert replace(insecure, rules=MarketRules()).violations() == []
    overloaded = insecure.with_data("lines", 2, limit_mw=1)
    assert replace(overloaded, rules=MarketRules(network=NetworkRules(False, "n-1"))).violations() == []


def test_flows_divide_by_reactance():
    # With the direct line at 0.2, both paths are equal and carry 70 MW.
    assert GOOD.with_data("lines", 2, reactance_pu=0.2, limit_mw=70).violations() == []
    assert GOOD.with_data("lines", 2, reactance_pu=0.2, limit_mw=69.9).kinds() == {"line_limit"}


def test_each_island_balances_by_itself():
    cut_off = replace(GOOD, system=replace(GOOD.system, lines=GOOD.system.lines[:3]))
    cut_off = replace(cut_off, schedule=replace(GOOD.schedule, overload_mw=np.zeros((4, 3))))
    unbalanced = {v.subject for v in cut_off.violations() if v.kind == "balance"}
    assert unbalanced == {"the island of a", "the island of d"}


def test_a_system_of_one_thermal_unit_needs_nothing_else():
    none, load = np.zeros((2, 0)), columns([60, 120])
    profiles = Profiles(datetime(2020, 1, 1), 60, load, none, none, np.zeros(2))
    system = System("one", ("a",), GOOD.system.thermal_units[:1], profiles, profiles)
    used = {"on": np.ones((2, 1)), "thermal_mw": load, "reserve_short_mw": np.zeros(2)}
    used |= dict.fromkeys(("reserve_mw", "unserved_mw", "surplus_mw"), np.zeros((2, 1)))
    used["product_mw"] = np.zeros((2, 0, 1))
    schedule = Schedule(**dict.fromkeys(vars(GOOD.schedule), none) | used)
    initial = ThermalState(np.ones(1), np.array([np.inf]), np.array([90.0]), np.zeros(1))
    assert Case(system, initial, schedule, 1200 + 2600).violations() == []


def test_a_violation_says_what_where_and_when():
    case = GOOD.with_data("lines", 0, name="{ab}").with_data("lines", 2, emergency_limit_mw=139.5)
    assert str(case.violations()[0]) == (
        "outage_limit: ac at 2020-01-01 01:00: flow with {ab} out is 140 MW, above the limit of 139.5 MW"
    )


@pytest.mark.parametrize(("fixed", "move", "range_degrees"), [(1, 0, 0), (0, 1, 2), (3, -2, 2)])
def test_a_phase_shift_drives_a_flow_round_the_loop(fixed, move, range_degrees):
    # A degree drives 100 * 0.017453 / 0.3 = 5.818 MW against ac's 93.333. Any outage opens the loop.
    case = shifted(fixed, move, range_degrees)
    assert case.with_data("lines", 2, limit_mw=87.52).with_data("lines", 0, limit_mw=52.49).kinds() == set()
    assert case.with_data("lines", 2, limit_mw=87.51).kinds() == {"line_limit"}
    assert case.with_data("lines", 0, limit_mw=52.48).kinds() == {"line_limit"}
    assert case.with_data("lines", 0, emergency_limit_mw=139.99).kinds() == {"outage_limit"}


@pytest.mark.parametrize(("fixed", "move"), [(0, 2), (3, -2)])
def test_a_phase_shift_moves_only_within_its_range(fixed, move):
    assert shifted(fixed, move, 2).violations() == []
    assert shifted(fixed, move, 1.99).kinds() == {"shift_range"}


def test_an_infinite_limit_holds_any_flow():
    case = shifted(90, 0, 0)
    assert case.kinds() == {"line_limit"}
    for line in range(3):
        case = case.with_data("lines", line, limit_mw=np.inf, emergency_limit_mw=np.inf)
    assert case.violations() == []


@pytest.mark.parametrize(("step_minutes", "others_usd"), [(60, GOOD.cost_usd), (30, 6500 + STARTS_USD - 200)])
def test_renewable_output_costs_its_price(step_minutes, others_usd):
    case = good_case(step_minutes).with_data("renewables", 0, cost_usd_per_mwh=-6)
    assert replace(case, cost_usd=others_usd).kinds() == {"cost"}
    assert replace(case, cost_usd=others_usd - 6 * 40 * step_minutes / 60).violations() == []

"""A plant's outages, inflow and day end, and the reserve products of every kind of device."""

from dataclasses import fields, replace
from datetime import datetime

import numpy as np
import pytest

from models.system.case import Modes, System, ThermalState
from models.system.devices import Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Profiles
from models.system.reserves import ReserveProduct
from models.system.rules import MarketRules
from models.system.schedule import Schedule, State
from models.validator.handover import check_handover
from models.validator.validate import validate

PUMPS, GENERATES = 0, 1  # intervals
COAL, WIND, LAKE = range(3)
REGULATION, SPIN, FLEX, FAST_DOWN, DOWN = range(5)
STEPS = (0, 20), (40, 300)
PRODUCTS = (
    ReserveProduct("regulation", "up", 5, *STEPS, counts_toward="spin", by_dropping_pumps=False),
    ReserveProduct("spin", "up", 10, *STEPS, counts_toward="flex"),
    ReserveProduct("flex", "up", 60, *STEPS),
    ReserveProduct("fast_down", "down", 5, *STEPS),
    ReserveProduct("down", "down", 30, *STEPS),
)
DERATED = {"series": {"psh_available_mw": {"unit": [35, 30]}}}
ZONED = {"spin": {"zones": ("south",)}, "flex": {"zones": ("north", "south")}}
INITIAL = ThermalState(np.ones(1), np.full(1, 9.0), np.full(1, 100.0), np.zeros(1))


def table(*values):
    return np.array(values, dtype=float)[:, None]


class Case:
    """Coal makes 100 MW and wind 20. The lake pumps 32 MW, from 100 to 124 MWh, then generates 19.2 MW."""

    def __init__(self, minutes=60, hour=0):
        self.parts = {
            "coal": ThermalUnit("coal", "a", (50, 200), (0, 0), ramp_up_mw_per_h=120, ramp_down_mw_per_h=120),
            "wind": Renewable("wind", "a", offers_reserve=True),
            "unit": PshUnit("unit", 10, 50, 20, 40, 0.8, 0.75),
            "lake": Plant("lake", "a", (), 0, 200, 100, 100, offers_reserve=True),
            "series": Profiles(
                datetime(2020, 1, 1, hour), minutes, table(88, 139.2), table(5, 5), table(30, 30), np.zeros(2)
            ),
            **{product.name: product for product in PRODUCTS},
        }
        self.modes = None
        self.arrays = {field.name: table(0, 0) for field in fields(Schedule)} | {
            **dict.fromkeys(("link_mw", "shift_move_degrees", "overload_mw"), np.zeros((2, 0))),
            "on": table(1, 1),
            "thermal_mw": table(100, 100),
            "renewable_mw": table(20, 20),
            "pumping": table(1, 0),
            "pump_mw": table(32, 0),
            "generating": table(0, 1),
            "generate_mw": table(0, 19.2),
            "level_mwh": table(100 + 24 * minutes / 60, 100),
            "reserve_short_mw": np.zeros(2),
            "product_mw": np.zeros((2, 5, 3)),
            "product_short_mw": np.zeros((2, 5)),
        }

    def where(self, part, **changes):
        self.parts[part] = replace(self.parts[part], **changes)
        return self

    def having(self, **series):
        self.arrays |= {name: table(*values) for name, values in series.items()}
        return self

    def holding(self, interval, provider, product, mw):
        """A product of None is the plain reserve."""
        if product is not None:
            self.arrays["product_mw"][interval, product, provider] += mw
        if provider != WIND and product not in (FAST_DOWN, DOWN):
            self.arrays["reserve_mw" if provider == COAL else "plant_reserve_mw"][interval] += mw
        return self

    def derated(self, *available_mw):
        return self.where("series", psh_available_mw={"unit": np.array(available_mw)})

    @property
    def system(self):
        parts = self.parts
        return System(
            "three devices",
            ("a",),
            (parts["coal"],),
            parts["series"],
            parts["series"],
            (parts["wind"],),
            plants=(replace(parts["lake"], units=(parts["unit"],)),),
            reserve_products=tuple(parts[product.name] for product in PRODUCTS),
            reserve_zones=("north",),
            initial_modes=self.modes,
        )

    def kinds(self, cost_usd=0, **options):
        system, schedule = self.system, Schedule(**self.arrays)
        found = validate(system, system.actual, MarketRules(), INITIAL, schedule, cost_usd, **options)
        return {violation.kind for violation in found}


def test_a_derate_limits_both_modes():
    assert Case().derated(32, 19.2).kinds() == set()
    assert Case().derated(31.9, 50).kinds() == {"availability"}
    assert Case().derated(50, 19.1).kinds() == {"availability"}


def test_a_pump_is_whole_while_its_smaller_turbine_is():
    assert Case().where("unit", generate_max_mw=25).derated(25, 25).kinds() == set()
    assert Case().where("unit", generate_max_mw=25).derated(24.9, 25).kinds() == {"availability"}


def test_inflow_is_stored_or_spilled():
    case = Case(minutes=30).where("lake", inflow_mw=6, final_level_mwh=102)
    assert case.having(level_mwh=(114, 102), spill_mw=(2, 6)).kinds() == set()
    assert case.having(spill_mw=(2, 5)).kinds() == {"level_balance"}
    assert case.having(level_mwh=(114, 101), spill_mw=(2, 8)).kinds(hard_day_end=False) == {"spill_range"}
    case.having(level_mwh=(114, 102))
    assert case.where("series", inflow_mw={"lake": np.array([6, 8])}).kinds() == set()
    assert Case().having(level_mwh=(124, 101), spill_mw=(0, -1)).kinds(hard_day_end=False) == {"spill_range"}


def test_standing_loss_is_of_the_water_above_the_minimum():
    # 0.9 stays in half an hour: 60 + 36 + 12, then 60 + 43.2 - 12.
    case = Case(minutes=30).where("lake", standing_loss_per_hour=0.19, min_level_mwh=60)
    assert case.kinds(hard_day_end=False) == {"level_balance"}
    assert case.having(level_mwh=(108, 91.2)).kinds(hard_day_end=False) == set()


@pytest.mark.parametrize(
    ("final_mwh", "claimed_mwh", "kinds"),
    [
        (110, 10, set()),
        (110, 9.9, {"missed_level"}),
        (110, 10.1, {"missed_level"}),
        (110, np.nan, {"day_end"}),
        (90, 0, set()),
        (90, np.nan, {"day_end"}),
        (100, np.nan, set()),
        (100, np.inf, {"not_finite"}),
    ],
)
def test_a_missed_level_is_as_claimed(final_mwh, claimed_mwh, kinds):
    case = Case().where("lake", final_level_mwh=final_mwh, final_level_tolerance_mwh=5)
    assert case.kinds(missed_level_mwh=np.array([claimed_mwh])) == kinds


def test_initial_modes_precede_the_first_interval():
    case = Case().where("unit", pump_start_cost_usd=7, generate_start_cost_usd=11)
    assert case.where("lake", max_pump_starts=0).kinds(18) == {"pump_starts"}
    case.modes = Modes(np.zeros(1), np.ones(1))
    assert case.kinds(11) == set()


def test_the_first_of_joined_days_follows_its_own_last_interval():
    assert Case(hour=23).where("unit", pump_start_cost_usd=7).kinds(0) == set()
    assert Case(hour=22).where("unit", pump_start_cost_usd=7).kinds(0) == {"cost"}


@pytest.mark.parametrize("field", ["generating", "pumping", "level_mwh"])
def test_a_plant_is_handed_on_as_it_is_left(field):
    case = Case()
    good = State(
        replace(INITIAL, hours_in_state=np.full(1, 11.0)), np.ones(1), np.zeros(1), np.full(1, 100.0)
    )
    day = case.system, case.system.actual, INITIAL, Schedule(**case.arrays)
    assert check_handover(*day, good) == []
    (found,) = check_handover(*day, replace(good, **{field: 1 - getattr(good, field)}))
    assert found.kind == "handover"


@pytest.mark.parametrize(
    ("kind", "interval", "provider", "product", "most_mw", "beside", "changes"),
    [
        ("thermal_range", 0, COAL, FLEX, 70, (None, 30), {}),
        ("ramp_up", 0, COAL, FLEX, 30, (None, 30), {"coal": {"ramp_up_mw_per_h": 60}}),
        ("reserve_response", 0, COAL, REGULATION, 10, (FLEX, 50), {}),
        ("reserve_response", 0, COAL, SPIN, 12, (REGULATION, 8), {}),
        ("reserve_response", 0, COAL, FAST_DOWN, 10, (REGULATION, 10), {}),
        ("reserve_response", 0, COAL, DOWN, 26, (FAST_DOWN, 4), {"coal": {"ramp_down_mw_per_h": 60}}),
        ("reserve_footroom", 0, COAL, DOWN, 45, (FAST_DOWN, 5), {}),
        ("reserve_headroom", 0, WIND, SPIN, 6, (FLEX, 4), {}),
        ("reserve_footroom", 0, WIND, DOWN, 11, (FAST_DOWN, 4), {}),
        ("reserve_headroom", GENERATES, LAKE, REGULATION, 20.8, (None, 10), {}),
        ("reserve_headroom", GENERATES, LAKE, SPIN, 10.8, None, DERATED),
        ("reserve_water", GENERATES, LAKE, SPIN, 5, (None, 3), {"lake": {"min_level_mwh": 90}}),
        ("reserve_footroom", GENERATES, LAKE, DOWN, 9.2, None, {}),
        ("reserve_headroom", PUMPS, LAKE, None, 0, (SPIN, 5), {}),
        ("reserve_headroom", PUMPS, LAKE, SPIN, 27, (REGULATION, 5), {"lake": {"min_level_mwh": 100}}),
        ("reserve_headroom", PUMPS, LAKE, REGULATION, 12, (SPIN, 5), {}),
        ("reserve_footroom", PUMPS, LAKE, DOWN, 8, None, {}),
        ("reserve_footroom", PUMPS, LAKE, DOWN, 3, None, DERATED),
        ("reserve_room", PUMPS, LAKE, DOWN, 4, None, {"lake": {"max_level_mwh": 127}}),
        ("reserve_offer", 0, WIND, SPIN, 0, None, {"wind": {"offers_reserve": False}}),
        ("reserve_offer", 0, COAL, DOWN, 0, None, {"coal": {"offers_reserve": False}}),
        ("reserve_offer", PUMPS, LAKE, SPIN, 0, (FLEX, 5), {"spin": {"excludes": ("lake",)}}),
        ("reserve_offer", 0, COAL, SPIN, 0, (FLEX, 5), ZONED),
    ],
)
def test_each_device_holds_what_arithmetic_says(kind, interval, provider, product, most_mw, beside, changes):
    case = Case().holding(interval, provider, *beside or (None, 0))
    for part, values in changes.items():
        case.where(part, **values)
    assert case.holding(interval, provider, product, most_mw).kinds() == set()
    assert case.holding(interval, provider, product, 0.01).kinds() == {kind}


@pytest.mark.parametrize(("provider", "total"), [(COAL, "reserve_mw"), (LAKE, "plant_reserve_mw")])
def test_each_mw_is_held_for_one_reserve(provider, total):
    case = Case().holding(1, provider, SPIN, 5).holding(1, provider, None, 3)
    assert case.where("series", reserve_mw=np.array([0, 3])).kinds() == set()
    assert case.where("series", reserve_mw=np.array([0, 3.1])).kinds() == {"reserve"}
    assert "reserve_total" in case.having(**{total: (0, 4.9)}).kinds()


def test_a_product_counts_toward_those_above_it():
    def kinds(**required_mw):
        case = Case().holding(0, COAL, REGULATION, 4).holding(0, WIND, SPIN, 2).holding(0, LAKE, FLEX, 1)
        return case.where("series", required_mw={name: [mw, 0] for name, mw in required_mw.items()}).kinds()

    assert kinds(regulation=4, spin=6, flex=7) == set()
    for name, mw in {"regulation": 4, "spin": 6, "flex": 7, "down": 0}.items():
        assert kinds(**{name: mw + 0.01}) == {"reserve_product"}


def test_a_shortage_is_priced_in_steps_and_meets_only_its_own_requirement():
    case = Case(minutes=30).where("series", required_mw={"spin": [25, 10]})
    case.arrays["product_short_mw"][:, SPIN] = 25, 10
    cost_usd = (20 * 40 + 5 * 300 + 10 * 40) / 2
    assert case.kinds(cost_usd) == set()
    assert case.kinds(35 * 40 / 2) == {"cost"}
    assert case.where("series", required_mw={"flex": [1, 0]}).kinds(cost_usd) == {"reserve_product"}


def test_no_product_or_shortage_is_negative():
    assert "reserve_offer" in Case().holding(0, WIND, DOWN, -1).kinds()
    case = Case().holding(0, WIND, DOWN, 1)
    case.arrays["product_short_mw"][0, DOWN] = -1
    assert case.kinds() == {"negative_slack"}

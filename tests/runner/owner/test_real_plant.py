"""The owner's tasks with a system's plant, at steps under an hour."""

import numpy as np
import pandas as pd
import pytest
from owner_tasks import owner_config, quick_tasks, said
from synthetic_prices import market

from models.solvers.program import Infeasible
from runner.errors import InputError
from runner.owner.plant import read_plant

UNIT = {
    "count": 2,
    "generate_min_mw": 20,
    "generate_max_mw": 50,
    "pump_max_mw": 45,
    "generate_efficiency": 0.9,
    "pump_efficiency": 0.85,
    "generate_start_cost_usd": 40,
    "pump_start_cost_usd": 70,
    "generate_cost_usd_per_mwh": 1.5,
}
PLANT = {"units": [UNIT], "inflow_mw": 5}
QUARTERS = {"step_minutes": 15}


@pytest.fixture
def run(tmp_path, monkeypatch):
    return quick_tasks(tmp_path, monkeypatch)


def quarter_hours(days=4, **keys):
    prices = market(days, **{"start": "2023-02-01"} | keys)
    prices = prices.reindex(
        pd.date_range(prices.index[0], periods=4 * len(prices), freq="15min", name="time")
    ).ffill()
    return prices.assign(
        rt_lmp=(prices["rt_lmp"] + 6 * np.random.default_rng(0).standard_t(3, len(prices))).round(2)
    )


@pytest.mark.parametrize("linked", [False, True])
def test_the_dispatch_can_be_followed_and_adds_up_to_the_profits(run, linked):
    prices = (
        quarter_hours(days=3, start="2023-11-03", tz="America/New_York")
        .reindex(
            pd.date_range("2023-11-03", "2023-11-05 23:45", freq="15min", tz="America/New_York", name="time")
        )
        .ffill()
    )
    outcome, tables = run("backtest", prices, plant=PLANT, backtest=QUARTERS, carry_over=linked, detail=True)
    worth = tables["worth"].set_index(["dispatch", "rule"])
    for policy, rows in tables["dispatch"].groupby(["dispatch", "rule"]):
        net_mw, units = rows["net_mw"].to_numpy(), rows["units_running"].to_numpy()
        made_mw, used_mw = np.maximum(net_mw, 0), np.maximum(-net_mw, 0)
        turbines, pumps = units * (net_mw > 0), units * (net_mw < 0)
        assert (turbines + pumps == units).all() and used_mw == pytest.approx(45 * pumps)
        assert ((20 * turbines - 1e-5 <= made_mw) & (made_mw <= 50 * turbines + 1e-5)).all()
        levels_mwh = 400 + ((0.85 * used_mw - made_mw / 0.9 + 5) / 4 - rows["spill_mwh"]).cumsum()
        assert rows["level_mwh"].to_numpy() == pytest.approx(levels_mwh.to_numpy(), abs=1e-3)
        assert levels_mwh.iloc[-1] == pytest.approx(400, abs=1e-3) and rows["level_mwh"].between(0, 800).all()
        spans = [slice(None)] if linked else [slice(96), slice(96, None)]
        starts_usd = sum(
            cost * np.maximum(np.diff(running[span], prepend=0), 0).sum()
            for cost, running in ((40, turbines), (70, pumps))
            for span in spans
        )
        total_usd = (net_mw @ prices["rt_lmp"].to_numpy()[96:] - 1.5 * made_mw.sum()) / 4 - starts_usd
        wanted = (
            worth["perfect_profit"].iloc[0] if policy[1] == "perfect" else worth.loc[policy, "total_profit"]
        )
        assert total_usd == pytest.approx(wanted, abs=0.01)
    assert worth["total_share_pct"].to_numpy() == pytest.approx(
        100 * worth["total_profit"] / worth["perfect_profit"]
    )
    assert worth["total_share_pct"].between(20, 100).all() and not said(outcome, "Warning")


@pytest.mark.parametrize(
    ("column", "changed_from", "known_from"),
    [("rt_lmp", "2023-02-03 15:30", "2023-02-03 15:30"), ("da_lmp", "2023-02-04", "2023-02-03 14:00")],
)
def test_no_decision_rests_on_a_price_that_was_not_yet_known(run, column, changed_from, known_from):
    prices, settings = quarter_hours(), {"backtest": QUARTERS, "carry_over": True, "detail": True}
    before = run("backtest", prices, **settings)[1]["dispatch"]
    prices.loc[changed_from:, column] += 300
    after = run("backtest", prices, **settings)[1]["dispatch"]
    moved = before[(before["net_mw"] != after["net_mw"]) & (before["rule"] != "perfect")]
    first = pd.to_datetime(moved.groupby(["dispatch", "rule"])["time"].min())
    assert len(first) == 9 and first.min() >= pd.Timestamp(known_from)
    assert column == "da_lmp" or first["self_schedule"].min() > pd.Timestamp(known_from)
    planned = before["time"] < "2023-02-04"
    assert before["plan_mw"][planned].equals(after["plan_mw"][planned])


def test_a_chain_that_is_not_refitted_learns_nothing_from_the_backtest(run):
    prices = quarter_hours()
    other = prices.assign(rt_lmp=prices["rt_lmp"].mask(prices.index.day == 2, prices["rt_lmp"] + 200))
    other.loc["2023-02-03"] = prices.loc["2023-02-03"] = 30.0  # The trend dies down.
    for refits in (True, False):
        one, two = (
            run("backtest", each, backtest=QUARTERS | {"refit_markov": refits})[1]["worth_by_day"].tail(2)
            for each in (prices, other)
        )
        assert one.equals(two) != refits


@pytest.mark.parametrize("rule", ["robust", "markov"])
def test_the_advice_is_what_the_backtest_dispatches(run, rule):
    prices, settings = quarter_hours(days=6), {"plant": PLANT, "backtest": QUARTERS, "carry_over": True}
    done = run("backtest", prices, detail=True, **settings)[1]["dispatch"]
    done = done[(done["dispatch"] == "offers") & (done["rule"] == rule)].reset_index()
    # On the first day, where the plans agree. Each of these intervals changes the power.
    changes = np.flatnonzero(done["net_mw"].diff()[:96].abs() > 1)
    for t in changes[[0, len(changes) // 2, -1]]:
        now, before = done.iloc[t], done.iloc[t - 1]
        options = {
            "time": now["time"],
            "level_mwh": before["level_mwh"],
            "power_mw": before["net_mw"],
            "rule": rule,
        }
        outcome, tables = run("advise", prices, advise=options, **settings)
        step = tables["offers"].query(f"from_usd_per_mwh < {now['rt_lmp']} <= to_usd_per_mwh").iloc[0]
        assert step["generate_mw"] - step["pump_mw"] == pytest.approx(now["net_mw"], abs=1e-3)
        assert (
            said(outcome, f"In the 15 minutes from {now['time']}")
            and tables["path"]["time"][0] == now["time"]
        )


CAPPED = {"units": [UNIT | {"pump_start_cost_usd": 0}], "max_pump_starts": 1}


@pytest.mark.parametrize(
    ("plant", "linked"),
    [(CAPPED, True), (CAPPED | {"max_pump_starts": 2}, False), ({"max_pump_starts": 1}, False)],
    ids=["fewer starts than pumps", "as many", "one unit of any power"],
)
def test_no_dispatch_starts_more_pumps_in_a_clock_hour_than_the_cap(run, plant, linked):
    prices = quarter_hours(days=3 if linked else 2)
    prices["rt_lmp"] += np.resize([-60, 60], len(prices))
    outcome, tables = run("backtest", prices, plant=plant, backtest=QUARTERS, carry_over=linked, detail=True)
    most = {
        policy: np.maximum(np.diff(rows["pumps_running"], prepend=0), 0).reshape(-1, 4).sum(axis=1).max()
        for policy, rows in tables["dispatch"].groupby(["dispatch", "rule"])
    }
    assert max(most.values()) == most["foresight", "perfect"] == plant["max_pump_starts"]
    assert tables["worth"]["total_share_pct"].max() <= 100 and not said(outcome, "Warning")


@pytest.mark.parametrize(
    ("time", "options", "most_pump_mw"),
    [
        ("09:30", {"power_mw": 0}, 45),
        ("09:30", {"power_mw": 0, "pump_starts": 1}, 0),
        ("09:30", {"power_mw": -45, "pump_starts": 0}, 90),
        ("09:30", {"power_mw": -45}, 45),  # The plan rests, so this pump has started in this hour.
        ("10:00", {"power_mw": -45}, 90),
    ],
)
def test_the_advice_offers_only_the_starts_that_are_left_in_the_hour(run, time, options, most_pump_mw):
    options = options | QUARTERS | {"time": f"2023-02-03T{time}", "level_mwh": 400}
    tables = run("advise", 0 * quarter_hours() + 30, plant=CAPPED, advise=options)[1]
    assert tables["offers"]["pump_mw"].max() == pytest.approx(most_pump_mw)


def test_advice_refuses_starts_that_cannot_be(run, tmp_path):
    prices = market(days=3, start="2023-02-01")
    with pytest.raises(InputError, match="pump_starts=1, but the advice is for the start of a clock hour"):
        run("advise", prices, plant=CAPPED, advise={"time": "2023-02-03T04:00", "pump_starts": 1})
    plan = pd.DataFrame({"time": prices.index[-24:], "generate_mw": 0, "pump_mw": 0})
    plan.loc[[1, 2, 6], "pump_mw"] = 45, 90, 90
    plan.to_csv(tmp_path / "plan.csv", index=False)
    with pytest.raises(InputError, match=r"plan\.csv: pumping 90 MW from 2023-02-03 06:00:00 takes more"):
        run(
            "advise",
            prices,
            plant=CAPPED,
            advise={"time": "2023-02-03T04:00", "plan": str(tmp_path / "plan.csv")},
        )


def test_a_running_unit_stays_on_at_a_lower_price_than_it_starts_at(run):
    prices = 0 * quarter_hours() + 30
    prices.loc["2023-02-03 09:15":, "rt_lmp"] = np.nan
    at_rest, running = (
        run("advise", prices, plant={"units": [UNIT]}, advise=QUARTERS | {"level_mwh": 400, "power_mw": mw})
        for mw in (0, 50)
    )
    assert at_rest[1]["advice"]["time"][0] == "2023-02-03 09:15:00"
    cheaper = (
        at_rest[0].metrics["generate_above_usd_per_mwh"] - running[0].metrics["generate_above_usd_per_mwh"]
    )
    assert 0 < cheaper <= 40 / (20 / 4) + 1e-3  # at most a start, over the least that it sells
    with pytest.raises(
        InputError, match=r"power_mw=-30, at which the units cannot run\. The nearest power is -45"
    ):
        run("advise", prices, plant={"units": [UNIT]}, advise={"power_mw": -30})


def test_a_time_off_the_hour_takes_the_step_of_the_prices(run):
    _, tables = run("advise", quarter_hours(), advise={"time": "2023-02-03T23:45", "level_mwh": 410})
    assert tables["advice"]["step_minutes"][0] == 15
    assert tables["offers"]["generate_mw"].tolist() == pytest.approx([10 * 0.9 * 4])


def test_the_owners_plan_gives_the_level_with_inflow_and_spill(run, tmp_path):
    prices = market(days=3, start="2023-02-01")
    plan = pd.DataFrame({"time": prices.index[-24:], "generate_mw": 0.0, "pump_mw": 0})
    plan.loc[3, "generate_mw"] = 90
    plan.to_csv(tmp_path / "plan.csv", index=False)
    options = {"time": "2023-02-03T04:00", "plan": str(tmp_path / "plan.csv")}
    outcome, _ = run("advise", prices, plant=PLANT | {"initial_level_mwh": 790}, advise=options)
    assert outcome.metrics["level_mwh"] == pytest.approx(800 - 100 + 5) and said(outcome, "for 90.0 MW: 2")


def test_a_systems_plant_reads_the_same_from_either_group():
    entry = {"name": "Upper", "bus": "7", "max_level_mwh": 800, "offers_reserve": True} | PLANT
    psh = {"name": "mine", "plants": [entry | {"name": "Lower", "inflow_mw": 0}, entry]}
    plant, notes = read_plant(owner_config(psh=psh, plant={"from_psh": "Upper"}))
    assert read_plant(owner_config() | {"plant": entry}) == (plant, notes)
    assert [unit.pump_min_mw for unit in plant.units] == [45, 45] and "reserve" in notes[0]
    assert "psh=mine is not used" in read_plant(owner_config(psh=psh))[1][0]


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        ({"units": [UNIT], "pump_mw": 70}, r"plant\.pump_mw would have no effect"),
        (
            {"units": [UNIT | {"generate_min_mw": 60}]},
            r"plant\.units\[0\]\.generate_min_mw: the minimum is 60",
        ),
        ({"units": [UNIT | {"pump_efficency": 1}]}, r"units\[0\]\.pump_efficency: unknown key"),
        ({"units": [{"generate_max_mw": 0, "pump_max_mw": 0}]}, "all are of 0 MW"),
        (
            {"units": [UNIT | {"generate_min_mw": 50, "count": 1}]},
            "cannot move.*final_level_tolerance_mwh: 39",
        ),
        ({"inflow_mw": -1}, r"plant\.inflow_mw: the inflow is negative"),
        ({"from_psh": "Upper"}, "psh=default has no such plant"),
        ({"from_psh": "Upper", "max_level_mwh": 5}, r"plant\.max_level_mwh would have no effect"),
    ],
)
def test_a_bad_plant_names_its_fault(plant, cause):
    with pytest.raises(InputError, match=cause):
        read_plant(owner_config(plant=plant))


def test_the_currency_follows_the_file(run):
    prices = market(days=3).assign(currency="EUR")
    for task in ("backtest", "advise"):
        outcome, _ = run(task, prices, plant=PLANT, advise={"time": "2023-01-04T10:00"})
        words = str([outcome.notes, *((title, *cells) for title, cells in outcome.tables.items())])
        assert "EUR/MWh" in words and "70 EUR a start" in words and "$" not in words


def test_a_pump_alone_meets_its_level_on_the_shortest_day(run):
    unit = {"generate_max_mw": 0, "pump_max_mw": 10, "pump_efficiency": 1}
    plant = {"units": [unit], "initial_level_mwh": 0, "final_level_mwh": 230}
    prices = market(days=3, start="2023-03-10", tz="America/New_York")
    assert run("backtest", prices, plant=plant)[1]["worth_by_day"]["end_level_mwh"].eq(230).all()


BLOCK_PUMP = {"generate_min_mw": 40, "generate_max_mw": 100, "pump_max_mw": 100}
BLOCK_PUMP |= {"generate_efficiency": 0.9, "pump_efficiency": 0.87}
FLEXIBLE = BLOCK_PUMP | {"generate_min_mw": 0, "pump_min_mw": 0}


def without_surprises(days=2):
    prices = quarter_hours(days)
    return prices.assign(rt_lmp=prices["da_lmp"])


@pytest.mark.parametrize(
    ("plant", "least_pct"),
    [
        ({"units": [BLOCK_PUMP]}, 95),
        ({"max_level_mwh": 100_000, "initial_level_mwh": 0, "final_level_mwh": "free"}, 97),
        (
            {
                "units": [
                    FLEXIBLE | {"generate_cost_usd_per_mwh": 30},
                    FLEXIBLE | {"generate_efficiency": 0.89},
                ]
            },
            97,
        ),
    ],
    ids=["whole units", "large reservoir", "efficient but dear"],
)
def test_without_surprises_every_rule_comes_close_to_perfect_foresight(run, plant, least_pct):
    shares = run("backtest", without_surprises(), plant=plant, backtest=QUARTERS)[1]["worth"][
        "total_share_pct"
    ]
    assert shares.min() > least_pct and shares.max() - shares.min() < 1


def test_blocks_get_a_plan_even_if_the_search_finds_none(run, monkeypatch):
    def finds_none(*arguments):
        raise Infeasible

    monkeypatch.setattr("models.price_taker.foresight.best_schedule", finds_none)
    plant = {"units": [BLOCK_PUMP | {"generate_min_mw": 100}], "final_level_tolerance_mwh": 30}
    outcome, tables = run("backtest", without_surprises(3), plant=plant, carry_over=True)
    assert tables["worth_by_day"]["da_profit"].sum() > 0 and said(outcome, "plan is the best found")


def test_the_time_limit_reaches_the_plan_and_perfect_foresight(run):
    prices, no_time = market(days=3), {"solver": {"time_limit": 1e-9}}
    proven = run("backtest", prices)[1]["worth_by_day"]
    outcome, tables = run("backtest", prices, **no_time)
    assert said(outcome, "solver.time_limit stopped the proof") and said(outcome, "plan is the best found")
    for column in ("da_profit", "perfect_profit"):
        assert (tables["worth_by_day"][column] / proven[column]).between(0.97, 1 + 1e-6).all()
    advice = run("advise", prices, advise={"time": "2023-01-04T10:00"}, **no_time)[0]
    assert said(advice, "the best that was found")


def test_a_time_limit_that_leaves_no_schedule_is_named(run, monkeypatch):
    monkeypatch.setattr("models.price_taker.foresight._meets_final_level", lambda plant, schedule: False)
    with pytest.raises(InputError, match=r"in the 24 h from 2023-01-03.*Raise solver\.time_limit"):
        run("backtest", market(days=3), solver={"time_limit": 1e-9})


@pytest.mark.parametrize(("level", "is_warned"), [(313, False), (340, True), (450, False)])
def test_advice_says_when_whole_units_cannot_meet_the_final_level(run, level, is_warned):
    options = {"time": "2023-02-02T23:00", "level_mwh": level}
    outcome, _ = run("advise", without_surprises(), plant={"units": [BLOCK_PUMP]}, advise=options)
    assert said(outcome, "no choice of whole units meets the final level") == is_warned


def test_the_plans_own_level_is_never_refused(run):
    options, plant = {"time": "2023-02-02T23:15"}, {"standing_loss_per_hour": 0.02}
    prices = without_surprises()
    prices.loc["2023-02-02 22:00":] = 1.0
    assert run("advise", prices, plant=plant, advise=options)[1]["path"]["level_mwh"][0] == pytest.approx(400)


def test_advice_for_an_hour_that_has_begun_says_so(run):
    prices = quarter_hours()
    prices.loc["2023-02-03 09:30":, "rt_lmp"] = np.nan
    assert said(run("advise", prices)[0], "the interval from 2023-02-03 09:00:00 has begun")

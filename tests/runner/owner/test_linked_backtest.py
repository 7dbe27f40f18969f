"""task=backtest with carry_over=true, against arithmetic and against one LP over the run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from owner_tasks import owner_config, run_task, skip_page
from scipy.optimize import linprog
from synthetic_prices import market

from forecasting import Forecast
from forecasting.interface import ShortHistory
from forecasting.prices.naive import DayAhead
from runner.cli.owner import _record
from runner.errors import InputError
from runner.owner import backtest
from runner.owner.inputs import read_plant
from runner.owner.linking import linked_plants, runs_of
from runner.owner.operation import follow
from runner.settings.config import Config

LEVELS = ["start_level_mwh", "end_level_mwh"]


class FadingSpread:
    """Quick, and swayed by the latest real-time price. It cannot be fitted on 7 January."""

    min_history_days = 1

    def __init__(self, window_days=None):
        pass

    def fit(self, history):
        if history.times[history.hours] == pd.Timestamp("2023-01-07"):
            raise ShortHistory("too few prices")
        return self

    def forecast(self, history, scenarios, seed):
        spread = np.nan_to_num(history.real_time[-1] - history.day_ahead[history.hours - 1])
        point = history.day_ahead[history.hours :] + spread * 0.8 ** np.arange(history.leads)[:, None]
        return Forecast(point, np.tile(point, (scenarios, 1, 1)))


@pytest.fixture
def linked(tmp_path, monkeypatch):
    """Gives the outcome and the rows of worth_by_day.csv. The rival forecasters are made cheap."""
    skip_page(monkeypatch)
    monkeypatch.setattr(backtest, "_RIVALS", dict.fromkeys(backtest._RIVALS, DayAhead()))

    def run(prices, every=24, **changes):
        options = {"start": f"{prices.index[24]:%Y-%m-%d}", "every": every}
        settings = {"carry_over": True, "scenarios": 2, "forecast": {"_target_": f"{__name__}.FadingSpread"}}
        outcome, tables = run_task("backtest", tmp_path, prices, backtest=options, **settings | changes)
        return outcome, tables["worth_by_day"]

    return run


def flat_days(*usd_per_mwh, start="2023-02-01"):
    """One price a day in both markets, after a day of history."""
    hourly = np.repeat([30.0, *usd_per_mwh], 24)
    return market(days=len(hourly) // 24, start=start).assign(da_lmp=hourly, rt_lmp=hourly)


def said(outcome, words):
    return any(words in note for note in outcome.notes)


def test_a_cheap_day_fills_the_reservoir_for_a_dear_one(linked):
    prices = flat_days(10, 50)
    prices.loc["2023-02-02", "rt_lmp"] = 100  # Hindsight would empty it, but for the midnight level.
    outcome, rows = linked(prices)
    assert rows[LEVELS].to_numpy() == pytest.approx(np.repeat([[400, 800], [800, 400]], 7, axis=0))
    assert rows["da_profit"][::7].tolist() == pytest.approx([-10 * 400 / 0.87, 50 * 400 * 0.9])
    assert rows["hindsight_profit"].to_numpy() == pytest.approx(0, abs=1e-3)
    for words in ("1 run of 2 days", "earn $13,402", "not yet published", "400 MWh over each run"):
        assert said(outcome, words)
    assert (outcome.params["carry_over"], outcome.params["past_midnight_hours"]) == ("True", "24")


@pytest.mark.parametrize(
    ("hours", "final", "levels"),
    [
        (0, 100, [400, 100, 100, 100]),
        (0, "free", [400, 0, 0, 0]),
        (2, 100, [400, 100, 100 + 2 * 100 / 0.9, 100]),  # two dear hours' water is kept
        (24, 100, [400, 100, 800, 100]),
        (48, 100, [400, 400, 800, 100]),  # selling at 11 to buy back at 10 does not pay
        (48, "free", [400, 400, 800, 0]),
    ],
)
def test_a_plan_sees_only_its_hours_past_midnight(hours, final, levels):
    plant = read_plant(owner_config(plant={"final_level_mwh": final}))
    prices = flat_days(11, 10, 50, 900)["da_lmp"]  # The last day is outside the run.
    plants = list(linked_plants(plant, prices, runs_of(prices.index[24:96:24]), hours).values())
    assert [day.initial_level_mwh for day in plants] == pytest.approx(levels[:-1])
    assert [day.day_end_range_mwh for day in plants[:-1]] == [
        (day.initial_level_mwh,) * 2 for day in plants[1:]
    ]
    assert plants[-1].day_end_range_mwh == ((0, 800) if final == "free" else (levels[-1],) * 2)


@pytest.mark.parametrize(("start", "hours", "final"), [("2023-03-10", 71, 650), ("2023-11-03", 73, "free")])
def test_plans_that_see_the_whole_run_earn_what_one_lp_does(linked, start, hours, final):
    prices = market(days=5, start=start, tz="America/New_York")[: 24 + hours]
    # With no daily shape the plant works around midnight too, so that an hour's slip shows.
    prices["da_lmp"] = np.random.default_rng(0).uniform(10, 90, len(prices)).round(2)
    prices["rt_lmp"] = prices["da_lmp"] + 5 * np.sin(np.arange(len(prices)))
    _, rows = linked(prices, past_midnight_hours=336, plant={"final_level_mwh": final})
    day_ahead, so_far = prices["da_lmp"].to_numpy()[24:], np.tri(hours)
    stored = np.hstack([-so_far / 0.9, so_far * 0.87])
    end = {} if final == "free" else {"A_eq": stored[-1:], "b_eq": [final - 400]}
    costs, room_mwh = np.append(-day_ahead, day_ahead), np.full(2 * hours, 400)
    best = linprog(costs, np.vstack([stored, -stored]), room_mwh, bounds=(0, 100), **end)
    assert rows["da_profit"][::7].sum() == pytest.approx(-best.fun)
    starts, ends = (rows[column].to_numpy() for column in LEVELS)
    assert starts[7:] == pytest.approx(ends[:-7], abs=1e-6)
    assert ends[-7:] == pytest.approx(0 if final == "free" else final, abs=1e-6)
    assert (rows["rt_profit"] <= rows["hindsight_profit"] + 1e-3).all()


@pytest.mark.parametrize("start", ["2023-02-01", "2023-01-04"], ids=["missing price", "no fit"])
def test_a_day_that_is_not_operated_ends_a_run(linked, start):
    prices = flat_days(10, 20, 40, 80, start=start)
    if start == "2023-02-01":
        prices.loc["2023-02-04 12:00", "rt_lmp"] = np.nan
    outcome, rows = linked(prices, plant={"final_level_mwh": 300})
    assert rows[LEVELS][::7].to_numpy() == pytest.approx(np.array([[400, 800], [800, 300], [400, 300]]))
    assert said(outcome, "2 runs, the longest of 2 days")


def test_days_apart_are_as_if_unlinked(linked):
    prices = market(days=4, start="2023-02-01")
    (outcome, rows), (plain, unlinked) = (linked(prices, every=48, carry_over=on) for on in (True, False))
    pd.testing.assert_frame_equal(rows, unlinked, check_exact=True)
    assert said(outcome, "no two operated days are consecutive") and not said(outcome, "flatters")
    assert said(plain, "400 MWh each day") and not said(plain, "carry_over")


def test_later_real_time_prices_change_no_decision(linked, monkeypatch):
    schedules = []

    def recorded(*arguments):
        schedules.append(follow(*arguments))
        return schedules[-1]

    monkeypatch.setattr("runner.owner.backtest_day.follow", recorded)
    prices = market(days=3, start="2023-02-01")
    _, before = linked(prices)
    prices.loc["2023-02-02 15:00":, "rt_lmp"] = np.linspace(5, 900, 33)
    _, after = linked(prices)
    # [backtest, dispatch and rule, hour]
    before_mw, after_mw = np.reshape(schedules, (2, 2, 7, 24)).transpose(0, 2, 1, 3).reshape(2, 7, 48)
    assert (before_mw[:, :15] == after_mw[:, :15]).all() and (before_mw != after_mw).any(axis=1).all()
    pd.testing.assert_frame_equal(before[["da_profit", *LEVELS]], after[["da_profit", *LEVELS]], atol=1e-6)


def test_linking_is_part_of_the_folders_fingerprint_and_its_saved_config():
    groups = {key: owner_config()[key] for key in ("forecast", "plant", "backtest", "advise")}
    plain = Config(task="backtest", system={}, psh={}, model={}, **groups)
    changes = ({}, {"carry_over": True}, {"carry_over": True, "past_midnight_hours": 48})
    records = [_record(replace(plain, **change)) for change in changes]
    assert len({record.fingerprint for record in records}) == 3
    assert changes[-1].items() <= records[-1].config.items()


def test_advice_refuses_to_link_days(tmp_path):
    with pytest.raises(InputError, match=r"Leave out carry_over=true.*plant\.final_level_mwh"):
        run_task("advise", tmp_path, market(days=10), carry_over=True)

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from report_files import summary_of
from scipy import signal, stats

from runner.report.wording import headline, number, savings_text, usd
from runner.results.statistics import mean_interval, paired_saving, risk_table, savings_table

# Savings by day: perfect 100, 50, 30, 20; stochastic 80, -20, 30, -5.
COSTS = {
    "current_practice": [1000, 2000, 3000, 100],
    "perfect": [900, 1950, 2970, 80],
    "stochastic": [920, 2020, 2970, 105],
}


def row_of(costs, model="stochastic", **columns):
    return savings_table(summary_of(costs, **columns)).set_index("model").loc[model]


def test_the_savings_table_matches_arithmetic():
    row = row_of(COSTS)
    assert (row["days"], row["total_saving_usd"], row["mean_saving_usd"]) == (4, 85, 21.25)
    assert row["saving_pct"] == pytest.approx(100 * 85 / 6100)
    assert row["share_of_perfect_pct"] == 42.5
    assert (row["worst_day"], row["worst_day_delta_pct"], row["losing_days"]) == ("2020-01-04", 5, 2)
    assert not (row["within_gap"] or row["from_penalties"])


def test_a_failed_day_leaves_both_sides_of_each_comparison():
    row = row_of(COSTS | {"stochastic": [None, 2020, 2970, 105], "perfect": [900, None, 2970, 80]})
    assert (row["days"], row["failed_days"], row["total_saving_usd"]) == (3, 1, 5)
    assert row["saving_pct"] == pytest.approx(100 * 5 / 5100)
    assert row["share_of_perfect_pct"] == 100 * 25 / 50
    assert row_of(COSTS | {"current_practice": [None, 2000, 3000, 100]})["total_saving_usd"] == 5


def test_a_model_that_never_finished_has_no_saving_rather_than_zero():
    row = row_of(COSTS | {"stochastic": [None] * 4})
    assert row[["total_saving_usd", "mean_saving_usd", "share_of_perfect_pct", "worst_day"]].isna().all()
    assert not row["within_gap"]


def test_the_order_of_rows_does_not_matter():
    summary = summary_of({"current_practice": [100] * 30, "stochastic": np.arange(30.0)})
    assert paired_saving(summary.sample(frac=1, random_state=0), "stochastic") == paired_saving(
        summary, "stochastic"
    )


def test_pairing_removes_what_days_have_in_common():
    days = np.random.default_rng(0).uniform(1e5, 1e6, 20)
    summary = summary_of({"current_practice": days, "robust": days - 3, "stochastic": days - 10})
    saving = paired_saving(summary, "stochastic", against="robust")
    assert (saving.low_usd, saving.mean_usd, saving.high_usd) == pytest.approx((7, 7, 7))


@pytest.mark.parametrize(("last_gap", "marked"), [(15, True), (14, False)])
def test_a_saving_is_marked_when_both_models_gaps_cover_it(last_gap, marked):
    gaps = {"current_practice": [10, 10, 10, 10], "stochastic": [10, 10, 10, last_gap]}
    row = row_of(COSTS, gap_cost=gaps)
    assert row["within_gap"] == marked
    assert (row["losing_days"], row["losing_days_beyond_gap"]) == (2, 0)


@pytest.mark.parametrize(("avoided", "marked"), [(43, True), (42, False), (-50, False)])
def test_a_saving_is_marked_when_most_of_it_is_penalties(avoided, marked):
    penalties = {"current_practice": [100, 0, 0, 0], "stochastic": [100 - avoided, 0, 0, 0]}
    assert row_of(COSTS, penalty_cost=penalties)["from_penalties"] == marked


def test_the_cost_of_replacing_water_is_no_penalty():
    summary = summary_of(
        {"current_practice": [1000], "robust": [1280]},
        water_credit={"robust": [-300]},
        missed_level_mwh={"robust": [12.0]},
    )
    assert "†" not in savings_text(summary)["Total saving"][0] and "penalties" not in headline(summary)


def test_there_is_no_share_of_a_saving_that_is_itself_within_the_gaps():
    assert np.isnan(row_of(COSTS, gap_cost={"perfect": [50] * 4})["share_of_perfect_pct"])


def test_one_day_has_no_interval():
    assert np.isnan(mean_interval(np.array([3.0]))).all()


@pytest.mark.parametrize("days", [7, 366])
def test_independent_days_give_about_students_interval(days):
    values = np.random.default_rng(0).normal(5, 2, days)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values) == pytest.approx((low, high), abs=0.1 * (high - low))


def coverage(samples, interval=mean_interval):
    return np.mean([low <= 0 <= high for low, high in map(interval, samples)])


@pytest.mark.parametrize("days", [4, 30])
def test_the_interval_covers_the_true_mean_95_times_in_100(days):
    # 0.035 is about three standard errors of 400 trials.
    assert coverage(np.random.default_rng(0).normal(size=(400, days))) == pytest.approx(0.95, abs=0.035)


def test_blocks_keep_coverage_where_days_depend_on_each_other():
    noise = np.random.default_rng(0).normal(size=(300, 90))
    samples = signal.lfilter([1], [1, -0.5], noise)[:, 20:]
    assert coverage(samples, lambda days: stats.ttest_1samp(days, 0).confidence_interval()) < 0.8
    assert coverage(samples) > 0.86


def test_tail_loss_is_the_mean_of_the_worst_tenth_of_shared_days():
    summary = summary_of({"stochastic": [1] * 21, "cvar": [1] * 20 + [None]})
    profits = summary[["day", "model"]].assign(rt_profit=[*range(-5, 15), -1000, *[2] * 21])
    both_plants = pd.concat([profits.assign(plant="a"), profits.assign(plant="b")])
    assert risk_table(summary, both_plants).to_numpy().tolist() == [
        ["stochastic", 20, 9, 9],
        ["cvar", 20, 4, -4],
    ]


@pytest.mark.parametrize(
    ("costs", "phrases"),
    [
        (COSTS, ["stochastic cost $85 (1.393%) less", "4 days, 42% of what perfect", "includes zero"]),
        (COSTS | {"robust": [960, 1960, 2970, 90]}, ["robust did best", "$120", "excludes zero"]),
        (COSTS | {"true_future": [901, 1951, 2971, 81]}, ["The model stochastic cost $85"]),
        ({"current_practice": [100], "robust": [101]}, ["$1 (1.000%) more", "over 1 day.", "One day says"]),
        ({"current_practice": [100], "robust": [100]}, ["within the solver gaps"]),
        ({"current_practice": [100], "perfect": [90]}, ["perfect cost $10 (10.000%) less"]),
        ({"current_practice": [100]}, ["Only current practice"]),
        ({"current_practice": [None], "robust": [100]}, ["No model finished"]),
    ],
)
def test_the_headline_says_what_happened(costs, phrases):
    text = headline(summary_of(costs))
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_marks_reach_the_text():
    summary = summary_of(
        COSTS, gap_cost={"stochastic": [0, 0, 100, 5]}, penalty_cost={"current_practice": [60, 0, 0, 0]}
    )
    text = savings_text(summary)
    assert list(text["Total saving"]) == ["$200", "≈ † $85"]
    assert list(text["Losing days"]) == ["0", "2 (1)"]
    assert "penalties, which were $60 lower" in headline(summary)


def test_numbers_read_plainly():
    assert [usd(-1234.6), usd(-0.2), usd(np.nan)] == ["-$1,235", "$0", "n/a"]
    assert number(-1e-9, "+.3f", "%") == "+0.000%"


def test_the_terminal_tables_do_not_wait_for_matplotlib():
    code = "import sys, runner.report.wording; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"

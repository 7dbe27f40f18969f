"""Savings over linked days, against arithmetic and Student's t."""

import numpy as np
import pytest
from report_files import in_runs, summary_of, update_record, write_study
from scipy import signal, stats

from runner.results.linked import block_interval, blocks_of
from runner.results.record import read_record
from runner.results.statistics import savings_table
from runner.tracking.values import study_metrics


def row_of(savings_usd, *lengths):
    costs = [None if saving is None else 1000 - saving for saving in savings_usd]
    summary = summary_of({"current_practice": [1000] * len(costs), "robust": costs})
    return savings_table(in_runs(summary, *lengths) if lengths else summary).iloc[0]


def test_runs_lose_and_give_the_interval_where_days_do_not():
    row = row_of([-500, 520, 300, -310, -50, 90, 0, 10], 2, 2, 2, 2)
    assert (row["runs"], row["losing_runs"], row["worst_run"]) == (4, 1, "2020-01-04")
    assert row["worst_run_delta_pct"] == 0.5 and not {"worst_day", "losing_days"} & set(row.index)
    of_runs = stats.ttest_1samp([10, -5, 20, 5], 0).confidence_interval()
    assert (row["mean_low_usd"], row["mean_high_usd"]) == pytest.approx(of_runs)


def test_a_run_that_fails_midway_is_left_out_whole():
    row = row_of([900, 900, None, 4, 6], 3, 2)
    assert (row["total_saving_usd"], row["days"], row["runs"], row["runs_left_out"]) == (10, 2, 1, 1)
    assert np.isnan(row["mean_low_usd"])


def test_runs_of_one_day_are_independent_days():
    assert row_of([5, -2, 9], 1, 1, 1).drop("worst_day").equals(row_of([5, -2, 9]).drop("worst_day"))


@pytest.mark.parametrize(
    ("runs", "blocks"),
    [
        ([2, 3, 2, 2], [2, 3, 2, 2]),
        ([20, 20, 20, 20], [20] * 4),
        ([27], [9, 9, 9]),
        ([14, 14], [7] * 4),
        ([21, 2, 2, 2], [7, 7, 7, 2, 2, 2]),
        ([361], [19] * 19),
    ],
)
def test_runs_are_cut_only_if_they_are_few_or_one_dominates(runs, blocks):
    found = blocks_of([np.arange(days) for days in runs])
    assert list(map(len, found)) == blocks
    assert np.isnan(block_interval(found)[0]) == (len(blocks) < 4)


@pytest.mark.parametrize("runs", [[7] * 4, [3, 5, 7, 14], [28], [366]])
def test_the_interval_holds_the_mean_of_days_that_resemble_their_neighbours(runs):
    random = np.random.default_rng(0)
    samples = [signal.lfilter([1], [1, -0.5], random.normal(size=(400, 20 + days)))[:, 20:] for days in runs]
    intervals = [block_interval(blocks_of(trial)) for trial in zip(*samples, strict=True)]
    assert 0.9 < np.mean([low <= 0 <= high for low, high in intervals]) < 0.99


def test_mlflow_gets_no_saving_from_the_run_in_which_a_study_was_stopped(tmp_path):
    parts = {
        f"{part}_saving": {"robust": [usd, 0, 0]}
        for part, usd in {"start": 3, "penalty": -1, "water": 0}.items()
    }
    summary = summary_of(
        {"current_practice": [100] * 3, "robust": [90, 105, 20]},
        fuel_saving={"robust": [8, -5, 80]},
        co2_t={"current_practice": [7, 7, 7], "robust": [6, 5, 0]},
        **parts,
    )
    write_study(tmp_path, in_runs(summary, 2, 1), plants=[])
    update_record(tmp_path, days=["2020-01-01", "2020-01-02", "2020-01-04", "2020-01-05"])
    metrics = {
        point.name.removesuffix("/robust"): point.value
        for point in study_metrics(tmp_path, read_record(tmp_path))
    }
    assert metrics == {
        "failed_jobs": 0,
        "total_saving_usd": 5,
        "saving_pct": 2.5,
        "losing_runs": 0,
        "fuel_saving_usd": 3,
        "start_saving_usd": 3,
        "penalty_saving_usd": -1,
        "water_saving_usd": 0,
        "co2_change_t": -3,
    }

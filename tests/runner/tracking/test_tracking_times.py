"""Runs start and last as their studies and jobs did. The clock is a stand-in, which only the tests move."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest
from mlflow_stores import ONE_DAY, PARENT, all_runs, log, runs_by_name, snapshot
from study_workspace import DAYS
from synthetic_prices import market

from runner.owner import run_advise
from runner.results.storage import digest, file_hash
from runner.sweep import jobs

pytest_plugins = ["study_fixtures", "mlflow_fixtures"]

EPOCH = datetime(2031, 5, 6, tzinfo=UTC)
BASELINE, STOCHASTIC = f"{DAYS[0]} current_practice", f"{DAYS[0]} stochastic"


@pytest.fixture
def clock(monkeypatch):
    """A day-ahead market takes 500 s, and a model's day 1,000 s. That of `errors` then raises its error."""
    clock = SimpleNamespace(seconds=0, errors={})
    clock.monotonic = lambda: clock.seconds
    clock.now = lambda _zone: EPOCH + timedelta(seconds=clock.seconds)
    for name in ("results.timing.time", "results.timing.datetime", "sweep.scheduler.time"):
        monkeypatch.setattr(f"runner.{name}", clock)
    day_ahead, variant = jobs.day_ahead, jobs.variant_day

    def slow_day_ahead(*arguments):
        clock.seconds += 500
        return day_ahead(*arguments)

    def slow_variant(case, settings, model, name, *more):
        clock.seconds += 1000
        if name in clock.errors:
            raise clock.errors[name]
        return variant(case, settings, model, name, *more)

    monkeypatch.setattr(jobs, "day_ahead", slow_day_ahead)
    monkeypatch.setattr(jobs, "variant_day", slow_variant)
    return clock


def span(run):
    """Its start on the clock and its duration, in seconds."""
    return run.info.start_time / 1000 - EPOCH.timestamp(), (run.info.end_time - run.info.start_time) / 1000


def spans(uri):
    return {name: span(run) for name, run in runs_by_name(uri).items()}


@pytest.mark.slow
def test_runs_last_as_long_as_the_work_and_a_repeat_adds_nothing(workspace, uri, clock):
    words = ONE_DAY, f"tracking_uri={uri}"
    expected = {PARENT: (0, 2500), BASELINE: (500, 1000), STOCHASTIC: (1500, 1000)}
    for again in (words, words, ("task=report", f"tracking_uri={uri}")):
        assert workspace.run(*again) == 0
        assert spans(uri) == expected
        clock.seconds += 9000
    shutil.rmtree(workspace.folder / "out")
    assert workspace.run(*words) == 0  # The same results come from the cache.
    assert spans(uri) == expected


@pytest.mark.slow
def test_a_resumed_study_sums_its_commands_without_the_pauses(workspace, uri, clock):
    words = ONE_DAY, f"tracking_uri={uri}"
    clock.errors["stochastic"] = ValueError("told to fail")
    for total in (2500, 3500):  # Nothing but the time changes with the second failure.
        assert workspace.run(*words) == 1
        assert spans(uri) == {PARENT: (0, total), BASELINE: (500, 1000), STOCHASTIC: (1500, 1000)}
        clock.seconds += 9000
    clock.errors.clear()
    assert workspace.run(*words) == 0
    assert spans(uri) == {PARENT: (0, 4500), BASELINE: (500, 1000), STOCHASTIC: (1500, 1000)}


def test_the_time_before_ctrl_c_counts(workspace, uri, clock, monkeypatch):
    def interrupted(wanted, *_):
        list(wanted)
        clock.seconds += 70
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("runner.sweep.execute.run_jobs", interrupted)
        assert workspace.run(ONE_DAY) == 130
    clock.seconds += 9000
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    assert spans(uri)[PARENT] == (0, 2570)


def test_a_job_from_the_cache_lasts_as_long_as_its_solves(workspace, uri, clock):
    assert workspace.run(ONE_DAY, "model=current_practice", "output_dir=earlier") == 0
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 0
    solve_seconds = pytest.approx(workspace.table()["solve_seconds"][0], abs=1e-3)
    assert spans(uri) == {PARENT: (1500, 1000), BASELINE: (1500, solve_seconds), STOCHASTIC: (1500, 1000)}


@pytest.mark.slow
def test_each_study_of_a_grid_ends_with_its_own_last_job(workspace, uri, clock):
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}", "-m", "scenarios=2,3") == 0
    parents = {run.info.run_name: span(run) for run in all_runs(uri) if "psh_lac.job" not in run.data.tags}
    assert parents == {f"{PARENT} [scenarios=2]": (0, 2500), f"{PARENT} [scenarios=3]": (0, 3500)}


def test_an_owners_task_lasts_as_long_as_it_computed(workspace, uri, clock, monkeypatch):
    def slow_advise(*arguments):
        clock.seconds += 40
        return run_advise(*arguments)

    monkeypatch.setattr("runner.owner.run_advise", slow_advise)
    monkeypatch.setattr("runner.owner.outcome.write_page", lambda page, folder: folder / "config.yaml")
    prices = market(days=12)
    prices.iloc[-10:, 1] = float("nan")
    prices.to_csv(workspace.folder / "prices.csv")
    for folder in ("out", "out", "copy"):
        words = "task=advise", "prices.path=prices.csv", f"tracking_uri={uri}", f"output_dir={folder}"
        assert workspace.run(*words) == 0
        assert spans(uri) == {"advise prices": (0, 40)}


def test_a_folder_of_an_earlier_release_lasts_as_long_as_its_solves(study, uri, clock):
    record = json.loads((study / "study.json").read_text())
    del record["wall_time"], record["job_times"]
    (study / "study.json").write_text(json.dumps(record))
    assert log(uri, study) is None
    first, second = pd.read_csv(study / "summary.csv")["solve_seconds"]
    seconds = {name: duration for name, (_, duration) in spans(uri).items()}
    assert seconds == pytest.approx({PARENT: first + second, BASELINE: first, STOCHASTIC: second}, abs=1e-3)
    as_that_release_hashed = digest(record, file_hash(study / "report.html"))
    assert runs_by_name(uri)[PARENT].data.tags["psh_lac.content"] == as_that_release_hashed

    before = snapshot(uri)
    clock.seconds += 9000
    (study / "report.html").write_text("drawn anew")
    assert log(uri, study) is None
    assert all(run["times"] == before[key]["times"] for key, run in snapshot(uri).items())

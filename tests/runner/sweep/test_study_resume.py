"""Nothing is lost: real processes, real signals."""

import json
import os
import signal
import threading
import time
from dataclasses import replace

import psutil
import pytest
from joblib.externals.loky.backend.queues import Queue
from study_workspace import DAYS, ended_afterwards, wait_until

from models.clearing.solve import SolveError
from runner.cli import tasks
from runner.simulation import day_ahead, rolling
from runner.sweep import execute
from runner.sweep.workers import LocalWorkers

pytest_plugins = ["study_fixtures"]


def _held_on_the_last_day(workspace, command):
    """Wait until the earlier days are stored and a worker is busy with the last; return that worker."""
    earlier = [workspace.folder / f"out/jobs/{day}_1.npz" for day in DAYS[:-1]]
    wait_until(lambda: DAYS[-1] in dict(workspace.fits()) and all(map(os.path.exists, earlier)), command)
    return psutil.Process(dict(workspace.fits())[DAYS[-1]])


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("send", "stop", "status"),
    [
        (os.killpg, signal.SIGINT, 130),
        pytest.param(os.kill, signal.SIGTERM, 130, marks=pytest.mark.slow),
        pytest.param(os.kill, signal.SIGKILL, -9, marks=pytest.mark.slow),
    ],
    ids=["ctrl-c", "term", "kill-9"],
)
def test_a_stopped_study_does_only_what_is_missing(workspace, unbroken, send, stop, status):
    hold = workspace.script("hold", DAYS[-1])
    with ended_afterwards(workspace.start("parallel.n_jobs=1")) as command:
        worker = _held_on_the_last_day(workspace, command)
        send(command.pid, stop)
        output = command.communicate(timeout=120)[0]
        assert command.returncode == status
        wait_until(lambda: _is_gone(worker))
    assert "Traceback" not in output
    if stop != signal.SIGKILL:
        assert list(workspace.table()["day"].unique()) == DAYS[:-1]
    before = workspace.cached()
    hold.unlink()

    assert workspace.run() == 0
    assert workspace.results() == unbroken.results()
    assert before.items() <= workspace.cached().items()
    assert [day for day, _ in workspace.fits()] == [*DAYS, DAYS[-1]]


@pytest.mark.slow
def test_two_workers_equal_one_even_if_one_is_killed(workspace, unbroken):
    hold = workspace.script("hold", DAYS[-1])
    with ended_afterwards(workspace.start("parallel.n_jobs=2")) as command:
        _held_on_the_last_day(workspace, command).kill()
        hold.unlink()
        output = command.communicate(timeout=300)[0]
    assert command.returncode == 0, output
    assert workspace.results() == unbroken.results()
    assert len({process for _, process in workspace.fits()}) >= 2
    assert "Table I." in output and "Table II." in output
    assert output.splitlines()[-3:-1] == ["Results: out", "Report:  out/report.html"]
    assert "lake" in (workspace.folder / "out/report.html").read_text()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_results_with_one_worker_and_with_two(workspace, unbroken):
    for count in (1, 2):
        places = f"output_dir=out{count}", f"cache_dir=cache{count}"
        assert workspace.run(f"parallel.n_jobs={count}", *places, processes=True) == 0
    assert workspace.results("out1") == workspace.results("out2") == unbroken.results()


@pytest.mark.slow
def test_bad_days_do_not_stop_the_others_and_are_tried_again(workspace, unbroken, capsys):
    faults = workspace.script("raise", DAYS[0]), workspace.script("die", DAYS[1])
    assert workspace.run("parallel.n_jobs=1", processes=True) == 1
    summary = workspace.table().set_index(["model", "day"])
    assert list(summary.loc["current_practice", "status"]) == ["ok"] * 3
    assert list(summary.loc["stochastic", "status"]) == ["failed", "failed", "ok"]
    assert "told to fail" in summary.loc[("stochastic", DAYS[0]), "reason"]
    assert "died twice" in summary.loc[("stochastic", DAYS[1]), "reason"]
    assert "2 jobs failed" in capsys.readouterr().err
    assert "study_plugin.py" in (workspace.folder / f"out/jobs/{DAYS[0]}_1.error.txt").read_text()

    for fault in faults:
        fault.unlink()
    assert workspace.run() == 0
    assert workspace.results() == unbroken.results()
    assert not list(workspace.folder.glob("out/jobs/*.error.txt"))
    assert json.loads((workspace.folder / "out/study.json").read_text())["status"] == "finished"


@pytest.mark.slow
def test_an_unsolvable_market_fails_its_own_day(workspace, monkeypatch):
    clear = day_ahead.clear_day_ahead

    def infeasible_once(case, *rest):
        if str(case.first_day) == DAYS[1]:
            raise SolveError("infeasible")
        return clear(case, *rest)

    monkeypatch.setattr(day_ahead, "clear_day_ahead", infeasible_once)
    assert workspace.run(report=True) == 1
    summary = workspace.table()
    assert list(summary["status"]) == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert set(summary["reason"].dropna()) == {f"day-ahead market of {DAYS[1]}: SolveError: infeasible"}
    assert "infeasible" in (workspace.folder / "out/report.html").read_text()


def test_a_violation_fails_the_job_and_is_not_cached(workspace, monkeypatch):
    monkeypatch.setattr("runner.simulation.day.validate", lambda *_, **__: ["a broken ramp"])
    assert workspace.run(f"day={DAYS[0]}", "model=da_target") == 1
    assert list(workspace.table()["violations"]) == [1, 1]
    assert workspace.table()["objective_delta_pct"].isna().all() and not workspace.cached("result")


def test_a_window_at_its_time_limit_marks_the_row(workspace, unbroken, monkeypatch, capsys):
    solve = rolling.solve
    monkeypatch.setattr(
        rolling, "solve", lambda *given, **named: replace(solve(*given, **named), stop_reason="time_limit")
    )
    assert workspace.run(f"day={DAYS[0]}") == 0
    assert list(workspace.table()["status"]) == ["time_limit"] * 2
    assert list(workspace.table()["system_cost"]) == list(unbroken.table()["system_cost"][:2])
    assert "(time limit)" in capsys.readouterr().out


@pytest.mark.slow
def test_an_unforeseen_failure_leaves_finished_work_and_a_plain_message(
    workspace, unbroken, monkeypatch, capsys
):
    def fail(*_):
        raise KeyError("surprise")

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "conclude", fail)
        assert workspace.run() == 1
        assert "KeyError: 'surprise'" in capsys.readouterr().err
        assert workspace.results() == unbroken.results()
        patch.setenv("HYDRA_FULL_ERROR", "1")
        with pytest.raises(KeyError):
            workspace.run()
    assert workspace.run() == 0 and len(workspace.fits()) == len(DAYS)


@pytest.mark.parametrize(
    ("error", "message"), [(OSError(28, "No space left"), "No space"), (MemoryError(), "MemoryError")]
)
@pytest.mark.slow
def test_a_failure_between_jobs_leaves_the_tables_of_those_that_ended(
    workspace, unbroken, monkeypatch, capsys, error, message
):
    save_job = execute.save_job

    def fail_on_the_last_day(file, job):
        if job.summary.day == DAYS[-1]:
            raise error
        save_job(file, job)

    with monkeypatch.context() as patch:
        patch.setattr(execute, "save_job", fail_on_the_last_day)
        assert workspace.run() == 1
    assert message in capsys.readouterr().err
    assert list(workspace.table()["day"].unique()) == DAYS[:-1]
    assert workspace.run() == 0
    assert workspace.results() == unbroken.results()


def test_closing_workers_waits_for_the_thread_that_frees_their_semaphores(monkeypatch):
    feed, feeders = Queue._feed, []

    def slow_to_end(*given):
        feeders.append(threading.current_thread())
        feed(*given)
        time.sleep(0.05)

    monkeypatch.setattr(Queue, "_feed", staticmethod(slow_to_end))
    workers = LocalWorkers(1)
    assert workers.run(os.getpid) != os.getpid()
    workers.close()
    assert [thread.is_alive() for thread in feeders] == [False]

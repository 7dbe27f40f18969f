"""What the scheduler shows of a long job, and a job that can do without what it needs."""

import time
from functools import partial

from models.solvers import clock
from runner.sweep import gaps, progress
from runner.sweep.cache import Cache
from runner.sweep.scheduler import Job, run_jobs
from runner.sweep.workers import guarded


class InThisProcess:
    run = staticmethod(guarded)

    def start(self):
        pass

    def capacity(self):
        return 1


def test_a_long_job_shows_its_time_and_its_gap(tmp_path, monkeypatch, capsys):
    for module, name in (
        (clock, "_QUIET_SECONDS"),
        (gaps, "_LONG_SECONDS"),
        (progress, "_LOG_EVERY_SECONDS"),
    ):
        monkeypatch.setattr(module, name, 0)
    shown = []

    def solve():
        running = clock.Clock()
        running.gap_scale_usd = 1000
        running.report(objective=1004.2, bound=1000)
        for _ in range(200):
            shown.append(capsys.readouterr().err)
            if "gap" in shown[-1]:
                break
            time.sleep(0.05)
        return "done"

    list(run_jobs([Job("kind/key", "the market", lambda: solve)], Cache(tmp_path), InThisProcess()))
    assert "now: the market (" in shown[-1] and " s, gap 0.42%)" in shown[-1]


def test_a_failure_spreads_only_to_jobs_that_cannot_do_without(tmp_path):
    failing = Job("failing", "the market", lambda: partial(int, "x"))
    jobs = [
        Job(key, key, lambda *inputs: partial(str, inputs), (failing,), can_do_without=key == "can")
        for key in ("can", "cannot")
    ]
    results = {ended.key: ended.result for ended in run_jobs(jobs, Cache(tmp_path), InThisProcess())}
    assert results["can"] == "()" and results["cannot"].job == "the market"

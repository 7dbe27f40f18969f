"""Linked days as jobs: what is shared, what resumes and what fails together."""

import os
import signal

import pandas as pd
import pytest
from study_workspace import DAYS, Workspace, ended_afterwards, wait_until

from runner.sweep import jobs

pytest_plugins = ["study_fixtures"]
LINKED = "carry_over=true", "model=da_target"


def test_a_failed_day_fails_the_rest_of_its_run_which_then_resumes_there(workspace, monkeypatch):
    solved, variant_day, broken = [], jobs.variant_day, {(DAYS[1], "da_target")}

    def recorded(case, settings, variant, name, *others):
        solved.append((str(case.first_day), name))
        if solved[-1] in broken:
            raise RuntimeError("no luck")
        return variant_day(case, settings, variant, name, *others)

    monkeypatch.setattr(jobs, "variant_day", recorded)
    linked = *LINKED, "past_midnight_hours=12"
    assert workspace.run(*linked) == 1
    summary = workspace.table()
    assert summary["status"].tolist() == ["ok", "ok", "ok", "failed", "ok", "failed"]
    assert f"da_target on {DAYS[1]}" in summary["reason"].iloc[-1] and set(summary["run_start"]) == {DAYS[0]}
    solved.clear(), broken.clear()
    assert workspace.run(*linked) == 0
    assert solved == [(day, "da_target") for day in DAYS[1:]]

    # The first day of a shorter run sees the same hours, but the second is then its last.
    solved.clear()
    assert workspace.run(*linked, f"day={DAYS[0]}..{DAYS[1]}", "output_dir=short") == 0
    assert {day for day, _ in solved} == {DAYS[1]}


def test_day_ahead_markets_are_linked_too(workspace):
    for name, carry_over in (("apart", "false"), ("linked", "true")):
        assert (
            workspace.run("task=day_ahead", f"carry_over={carry_over}", f"output_dir={name}", "detail=true")
            == 0
        )
    apart, linked = (workspace.table("psh_schedule", name) for name in ("apart", "linked"))
    stored_mwh = (0.9 * linked["pump_mw"] - linked["generate_mw"] / 0.9).cumsum()
    assert linked["level_mwh"].tolist() == pytest.approx((100 + stored_mwh).tolist(), abs=1e-5)
    assert linked["level_mwh"].iloc[-1] == pytest.approx(100) == apart["level_mwh"].iloc[23]
    assert linked["level_mwh"].iloc[23] != pytest.approx(100)
    assert pd.read_csv(workspace.folder / "linked/flows.csv").empty


def test_drawn_outages_are_part_of_the_cache_keys(workspace):
    header = "name,max_mw,cost_usd_per_mwh,must_run,forced_outage_rate,repair_hours"
    workspace.write({"case/units.csv": f"{header}\nbase,300,10,yes,0.3,5\npeak,900,90,yes,,\n"})
    words = f"day={DAYS[0]}", "model=perfect", "detail=true"
    assert workspace.run("-m", *words, "outages.draw=true", "outages.seed=0,1") == 0
    assert workspace.run(*words, "output_dir=none") == 0
    units = [
        workspace.table("unit_schedule", name)
        for name in ("none", "out/outages.seed-0", "out/outages.seed-1")
    ]
    by_model = [each.groupby("model")["available_mw"].agg(tuple) for each in units]
    assert [each.nunique() for each in by_model] == [1, 1, 1]
    assert len({each.iloc[0] for each in by_model}) == 3


@pytest.mark.slow
def test_a_killed_run_resumes_at_its_last_finished_day(workspace, tmp_path):
    hold = workspace.script("hold", DAYS[-1])
    with ended_afterwards(workspace.start("carry_over=true", "parallel.n_jobs=1")) as command:
        wait_until(lambda: DAYS[-1] in dict(workspace.fits()), command)
        os.kill(command.pid, signal.SIGKILL)
    before = workspace.cached()
    assert (workspace.folder / f"out/jobs/{DAYS[1]}_1.npz").exists()
    hold.unlink()
    unbroken = Workspace.create(tmp_path / "unbroken")
    assert workspace.run("carry_over=true") == 0 == unbroken.run("carry_over=true")
    assert workspace.results() == unbroken.results()
    assert before.items() <= workspace.cached().items()

"""A real Dask scheduler and two workers on loopback, none of which sees the user's folder."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest
from study_workspace import DAYS, Workspace, ended_afterwards, refusing_port, wait_until

pytest_plugins = ["study_fixtures"]

cluster = pytest.importorskip("runner.sweep.cluster")

# The same forecaster, with a file that only the client has and a helper that only a worker imports.
_LATE_HELPER = {
    "conf/forecast/scripted.yaml": "_target_: late.Late",
    "noise.txt": "10",
    "kit/helper.py": "TIMES = 1",
    "late.py": """\
from study_plugin import Scripted

NOISE = float(open("noise.txt").read())

class Late(Scripted):
    def fit(self, history):
        from kit.helper import TIMES
        return Scripted(NOISE * TIMES).fit(history)
""",
}


def _dask(folder, environment, *words):
    folder.mkdir()
    command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
    return ended_afterwards(process)


def _address(scheduler_file):
    with suppress(OSError, ValueError):
        return json.loads(scheduler_file.read_text())["address"]


@pytest.mark.slow
def test_results_equal_a_local_run_when_a_worker_is_killed(workspace, unbroken, tmp_path):
    hold, environment = workspace.script("hold", DAYS[1]), workspace.environment
    workspace.write(_LATE_HELPER)
    with ExitStack() as running:
        words = "scheduler", "--port", "0", "--scheduler-file", "address.json"
        scheduler = running.enter_context(_dask(tmp_path / "scheduler", environment, *words))
        address = wait_until(lambda: _address(tmp_path / "scheduler/address.json"), scheduler)
        words = "worker", address, "--nthreads", "1", "--no-nanny"
        workers = [running.enter_context(_dask(tmp_path / name, environment, *words)) for name in "ab"]
        command = workspace.start("parallel=dask", f"parallel.address={address}")
        with ended_afterwards(command):
            victim = wait_until(lambda: dict(workspace.fits()).get(DAYS[1]), command, *workers)
            (survivor,) = {worker.pid for worker in workers} - {victim}
            os.kill(victim, signal.SIGKILL)
            hold.unlink()
            output = command.communicate(timeout=300)[0]
    assert command.returncode == 0, output
    assert workspace.results() == unbroken.results()
    assert [process for day, process in workspace.fits() if day == DAYS[1]] == [victim, survivor]
    assert [path.name for name in "ab" for path in (tmp_path / name).iterdir()] == ["log", "log"]


@pytest.mark.slow
def test_a_killed_linked_run_resumes_at_its_last_finished_day(workspace, tmp_path):
    hold, environment = workspace.script("hold", DAYS[-1]), workspace.environment
    with ExitStack() as running:
        words = "scheduler", "--port", "0", "--scheduler-file", "address.json"
        scheduler = running.enter_context(_dask(tmp_path / "scheduler", environment, *words))
        address = wait_until(lambda: _address(tmp_path / "scheduler/address.json"), scheduler)
        running.enter_context(
            _dask(tmp_path / "a", environment, "worker", address, "--nthreads", "1", "--no-nanny")
        )
        words = "carry_over=true", "parallel=dask", f"parallel.address={address}"
        with ended_afterwards(workspace.start(*words)) as command:
            wait_until(lambda: DAYS[-1] in dict(workspace.fits()), command)
            os.kill(command.pid, signal.SIGKILL)
        before = workspace.cached()
        assert (workspace.folder / f"out/jobs/{DAYS[1]}_1.npz").exists()
        hold.unlink()
        with ended_afterwards(workspace.start(*words)) as command:
            output = command.communicate(timeout=300)[0]
    assert command.returncode == 0, output
    unbroken = Workspace.create(tmp_path / "unbroken")
    assert unbroken.run("carry_over=true") == 0 and workspace.results() == unbroken.results()
    assert before.items() <= workspace.cached().items()


def test_a_missing_scheduler_is_bad_input(workspace, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with refusing_port() as port:
        assert workspace.run("parallel=dask", f"parallel.address=tcp://127.0.0.1:{port}") == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err
    assert not (workspace.folder / "out").exists()


def test_a_worker_with_other_code_refuses_its_job():
    assert "other versions" in cluster._run_sent(b"", "another release").cause

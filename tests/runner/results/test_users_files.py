"""No task replaces or deletes a file that it did not write, and no edit of its own files is lost."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from mlflow_stores import files_in
from places import STORED
from study_workspace import DAYS, Workspace

from runner.formats.tables.writing import SCRATCH_SUFFIX
from runner.results import ownership
from runner.results.ownership import LEDGER, UsersFileError
from runner.tracking.marks import write_receipt

pytest_plugins = ["study_fixtures"]

ONE_DAY = f"day={DAYS[0]}"
PRICES = "prices.path=prices.csv parallel.n_jobs=1"
COMMANDS = {
    "simulate": f"{ONE_DAY} detail=true",
    "day_ahead": f"task=day_ahead {ONE_DAY}",
    "scaling": f"task=scaling {ONE_DAY} scaling.scenarios=[2]",
    "grid": f"-m task=day_ahead {ONE_DAY} pricing=lmp,elmp",
    "prices": f"task=prices {PRICES}",
    "grid of prices": f"-m task=prices {PRICES} prices.timezone=UTC,+01:00",
    "backtest": f"task=backtest {PRICES} backtest.start=2030-01-11 backtest.end=2030-01-11 detail=true",
    "advise": f"task=advise {PRICES} advise.time=2030-01-11T12:00",
    "export": "task=export",
}


@pytest.fixture
def finished(unbroken, tmp_path):
    return Workspace(shutil.copytree(unbroken.folder, tmp_path / "copy"))


def _write_prices(path):
    times = pd.date_range("2030-01-01", periods=24 * 12, freq="h", name="time")
    day_ahead = 40 - 20 * np.cos(2 * np.pi * times.hour / 24)
    prices = {"da_lmp": day_ahead, "rt_lmp": day_ahead + np.sin(np.arange(len(times))), "comment": "mine"}
    pd.DataFrame(prices, times).to_csv(path)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_users_file_with_the_name_of_any_result_is_refused_and_nothing_is_left(workspace, capsys, command):
    _write_prices(workspace.folder / "prices.csv")
    words, out = COMMANDS[command].split(), workspace.folder / "out"
    assert workspace.run(*words, report=command in ("simulate", "scaling")) == 0
    names = [name for name in files_in(out) if "figures/" not in name and ".psh-lac" not in name]
    assert len(names) > 3
    if command == "grid of prices":  # Its other run would go on and leave results.
        names = [name for name in names if "/" not in name]
    shutil.rmtree(workspace.folder / "outputs", ignore_errors=True)
    fits = workspace.fits()
    for name in names:
        shutil.rmtree(out)
        workspace.write({f"out/{name}": "mine"})
        assert workspace.run(*words) == 2, name
        assert "output_dir" in capsys.readouterr().err
        assert files_in(out) == {name: b"mine"}
    assert not workspace.cached()
    assert command == "advise" or workspace.fits() == fits


def test_task_prices_keeps_its_own_input(workspace, capsys):
    _write_prices(workspace.folder / "prices.csv")
    before = files_in(workspace.folder)
    assert workspace.run("task=prices", "prices.path=prices.csv", "output_dir=.") == 2
    assert "would replace prices.csv" in capsys.readouterr().err
    assert files_in(workspace.folder) == before


def test_a_result_that_became_the_input_is_kept(workspace, capsys):
    _write_prices(workspace.folder / "prices.csv")
    assert workspace.run("task=prices", "prices.path=prices.csv") == 0
    before = files_in(workspace.folder / "out")
    assert workspace.run("task=prices", "prices.path=out/prices.csv") == 2
    assert "prices.path was prices.csv and is now out/prices.csv" in capsys.readouterr().err
    assert files_in(workspace.folder / "out") == before


def test_an_input_in_an_emptied_result_folder_is_the_users(workspace):
    _write_prices(workspace.folder / "prices.csv")
    assert workspace.run("task=prices", "prices.path=prices.csv") == 0
    for path in workspace.folder.glob("out/[!.]*.*"):
        path.unlink()
    mine = shutil.copy(workspace.folder / "prices.csv", workspace.folder / "out/prices.csv")
    assert workspace.run("task=prices", "prices.path=out/prices.csv") == 2
    assert mine.read_bytes() == (workspace.folder / "prices.csv").read_bytes()


def test_results_go_beside_other_files_and_stay_there_on_a_rerun(workspace, unbroken):
    mine = ["notes.txt", ".lock", "prices.csv", "jobs/run.sh", "figures/savings.svg", "figures/map.svg"]
    mine.append(f"other/.summary.csv.0{SCRATCH_SUFFIX}")  # Another command is writing this one.
    workspace.write({f"out/{name}": "mine" for name in mine})
    assert workspace.run(report=True) == 0
    (workspace.folder / "out/summary.csv").unlink()
    assert workspace.run() == 0
    assert workspace.results() == unbroken.results()
    assert [name for name in mine if (workspace.folder / "out" / name).read_text() != "mine"] == []


def test_a_file_in_place_of_a_subfolder_is_refused_before_any_solve(workspace, capsys):
    workspace.write({"out/jobs": "mine"})
    assert workspace.run() == 2
    assert "out/jobs" in capsys.readouterr().err and not workspace.cached()


def test_a_refusal_keeps_an_empty_folder_that_the_user_made(workspace):
    (workspace.folder / "out").mkdir()
    assert workspace.run("task=prices", "prices.path=missing.csv") == 2
    assert list((workspace.folder / "out").iterdir()) == []


def test_each_edit_of_a_result_is_kept_when_it_is_written_anew(finished, unbroken, capsys):
    for text in ("first edit", "second edit"):
        finished.write({"out/summary.csv": text})
        assert finished.run() == 0
    assert "It is kept as out/summary.csv.edited2." in capsys.readouterr().err
    assert finished.results() == unbroken.results()
    backups = {path.name: path.read_text() for path in finished.folder.rglob("*.edited*")}
    assert backups == {"summary.csv.edited": "first edit", "summary.csv.edited2": "second edit"}


def test_task_report_keeps_a_users_page_and_an_edit_of_its_own(finished):
    finished.write({"out/report.html": "mine"})
    assert finished.run("task=report") == 2
    assert (finished.folder / "out/report.html").read_text() == "mine"

    (finished.folder / "out/report.html").unlink()
    assert finished.run("task=report") == 0
    finished.write({"out/report.html": "edited", "out/figures/savings.svg": "edited"})
    assert finished.run("task=report") == 0
    assert [path.read_text() for path in finished.folder.rglob("*.edited")] == ["edited"] * 2


def test_a_kill_just_before_a_file_appears_leaves_a_study_that_resumes(workspace, unbroken, monkeypatch):
    enter = ownership._enter

    def killed_at_a_table(folder, line):
        enter(folder, line)
        if "profits.csv" in line:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ownership, "_enter", killed_at_a_table)
        assert workspace.run() == 130
    assert workspace.run() == 0
    assert workspace.results() == unbroken.results() and not list(workspace.folder.rglob("*.edited"))


def test_a_folder_without_its_hidden_files_resumes(finished, unbroken):
    for name in (LEDGER, "windows.csv", f"jobs/{DAYS[1]}_1.npz"):
        (finished.folder / "out" / name).unlink()
    assert finished.run() == 0
    assert finished.results() == unbroken.results() and not list(finished.folder.rglob("*.edited"))


def test_a_folder_of_version_1_is_rewritten_and_only_its_edits_are_backed_up(workspace):
    shutil.unpack_archive(STORED / "mlflow_v1/files.zip", workspace.folder)
    study = workspace.folder / "study"
    record = json.loads((study / "study.json").read_text())
    edits = {"study/profits.csv": "edited", "study/figures/savings.svg": "edited"}
    workspace.write(edits | {"study/study.json": json.dumps(record | {"status": "running"})})
    assert workspace.run("task=report", "output_dir=study") == 0
    backups = {name: content for name, content in files_in(study).items() if name.endswith(".edited")}
    assert backups == {"profits.csv.edited": b"edited", "figures/savings.svg.edited": b"edited"}


def test_a_users_file_with_the_name_of_mlflows_receipts_is_kept(tmp_path):
    (tmp_path / ".mlflow.json").write_text("mine")
    with pytest.raises(UsersFileError):
        write_receipt(tmp_path, "store", {"runs": ["1"]})
    assert (tmp_path / ".mlflow.json").read_text() == "mine"

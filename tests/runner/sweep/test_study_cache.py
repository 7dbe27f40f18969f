"""The cache cannot lie, and a folder holds one study."""

import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from study_workspace import DAYS, Workspace

from runner.results import storage
from runner.sweep import graph, study

pytest_plugins = ["study_fixtures"]

ONE_DAY = f"day={DAYS[0]}"
KINDS = ("day_ahead", "prices", "forecasts", "result")


@pytest.fixture
def finished(unbroken, tmp_path):
    return Workspace(shutil.copytree(unbroken.folder, tmp_path / "copy"))


def _new_entries(workspace, *words):
    """How many day-ahead markets, history days, forecasts and results a command had to compute."""
    before = workspace.cached()
    assert workspace.run(ONE_DAY, "output_dir=other", *words) == 0
    return tuple(len(workspace.cached(kind).items() - before.items()) for kind in KINDS)


def test_shared_work_is_done_once(unbroken):
    assert [len(unbroken.cached(kind)) for kind in KINDS] == [3, 4, 3, 6]


@pytest.mark.parametrize(
    ("change", "computed"),
    [
        ("parallel.n_jobs=3", (0, 0, 0, 0)),
        ("model=robust", (0, 0, 0, 1)),
        ("tail=extensive", (0, 0, 0, 1)),
        ("seed=1", (0, 0, 1, 1)),
        ("scenarios=6", (0, 0, 1, 1)),
        ("forecast.noise_usd_per_mwh=3", (0, 0, 1, 1)),
        ("history.days=2", (0, 1, 1, 1)),
        ("lac.window_hours=23", (0, 0, 0, 2)),
        ("penalties.unserved_usd_per_mwh=5000", (1, 2, 1, 2)),
    ],
)
def test_a_setting_recomputes_just_what_depends_on_it(finished, change, computed):
    assert _new_entries(finished, change) == computed


@pytest.mark.parametrize(("day", "computed"), [(DAYS[0], (1, 1, 1, 2)), ("2030-01-06", (0, 0, 0, 0))])
def test_keys_follow_the_contents_of_the_days_used(finished, day, computed):
    path = finished.folder / "case/actual.csv"
    actual = pd.read_csv(path)
    actual.loc[actual["time"].str.startswith(f"{day} 12"), "load_mw"] += 0.1
    actual.to_csv(path, index=False)
    assert _new_entries(finished) == computed


def test_intraday_forecasts_recompute_just_the_model_and_days_that_read_them(finished):
    model, header = (
        ("model=recommended", "model.error_days=2", "lac.window_hours=6"),
        finished.folder / "case/system.yaml",
    )

    def level_mwh_before_the_last_window():
        return finished.table("psh_schedule", "other").query("model == 'recommended'")["level_mwh"].iloc[17]

    def with_issue_for(day):
        dear_night = "".join(f"{DAYS[0]} 00:00,{DAYS[0]} {hour}:00,600\n" for hour in range(20, 24))
        rows = f"issued,time,load_mw\n{dear_night}{day} 00:00,{day} 22:00,300\n"
        finished.write({"case/intraday.csv": rows})
        shutil.rmtree(finished.folder / "other")
        return _new_entries(finished, *model)

    assert _new_entries(finished, *model) == (0, 0, 0, 2)
    without_mwh = level_mwh_before_the_last_window()
    header.write_text(header.read_text() + "intraday: true\n")
    assert with_issue_for("2030-01-05") == (0, 0, 0, 1)
    assert level_mwh_before_the_last_window() > without_mwh + 1
    assert with_issue_for("2030-01-06") == (0, 0, 0, 0)
    assert with_issue_for("2030-01-01") == (0, 0, 0, 1)


def test_keys_follow_a_plugins_source(finished):
    path = finished.folder / "conf/study_plugin.py"
    path.write_text(path.read_text().replace("/ 100", "/ 5"))
    assert _new_entries(finished) == (0, 0, 1, 1)


def test_keys_follow_our_own_code(finished, monkeypatch):
    for module in (graph, study):
        monkeypatch.setattr(module, "code_version", lambda: "another release")
    assert _new_entries(finished) == (1, 2, 1, 2)


def test_truncated_files_are_recomputed(finished, unbroken):
    for path in [
        *finished.cached(),
        *finished.folder.glob("out/**/*.npz"),
        finished.folder / "out/profits.csv",
    ]:
        path.write_bytes(path.read_bytes()[:-30])
    assert finished.run() == 0
    assert finished.results() == unbroken.results()
    assert all(storage.read_arrays(path) for path in finished.folder.rglob("*.npz"))


def test_a_changed_byte_is_noticed(tmp_path):
    storage.save(tmp_path / "entry.npz", np.random.default_rng(0).random(1000))
    stored = bytearray((tmp_path / "entry.npz").read_bytes())
    stored[len(stored) // 2] ^= 1
    (tmp_path / "entry.npz").write_bytes(stored)
    assert storage.load(tmp_path / "entry.npz") is None


def test_nothing_stored_is_a_pickle(unbroken):
    files = [path for name in ("out", "outputs") for path in (unbroken.folder / name).rglob("*.*")]
    assert {path.suffix for path in files} <= {".npz", ".csv", ".json", ".yaml", ""}
    for path in unbroken.folder.rglob("*.npz"):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                assert not np.lib.format.read_array(archive.open(name), allow_pickle=False).dtype.hasobject


def test_a_repeat_computes_nothing_and_imports_no_heavy_library(finished):
    (finished.folder / "out/report.html").touch()
    before = {path: path.stat().st_mtime_ns for path in finished.folder.glob("out*/**/*.[cjn]*")}
    command = [sys.executable, "-X", "importtime", "-m", "runner", "experiment=small"]
    repeat = subprocess.run(command, cwd=finished.folder, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in repeat.stderr.splitlines()}
    assert "pandas" in imported
    assert not imported & {"cvxpy", "mlflow", "statsmodels", "matplotlib", "distributed"}
    assert "Table I." in repeat.stdout
    assert before and before == {path: path.stat().st_mtime_ns for path in before}


def test_other_settings_are_refused_in_a_used_folder(finished, unbroken, capsys):
    assert finished.run("seed=7") == 2
    assert "seed was 0 and is now 7" in capsys.readouterr().err
    assert finished.results() == unbroken.results()


def test_the_default_folder_is_one_for_each_study(finished):
    for change in ("seed=0", "parallel.n_jobs=2", "seed=1"):
        assert finished.run(ONE_DAY, "output_dir=null", change) == 0
    assert len(list(finished.folder.glob(f"outputs/small_stochastic_{DAYS[0]}_*/summary.csv"))) == 2

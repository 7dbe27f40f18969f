"""Keys cover the data files and folders that a plug-in's settings name."""

import shutil

import pandas as pd
import pytest
from study_tails import STUDY, cost_usd, expected_usd, tail_of

from runner.plugins.importing import command_scope
from runner.plugins.loading import load

pytest_plugins = ["study_fixtures"]

TOP = "from glob import glob\nfrom pathlib import Path"
# The setting, the file that holds the factor, and how the plug-in finds that file.
LAYOUTS = {
    "file": ("factor.txt", "factor.txt", "Path(self.rule)"),
    "nested": ("{files: [data/factor.txt]}", "data/factor.txt", "Path(self.rule['files'][0])"),
    "folder": ("data", "data/deep/factor.txt", "Path(self.rule, 'deep/factor.txt')"),
    "pattern": ("data/*.txt", "data/factor.txt", "Path(glob(self.rule)[0])"),
    "beside the code": ("factor.txt", "conf/factor.txt", "Path(__file__).with_name(self.rule)"),
}
FORECASTER = """\
from pathlib import Path
from forecasting import Forecast

class Shifted:
    min_history_days = 1

    def __init__(self, path):
        self.shift = float(Path(path).read_text())

    def fit(self, history):
        return self

    def forecast(self, history, scenarios, seed):
        point = history.day_ahead[history.hours :] + self.shift
        return Forecast(point, point[None].repeat(scenarios, axis=0))
"""


def _write_model(workspace, setting, file, finding):
    plugin = tail_of(f"int({finding}.read_text())", TOP)
    model = f"_target_: mine.Mine\nrule: {setting}"
    workspace.write({"conf/mine.py": plugin, "conf/model/mine.yaml": model, file: "1"})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_of_a_models_data_gives_the_new_result(workspace, layout):
    _write_model(workspace, *LAYOUTS[layout])
    expected = expected_usd(workspace)
    assert cost_usd(workspace, "first") == expected[1]
    workspace.write({LAYOUTS[layout][1]: "-1"})
    assert cost_usd(workspace, "second") == expected[-1]


def test_the_refusal_of_a_used_folder_names_the_file_that_changed(workspace, capsys):
    _write_model(workspace, *LAYOUTS["file"])
    assert workspace.run(*STUDY) == 0
    workspace.write({"factor.txt": "-1"})
    assert workspace.run(*STUDY) == 2
    assert "file/factor.txt was" in capsys.readouterr().err


@pytest.mark.parametrize("output_dir", ["out", ".", "null"])
def test_a_data_folder_may_hold_the_runs_own_results_and_cache(workspace, output_dir):
    _write_model(workspace, ".", "factor.txt", "Path(self.rule, 'factor.txt')")
    words = *STUDY, f"output_dir={output_dir}", "cache_dir=kept"
    assert workspace.run(*words) == 0
    before = set(workspace.folder.rglob("*.npz"))
    assert workspace.run(*words) == 0
    assert before and set(workspace.folder.rglob("*.npz")) == before


def test_the_key_follows_contents_and_not_places_or_separators(workspace, monkeypatch):
    _write_model(workspace, *LAYOUTS["folder"])

    def loaded(folder):
        monkeypatch.chdir(folder)
        monkeypatch.syspath_prepend(folder / "conf")
        with command_scope():
            return load({"_target_": "mine.Mine", "rule": ["data", "/", "*", "", "median"]})

    first = loaded(workspace.folder)
    assert list(first.data_hashes) == ["data"]
    assert loaded(shutil.copytree(workspace.folder, workspace.folder.with_name("moved"))).key == first.key


@pytest.mark.parametrize(
    ("words", "table", "column"),
    [
        ("task=advise advise.time=2030-01-11T12:00", "path", "point"),
        ("task=backtest backtest.start=2030-01-11 backtest.end=2030-01-11", "forecasts", "point"),
    ],
)
def test_an_edit_of_a_forecasters_data_reaches_the_owners_tasks(workspace, words, table, column):
    times = pd.date_range("2030-01-01", periods=24 * 12, freq="h", name="time")
    pd.DataFrame({"da_lmp": 30.0 + times.hour, "rt_lmp": 40.0}, times).to_csv(workspace.folder / "prices.csv")
    workspace.write({"conf/shifted.py": FORECASTER})
    workspace.write({"conf/forecast/shifted.yaml": "_target_: shifted.Shifted\npath: shift.txt"})
    for shift in ("0", "5"):
        workspace.write({"shift.txt": shift})
        settings = "prices.path=prices.csv", "forecast=shifted", "parallel.n_jobs=1", "output_dir=null"
        assert workspace.run(*words.split(), *settings) == 0
    low, high = sorted(
        pd.read_csv(path)[column][0] for path in workspace.folder.glob(f"outputs/*/{table}.csv")
    )
    assert high - low == pytest.approx(5)

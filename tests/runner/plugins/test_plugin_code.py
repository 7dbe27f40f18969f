"""Keys cover all the user's code that a plug-in imports, and jobs run the code that their key covers."""

import os
import pickle
import py_compile
import sys
from operator import methodcaller

import pandas as pd
import pytest
from places import HELPERS
from study_tails import MODEL, STUDY, cost_usd, expected_usd, tail_of

from runner import InputError
from runner.plugins.importing import command_scope
from runner.plugins.loading import load
from runner.plugins.shipping import call_unpacked

pytest_plugins = ["study_fixtures"]

SOUND, UPSIDE_DOWN = "FACTOR = +1\n", "FACTOR = -1\n"
# The file that holds FACTOR, the plug-in, and any other files.
LAYOUTS = {
    "working folder": ("helper.py", tail_of("helper.FACTOR", "import helper"), {}),
    "search path": ("../lib/helper.py", tail_of("FACTOR", "from helper import *"), {}),
    "through another": ("conf/deep.py", tail_of("a.FACTOR", "import a"), {"a.py": "from deep import FACTOR"}),
    "relative": (
        "../lib/kit/parts/deep.py",
        tail_of("kit.factor()", "import kit"),
        {"../lib/kit/__init__.py": "def factor():\n    from .parts import deep\n    return deep.FACTOR"},
    ),
    "split namespace": (
        "../lib/kit/deep.py",
        tail_of("near.deep.FACTOR", "from kit import near"),
        {"kit/near.py": "from . import deep"},
    ),
    "inside a method": ("helper.py", tail_of("helper.FACTOR", inside="import helper"), {}),
    "literal name": (
        "kit/a.py",
        tail_of("load('kit.a').FACTOR", "from importlib import import_module as load"),
        {},
    ),
    "computed name": ("helper.py", tail_of("__import__('repleh'[::-1]).FACTOR"), {}),
    "name with a prefix": (
        "kit/v1.py",
        tail_of("il.import_module(f'kit.v{1}').FACTOR", "import importlib as il"),
        {},
    ),
    "name from a setting": (
        "rules/a.py",
        tail_of("il.import_module(self.rule).FACTOR", "import importlib as il"),
        {},
    ),
    "unseen at the top": ("helper.py", tail_of("helper.FACTOR", "exec('import helper')"), {}),
    "own search path": (
        "far/a.py",
        tail_of("a.FACTOR", "import sys; sys.path.insert(0, 'far')", "import a"),
        {},
    ),
    "own models.py": ("models.py", tail_of("models.FACTOR", inside="import models"), {}),
    "own models folder": ("models/_a.py", tail_of("FACTOR", "from models._a import FACTOR"), {}),
    "own module with the name of a folder of ours": (
        "models/tails.py",
        tail_of("FACTOR", "from models.tails import FACTOR"),
        {},
    ),
    "own folder with the name of ours": (
        "models/system/mine.py",
        tail_of("mine.FACTOR", inside="from models.system import mine"),
        {"models/__init__.py": ""},
    ),
    "own models.py after a copy of ours": (
        "models.py",
        tail_of("models.FACTOR", "import models"),
        {"../lib/models/__init__.py": "", "../lib/runner/simulation/__init__.py": ""},
    ),
    "own conf folder": ("conf/helper.py", tail_of("helper.FACTOR", "from conf import helper"), {}),
}


@pytest.fixture
def folder(workspace, monkeypatch):
    """The workspace, with the search path that the command would have."""
    before = [place for place in sys.path if place != str(HELPERS)]
    monkeypatch.setattr(sys, "path", [*before, str(workspace.folder.parent / "lib"), str(workspace.folder)])
    workspace.write({"conf/model/mine.yaml": MODEL})
    return workspace


def _planned(workspace, files_at_hand=False):
    """The plug-in's key, and its factor on a worker, which by default sees none of the user's files."""
    with command_scope(), pytest.MonkeyPatch.context() as patch:
        patch.chdir(workspace.folder)
        patch.setattr(sys, "path", [*sys.path, str(workspace.folder / "conf")])
        model = load({"_target_": "mine.Mine", "rule": "rules.a"})
        sent = pickle.dumps(model.packed)
    away = workspace.folder.parent.rename(f"{workspace.folder.parent}{'' if files_at_hand else '-away'}")
    try:
        return model.key, call_unpacked(methodcaller("factor"), pickle.loads(sent))
    finally:
        away.rename(workspace.folder.parent)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edited_helper_changes_the_key_and_reaches_the_worker(folder, layout):
    helper, plugin, others = LAYOUTS[layout]
    folder.write({helper: SOUND, "conf/mine.py": plugin, **others})
    key, factor = _planned(folder)
    assert (key, 1) == _planned(folder) and factor == 1
    folder.write({helper: UPSIDE_DOWN})
    new_key, factor = _planned(folder)
    assert new_key != key and factor == -1


@pytest.mark.slow
def test_an_edited_helper_gives_new_results_in_a_new_folder(folder, capsys):
    folder.write({"helper.py": SOUND, "conf/mine.py": LAYOUTS["working folder"][1]})
    by_factor = expected_usd(folder)
    assert cost_usd(folder, "out") == by_factor[1]
    folder.write({"helper.py": UPSIDE_DOWN})
    assert folder.run(*STUDY) == 2
    assert "plugin/mine was" in capsys.readouterr().err
    assert cost_usd(folder, "other") == by_factor[-1]


def test_keys_follow_the_code_of_a_nested_target(folder):
    node = {"_target_": "runner.DaTarget", "penalty_usd_per_mwh": {"_target_": "helper.price"}}
    found = []
    for usd in (3, 4):
        folder.write({"helper.py": f"def price():\n    return {usd}"})
        with command_scope():
            found.append(load(node))
    assert [model.instance.penalty_usd_per_mwh for model in found] == [3, 4] and found[0].key != found[1].key


def test_a_command_reads_again_what_its_process_loaded_before(folder):
    folder.write({"helper.py": SOUND, "mine.py": LAYOUTS["working folder"][1]})
    with command_scope():
        load({"_target_": "mine.Mine", "rule": "rules.a"})
        folder.write({"helper.py": UPSIDE_DOWN})
        assert cost_usd(folder, "out") == expected_usd(folder)[-1]


def test_code_that_is_not_imported_changes_no_key(folder):
    folder.write({"kit/v1.py": SOUND, "conf/mine.py": LAYOUTS["name with a prefix"][1]})
    before = _planned(folder)
    folder.write({"plots.py": "", "kit/other.py": "", "models.py": ""})
    assert _planned(folder) == before


def test_keys_follow_an_installed_helper(folder):
    sys.path.insert(0, str(folder.folder / "site-packages"))
    folder.write({"conf/mine.py": tail_of("1", "def later():\n    import kit")})
    folder.write({"site-packages/kit/__init__.py": ""})
    before = _planned(folder)
    folder.write({"site-packages/kit/deep.py": SOUND})
    assert _planned(folder) != before


def test_keys_follow_the_imports_of_a_package_installed_from_a_folder(folder):
    sys.path.insert(0, str(folder.folder / "site-packages"))
    folder.write({"conf/mine.py": tail_of("1", "def later():\n    import kit")})
    files = {"kit/__init__.py": "import deep", "deep.py": SOUND}
    files |= {"kit-1.dist-info/direct_url.json": "{}", "kit-1.dist-info/RECORD": "kit/__init__.py,,"}
    folder.write({f"site-packages/{name}": text for name, text in files.items()})
    before = _planned(folder)
    folder.write({"site-packages/deep.py": UPSIDE_DOWN})
    assert _planned(folder) != before


@pytest.mark.parametrize(
    ("statement", "edited"),
    [
        ("exec(open('far/a.py').read())", "far/a.py"),
        ("exec(open('far/a.py').read())", "helper.py"),
        ("exec((Path(__file__).parents[1] / 'far' / 'a.py').read_text())", "far/a.py"),
        ("runpy.run_path(f'far/{self.rule}.py')", "far/a.py"),
    ],
)
def test_keys_follow_a_script_that_is_run_by_its_path(folder, statement, edited):
    plugin = tail_of("1", f"def later(self):\n    {statement}")
    folder.write({"conf/mine.py": plugin, "far/a.py": "import helper", "helper.py": SOUND})
    before = _planned(folder)
    assert _planned(folder) == before
    folder.write({edited: UPSIDE_DOWN})
    assert _planned(folder) != before


def test_an_import_that_no_key_can_cover_is_refused(folder):
    folder.write({"helper.py": SOUND, "conf/mine.py": tail_of("1", inside="exec('import helper')")})
    with pytest.raises(InputError, match=r"mine\.py imports helper .* Add `import helper`"):
        _planned(folder, files_at_hand=True)


def test_a_stale_pyc_file_is_not_run(folder):
    folder.write({"helper.py": UPSIDE_DOWN, "conf/mine.py": LAYOUTS["working folder"][1]})
    helper = folder.folder / "helper.py"
    py_compile.compile(helper, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    before = helper.stat()
    helper.write_text(SOUND)
    os.utime(helper, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert _planned(folder, files_at_hand=True)[1] == 1


@pytest.mark.slow
def test_an_edit_during_a_study_does_not_reach_its_workers(folder):
    edit = f"open('helper.py', 'w').write({UPSIDE_DOWN!r}); import helper"
    folder.write({"helper.py": SOUND, "conf/mine.py": tail_of("helper.FACTOR", inside=edit)})
    assert cost_usd(folder, "out", "parallel.n_jobs=1", processes=True) == expected_usd(folder)[1]


def test_an_installed_plugin_travels_with_its_package(folder):
    sys.path.insert(0, str(folder.folder / "site-packages"))
    plugin = tail_of("FACTOR", inside="from .deep import FACTOR")
    folder.write({"site-packages/kit/__init__.py": plugin, "site-packages/kit/deep.py": SOUND})
    with command_scope():
        assert set(load({"_target_": "kit.Mine"}).plugin.reach.modules) == {"kit", "kit.deep"}


_FORECASTER = """\
import numpy as np
from forecasting import Forecast

class Flat:
    min_history_days = 1

    def fit(self, history):
        return self

    def forecast(self, history, scenarios, seed):
        from helper import PRICE
        point = np.full_like(history.day_ahead[history.hours :], PRICE)
        return Forecast(point, np.repeat(point[None], scenarios, axis=0))
"""


def test_a_backtest_follows_its_forecasters_helper(folder):
    times = pd.date_range("2030-01-01", periods=24 * 24, freq="h", name="time")
    prices = pd.DataFrame({"da_lmp": 30.0 + times.hour, "rt_lmp": 40.0}, times)
    prices.to_csv(folder.folder / "prices.csv")
    folder.write({"conf/flat.py": _FORECASTER, "conf/forecast/flat.yaml": "_target_: flat.Flat"})
    words = (
        "task=backtest",
        "forecast=flat",
        "prices.path=prices.csv",
        "backtest.worth=false",
        "output_dir=null",
    )
    for price in (41, 47):
        folder.write({"helper.py": f"PRICE = {price}"})
        assert folder.run(*words, "backtest.start=2030-01-24") == 0
    scores = [pd.read_csv(path) for path in folder.folder.glob("outputs/backtest*/scores.csv")]
    assert sorted(table["mae"].iloc[0] for table in scores) == [1, 7]

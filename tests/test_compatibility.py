"""What version 1 promised. Add to the stored files, but never change what they hold."""

import importlib
import inspect
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from runner._cli.compose import ConfigFiles
from runner._cli.main import main
from runner._study.columns import COLUMNS

STORED = Path(__file__).parent / "stored"
CONF = Path(__file__).parents[1] / "conf"


def dotted(node, prefix=""):
    for key, value in node.items():
        yield from dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else [prefix + key]


def parameters(function):
    return [
        f"{each.name}{'' if each.default is each.empty else '='}"
        + ("" if each.kind is each.KEYWORD_ONLY else f" at {position}")
        for position, each in enumerate(inspect.signature(function).parameters.values())
        if not each.name.startswith("_")
    ]


def public_interface():
    found = {}
    for package in map(importlib.import_module, ("runner", "forecasting")):
        for name in package.__all__:
            thing, key = getattr(package, name), f"{package.__name__}.{name}"
            if not inspect.isclass(thing):
                found[key] = parameters(thing)
            elif name in ("System", "TailView", "Results"):  # Users receive these, and do not build them.
                found[key] = sorted(each for each in {*dir(thing), *thing.__annotations__} if each[0] != "_")
            elif issubclass(thing, Exception):
                found[key] = [base.__name__ for base in thing.__mro__]
            else:
                members = [each for each in dir(thing) if each[0] != "_"]
                found[key] = members if getattr(thing, "_is_protocol", False) else parameters(thing) + members
    files = ConfigFiles()
    found["config"] = sorted(dotted(files.compose(())))
    for path in sorted(CONF.glob("*/*.yaml")):
        group = path.parent.name
        keys = [] if group == "experiment" else sorted(dotted(files.node(group, path.stem)))
        found[f"{group}={path.stem}"] = keys
    for task, tables in COLUMNS.items():
        found |= {f"{task}/{table}.csv": list(columns) for table, columns in tables.items()}
    return found


def test_every_public_name_key_and_column_is_still_there():
    promised, found = json.loads((STORED / "interface_v1.json").read_text()), public_interface()
    assert set(promised) <= set(found)
    lost = {key: sorted(set(parts) - set(found[key])) for key, parts in promised.items()}
    assert {key: parts for key, parts in lost.items() if parts} == {}


@pytest.mark.parametrize("tables_lost", [False, True])
def test_results_of_format_1_open_whole(tmp_path, monkeypatch, tables_lost):
    monkeypatch.chdir(tmp_path)
    folder = Path(shutil.copytree(STORED / "results_v1", "results"))
    tables = sorted(path.name for path in folder.glob("*.csv"))
    assert len(tables) == 4
    if tables_lost:  # as after a killed study
        record = json.loads((folder / "study.json").read_text())
        (folder / "study.json").write_text(json.dumps(record | {"status": "running"}))
        for table in tables:
            (folder / table).unlink()
    assert main(["task=report", "output_dir=results", "tracking_uri=none"]) == 0
    assert "stochastic" in (folder / "report.html").read_text(encoding="utf-8")
    for table in tables:
        stored = pd.read_csv(STORED / "results_v1" / table)
        pd.testing.assert_frame_equal(pd.read_csv(folder / table)[list(stored)], stored)

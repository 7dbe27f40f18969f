"""Every shipped config composes, and the docs tell the truth about keys and columns."""

import pickle
import re
from dataclasses import MISSING, fields, replace

import numpy as np
import pytest
from places import ROOT

import runner
from runner import InputError, Options
from runner.cli.config.compose import Composer
from runner.cli.config.files import BUILT_IN, ConfigFiles
from runner.cli.config.grid import grid_points
from runner.cli.studies import StudyBuilder
from runner.results.columns import COLUMNS
from runner.settings.checking import checked, flatten
from runner.settings.config import Config
from runner.settings.options import settings_of
from runner.settings.settings import Settings
from runner.sweep.graph import JobGraph

DOCS = ROOT / "docs"
OPTIONS = sorted(f"{path.parent.name}={path.stem}" for path in BUILT_IN.glob("*/*.yaml"))
FILES = Composer(ConfigFiles())
NEEDED = {"parallel=dask": ("parallel.address=tcp://127.0.0.1:1",)}


@pytest.fixture(scope="module")
def builder():
    return StudyBuilder()


def _study(builder, *overrides, files=FILES):
    return builder.study(checked(Config, files.compose(overrides)))


@pytest.mark.parametrize("option", OPTIONS)
def test_every_config_composes(builder, option):
    config = checked(Config, FILES.compose((option, *NEEDED.get(option, ()))))
    group, name = option.split("=")
    if group in ("system", "psh", "model", "forecast", "solver", "parallel"):
        assert config.as_dict[group]["name"] == name
    on_the_demo = replace(config, system=FILES.compose(())["system"], day=None, outages=Config.outages)
    study = builder.study(on_the_demo)
    assert len(study.days) == len(range(0, config.default_days, config.day_stride))
    assert len(JobGraph(study).results(study.days[0])) == len(study.record(config.for_storing).models)


@pytest.mark.parametrize(
    ("overrides", "models"),
    [
        ([], ["stochastic"]),
        (["model=current_practice"], []),
        (["experiment=paper"], ["perfect", "deterministic", "stochastic", "robust"]),
        (["experiment=risk"], ["stochastic", "cvar_50", "cvar_80", "cvar_95", "robust"]),
        (["experiment=risk", "model=robust"], ["robust"]),
        (["model=[robust,{model:cvar,name:cvar_90,level:0.9}]"], ["robust", "cvar_90"]),
        (
            ["model=[all,da_target,robust]"],
            ["perfect", "deterministic", "stochastic", "robust", "da_target"],
        ),
    ],
)
def test_members(builder, overrides, models):
    assert [model.name for model in _study(builder, *overrides).models] == ["current_practice", *models]


@pytest.mark.parametrize(
    ("overrides", "days"),
    [
        ([], ["04-15"]),
        (["experiment=paper"], ["04-15", "04-16", "04-17", "04-18"]),
        (["experiment=paper", "day=2025-06-01"], ["06-01"]),
        (["day=[2025-07-01,2025-02-28..2025-03-01,2025-07-01]"], ["02-28", "03-01", "07-01"]),
        (["day=2025-03-01..2025-03-12", "day_stride=5"], ["03-01", "03-06", "03-11"]),
        (["day=2025-01-29"], ["01-29"]),
        (["day=2025-01-01", "model=perfect"], ["01-01"]),
    ],
)
def test_days(builder, overrides, days):
    assert _study(builder, *overrides).day_labels == [f"2025-{day}" for day in days]


def test_the_files_in_the_docs_work_from_a_users_folder(builder, tmp_path):
    for name, text in re.findall(
        r"`(conf/\S+)`:\n\n```yaml\n(.*?)```", (DOCS / "configuration.md").read_text(), re.S
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    files = ConfigFiles((tmp_path / "conf",), tmp_path / "conf/config.yaml")
    study = _study(builder, "experiment=july", files=Composer(files))
    assert [plant.name for plant in study.system.plants] == ["pond"]
    assert [model.name for model in study.models] == ["current_practice", "stochastic", "careful"]
    assert study.models[-1].instance.level == 0.95
    assert [day.day for day in study.days] == [1, 11, 21, 31]
    assert (study.settings.solver.name, study.settings.scenarios) == ("highs", 20)
    assert len(grid_points(files, ["experiment=seeds"], multirun=True)) == 10


def test_the_yaml_and_the_typed_class_have_the_same_keys_and_defaults():
    written = FILES.compose(())
    untyped = {field.name: written[field.name] for field in fields(Config) if field.default is MISSING}
    typed = Config(**untyped)
    assert flatten(written).keys() == flatten(typed.as_dict).keys()
    assert checked(Config, written) == typed


def test_options_and_config_keys_give_the_same_settings():
    words = (
        "lac.step_minutes=30 solver=highs solver.time_limit=9 history.days=3 penalties.reserve_usd_per_mwh=7"
    )
    options = Options(step_minutes=np.int64(30), solver="highs", time_limit_seconds=9, history_days=3)
    options = pickle.loads(pickle.dumps(replace(options, reserve_usd_per_mwh=np.float32(7))))
    assert settings_of(options) == checked(Config, FILES.compose(words.split())).settings != Settings()


def test_every_key_is_documented():
    page, config = (DOCS / "configuration.md").read_text(), FILES.compose(())
    on_other_pages = ("system", "psh", "model", "forecast", "plant", "backtest", "advise")
    keys = flatten({key: None if key in on_other_pages else value for key, value in config.items()})
    assert [key for key in keys if f"`{key.removesuffix('.name')}`" not in page] == []


@pytest.mark.parametrize("page", ["docs/configuration.md", "docs/formulation.md", "runner/cli/arguments.py"])
def test_every_model_is_documented(page):
    words = re.findall(r"\w+", (ROOT / page).read_text(encoding="utf-8"))
    assert {path.stem for path in BUILT_IN.glob("model/*.yaml")} - {"all", *words} == set()


def test_every_public_name_and_keyword_is_documented():
    page = (DOCS / "python.md").read_text(encoding="utf-8")
    keywords = [field.name for field in fields(Options) if field.name not in vars(Settings().penalties)]
    assert [name for name in (*runner.__all__, *keywords) if f"`{name}" not in page] == []


def test_every_column_is_documented():
    page = (DOCS / "outputs.md").read_text()
    columns = {column for files in COLUMNS.values() for names in files.values() for column in names}
    assert [column for column in columns if f"`{column}`" not in page] == []


def test_a_comment_before_an_experiments_header_is_explained(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/late.yaml").write_text("# mine\n# @package _global_\nseed: 3\n")
    with pytest.raises(InputError, match="must begin with the line"):
        Composer(ConfigFiles((tmp_path,))).compose(("experiment=late",))

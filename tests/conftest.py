import os
from pathlib import Path

import pytest

from runner.garbage import collect_seldom

collect_seldom()


@pytest.fixture(scope="session")
def data_dir():
    """Public data that is too large to ship: RTS-GMLC, pglib-uc and market prices."""
    folder = os.environ.get("PSH_LAC_DATA")
    if not folder:
        pytest.skip("set PSH_LAC_DATA to run the tests on public data")
    return Path(folder)


@pytest.fixture
def levels_held(monkeypatch):
    """No level gives way to load while it can be met, so that a market is one plain optimisation."""
    for module in ("models.clearing.load_first", "runner.simulation.rolling"):
        monkeypatch.setattr(f"{module}.plants_could_relieve", lambda *_: False)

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

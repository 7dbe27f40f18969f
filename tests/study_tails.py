"""A user's model whose result shows which value of a factor it ran with."""

import pytest
from study_workspace import DAYS

STUDY = f"day={DAYS[0]}", "model=mine", "lac.window_hours=6"
MODEL = "_target_: mine.Mine\nrule: rules.a\n"
# Water valued at day-ahead prices, and at their negative.
SOUND_USD, UPSIDE_DOWN_USD = pytest.approx(111_142, abs=20), pytest.approx(116_000, abs=1000)


def tail_of(factor, top="", inside="pass"):
    return f"""\
import runner
{top}

class Mine(runner.Variant):
    def __init__(self, rule=""):
        self.rule = rule

    def factor(self):
        {inside}
        return {factor}

    def tail(self, view):
        return view.water_values(self.factor() * view.day_ahead_prices)
"""


def cost_usd(workspace, output_dir, *words, **how):
    assert workspace.run(*STUDY, f"output_dir={output_dir}", *words, **how) == 0
    return workspace.table(output_dir=output_dir)["system_cost"].iloc[-1]

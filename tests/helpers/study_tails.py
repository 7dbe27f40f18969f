"""A user's model whose result shows which value of a factor it ran with."""

import pytest
from study_workspace import DAYS

import runner

STUDY = f"day={DAYS[0]}", "model=mine", "lac.window_hours=6"
MODEL = "_target_: mine.Mine\nrule: rules.a\n"


class _Scaled(runner.Variant):
    def __init__(self, factor):
        self.factor = factor

    def tail(self, view):
        return view.water_values(self.factor * view.day_ahead_prices)


def expected_usd(workspace):
    """The day's cost by factor, 1 or -1, found without any plug-in or cache."""
    system = runner.load_system("custom", workspace.folder / "case")
    variants = {"sound": _Scaled(1), "upside_down": _Scaled(-1)}
    summary = runner.simulate_day(system, DAYS[0], variants, runner.Options(window_hours=6)).summary
    _, sound_usd, upside_down_usd = summary["system_cost"]
    assert upside_down_usd > sound_usd + 1000
    return {1: pytest.approx(sound_usd), -1: pytest.approx(upside_down_usd)}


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

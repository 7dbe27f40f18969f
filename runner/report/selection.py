"""Which days or linked runs get figures, and how finely."""

import pandas as pd

from runner.results.reading import StoredStudy
from runner.results.statistics import WITH_HINDSIGHT, compared_models, run_savings

_ALL_SHOWN_UP_TO = 4
_MOST_POINTS = 400  # of a line; a figure is 720 points wide
_SLOT_HOURS = (1, 2, 3, 4, 6, 12)


def shown_runs(results: StoredStudy) -> dict[str, str]:
    """By their first day, each with why it was chosen. The rule shows bad ones as well as good.

    An independent day is a run of its own.
    """
    finished = set(results.finished["day"])
    starts = [start for start, days in results.runs.items() if finished.intersection(days)]
    if len(starts) <= _ALL_SHOWN_UP_TO:
        return dict.fromkeys(starts, "")
    period = "run" if results.is_linked else "day"
    models = compared_models(results.comparable)
    models = [model for model in models if model not in WITH_HINDSIGHT] or models
    runs = {model: run_savings(results.comparable, model) for model in models}
    savings = pd.DataFrame({model: each["saving_usd"] / each["days"] for model, each in runs.items()})
    ranked = savings.mean(axis=1).sort_values(kind="stable").index
    if ranked.empty:
        return {starts[0]: f"the first {period}"}
    chosen = {"median": ranked[len(ranked) // 2], "best": ranked[-1], "worst": ranked[0]}
    return {start: f"the {rank} {period}" for rank, start in chosen.items()}


def slot_hours(days: int) -> int:
    """The hours that one point of a time line averages, which keeps a long run's figures small."""
    return next((hours for hours in _SLOT_HOURS if 24 * days <= _MOST_POINTS * hours), 24)


def averaging(days: int) -> str:
    hours = slot_hours(days)
    return {1: "by hour", 24: "as daily means"}.get(hours, f"as means of {hours} hours")

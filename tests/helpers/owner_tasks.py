"""Run the plant owner's tasks on their shipped settings, without the command line."""

from importlib.resources import files

import numpy as np
import pandas as pd
import yaml

from forecasting import Forecast
from forecasting.interface import ShortHistory
from forecasting.prices.naive import DayAhead
from runner.owner import backtest, run_advise, run_backtest
from runner.plugins.importing import command_scope


def owner_config(**changes):
    groups = ("prices", "forecast", "plant", "backtest", "advise", "psh")
    config = {group: yaml.safe_load((files("conf") / group / "default.yaml").read_text()) for group in groups}
    config |= {"scenarios": 20, "seed": 0, "parallel": {"n_jobs": 1}, "solver": {"time_limit": 600}}
    config |= {"carry_over": False, "past_midnight_hours": 24, "detail": False}
    return config | {key: config[key] | new if isinstance(new, dict) else new for key, new in changes.items()}


def run_task(task, folder, frame, **changes):
    """The outcome, and its tables by the stem of their file."""
    folder.mkdir(exist_ok=True)
    frame.to_csv(folder / "prices.csv")
    config = owner_config(**{"prices": {"path": str(folder / "prices.csv")}} | changes)
    with command_scope():
        outcome = {"backtest": run_backtest, "advise": run_advise}[task](config, folder / "results")
    return outcome, {path.stem: pd.read_csv(path) for path in outcome.files if path.suffix == ".csv"}


def skip_page(monkeypatch):
    """Drawing takes longer than the rest of a short task."""
    monkeypatch.setattr("runner.owner.outcome.write_page", lambda page, folder: folder / "report.html")


class FadingSpread:
    """Quick, and swayed by the latest real-time price. It cannot be fitted on 7 January."""

    min_history_days = 1

    def __init__(self, window_days=None):
        pass

    def fit(self, history):
        if history.times[history.hours] == pd.Timestamp("2023-01-07"):
            raise ShortHistory("too few prices")
        return self

    def forecast(self, history, scenarios, seed):
        spread = np.nan_to_num(history.real_time[-1] - history.day_ahead[history.hours - 1])
        point = history.day_ahead[history.hours :] + spread * 0.8 ** np.arange(history.leads)[:, None]
        return Forecast(point, np.tile(point, (scenarios, 1, 1)))


def quick_tasks(folder, monkeypatch):
    """A function that runs a task with cheap forecasters and no page. Issues begin on the second day."""
    skip_page(monkeypatch)
    monkeypatch.setattr(backtest, "_RIVALS", dict.fromkeys(backtest._RIVALS, DayAhead()))

    def run(task, prices, **changes):
        settings = {"scenarios": 2, "forecast": {"_target_": f"{__name__}.FadingSpread"}} | changes
        start = {"start": f"{prices.index[0] + pd.Timedelta(hours=25):%Y-%m-%d}"}
        return run_task(task, folder, prices, **settings | {"backtest": start | changes.get("backtest", {})})

    return run


def said(outcome, words):
    return any(words in note for note in outcome.notes)

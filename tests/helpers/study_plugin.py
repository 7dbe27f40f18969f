"""A user's forecaster, which misbehaves on the days that files in the folder $STUDY_SCRIPT name."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forecasting import Forecast


@dataclass(frozen=True)
class Scripted:
    noise_usd_per_mwh: float = 10.0
    min_history_days = 1

    def fit(self, history):
        script, day = Path(os.environ["STUDY_SCRIPT"]), history.times[history.hours].date()
        with (script / "fits").open("a") as fits:
            fits.write(f"{day} {os.getpid()}\n")
        if (script / f"raise_{day}").exists():
            raise RuntimeError("told to fail")
        if (script / f"die_{day}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        deadline = time.monotonic() + 300
        while (script / f"hold_{day}").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        return self

    def forecast(self, history, scenarios, seed):
        point = history.day_ahead[history.hours :] + np.nanmean(history.real_time) / 100
        noise = np.random.default_rng(seed).normal(0, self.noise_usd_per_mwh, (scenarios, *point.shape))
        return Forecast(point, point + noise)

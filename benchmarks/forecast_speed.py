"""Time the forecasters, a year's backtest and one piece of advice, on a file of hourly prices.

python benchmarks/forecast_speed.py PRICES [--node NODE] [--days N]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from timeit import repeat

import pandas as pd

from forecasting import Forecaster, History, PaperForecaster, SpreadForecaster
from runner.formats.prices import read_prices

BACKTEST_TARGET_SECONDS, ADVISE_TARGET_SECONDS = 180, 10


def forecaster_seconds(forecaster: Forecaster, history: History) -> dict[str, float]:
    fitted = forecaster.fit(history)
    steps = {"fit": partial(forecaster.fit, history), "issue": partial(fitted.forecast, history, 50, 0)}
    return {name: min(repeat(step, number=1, repeat=3)) for name, step in steps.items()}  # type: ignore[arg-type]


def command_seconds(folder: str, *overrides: str) -> float:
    """The whole command as a user runs it: start-up, report and tracking included."""
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "runner", *overrides], cwd=folder, check=True, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path)
    parser.add_argument("--node")
    parser.add_argument("--days", type=int, default=365, help="backtest the last N days")
    arguments = parser.parse_args()
    prices = read_prices(arguments.prices, arguments.node).frame
    last_day = prices.dropna().index[-25].normalize()
    history = History.from_frame(prices, last_day)

    forecasters: dict[str, Forecaster] = {"default": SpreadForecaster(), "paper": PaperForecaster()}
    table = pd.DataFrame({name: forecaster_seconds(one, history) for name, one in forecasters.items()})
    print("Seconds", table.assign(ratio=table["default"] / table["paper"]).round(3), sep="\n")

    source = [f"prices.path='{arguments.prices.resolve()}'"]
    source += [f"prices.node='{arguments.node}'"] if arguments.node else []
    with tempfile.TemporaryDirectory() as folder:
        start = f"backtest.start={last_day.date() - pd.Timedelta(days=arguments.days - 1)}"
        seconds = command_seconds(folder, "task=backtest", *source, start, f"backtest.end={last_day.date()}")
        print(f"Backtest of {arguments.days} days: {seconds:.1f} s (target: {BACKTEST_TARGET_SECONDS} s)")
        seconds = command_seconds(folder, "task=advise", *source, f"advise.time={last_day.date()}")
        print(f"Advice: {seconds:.1f} s (target: {ADVISE_TARGET_SECONDS} s)")


if __name__ == "__main__":
    main()

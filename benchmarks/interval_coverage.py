"""How often the report's 95% interval holds the true mean of synthetic daily savings."""

import numpy as np
import pandas as pd
from scipy import signal

from models.system.arrays import Array
from runner.results.statistics import mean_interval

TRIALS, WARM_UP_DAYS = 1000, 30


def coverage_pct(zero_mean_samples: Array) -> float:
    return 100 * float(np.mean([low <= 0 <= high for low, high in map(mean_interval, zero_mean_samples)]))


def main() -> None:
    random, table = np.random.default_rng(0), {}
    for days in (4, 14, 70, 366):
        noise = random.normal(size=(TRIALS, WARM_UP_DAYS + days))
        kinds = {
            "independent, normal": noise,
            "correlation 0.5 from day to day": signal.lfilter([1], [1, -0.5], noise),
            "a few large days (log-normal, sigma 1.5)": np.exp(1.5 * noise) - np.exp(1.5**2 / 2),
        }
        table[f"{days} days"] = {kind: coverage_pct(each[:, WARM_UP_DAYS:]) for kind, each in kinds.items()}
    print(pd.DataFrame(table).round(1).to_string())


if __name__ == "__main__":
    main()

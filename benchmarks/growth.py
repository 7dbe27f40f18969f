"""Build time and memory at ten times the units, hours or scenarios. Linear growth is a ratio of 10."""

import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from models.clearing.factory import Factory
from models.market.commitment import free_commitment
from models.market.horizon import Horizon, make_market
from models.market.tail import NEUTRAL, WORST_CASE, PriceTail, Risk
from models.system.rules import MarketRules
from models.tails.risk import price_tail_values
from runner import load_system

SYSTEM = load_system("pglib")


def build(units: int, hours: int, tail: PriceTail | None = None) -> Callable[[], object]:
    system = replace(SYSTEM, thermal_units=SYSTEM.thermal_units[:units])
    market = make_market(system, MarketRules(), 1.0)
    horizon = Horizon(
        system.forecast.cut(0, hours),
        free_commitment(market.fleet, hours),
        None,
        21 if tail else 0,
        tail=tail,
    )
    return lambda: Factory(market).build(horizon)


def synthetic_tail(scenarios: int, risk: Risk = NEUTRAL) -> PriceTail:
    prices = np.random.default_rng(0).normal(30, 15, (scenarios, 21, len(SYSTEM.plants)))
    return PriceTail(prices, np.zeros(prices.shape[1:]), risk)


def fold(scenarios: int, risk: Risk) -> Callable[[], object]:
    tail = synthetic_tail(scenarios, risk)
    return lambda: price_tail_values(SYSTEM.plants, tail, 1.0, None)


def measure(work: Callable[[], object]) -> np.ndarray:
    seconds = []
    for _ in range(3):
        started = perf_counter()
        work()
        seconds.append(perf_counter() - started)
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(seconds), peak_bytes])


def main() -> None:
    pairs = {
        "90 to 900 units": (build(90, 24), build(900, 24)),
        "1 to 10 days in one model": (build(90, 24), build(90, 240)),
        "stochastic tail, 100 to 1,000 scenarios": (fold(100, NEUTRAL), fold(1000, NEUTRAL)),
        "robust tail, 100 to 1,000 scenarios": (fold(100, WORST_CASE), fold(1000, WORST_CASE)),
        "extensive tail, 50 to 500 scenarios": (
            build(9, 3, synthetic_tail(50)),
            build(9, 3, synthetic_tail(500)),
        ),
    }
    for name, (small, large) in pairs.items():
        time_ratio, memory_ratio = measure(large) / measure(small)
        print(f"{name}: time {time_ratio:.1f}x, memory {memory_ratio:.1f}x")


if __name__ == "__main__":
    main()

"""Run look-ahead commitment studies of pumped storage. `__all__` is the public interface."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from runner.own_names import load_beside_namesakes

if TYPE_CHECKING:
    from models.clearing.solve import SolveError
    from models.market.tail import WaterValue
    from models.system.case import System
    from runner.api import Results, load_system, simulate_day, simulate_days
    from runner.errors import InputError
    from runner.settings.options import Options
    from runner.simulation.variants import (
        CurrentPractice,
        Cvar,
        DaTarget,
        Deterministic,
        Perfect,
        Robust,
        Stochastic,
        SystemTail,
        Variant,
    )
    from runner.simulation.view import TailView

__all__ = [
    "CurrentPractice",
    "Cvar",
    "DaTarget",
    "Deterministic",
    "InputError",
    "Options",
    "Perfect",
    "Results",
    "Robust",
    "SolveError",
    "Stochastic",
    "System",
    "SystemTail",
    "TailView",
    "Variant",
    "WaterValue",
    "load_system",
    "simulate_day",
    "simulate_days",
]

# Names load on first use, so that the command starts without importing a solver.
_HOMES = {
    "models.clearing.solve": ("SolveError",),
    "models.system.case": ("System",),
    "models.market.tail": ("WaterValue",),
    "runner.api": ("Results", "load_system", "simulate_day", "simulate_days"),
    "runner.settings.options": ("Options",),
    "runner.errors": ("InputError",),
    "runner.simulation.view": ("TailView",),
}

# `python -m runner` puts our packages first instead, which spares it loading them all.
if sys.argv[:1] != ["-m"] or sys.orig_argv[-len(sys.argv)] != "runner":
    load_beside_namesakes()


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), "runner.simulation.variants")
    return getattr(import_module(home), name)


def __dir__() -> list[str]:
    return __all__

"""Run look-ahead commitment studies of pumped storage. The names below are the public interface."""

from models._tails.kinds import WaterValue
from runner._errors import InputError
from runner._simulation.variants import (
    CurrentPractice,
    Cvar,
    DaTarget,
    Deterministic,
    Perfect,
    Robust,
    Stochastic,
    SupplyCurve,
    Variant,
)
from runner._simulation.view import TailView

__all__ = [
    "CurrentPractice",
    "Cvar",
    "DaTarget",
    "Deterministic",
    "InputError",
    "Perfect",
    "Robust",
    "Stochastic",
    "SupplyCurve",
    "TailView",
    "Variant",
    "WaterValue",
]

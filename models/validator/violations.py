"""What a broken rule is, and how closely rules are held."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from models.system.arrays import Array
from models.system.profiles import Profiles

# In MW or MWh. Solvers scale their own tolerance by a row's size, hence the relative part.
ABSOLUTE_TOLERANCE = 1e-3
RELATIVE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Violation:
    """One broken rule. `time` is the interval's beginning, or None for the schedule as a whole."""

    kind: str
    subject: str
    time: datetime | None
    detail: str

    def __str__(self) -> str:
        when = "" if self.time is None else f" at {self.time:%Y-%m-%d %H:%M}"
        return f"{self.kind}: {self.subject}{when}: {self.detail}"


@dataclass(frozen=True)
class Findings:
    """Collects violations. Arrays are [interval, subject], or broadcast to that."""

    profiles: Profiles
    violations: list[Violation] = field(default_factory=list)

    def flag(
        self, kind: str, names: Sequence[str], broken: ArrayLike, detail: str, *values: ArrayLike
    ) -> None:
        """Record each true cell of `broken`, with that cell of each of `values` put into `detail`."""
        cells = [np.broadcast_to(value, np.shape(broken)) for value in values]
        for interval, subject in np.argwhere(broken):
            text = detail.format(*(f"{round(cell[interval, subject], 4):,.10g}" for cell in cells))
            self.violations.append(
                Violation(kind, names[subject], self.profiles.time_of(int(interval)), text)
            )

    def at_most(
        self, kind: str, names: Sequence[str], what: str, value: Array, limit: Array | float, unit: str = "MW"
    ) -> None:
        detail = f"{what} is {{}} {unit}, above the limit of {{}} {unit}"
        self.flag(kind, names, value > limit + tolerance(value), detail, value, limit)

    def at_least(
        self, kind: str, names: Sequence[str], what: str, value: Array, limit: Array | float, unit: str = "MW"
    ) -> None:
        detail = f"{what} is {{}} {unit}, below the required {{}} {unit}"
        self.flag(kind, names, value < limit - tolerance(value), detail, value, limit)

    def binary(self, kind: str, names: Sequence[str], what: str, value: Array) -> None:
        distance = np.minimum(np.abs(value), np.abs(value - 1))
        self.flag(kind, names, distance > 1e-5, f"{what} is {{}}, not 0 or 1", value)


def tolerance(size: Array) -> Array:
    return ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.abs(size)


def column(items: Sequence[object], attribute: str) -> Array:
    return np.array([getattr(item, attribute) for item in items], dtype=float)


def previous(first: ArrayLike, series: Array) -> Array:
    """Each interval's predecessor, with `first` before the horizon."""
    return np.vstack([np.broadcast_to(first, (1, series.shape[1])), series[:-1]])

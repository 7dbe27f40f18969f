"""What a broken rule is, and how closely rules are held."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from models.system.arrays import Array
from models.system.profiles import Profiles

# In MW or MWh. Solvers scale their own tolerance by a row's size, hence the relative part.
ABSOLUTE_TOLERANCE = 1e-3
RELATIVE_TOLERANCE = 1e-6
# A bad schedule on a large network can break one rule millions of times.
MOST_LISTED_PER_CHECK = 1000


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
        tables = [np.broadcast_to(value, np.shape(broken)) for value in values]
        self.record(
            kind, names, broken, lambda cell: detail.format(*(number(table[cell]) for table in tables))
        )

    def record(
        self, kind: str, names: Sequence[str], broken: ArrayLike, detail: Callable[[tuple[int, int]], str]
    ) -> None:
        """Record the earliest true cells of `broken`, and one more violation that counts any others."""
        cells = np.flatnonzero(broken)
        for cell in cells[:MOST_LISTED_PER_CHECK].tolist():
            interval, subject = divmod(cell, np.shape(broken)[1])
            time = self.profiles.time_of(interval)
            self.violations.append(Violation(kind, names[subject], time, detail((interval, subject))))
        if (unlisted := len(cells) - MOST_LISTED_PER_CHECK) > 0:
            self.violations.append(Violation(kind, "the schedule", None, f"{unlisted:,} more are not listed"))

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


def number(value: float) -> str:
    return f"{round(value, 4):,.10g}"


def tolerance(size: Array) -> Array:
    return ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.abs(size)


def column(items: Sequence[object], attribute: str) -> Array:
    return np.array([getattr(item, attribute) for item in items], dtype=float)


def previous(first: ArrayLike, series: np.ndarray) -> np.ndarray:
    """Each interval's predecessor, with `first` before the horizon."""
    return np.vstack([np.broadcast_to(first, (1, series.shape[1])), series[:-1]])

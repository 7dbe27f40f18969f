"""A network as its files hold it, whichever their format."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from models.system.arrays import Array, Mask
from runner.errors import InputError, listing
from runner.formats.problems import Problems
from runner.formats.systems.pypsa_network.installed import INSTALL, attributes


@dataclass(frozen=True, eq=False)
class Series:
    """An attribute by snapshot, for some of the components."""

    place: str
    names: np.ndarray
    values: Array  # [snapshot, name]


@dataclass(frozen=True, eq=False)
class Components:
    """All of one kind, such as "generators". `static` and `series` hold only what the files give."""

    kind: str
    place: str
    snapshots: int
    problems: Problems
    names: np.ndarray = field(default_factory=lambda: np.array([], dtype=object))
    static: dict[str, np.ndarray] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    piecewise: tuple[str, ...] = ()  # attributes that have curves
    labels: tuple[str, ...] = ()  # of all columns and series, whether or not they were read

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, attribute: str) -> np.ndarray:
        """[component]: the static value."""
        if attribute in self.static:
            return self.static[attribute]
        if attribute not in attributes(self.kind):
            raise InputError(
                f"The installed PyPSA is too old: its {self.kind} have no {attribute}. {INSTALL}"
            )
        default = attributes(self.kind)[attribute].default
        return np.full(len(self), default, dtype=object if isinstance(default, str) else None)

    def by_snapshot(self, attribute: str) -> np.ndarray:
        """[snapshot, component]: a series where there is one, and else the static value. Read-only."""
        values = np.broadcast_to(self[attribute], (self.snapshots, len(self)))
        if series := self.series.get(attribute):
            column = pd.Index(self.names).get_indexer(series.names)
            values = values.copy()
            values[:, column[column >= 0]] = series.values[:, column >= 0]
        return values

    def of(self, attribute: str, names: np.ndarray) -> np.ndarray:
        """[snapshot, name]"""
        return self.by_snapshot(attribute)[:, pd.Index(self.names).get_indexer(names)]

    def varies(self, attribute: str) -> Mask:
        """[component]: whether its value changes between snapshots."""
        if attribute not in self.series:
            return np.zeros(len(self), dtype=bool)
        values = self.by_snapshot(attribute)
        return np.max(differs(values, values[0]), axis=0)

    def has_series(self, attribute: str) -> Mask:
        names = self.series[attribute].names if attribute in self.series else ()
        return pd.Index(self.names).isin(names)

    def constant(self, attribute: str) -> Array:
        """[component]: of an attribute that PyPSA lets vary, and the market does not."""
        values = self.by_snapshot(attribute)
        if attribute in self.series:
            cause = "the value changes between snapshots, which is not modelled. Give one value."
            self.refuse(attribute, differs(values, values[0]), cause)
        return values[0]

    def select(self, keep: Mask) -> Components:
        static = {attribute: values[keep] for attribute, values in self.static.items()}
        return replace(self, names=self.names[keep], static=static)

    def refuse(self, attribute: str, is_bad: Mask, cause_and_remedy: str) -> None:
        """`is_bad` is by [component] or [snapshot, component]."""
        if is_bad.any():
            is_bad = is_bad if is_bad.ndim == 1 else np.max(is_bad, axis=0)
            subject = f"{attribute} of " if attribute else ""
            place = (
                self.series[attribute].place if (is_bad & self.has_series(attribute)).any() else self.place
            )
            self.problems.add(f"{place}, {subject}{self.listed(is_bad)}", cause_and_remedy)

    def listed(self, chosen: Mask) -> str:
        return listing(map(repr, self.names[chosen]), most=5)


@dataclass(frozen=True, eq=False)
class Snapshots:
    place: str
    count: int
    times: np.ndarray | None  # datetime64; None if they are numbers or words
    weightings: dict[str, Array]  # those that the files give


@dataclass(frozen=True, eq=False)
class Network:
    place: str
    about: dict[str, str]  # its own attributes, such as `name` and `pypsa_version`
    snapshots: Snapshots
    components: dict[str, Components]
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, kind: str) -> Components:
        return self.components[kind]


def differs(values: np.ndarray, others: np.ndarray | float | str) -> Mask:
    """As `!=`, but NaN, which stands for no value, equals itself."""
    return (values != others) & ~(pd.isna(values) & pd.isna(others))


def several_periods(place: str) -> InputError:
    cause = "the network has investment periods, and the market clears days of one fleet"
    return InputError(
        f"{place}: {cause}. Export one period's snapshots and assets as a network of their own."
    )

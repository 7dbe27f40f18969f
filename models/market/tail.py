"""The forms in which a window receives its tail."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from models.market.commitment import Commitment
from models.market.outlook import Outlook
from models.system.arrays import Array
from models.system.devices import Plant
from models.system.profiles import Profiles
from models.system.schedule import Schedule

Table = TypeVar("Table")


@dataclass(frozen=True, eq=False)
class WaterValue:
    """What a reservoir's level is worth: concave, and linear between the given levels.

    The level must stay between the first and the last of them.
    """

    levels_mwh: Array
    values_usd: Array

    def __post_init__(self) -> None:
        levels, values = (np.asarray(part, dtype=float) for part in (self.levels_mwh, self.values_usd))
        object.__setattr__(self, "levels_mwh", levels)
        object.__setattr__(self, "values_usd", values)
        if levels.ndim != 1 or levels.shape != values.shape or not len(levels):
            raise ValueError("a water value needs one value for each level, and at least one level")
        if not (np.isfinite(levels).all() and np.isfinite(values).all() and (np.diff(levels) > 0).all()):
            raise ValueError("a water value needs finite numbers and rising levels")
        share = np.diff(levels)[:-1] / (levels[2:] - levels[:-2])
        dip_usd = values[:-2] + share * (values[2:] - values[:-2]) - values[1:-1]
        if (dip_usd > 1e-4 + 1e-8 * np.abs(values).max()).any():
            raise ValueError("a water value must be concave: its slope may not rise with the level")

    @property
    def range_mwh(self) -> tuple[float, float]:
        return float(self.levels_mwh[0]), float(self.levels_mwh[-1])

    def at(self, level_mwh: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(level_mwh, dtype=float), self.levels_mwh, self.values_usd))


def around_level(plant: Plant, target_mwh: float, usd_per_mwh: float) -> WaterValue:
    """Minus this price for each MWh from the target, either way."""
    # The points must rise strictly, even for a target at a limit.
    levels_mwh = np.array([plant.min_level_mwh - 1, target_mwh, plant.max_level_mwh + 1])
    return WaterValue(levels_mwh, -usd_per_mwh * np.abs(levels_mwh - target_mwh))


@dataclass(frozen=True)
class Risk:
    """`(1 - weight) * mean + weight * mean of the worst (1 - level) share` of equally likely scenarios."""

    level: float
    weight: float

    def worst_count(self, scenarios: int) -> float:
        return max((1 - self.level) * scenarios, 1.0)

    def rank_weights(self, scenarios: int) -> Array:
        """The weight of each scenario when they are sorted from worst to best."""
        count = self.worst_count(scenarios)
        in_tail = np.clip(count - np.arange(scenarios), 0, 1)
        return (1 - self.weight) / scenarios + self.weight * in_tail / count


NEUTRAL = Risk(level=0.0, weight=0.0)
WORST_CASE = Risk(level=1.0, weight=1.0)


@dataclass(frozen=True, eq=False)
class PriceTail:
    """Each plant trades at scenario prices after the window, and its deviation profit is weighed by risk."""

    prices_usd_per_mwh: Array  # [scenario, interval, plant]
    day_ahead_net_mw: Array  # [interval, plant]
    risk: Risk

    def day_ahead_revenue_usd(self, step_hours: float) -> Array:
        """[scenario, plant]"""
        return (self.prices_usd_per_mwh * self.day_ahead_net_mw).sum(axis=1) * step_hours


@dataclass(frozen=True, eq=False)
class ScenarioTail:
    """The whole system in each scenario, hourly from the hour in which the window ends to midnight."""

    scenarios: tuple[Profiles, ...]  # which differ only in load and renewables
    weights: Array  # [scenario]
    commitment: Commitment
    due_before: Array  # [thermal unit]: its planned status in the hour before
    outlook: Outlook
    plan: Schedule  # hourly, from the day's start
    risk_aversion: float = 0.0  # see `Cuts`


@dataclass(frozen=True, eq=False)
class WholeUnitCost:
    """What a plant loses after a window because its units run whole, by the level that it is left at."""

    levels_mwh: Array
    costs_usd: Array


class WindowEnd(NamedTuple, Generic[Table]):
    """All of a window that the system's cost after it depends on, as numbers or as variables."""

    level_mwh: Table  # [plant]
    generating: Table  # [group]: how many, in the last interval
    pumping: Table
    on: Table  # [thermal unit], in the last interval
    start: Table  # [interval, thermal unit]: these leave minimum times to be served
    stop: Table


@dataclass(frozen=True, eq=False)
class Cuts:
    """A scenario costs at least `constants_usd + slopes @ end` for each of its cuts.

    `end` has the cells of a `WindowEnd`, in order. The window pays the scenarios' mean cost, and
    `risk_aversion` times their mean excess over it. Above 1, a dearer scenario could lower the sum.
    """

    weights: Array  # [scenario]
    scenario: np.ndarray  # [cut]
    constants_usd: Array  # [cut]
    slopes: Array  # [cut, entry]
    whole_unit_costs: Mapping[int, WholeUnitCost] = field(default_factory=dict)  # by plant
    risk_aversion: float = 0.0


WaterValues = tuple[WaterValue, ...]
Tail = WaterValues | PriceTail | ScenarioTail | Cuts

"""The model variants. They differ in how they value the water left after a window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.market.tail import NEUTRAL, WORST_CASE, PriceTail, Risk, ScenarioTail, WaterValue, around_level
from models.system.arrays import Array
from runner.simulation.view import TailView

BASELINE = "current_practice"  # the name of the variant that the others are compared with


class Variant:
    """Subclass this and write `tail` to try your own water values."""

    needs_prices: ClassVar[bool] = False  # the view then holds price forecasts
    uses_scenarios: ClassVar[bool] = False  # the result depends on the `scenarios` setting
    _pins_plants: ClassVar[bool] = False
    _sees_whole_day: ClassVar[bool] = False
    _is_anchored: ClassVar[bool] = False  # it leaves the plan only as far as a surprise explains

    @property
    def _sees_future(self) -> bool:
        return False

    @property
    def lookback_days(self) -> int:
        """Days of load and renewable data that must precede the simulated day."""
        return 0

    def tail(self, view: TailView) -> Sequence[WaterValue] | PriceTail | ScenarioTail | None:
        """One water value for each plant. With None the day-end level must only stay reachable."""
        return None


@dataclass(frozen=True)
class CurrentPractice(Variant):
    """The plants follow their day-ahead plan."""

    _pins_plants = True
    _is_anchored = True


@dataclass(frozen=True)
class Perfect(Variant):
    """One solve of the whole day on actuals: the yardstick for the others."""

    _sees_whole_day = True
    _is_anchored = True


@dataclass(frozen=True)
class Deterministic(Variant):
    """The plants trade at the point forecast after the window."""

    needs_prices = True

    def tail(self, view: TailView) -> PriceTail:
        assert view.point_prices is not None
        return _trading_at(view.point_prices[None], view, NEUTRAL)


@dataclass(frozen=True)
class Stochastic(Variant):
    """Mean revenue over the price scenarios."""

    needs_prices = True
    uses_scenarios = True

    def tail(self, view: TailView) -> PriceTail:
        return _trading_at(view.scenario_prices, view, NEUTRAL)


@dataclass(frozen=True)
class Robust(Variant):
    """Each plant's worst deviation profit over the price scenarios."""

    needs_prices = True
    uses_scenarios = True

    def tail(self, view: TailView) -> PriceTail:
        return _trading_at(view.scenario_prices, view, WORST_CASE)


@dataclass(frozen=True)
class Cvar(Variant):
    """Deviation profit: `weight` on the mean of its worst `1 - level` share, and the rest on its mean."""

    level: float = 0.9
    weight: float = 0.5
    needs_prices = True
    uses_scenarios = True

    def __post_init__(self) -> None:
        if not (0 <= self.level <= 1 and 0 <= self.weight <= 1):
            raise ValueError("level and weight are shares from 0 to 1; write 90% as 0.9")

    def tail(self, view: TailView) -> PriceTail:
        return _trading_at(view.scenario_prices, view, Risk(self.level, self.weight))


@dataclass(frozen=True)
class DaTarget(Variant):
    """A penalty on missing the day-ahead level at the window's end, in either direction."""

    penalty_usd_per_mwh: float = 100.0
    _is_anchored = True

    def __post_init__(self) -> None:
        if not 0 <= self.penalty_usd_per_mwh < np.inf:
            raise ValueError("penalty_usd_per_mwh must be a finite price of 0 or more")

    def tail(self, view: TailView) -> list[WaterValue]:
        # The target moves with the inflow, lest a plant spill to keep to it.
        targets_mwh = view.day_ahead_level_mwh + view._operator.unforecast_inflow_mwh
        return [
            around_level(
                plant, np.clip(mwh, plant.min_level_mwh, plant.max_level_mwh), self.penalty_usd_per_mwh
            )
            for plant, mwh in zip(view.plants, targets_mwh, strict=True)
        ]


@dataclass(frozen=True)
class SystemTail(Variant):
    """The relaxed system model to the day's end, on `paths` weighted scenarios of load and renewables."""

    error_days: int = 28
    paths: int = 7
    true_future: bool = False
    risk_aversion: float = 0.3
    uses_scenarios = True
    _is_anchored = True

    def __post_init__(self) -> None:
        if self.error_days not in range(2, 367) or self.paths not in range(1, 101):
            raise ValueError("error_days is a whole number from 2 to 366, and paths one from 1 to 100")
        object.__setattr__(self, "error_days", int(self.error_days))
        object.__setattr__(self, "paths", int(self.paths))
        if self.true_future not in (True, False):
            raise ValueError("true_future is true or false")
        if not 0 <= self.risk_aversion <= 1:
            raise ValueError("risk_aversion is a number from 0 to 1")

    @property
    def _sees_future(self) -> bool:
        return self.true_future

    @property
    def lookback_days(self) -> int:
        return 0 if self.true_future else self.error_days

    def tail(self, view: TailView) -> ScenarioTail:
        from runner.simulation.system_tail import scenario_tail

        return scenario_tail(view._operator, self.paths, self.risk_aversion)


def _trading_at(prices: Array | None, view: TailView, risk: Risk) -> PriceTail:
    assert prices is not None
    return PriceTail(prices, view.day_ahead_net_mw, risk)

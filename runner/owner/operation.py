"""A price-taking plant: its best schedule at known prices, and its offers under a forecast.

Net power is positive when generating. In one hour the plant either pumps or generates.
"""

from dataclasses import dataclass

import numpy as np

from forecasting import Forecast
from models.market.tail import NEUTRAL, WORST_CASE, WaterValue
from models.system.arrays import Array
from models.system.devices import Plant
from models.tails.backward import scenario_values
from models.tails.risk import water_value

RULES = ("deterministic", "stochastic", "robust")
_TIE_USD_PER_MWH = 1e-6  # settles ties in favour of doing less


def drawn_mwh(plant: Plant, net_mw: Array) -> Array:
    """The water that an hour at this power takes from the reservoir."""
    (unit,) = plant.units
    return np.where(net_mw > 0, net_mw / unit.generate_efficiency, net_mw * unit.pump_efficiency)


def level_after_mwh(plant: Plant, net_mw: Array) -> float:
    """Where these hours leave the initial level, without the solver's noise."""
    level_mwh = round(plant.initial_level_mwh - float(drawn_mwh(plant, net_mw).sum()), 9)
    return min(max(level_mwh, plant.min_level_mwh), plant.max_level_mwh) + 0.0


def generating_cost_usd(plant: Plant, net_mw: Array) -> Array:
    """Of an hour at this power."""
    (unit,) = plant.units
    return unit.generate_cost_usd_per_mwh * np.maximum(net_mw, 0)


def profit_usd(plant: Plant, net_mw: Array, prices: Array, plan_mw: Array | float = 0.0) -> float:
    """What the hours earn beyond the plan, net of the cost of generating."""
    extra_usd = generating_cost_usd(plant, net_mw) - generating_cost_usd(plant, np.asarray(plan_mw))
    return float((net_mw - plan_mw) @ prices - extra_usd.sum())


def best_schedule(plant: Plant, prices: Array) -> Array:
    """Net MW [hour] of greatest profit, from the initial to the final level."""
    from scipy.optimize import milp

    (unit,) = plant.units
    hours = len(prices)
    one, none, so_far = np.eye(hours), np.zeros((hours, hours)), np.tri(hours)
    low, high = np.full(hours, float(plant.min_level_mwh)), np.full(hours, float(plant.max_level_mwh))
    low[-1], high[-1] = plant.day_end_range_mwh
    margins = prices - unit.generate_cost_usd_per_mwh
    # Columns: generation, pumping, and whether the hour generates.
    stored = np.hstack([-so_far / unit.generate_efficiency, so_far * unit.pump_efficiency, none])
    result = milp(
        np.concatenate([_TIE_USD_PER_MWH - margins, _TIE_USD_PER_MWH + prices, np.zeros(hours)]),
        constraints=[
            (stored, low - plant.initial_level_mwh, high - plant.initial_level_mwh),
            (np.hstack([one, none, -unit.generate_max_mw * one]), -np.inf, 0),
            (np.hstack([none, one, unit.pump_max_mw * one]), -np.inf, unit.pump_max_mw),
        ],
        bounds=(0, np.repeat([np.inf, np.inf, 1], hours)),
        # Only at a price of zero or less can it pay to do both at once.
        integrality=np.concatenate([np.zeros(2 * hours), prices <= 0]),
        options={"mip_rel_gap": 1e-9},
    )
    if not result.success:
        raise RuntimeError(f"no schedule was found for the plant: {result.message}")
    return result.x[:hours] - result.x[hours : 2 * hours]


def water_values(plant: Plant, forecast: Forecast, plan_mw: Array, after: int = 1) -> dict[str, WaterValue]:
    """By rule, what the level is worth once the first `after` leads have passed. `plan_mw` is by lead.

    The value is the real-time profit still to come: revenue less that of the plan at the same prices.
    """
    paths = forecast.scenarios[:, after:, 0]
    values = scenario_values(plant, paths, 1.0)
    plan_usd = paths @ plan_mw[after:]
    return {
        "deterministic": certain_value(plant, forecast.point[after:, 0], plan_mw[after:]),
        "stochastic": water_value(values, NEUTRAL, plan_usd),
        "robust": water_value(values, WORST_CASE, plan_usd),
    }


def certain_value(plant: Plant, prices: Array, plan_mw: Array) -> WaterValue:
    return water_value(scenario_values(plant, prices[None], 1.0), NEUTRAL, prices[None] @ plan_mw)


@dataclass(frozen=True, eq=False)
class Choices:
    """The powers that can be best in an hour, rising, and the worth of the water left less their cost."""

    net_mw: Array
    left_usd: Array

    @staticmethod
    def at(plant: Plant, value: WaterValue, level_mwh: float) -> "Choices":
        (unit,) = plant.units
        least, most = drawn_mwh(plant, np.array([-unit.pump_max_mw, unit.generate_max_mw]))
        draws = level_mwh - value.levels_mwh
        draws = np.clip(np.append(np.clip([least, 0, most], draws[-1], draws[0]), draws), least, most)
        draws = np.unique(draws.round(9))
        net_mw = np.where(draws > 0, draws * unit.generate_efficiency, draws / unit.pump_efficiency)
        return Choices(net_mw, value.at(level_mwh - draws) - generating_cost_usd(plant, net_mw))

    def best_mw(self, price: float) -> float:
        profits = price * self.net_mw + self.left_usd - _TIE_USD_PER_MWH * np.abs(self.net_mw)
        return float(self.net_mw[profits.argmax()])

    def offer_curve(self) -> tuple[Array, Array]:
        """Net MW [step], and the prices [step - 1] above which each next step is best."""
        steps, prices = [0], []
        while len(later := np.flatnonzero(self.net_mw > self.net_mw[steps[-1]] + 1e-5)):
            now = steps[-1]
            break_even = (self.left_usd[now] - self.left_usd[later]) / (self.net_mw[later] - self.net_mw[now])
            steps.append(later[break_even <= break_even.min() + 1e-4][-1])
            prices.append(break_even.min())
        return self.net_mw[steps], np.array(prices)


def follow(plant: Plant, values: list[WaterValue], prices: Array, level_mwh: float) -> Array:
    """Net MW [hour] when each hour's choice is made at its price and the value of the water left."""
    net_mw = np.zeros(len(values))
    for hour, (value, price) in enumerate(zip(values, prices, strict=True)):
        net_mw[hour] = Choices.at(plant, value, level_mwh).best_mw(price)
        level_mwh -= float(drawn_mwh(plant, net_mw[hour]))
    return net_mw


def describe_plant(plant: Plant, linked: bool = False) -> str:
    (unit,) = plant.units
    final = "any level" if plant.final_level_is_free else f"{plant.final_level_mwh:g} MWh"
    initial = f"{plant.initial_level_mwh:g}" + (" MWh" if plant.final_level_is_free else "")
    span = "over each run of consecutive days" if linked else "each day"
    cost = unit.generate_cost_usd_per_mwh
    return (
        f"The plant takes prices as given. It generates up to {unit.generate_max_mw:g} MW (efficiency "
        f"{unit.generate_efficiency:g}), pumps up to {unit.pump_max_mw:g} MW ({unit.pump_efficiency:g}), "
        f"holds {plant.min_level_mwh:g} to {plant.max_level_mwh:g} MWh, and goes from "
        f"{initial} to {final} {span}. It has no minimum power or start cost."
        + (f" A MWh generated costs ${cost:g}." if cost else "")
    )

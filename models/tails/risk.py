"""Fold the scenarios' value functions into one, exactly, under any `Risk`."""

import numpy as np

from models.market.outlook import Outlook
from models.market.tail import PriceTail, Risk, WaterValue, WaterValues
from models.system.arrays import Array
from models.system.devices import Plant
from models.tails.backward import ScenarioValues, scenario_values

_SAME_LEVEL_MWH = 1e-7
_EXACT_USD = 1e-5


def price_tail_values(
    plants: tuple[Plant, ...],
    tail: PriceTail,
    step_hours: float,
    day_end: WaterValues | None,
    outlook: Outlook | None = None,
) -> WaterValues:
    offsets_usd = tail.day_ahead_revenue_usd(step_hours)
    values = []
    for p, plant in enumerate(plants):
        prices = tail.prices_usd_per_mwh[..., p]
        own = outlook.of_plant(plants, p) if outlook else None
        by_scenario = scenario_values(plant, prices, step_hours, day_end[p] if day_end else None, own)
        values.append(water_value(by_scenario, tail.risk, offsets_usd[:, p]))
    return tuple(values)


def water_value(values: ScenarioValues, risk: Risk, offsets_usd: Array | None = None) -> WaterValue:
    """The risk measure of each scenario's value less its offset, as a function of the level."""
    levels = np.unique(values.levels_mwh)
    levels = levels[np.diff(levels, prepend=-np.inf) > _SAME_LEVEL_MWH]
    profits = values.at(levels) - (0.0 if offsets_usd is None else offsets_usd[:, None])
    if risk.weight == 0:
        return WaterValue(levels, profits.mean(axis=0))
    weights = risk.rank_weights(len(profits))
    found_levels, found_values = [levels], [weights @ np.sort(profits, axis=0)]
    left_mwh, right_mwh = levels[:-1], levels[1:]
    left, right = profits[:, :-1], profits[:, 1:]
    # Within a cell every scenario is linear, so the measure bends only where scenarios change rank.
    # Holding either end's ranking gives a tangent; splitting where the two meet finds every bend.
    while len(left_mwh):
        excess_left = _ranked(weights, left, by=right) - _ranked(weights, left, by=left)
        excess_right = _ranked(weights, right, by=left) - _ranked(weights, right, by=right)
        # Ties at an end hide its true tangent, but then the other end's tangent is the chord itself.
        bent = (np.minimum(excess_left, excess_right) > _EXACT_USD) & (right_mwh - left_mwh > _SAME_LEVEL_MWH)
        share = excess_left[bent] / (excess_left + excess_right)[bent]
        left_mwh, right_mwh, left, right = left_mwh[bent], right_mwh[bent], left[:, bent], right[:, bent]
        middle_mwh = left_mwh + share * (right_mwh - left_mwh)
        middle = left + share * (right - left)
        found_levels.append(middle_mwh)
        found_values.append(weights @ np.sort(middle, axis=0))
        left_mwh, right_mwh = np.hstack([left_mwh, middle_mwh]), np.hstack([middle_mwh, right_mwh])
        left, right = np.hstack([left, middle]), np.hstack([middle, right])
    levels, first = np.unique(np.concatenate(found_levels), return_index=True)
    distinct = np.diff(levels, prepend=-np.inf) > _SAME_LEVEL_MWH
    return WaterValue(levels[distinct], np.concatenate(found_values)[first][distinct])


def _ranked(weights: Array, profits: Array, by: Array) -> Array:
    return weights @ np.take_along_axis(profits, np.argsort(by, axis=0), axis=0)

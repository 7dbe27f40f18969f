"""Water values under a forecast of hourly prices, by each rule that takes a whole path as known."""

import numpy as np

from models.price_taker.backward import Reservoir
from models.price_taker.commitments import has_whole_units
from models.price_taker.offers import Offer
from models.system.arrays import Array

SCENARIO_RULES = ("deterministic", "stochastic", "robust")


def scenario_offers(
    reservoir: Reservoir,
    later_usd: Array,
    left: int,
    point: Array,
    paths: Array,
    plan_mw: Array,
    leads: int = 1,
) -> list[dict[str, Offer]]:
    """By interval of the first `leads`, and by rule.

    `point` and `plan_mw` are [lead], and `paths` is [path, lead]. After the last lead, `left` intervals
    remain and the water is worth `later_usd`. As in the paper's window, the paths part only after an
    offer's own hour, which has its expected price throughout.
    """
    per_hour = reservoir.per_hour
    # An hour at one power is as good as its intervals, unless whole units would run for a part of it.
    at_once = 1 if has_whole_units(reservoir.plant, 60 // per_hour) else per_hour
    prices = np.vstack([point, paths]).T
    values_usd = np.broadcast_to(later_usd, (*later_usd.shape[:2], prices.shape[1]))
    offers = []
    for lead in reversed(range(len(point))):
        if lead < leads:
            by_path = values_usd[..., 1:]
            worst_usd = (by_path - paths[:, lead + 1 :] @ plan_mw[lead + 1 :]).min(axis=-1)
            by_rule = np.stack([values_usd[..., 0], by_path.mean(axis=-1), worst_usd], axis=-1)
            expected = np.tile(list(expected_prices(point[lead:], paths[:, lead:]).values()), (per_hour, 1))
            offers += [
                {rule: Offer(end_usd[None, ..., column]) for column, rule in enumerate(SCENARIO_RULES)}
                for end_usd in reservoir.values_back(by_rule, left, expected)
            ]
        for _ in range(per_hour // at_once if lead else 0):
            values_usd = reservoir.back(values_usd, left, prices[lead], at_once)
            left += at_once
    return offers[::-1]


def expected_prices(point: Array, paths: Array) -> dict[str, float]:
    """Of the first lead, by rule."""
    return dict.fromkeys(SCENARIO_RULES, float(paths[:, 0].mean())) | {"deterministic": float(point[0])}

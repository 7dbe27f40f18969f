"""Reserve products. Symbols are those of `thermal.py`, and r_k is what a provider holds of product k.

What plants can hold is in `plant_reserve.py`. A thermal unit's upward products are part of its r.
"""

from dataclasses import dataclass

import numpy as np

from models.constraints.linear import Bounds, Linear, Rows, RowsAndCosts, Variable, given
from models.constraints.thermal import Thermal
from models.market.horizon import Horizon, Market
from models.system.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Reserves:
    market: Market
    held_mw: Variable  # [interval, offer]
    steps_mw: Variable  # [interval, step] of the shortages
    required_mw: Variable  # [interval, product], given
    offering: Mask  # [renewable]
    renewable_min_mw: Variable  # [interval, offering renewable], given
    renewable_max_mw: Variable
    first_upward_mw: Variable  # [thermal unit], given: the most r in the first interval

    @property
    def short_mw(self) -> Linear:
        """[interval, product]"""
        return self.steps_mw.sum_by(self.market.products.step_product, len(self.market.products))

    @property
    def drops_pumps(self) -> Mask:
        """[plant]: whether it may hold a product by dropping a pump."""
        products, plants = self.market.products, len(self.market.plant_bus)
        dropping = products.offer_provider[
            (products.is_up & products.by_dropping_pumps)[products.offer_product]
        ]
        return np.isin(np.arange(plants) + len(self.market.system.providers) - plants, dropping)

    def of_units(self, products: Mask) -> Linear:
        """[interval, thermal unit]: the sum of these products."""
        return self._by_provider(products, 0, len(self.market.fleet))

    def of_renewables(self, products: Mask) -> Linear:
        return self._by_provider(products, len(self.market.fleet), len(self.offering))

    def of_plants(self, products: Mask) -> Linear:
        return self._by_provider(
            products, len(self.market.fleet) + len(self.offering), len(self.market.plant_bus)
        )

    def _by_provider(self, chosen: Mask, first: int, count: int) -> Linear:
        products = self.market.products
        provider = products.offer_provider - first
        is_wanted = chosen[products.offer_product] & (provider >= 0) & (provider < count)
        return self.held_mw[:, is_wanted].sum_by(provider[is_wanted], count)


def reserve_variables(market: Market, intervals: int) -> Reserves:
    products, units = market.products, len(market.fleet)
    offering = np.isin(units + np.arange(len(market.renewable_bus)), products.offer_provider)
    throughout = np.ones((intervals, 1))
    most_mw = np.full((len(products), len(market.system.providers)), np.inf)
    most_mw[:, :units] = _response_mw(market)
    return Reserves(
        market=market,
        held_mw=Variable(0, throughout * most_mw[products.offer_product, products.offer_provider]),
        steps_mw=Variable(0, throughout * products.step_mw),
        required_mw=given((intervals, len(products))),
        offering=offering,
        renewable_min_mw=given((intervals, int(offering.sum()))),
        renewable_max_mw=given((intervals, int(offering.sum()))),
        first_upward_mw=given(units),
    )


def reserve_bounds(reserves: Reserves, horizon: Horizon) -> list[Bounds]:
    """Nobody holds a product that is not required, nor a unit anything while it must be off."""
    market, profiles = reserves.market, horizon.profiles
    products, required_mw = market.products, market.required_mw(profiles)
    can_hold = np.hstack(
        [
            horizon.commitment.on_max > 0,
            profiles.renewable_max_mw > 0,
            np.ones((len(profiles), len(market.plant_bus))),
        ]
    )
    is_wanted = (required_mw @ products.serves.T > 0)[:, products.offer_product]
    may_hold = is_wanted & (can_hold[:, products.offer_provider] > 0)
    return [
        reserves.held_mw.between(0, np.where(may_hold, reserves.held_mw.high, 0)),
        reserves.required_mw.at(required_mw),
        reserves.renewable_min_mw.at(profiles.renewable_min_mw[:, reserves.offering]),
        reserves.renewable_max_mw.at(profiles.renewable_max_mw[:, reserves.offering]),
        reserves.first_upward_mw.at(market.fleet.range_mw if horizon.state else market.fleet.hour_ramp_up_mw),
    ]


def reserve_operation(reserves: Reserves, thermal: Thermal, renewable_mw: Linear) -> RowsAndCosts:
    """Each step of a shortage costs its price, and for each product:

        the sum of r_j, over all providers and the products j that count toward it + shortage = requirement

    It is "at least" where one product counts toward another, since either can then call for more.
    """
    market = reserves.market
    products, is_up = market.products, market.products.is_up
    supply_mw = (
        reserves.held_mw.sum_by(products.offer_product, len(products)) @ products.serves + reserves.short_mw
    )
    is_nested = products.serves.sum(axis=0) + products.serves.sum(axis=1) > 2
    output_mw, offering = renewable_mw[:, reserves.offering], reserves.offering
    rows = [
        (supply_mw == reserves.required_mw).where(~is_nested),
        (supply_mw >= reserves.required_mw).where(is_nested),
        output_mw + reserves.of_renewables(is_up)[:, offering] <= reserves.renewable_max_mw,
        output_mw - reserves.of_renewables(~is_up)[:, offering] >= reserves.renewable_min_mw,
        *_thermal_limits(reserves, thermal),
    ]
    return RowsAndCosts(rows, [market.step_hours * products.step_usd_per_mwh * reserves.steps_mw])


def _thermal_limits(reserves: Reserves, thermal: Thermal) -> list[Rows]:
    """With M_k the unit's ramp in product k's response time:

    the sum of r_j, over the products in k's direction that are as fast <= M_k u       for M_k < R
    d <= p, where d is the sum of the downward r_j
    p_{t-1} - p_t + d_t <= RH + (R - RH) w_t, with RH its ramp down in an hour          for RH < R
    r <= RU in a first interval with no state before it

    So a fall and downward reserve share the ramp, as a rise and upward reserve do. A derate may widen RH.
    """
    market, fleet = reserves.market, thermal.fleet
    products, M = market.products, _response_mw(market)
    p, d, w = thermal.above_minimum_mw, reserves.of_units(~products.is_up), thermal.stop
    R, RH = fleet.range_mw, np.maximum(fleet.hour_ramp_down_mw, thermal.ramp_down_mw)
    fall_mw = p.previous(thermal.above_minimum_before_mw) - p
    offers_down = fleet.offers_reserve & (~products.is_up).any()
    rows = [
        (d <= p).where(offers_down),
        (fall_mw + d <= RH + (R - RH) * w).where(offers_down & (RH < R)),
        (thermal.upward_mw[0] <= reserves.first_upward_mw).where(fleet.hour_ramp_up_mw < fleet.range_mw),
    ]
    _, one_of_each_speed = np.unique(
        np.c_[products.is_up, products.response_hours], axis=0, return_index=True
    )
    for k in one_of_each_speed:
        as_fast = (products.is_up == products.is_up[k]) & (
            products.response_hours <= products.response_hours[k]
        )
        rows.append(
            (reserves.of_units(as_fast) <= M[k] * thermal.on).where(
                fleet.offers_reserve & (M[k] < fleet.range_mw)
            )
        )
    return rows


def _response_mw(market: Market) -> Array:
    """[product, thermal unit]: its ramp in the product's direction and response time, up to its range."""
    products, units = market.products, market.system.thermal_units
    up, down = ([getattr(unit, f"ramp_{way}_mw_per_h") for unit in units] for way in ("up", "down"))
    ramp_mw = np.where(products.is_up[:, None], up, down) * products.response_hours[:, None]
    return np.minimum(ramp_mw, market.fleet.range_mw)

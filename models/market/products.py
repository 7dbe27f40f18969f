"""The reserve products as arrays."""

from dataclasses import dataclass

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System


@dataclass(frozen=True, eq=False)
class Products:
    """An offer is a product and a provider that may hold it. A step is a part of a product's shortage."""

    is_up: Mask  # [product]
    response_hours: Array
    by_dropping_pumps: Mask
    serves: Array  # [product, product]: 1 where the first counts toward the second, or is it
    offer_product: np.ndarray  # [offer]
    offer_provider: np.ndarray
    step_product: np.ndarray  # [step]
    step_from_mw: Array
    step_mw: Array
    step_usd_per_mwh: Array

    def __len__(self) -> int:
        return len(self.is_up)

    @property
    def adds_to_need(self) -> Mask:
        """The upward products that count toward no other: together they take all upward capacity."""
        return self.is_up & (self.serves.sum(axis=1) == 1)

    def shortage_usd_per_h(self, short_mw: Array) -> Array:
        """[interval], from [interval, product]."""
        filled_mw = np.clip(short_mw[:, self.step_product] - self.step_from_mw, 0, self.step_mw)
        return filled_mw @ self.step_usd_per_mwh


def make_products(system: System) -> Products:
    products = system.reserve_products
    names = [product.name for product in products]
    serves = np.eye(len(products))
    for k, product in enumerate(products):
        while product.counts_toward:
            serves[k, parent := names.index(product.counts_toward)] = 1
            product = products[parent]
    zone_of = dict(zip(system.buses, system.reserve_zones, strict=False))
    offers = [
        (k, provider)
        for k, product in enumerate(products)
        for provider, device in enumerate(system.providers)
        if device.offers_reserve and device.name not in product.excludes
        if not product.zones or zone_of.get(device.bus) in product.zones
    ]
    offer_product, offer_provider = np.array(offers, dtype=int).reshape(-1, 2).T
    return Products(
        is_up=np.array([product.direction == "up" for product in products], dtype=bool),
        response_hours=np.array([product.response_minutes / 60 for product in products]),
        by_dropping_pumps=np.array([product.by_dropping_pumps for product in products], dtype=bool),
        serves=serves,
        offer_product=offer_product,
        offer_provider=offer_provider,
        step_product=np.array(
            [k for k, each in enumerate(products) for _ in each.shortage_from_mw], dtype=int
        ),
        step_from_mw=np.array([mw for each in products for mw in each.shortage_from_mw]),
        step_mw=np.array([mw for each in products for mw in np.diff(each.shortage_from_mw, append=np.inf)]),
        step_usd_per_mwh=np.array([price for each in products for price in each.shortage_usd_per_mwh]),
    )

"""Reserve that is allowed, yet would make results senseless."""

from collections.abc import Iterator

from models.system.case import System
from models.system.reserves import SPINNING
from models.system.rules import Penalties
from runner.errors import listing
from runner.formats.systems.reserve_checks import holders, met_by


def nobody_may_hold(system: System) -> Iterator[str]:
    products = {product.name: product for product in system.reserve_products}
    held = [product for product in system.reserve_products if holders(system, product)]
    met = {name for product in held for name in (product.name, *met_by(product, products))}
    if unmet := [name for name in products if name not in met]:
        yield (
            f"No device may hold the reserve {listing(unmet)}, so all that is required will be short. "
            "Check its zones and excludes, and which devices have offers_reserve."
        )


def dearer_than_imbalance(system: System, penalties: Penalties) -> Iterator[str]:
    """Shedding load frees a MW of upward reserve, and generating a surplus frees one of downward."""
    products = {product.name: product for product in system.reserve_products}
    worth_usd_per_mwh: dict[str, dict[str, float]] = {"up": {}, "down": {}}
    for name, product in products.items():
        worth_usd_per_mwh[product.direction][name] = sum(
            products[each].shortage_usd_per_mwh[-1] for each in (name, *met_by(product, products))
        )
    if system.forecast.reserve_mw.any() or system.actual.reserve_mw.any():
        worth_usd_per_mwh["up"][SPINNING] = penalties.reserve_usd_per_mwh
    for direction, act, key in (
        ("up", "shed load", "unserved_usd_per_mwh"),
        ("down", "generate a surplus", "surplus_usd_per_mwh"),
    ):
        penalty = getattr(penalties, key)
        worths = worth_usd_per_mwh[direction].items()
        if dear := [f"{name} (${worth:,.0f}/MWh)" for name, worth in worths if worth > penalty]:
            yield (
                f"The market may {act}, at ${penalty:,.0f}/MWh, to hold the reserve {listing(dear)}: its "
                "shortage, with that of any product that it counts toward, costs more. Lower those prices, "
                f"or raise penalties.{key}."
            )

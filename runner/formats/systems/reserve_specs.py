"""Reserve products as users write them, under `reserves` in a case's YAML."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from models.system.reserves import ReserveProduct
from runner.formats.documents import Document, Keys, Number, Schema
from runner.formats.limits import require_count
from runner.formats.problems import Problems
from runner.formats.systems.draft import WithPlaces

MAX_SHORTAGE_USD_PER_MWH = 1e7


def _as_list(value: object) -> object:
    """One name needs no brackets."""
    return [] if value is None else [value] if isinstance(value, str) else value


Names = Annotated[list[str], BeforeValidator(_as_list)]
Direction = Annotated[
    Literal["up", "down"], BeforeValidator(lambda word: word.casefold() if isinstance(word, str) else word)
]


class StepSpec(Schema):
    from_mw: Number
    usd_per_mwh: Number


class ProductSpec(Schema):
    name: str = Field(min_length=1)
    direction: Direction
    response_minutes: Number
    shortage_prices: list[StepSpec] = Field(min_length=1)
    zones: Names = Field(default_factory=list)
    counts_toward: str | None = None
    excludes: Names = Field(default_factory=list)
    by_dropping_pumps: bool = True
    in_real_time: bool = True

    def product(self) -> ReserveProduct:
        return ReserveProduct(
            shortage_from_mw=tuple(step.from_mw for step in self.shortage_prices),
            shortage_usd_per_mwh=tuple(step.usd_per_mwh for step in self.shortage_prices),
            zones=tuple(dict.fromkeys(self.zones)),
            excludes=tuple(dict.fromkeys(self.excludes)),
            **self.model_dump(exclude={"shortage_prices", "zones", "excludes"}),
        )


def product_entry(product: ReserveProduct) -> dict[str, Any]:
    """The product as a user would write it."""
    steps = zip(product.shortage_from_mw, product.shortage_usd_per_mwh, strict=True)
    figures = {key: value for key, value in vars(product).items() if not key.startswith("shortage_")}
    prices = [StepSpec(from_mw=mw, usd_per_mwh=price) for mw, price in steps]
    return ProductSpec(shortage_prices=prices, **figures).model_dump(exclude_defaults=True)


def read_products(document: Document, problems: Problems) -> WithPlaces[ReserveProduct] | None:
    """None if any cannot be read. How they fit each other and the system is checked with every reader's."""
    entries = document.data.get("reserves") or []
    if not isinstance(entries, list):
        problems.add(document.place("reserves"), "this should be a list. Begin each product with `- name:`.")
        return None
    require_count(document.place("reserves"), "reserve products", len(entries))
    products = []
    for index in range(len(entries)):
        if spec := document.parse(ProductSpec, problems, "reserves", index):
            for keys, fault in _step_faults(spec.shortage_prices):
                place = document.place("reserves", index, "shortage_prices", *keys)
                problems.add(place, f"{spec.name}: {fault}")
            products.append((document.place("reserves", index), spec.product()))
    return products if len(products) == len(entries) else None


def _step_faults(steps: list[StepSpec]) -> Iterator[tuple[Keys, str]]:
    if steps[0].from_mw != 0:
        yield (0, "from_mw"), f"the first step begins at {steps[0].from_mw:g} MW short. Begin it at 0."
    for index, step in enumerate(steps):
        before = steps[max(index - 1, 0)]
        if index and step.from_mw <= before.from_mw:
            cause = f"a step from {step.from_mw:g} MW follows one from {before.from_mw:g} MW"
            yield (index, "from_mw"), f"{cause}. List the steps by rising from_mw."
        if not 0 < step.usd_per_mwh <= MAX_SHORTAGE_USD_PER_MWH:
            remedy = f"Give one above 0, up to {MAX_SHORTAGE_USD_PER_MWH:,.0f}."
            yield (index, "usd_per_mwh"), f"the shortage price is {step.usd_per_mwh:g} $/MWh. {remedy}"
        elif step.usd_per_mwh < before.usd_per_mwh:
            cause = f"the shortage price falls from {before.usd_per_mwh:g} to {step.usd_per_mwh:g} $/MWh"
            yield (index, "usd_per_mwh"), f"{cause}. Make a deeper shortage cost at least as much."

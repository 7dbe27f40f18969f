"""Which columns of a case's series belong to its units, plants and reserve products."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from models.system.arrays import Array
from models.system.profiles import Named
from runner.errors import listing
from runner.formats.problems import Problems
from runner.formats.systems.case_tables import header_key
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.device_series import COST, QUANTITIES, RESERVE, Target
from runner.formats.tables import Table


@dataclass(frozen=True)
class DeviceColumns:
    targets: dict[str, Target]
    refused: dict[str, str]  # the cause and remedy
    # By unit of one output, whose usual cost is its average. A series leaves its no-load cost in place.
    no_load_usd_per_mwh: dict[str, float] = field(default_factory=dict)
    # By quantity, why some of its devices are not known.
    unread: dict[str, list[str]] = field(default_factory=dict)

    def unjudged(self, table: Table, known: list[str], problems: Problems) -> list[str]:
        """Columns that may belong to a device that could not be read. That is then their only problem."""
        causes = {header_key(quantity): messages for quantity, messages in self.unread.items()}
        keys = {header_key(column) for column in known} if causes else set()
        labels = []
        for label in table.columns:
            quantity, colon, _ = (key := header_key(label)).partition(":")
            if colon and quantity in causes and key not in keys:
                problems.messages += causes[quantity]
                labels.append(label)
        return labels

    def undeclared_products(self, table: Table, problems: Problems) -> list[str]:
        """Requirements of products that the system lacks. Misspelt ones are left to be named as such."""
        if RESERVE in self.unread:
            return []
        prefix = f"{header_key(RESERVE)}:"

        def by_product(columns: Iterable[str]) -> dict[str, str]:
            keys = {header_key(column): column for column in columns}
            return {key[len(prefix) :]: keys[key] for key in keys if key.startswith(prefix)}

        given, known = by_product(table.columns), by_product([*self.targets, *self.refused])
        lacking = known.keys() - given.keys()
        labels = [
            label
            for product, label in given.items()
            if product not in known and not get_close_matches(product[:100], lacking, cutoff=0.7)
        ]
        if labels:
            problems.add(
                f"{table.name}, header",
                f"no reserve product has the column {listing(repr(each[:100]) for each in labels)}. "
                "Declare the product under `reserves:` in system.yaml, or remove the column.",
            )
        return labels

    def check(
        self, table: Table, labels: dict[str, str], values: dict[str, Array], problems: Problems
    ) -> None:
        place, first_label = f"{table.name}, header", dict[Target, str]()
        for column, label in labels.items():
            if column in self.refused:
                problems.add(place, f"the column {label!r} {self.refused[column]}")
            # A misspelt column may be another device's than was guessed, with other limits.
            if (target := self.targets.get(column)) is None or header_key(label) != header_key(column):
                continue
            if (first := first_label.setdefault(target, label)) != label:
                problems.add(
                    place, f"the columns {first!r} and {label!r} are both of {target.owner}. Keep one."
                )
            if QUANTITIES[target.field] != COST:
                table.refuse(label, values[column] < 0, "is negative. Give 0 or more.")
            cause = f"is above the maximum of {target.owner}, {target.most_mw:g} MW. Lower it, or raise that."
            table.refuse(label, values[column] > target.most_mw + TOLERANCE_MW, cause)

    def series(self, values: dict[str, Array]) -> dict[str, Named]:
        """By field of Profiles."""
        series: dict[str, dict[str, Array]] = {name: {} for name in QUANTITIES}
        for column in values.keys() & self.targets:
            target = self.targets[column]
            series[target.field][target.name] = values[column]
        costs = series["thermal_usd_per_mwh"]
        for name in costs.keys() & self.no_load_usd_per_mwh:
            costs[name] = costs[name] + self.no_load_usd_per_mwh[name]
        return dict(series)

"""What a layout is, and how prices are read from its cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.formats.tables import Table

MAX_PRICE_USD_PER_MWH = 1e6


@dataclass(frozen=True)
class Layout:
    name: str
    header: tuple[tuple[str, ...], ...]  # a table has this layout if it has a column of each group
    quotes: Callable[[Table], pd.DataFrame]
    stamps: tuple[tuple[str, ...], ...]  # groups too: every row of prices fills the first of each
    name_columns: tuple[str, ...] = ()  # of the node
    id_columns: tuple[str, ...] = ()
    zone: str | None = None  # the market's clock
    price_rows: Callable[[Table], Table] = lambda table: table
    doubtful_columns: tuple[str, ...] = ()  # name and id columns that may be of something else than the node

    def missing_from(self, table: Table) -> list[tuple[str, ...]]:
        return [group for group in self.header if not table.first_of(*group)]

    def stamp_columns(self, table: Table) -> list[str]:
        return [column for group in self.stamps if (column := table.first_of(*group))]


def column_of(table: Table, names: tuple[str, ...]) -> str:
    return table.first_of(*names) or names[0]


def prices_in(table: Table, *names: str) -> np.ndarray:
    """From the first of these columns; NaN where it is empty."""
    column = column_of(table, names)
    prices = table.numbers(column, empty=np.nan)
    cause = f"is beyond {MAX_PRICE_USD_PER_MWH:,.0f} $/MWh. Check its decimal mark, or empty the cell."
    table.refuse(column, np.abs(prices) > MAX_PRICE_USD_PER_MWH, cause)
    return prices

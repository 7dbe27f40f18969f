"""The layouts that are recognised, each by its header."""

from runner._readers.prices.layouts import gridstatus, isone, miso, nyiso, pjm, plain
from runner._readers.prices.layouts.layout import Layout
from runner._readers.tables import Table

LAYOUTS = tuple(
    layout for source in (plain, miso, nyiso, pjm, isone, gridstatus) for layout in source.LAYOUTS
)
EXPECTED_COLUMNS = frozenset(column for layout in LAYOUTS for group in layout.header for column in group)


def recognise(table: Table) -> Layout | None:
    return next((layout for layout in LAYOUTS if not layout.missing_from(table)), None)


def unrecognised(table: Table) -> str:
    """Why no layout fits, by the one that comes nearest."""
    nearest = max(LAYOUTS, key=lambda layout: len(layout.header) - len(layout.missing_from(table)))
    missing = ", ".join(" or ".join(group[:2]) for group in nearest.missing_from(table))
    return (
        f"{table.name} is not a price table in a known layout. Its columns are "
        f"{', '.join(column[:40] for column in table.columns[:12])}; for the {nearest.name} layout it lacks "
        f"{missing}. Use the header time,da_lmp,rt_lmp, or a file as MISO, NYISO, PJM, ISO-NE or gridstatus "
        "gives it."
    )

"""The layouts that are recognised, each by its header."""

from runner.errors import listing
from runner.formats.prices.layouts import gridstatus, isone, miso, nyiso, pjm, plain
from runner.formats.prices.layouts.layout import Layout
from runner.formats.tables import Table

# The first that fits is taken. An SMD workbook has the plain layout's columns too.
LAYOUTS = (
    isone.SMD_WORKBOOK,
    plain.LAYOUT,
    miso.HOURLY,
    miso.FIVE_MINUTE,
    nyiso.LAYOUT,
    pjm.LAYOUT,
    isone.HOURLY,
    isone.FIVE_MINUTE,
    gridstatus.LAYOUT,
)
EXPECTED_COLUMNS = frozenset(column for layout in LAYOUTS for group in layout.header for column in group)


def recognise(table: Table) -> Layout | None:
    return next((layout for layout in LAYOUTS if not layout.missing_from(table)), None)


def unrecognised(table: Table) -> str:
    """Why no layout fits, and what is lacking if that is only one column."""
    columns = listing(column[:40] for column in table.columns)
    if near := [layout for layout in LAYOUTS if len(layout.missing_from(table)) == 1]:
        nearest = max(near, key=lambda layout: len(layout.header))
        (lacking,) = nearest.missing_from(table)
        columns += f"; for the {nearest.name} layout it lacks {' or '.join(lacking[:2])}"
    return (
        f"{table.name} is not a price table in a known layout. Its columns are {columns}. Use the header "
        "time,da_lmp,rt_lmp, or a file as MISO, NYISO, PJM, ISO-NE or gridstatus gives it."
    )

"""The layouts that are recognised, each by its header."""

from runner.formats.prices.layouts import gridstatus, isone, isone_smd, miso, nyiso, pjm, plain
from runner.formats.prices.layouts.layout import Layout
from runner.formats.tables import Table

LAYOUTS = tuple(
    layout for source in (isone_smd, plain, miso, nyiso, pjm, isone, gridstatus) for layout in source.LAYOUTS
)
EXPECTED_COLUMNS = frozenset(column for layout in LAYOUTS for group in layout.header for column in group)
_COLUMNS_LISTED = 12


def recognise(table: Table) -> Layout | None:
    return next((layout for layout in LAYOUTS if not layout.missing_from(table)), None)


def unrecognised(table: Table) -> str:
    """Why no layout fits, and what is lacking if that is only one column."""
    columns = ", ".join(column[:40] for column in table.columns[:_COLUMNS_LISTED])
    if (more := len(table.columns) - _COLUMNS_LISTED) > 0:
        columns += f" and {more:,} more"
    if near := [layout for layout in LAYOUTS if len(layout.missing_from(table)) == 1]:
        nearest = max(near, key=lambda layout: len(layout.header))
        columns += (
            f"; for the {nearest.name} layout it lacks {' or '.join(nearest.missing_from(table)[0][:2])}"
        )
    return (
        f"{table.name} is not a price table in a known layout. Its columns are {columns}. Use the header "
        "time,da_lmp,rt_lmp, or a file as MISO, NYISO, PJM, ISO-NE or gridstatus gives it."
    )

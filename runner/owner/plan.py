"""Today's day-ahead plan, from the owner's own table."""

from pathlib import Path

import numpy as np
import pandas as pd

from models.price_taker.commitments import commitments_of
from models.system.arrays import Array
from models.system.devices import Plant
from runner.errors import InputError
from runner.formats.prices import PriceData
from runner.formats.tables import Table, read_table
from runner.formats.tables.totals import without_summary_rows
from runner.owner.inputs import contradicts_guessed_zone

_COLUMNS = ("time", "generate_mw", "pump_mw")


def read_plan(path: str, hours: pd.DatetimeIndex, plant: Plant, prices: PriceData) -> tuple[Array, list[str]]:
    """Net MW in each of `hours`, and the reader's notes. Rows of other days are checked but not used."""
    table = read_table(Path(path).expanduser(), _COLUMNS)
    table.require(_COLUMNS)
    problems: list[str] = []
    table = without_summary_rows(table, ["time"]).reporting_to(problems)
    times = table.times("time")
    generate, pump = table.numbers("generate_mw"), table.numbers("pump_mw")
    _refuse_outside(table, "generate_mw", generate, sum(unit.generate_max_mw for unit in plant.units))
    _refuse_outside(table, "pump_mw", pump, sum(unit.pump_max_mw for unit in plant.units))
    cause = "comes with generation in the same hour. Set one of the two to 0."
    table.refuse("pump_mw", (generate > 0) & (pump > 0), cause)
    cause = "is not the start of an hour. Give one row an hour."
    table.refuse("time", times.minute + times.second > 0, cause)
    cause = "is repeated. Keep one row an hour; at a clock change, add UTC offsets."
    table.refuse("time", times.duplicated() & times.notna(), cause)
    if problems:
        raise InputError("\n".join(problems))

    if times.tz is None or hours.tz is None or contradicts_guessed_zone(times, prices):
        if times.tz is not None:
            table.note("the prices have no UTC offsets, so its own were dropped and its clock times used.")
        times, hours = times.tz_localize(None), hours.tz_localize(None)
        if hours.has_duplicates:
            raise InputError(
                f"{table.name}: the clock repeats an hour today. Give UTC offsets here and in the prices."
            )
        # On another day the clock may repeat an hour, which only the offsets told apart.
        once = ~times.duplicated()
        times, generate, pump = times[once], generate[once], pump[once]
    rows = times.get_indexer(hours)
    if (missing := np.flatnonzero(rows < 0)).size:
        raise InputError(
            f"{table.name} has no row for {hours[missing[0]]}: it lacks {len(missing)} of the hours from "
            f"{hours[0]} to the day's end. Add them, each labelled by its start, with zeros when idle."
        )
    plan_mw, commitments = (generate - pump)[rows], commitments_of(plant, 60)
    # If the units are taken to start in a fixed order, the owner may know of a way that is not tried here.
    if commitments.is_complete and (hour := commitments.first_hour_over_cap(plan_mw)) is not None:
        raise InputError(
            f"{table.name}: pumping {-plan_mw[hour]:g} MW from {hours[hour]} takes more pump starts than the "
            f"{plant.max_pump_starts} that max_pump_starts allows in a clock hour. Correct the plan, or "
            "the plant's limit."
        )
    return plan_mw, table.notes


def _refuse_outside(table: Table, column: str, power_mw: Array, max_mw: float) -> None:
    cause = f"is outside 0 to {max_mw:g}. Correct it, or the plant's limit."
    table.refuse(column, (power_mw < 0) | (power_mw > max_mw + 1e-6), cause)

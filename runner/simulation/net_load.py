"""Paths of load and renewables after a window, from what the operator knows when it clears that window."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from forecasting.net_load.paths import Record, load_paths, renewable_paths, scenario_starts
from models.system.arrays import Array
from models.system.intraday import IntradayForecasts
from models.system.profiles import Profiles
from runner.simulation.view import OperatorKnowledge

_HOUR = np.timedelta64(3600, "s")


def net_load_paths(known: OperatorKnowledge) -> tuple[Array, Array]:
    """Load and the renewables' most, by [scenario, hour from the one in which the window ends, series]."""
    assert known.past
    system, steps = known.market.system, 60 // known.forecast.step_minutes
    whole_hours = known.observed.cut(0, len(known.observed) // steps * steps)
    forecasts, actuals = (known.past[0], known.forecast.at_step(60)), (known.past[1], whole_hours.at_step(60))
    load, renewables = (
        Record(_joined(forecasts, series), _joined(actuals, series))
        for series in ("load_mw", "renewable_max_mw")
    )
    if issues := known.intraday:
        names = [renewable.name for renewable in system.renewables]
        load = _revised(load, known, issues, issues.load_mw, system.buses, issues.total_load_mw)
        renewables = _revised(renewables, known, issues, issues.renewable_max_mw, names)
    starts = scenario_starts(load, known.scenarios, known.seed)
    fuels = [renewable.fuel for renewable in system.renewables]
    return load_paths(load, starts), renewable_paths(renewables, starts, fuels)


def _joined(parts: Sequence[Profiles], series: str) -> Array:
    return np.vstack([getattr(part, series) for part in parts])


def _revised(
    record: Record,
    known: OperatorKnowledge,
    issues: IntradayForecasts,
    series: Mapping[str, Array],
    names: Sequence[str],
    total_mw: Array | None = None,
) -> Record:
    """A past origin knows what a window that ended with it would have known at its start."""
    assert known.past
    first = np.datetime64(known.past[0].start, "s")
    now = np.datetime64(known.observed.time_of(known.first), "s")
    window = np.datetime64(known.observed.end, "s") - now
    column_of = {name: column for column, name in enumerate(names)}

    def latest(origins: np.ndarray, hours: np.ndarray) -> Array:
        known_at = np.where(origins == record.origin, now, first + (origins + 1) * _HOUR - window)
        in_force = partial(issues.in_force, hours=first + hours * _HOUR, known_at=known_at[:, None])
        table_mw = record.day_ahead_mw[hours]
        for name, values in series.items():
            revised_mw, column_mw = in_force(values), table_mw[..., column_of[name]]
            np.copyto(column_mw, revised_mw, where=~np.isnan(revised_mw))
        if total_mw is not None:
            revised_mw, day_ahead_mw = in_force(total_mw), table_mw.sum(axis=-1)
            is_revised = ~np.isnan(revised_mw) & (day_ahead_mw > 0)
            table_mw *= np.divide(revised_mw, day_ahead_mw, out=np.ones(hours.shape), where=is_revised)[
                ..., None
            ]
        return table_mw

    return Record(record.day_ahead_mw, record.actual_mw, latest)

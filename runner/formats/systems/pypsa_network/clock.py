"""A network's snapshots as a gapless clock."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from runner.errors import InputError
from runner.formats.systems.pglib import UNDATED_START
from runner.formats.systems.pypsa_network.components import Network, Snapshots


@dataclass(frozen=True)
class Clock:
    start: datetime
    step_minutes: int

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60


def read_clock(network: Network) -> Clock:
    """Adds to the network's notes."""
    snapshots = network.snapshots
    hours = _weighting(snapshots, "stores")
    minutes = 60 * float(hours[0])
    if snapshots.times is None:
        start = UNDATED_START
        network.notes.append(
            f"The snapshots are not times, so each lasts its weighting, {hours[0]:g} h, from {start.date()}."
        )
    else:
        times = (snapshots.times + np.timedelta64(500, "ms")).astype("M8[s]")
        start = times[0].item()
        minutes = _spacing_minutes(times, snapshots.place) if len(times) > 1 else minutes
    step = round(minutes) if np.isfinite(minutes) else 0
    if step < 1 or abs(step - minutes) > 0.01 or (60 % step and step % 60):
        cause = f"a snapshot lasts {minutes:g} minutes"
        raise InputError(f"{snapshots.place}: {cause}. Use whole hours, or a step that divides an hour.")
    if not isinstance(start, datetime) or start.minute or start.second or snapshots.count * step % 60:
        raise InputError(f"{snapshots.place}: the first or last hour is incomplete. Give whole hours.")
    clock = Clock(start, step)
    _check_weightings(network, clock)
    return clock


def _spacing_minutes(times: np.ndarray, place: str) -> float:
    gaps = np.diff(times) / np.timedelta64(1, "m")
    if len(odd := np.flatnonzero((gaps != np.median(gaps)) | (gaps <= 0))):
        raise InputError(
            f"{place}: {times[odd[0]].item()} is followed by {times[odd[0] + 1].item()}. Give rising, evenly "
            "spaced snapshots, on a clock without daylight saving."
        )
    return float(gaps[0])


def _weighting(snapshots: Snapshots, name: str) -> np.ndarray:
    """Old files have one weighting for all purposes."""
    return snapshots.weightings.get(name, snapshots.weightings.get("weightings", np.ones(snapshots.count)))


def _check_weightings(network: Network, clock: Clock) -> None:
    snapshots, hours = network.snapshots, clock.step_hours
    remedy = f"Set `n.snapshot_weightings.loc[:, :] = {hours:.6g}`, the hours that a snapshot lasts."
    objective = _weighting(snapshots, "objective")
    if not np.allclose(objective, objective[0]):
        raise InputError(f"{snapshots.place}: the objective weighs the snapshots unequally. {remedy}")
    has_storage = len(network.components.get("storage_units", ())) > 0
    if has_storage and not np.allclose(_weighting(snapshots, "stores"), hours, rtol=1e-3):
        raise InputError(f"{snapshots.place}: the weighting of stores is not a snapshot's length. {remedy}")
    if not np.isclose(objective[0], hours, rtol=1e-3):
        network.notes.append(
            f"The objective's weighting of {objective[0]:g} is not used: running costs count for the "
            f"{hours:g} h that a snapshot lasts, and start costs once."
        )

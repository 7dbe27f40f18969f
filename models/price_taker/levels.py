"""The levels from which a plant can still meet its final level, and the grid on which they are valued."""

from dataclasses import dataclass

import numpy as np

from models.market.reachable import levels_before, union
from models.price_taker.commitments import Commitments
from models.system.arrays import Array, Indices
from models.system.devices import Plant

SAME_MWH = 1e-6
_MAX_PIECES = 2_000
_MAX_PIECES_ON_GRID = 24


@dataclass(frozen=True, eq=False)
class Allowed:
    """Sets of levels, as disjoint rows (low, high). Only a cap on pump starts makes several."""

    sets_mwh: tuple[Array, ...]
    set_of: Indices  # [count of pump starts in the hour so far, commitment]

    @property
    def range_mwh(self) -> tuple[float, float]:
        return min(each[0, 0] for each in self.sets_mwh), max(each[-1, 1] for each in self.sets_mwh)

    def nearest_mwh(self, level_mwh: float, commitment: int, pump_starts: int) -> float:
        closest_mwh = np.clip(level_mwh, *self.sets_mwh[self.set_of[pump_starts, commitment]].T)
        return float(closest_mwh[np.abs(closest_mwh - level_mwh).argmin()])

    def equals(self, other: "Allowed") -> bool:
        pairs = set(zip(self.set_of.flat, other.set_of.flat, strict=True))
        return all(
            own.shape == theirs.shape and np.allclose(own, theirs, rtol=0, atol=1e-9)
            for own, theirs in ((self.sets_mwh[a], other.sets_mwh[b]) for a, b in pairs)
        )


@dataclass(frozen=True, eq=False)
class Levels:
    """At one moment."""

    allowed: Allowed  # binds the plant
    planned: Allowed  # binds the water values: the same, or without holes that are too many for the grid
    grid_mwh: Array

    def weights(self, levels_mwh: Array) -> tuple[Indices, Indices, Array]:
        """The grid points below and above each level, and the weight of the one above."""
        position = np.interp(levels_mwh, self.grid_mwh, np.arange(len(self.grid_mwh), dtype=float))
        below = position.astype(int)
        return below, np.minimum(below + 1, len(self.grid_mwh) - 1), position - below


def allowed_at_the_end(plant: Plant, commitments: Commitments) -> Allowed:
    set_of = np.zeros((commitments.counts, len(commitments.running)), dtype=int)
    return Allowed((np.array([plant.day_end_range_mwh]),), set_of)


def allowed_before(
    plant: Plant, commitments: Commitments, step_hours: float, later: Allowed, begins_hour: bool
) -> Allowed:
    """Return the levels that are allowed one interval earlier. A new hour forgets the count of starts."""
    parts, counts = commitments.segments, commitments.counts
    draws_mwh = step_hours * np.column_stack([parts.least_draw_mw, parts.most_draw_mw])
    # Commitments are of one kind if the cap treats them alike, so that they have the same sets.
    started = commitments.pump_starts[commitments.state_after]
    _, kinds, kind_of = np.unique(started, axis=0, return_index=True, return_inverse=True)
    draws_by_kind = [draws_mwh[kind_of[parts.commitment] == kind] for kind in range(len(kinds))]
    leading_to = [
        [
            levels_before(plant, step_hours, later.sets_mwh[later_set], own_mwh, plant.inflow_mw)
            for later_set, own_mwh in zip(later_sets, draws_by_kind, strict=True)
        ]
        for later_sets in later.set_of[:, kinds]
    ]
    distinct: dict[bytes, tuple[int, Array]] = {}
    set_of = np.empty((1 if begins_hour else counts, len(kinds)), dtype=int)
    for count, kind in np.ndindex(set_of.shape):
        by_move = [
            leading_to[min(count_after, counts - 1)][kind_after]
            for kind_after, count_after in enumerate(count + started[kinds[kind], kinds])
            if count_after <= commitments.max_pump_starts
        ]
        found = _without_narrow_holes(union(np.vstack(by_move)))
        if not len(found):
            # Where nothing meets the final level, the plant still aims at it, and its miss is reported.
            found = later.sets_mwh[later.set_of[count, kinds[kind]]]
        set_of[count, kind] = distinct.setdefault(found.tobytes(), (len(distinct), found))[0]
    sets_mwh = tuple(pieces for _, pieces in distinct.values())
    return Allowed(sets_mwh, np.broadcast_to(set_of[:, kind_of], later.set_of.shape))


def with_grid(plant: Plant, commitments: Commitments, allowed: Allowed, cells: int) -> Levels:
    """The grid halves its spacing as the range narrows, so that successive grids share their points."""
    low, high = allowed.range_mwh
    planned = allowed
    if max(map(len, allowed.sets_mwh)) > _MAX_PIECES_ON_GRID:
        planned = Allowed((np.array([[low, high]]),), np.zeros_like(allowed.set_of))
    points = np.vstack(planned.sets_mwh).ravel()
    if high > low + SAME_MWH:
        capacity_mwh = plant.max_level_mwh - plant.min_level_mwh
        spacing_mwh = capacity_mwh / cells / 2 ** np.floor(np.log2(capacity_mwh / (high - low)) + 1e-9)
        first, last = (np.array([low, high]) - plant.final_level_mwh) / spacing_mwh
        points = np.append(points, plant.final_level_mwh + spacing_mwh * np.arange(np.ceil(first), last))
        near_limits = _near_limits_mwh(plant, commitments, spacing_mwh)
        points = np.append(points, near_limits[(low < near_limits) & (near_limits < high)])
    points = np.sort(points)
    return Levels(allowed, planned, points[np.diff(points, prepend=-np.inf) > SAME_MWH])


def _near_limits_mwh(plant: Plant, commitments: Commitments, spacing_mwh: float) -> Array:
    """Values bend within hours of a limit, which the cells of a large reservoir would hide."""
    parts = commitments.segments
    hour_mwh = max(parts.most_draw_mw.max(), -parts.least_draw_mw.min())
    widths_mwh = hour_mwh / 4 * 1.1 ** np.arange(100)
    offsets_mwh = widths_mwh[widths_mwh < spacing_mwh].cumsum()
    limits_mwh = np.array([plant.min_level_mwh, plant.max_level_mwh, *plant.day_end_range_mwh])
    return (limits_mwh[:, None] + np.append(offsets_mwh, -offsets_mwh)).ravel()


def _without_narrow_holes(pieces: Array) -> Array:
    """Units that only run in blocks make ever more pieces."""
    if len(pieces) <= _MAX_PIECES:
        return pieces
    widest = np.sort(np.argsort(pieces[:-1, 1] - pieces[1:, 0], kind="stable")[: _MAX_PIECES - 1])
    return np.column_stack([pieces[np.r_[0, widest + 1], 0], pieces[np.r_[widest, -1], 1]])

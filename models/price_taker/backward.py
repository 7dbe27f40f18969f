"""Dynamic programming over the level and the units that run, for many prices at once.

Values are arrays [state, level, price]. Time is counted in the intervals `left` until the final level is due.
That is at the end of a clock hour.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from models.price_taker.commitments import Commitments, commitments_of
from models.price_taker.levels import SAME_MWH, Levels, allowed_at_the_end, allowed_before, with_grid
from models.price_taker.moves import Moves, Options, options
from models.system.arrays import Array, Indices, Mask
from models.system.devices import Plant

GRID_CELLS = 80
_CELLS_BETWEEN_DRAWS = 3
_MAX_PARTS_VALUED = 4
_MAX_PARTS_OFFERED = 20
_BARRED_USD = -1e18


@dataclass(frozen=True, eq=False)
class _Step:
    """The worth of every option at every level is linear in the later values and the price."""

    commitments: Commitments
    matrix: sparse.csr_array  # [(option, level), the later (state, level), then the price, then 1]
    options_of: list[slice]  # [state that they lead to]
    levels: int
    begins_hour: bool
    stand_ins: Indices | None  # [state, level]: for one with no way on, the nearest that has one

    def back(self, later_usd: Array, prices: Array) -> Array:
        count = len(prices)
        terms = np.empty((self.matrix.shape[1], count))
        terms[:-2], terms[-2], terms[-1] = later_usd.reshape(len(terms) - 2, -1), prices, 1
        by_option = (self.matrix @ terms).reshape(-1, self.levels, count)
        by_state = np.empty((len(self.options_of), self.levels, count))
        for out, own in zip(by_state, self.options_of, strict=True):
            by_option[own].max(axis=0, out=out)
        if len(by_state) > 1:
            by_count = by_state.reshape(-1, self.commitments.states, self.levels, count)
            by_count = self.commitments.best_by_state(by_count)
            if self.begins_hour:
                by_count[1:] = by_count[0]
            by_state = by_count.reshape(by_state.shape)
        return by_state if self.stand_ins is None else by_state.reshape(-1, count)[self.stand_ins]


class Reservoir:
    """A plant at one step. It keeps the grids and steps that it has built, since every day reuses them.

    The allowed levels and the dispatch always keep the cap on pump starts. With `values_starts`, a state of
    the values also holds the count of starts in the hour so far, as perfect foresight needs. Otherwise the
    values take each interval to have the whole cap, which is quicker and serves the rules about as well.
    """

    def __init__(self, plant: Plant, step_minutes: int, cells: int, values_starts: bool) -> None:
        self.plant, self.step_hours, self.per_hour = plant, step_minutes / 60, 60 // step_minutes
        self.commitments = commitments = commitments_of(plant, step_minutes)
        self.valued_counts = commitments.counts if values_starts else 1
        self.states = self.valued_counts * commitments.states
        self._cells = cells
        self._levels = [with_grid(plant, commitments, allowed_at_the_end(plant, commitments), cells)]
        # Once more time allows no more levels, they repeat: each hour if starts are counted.
        self._is_settled, self._period = False, self.per_hour if commitments.counts > 1 else 1
        self._steps: dict[tuple[Levels, Levels, int], _Step] = {}
        self._offered: dict[Levels, Options] = {}

    def state(self, commitment: Indices | int, pump_starts: Indices | int) -> Indices:
        """Return the row of the values that holds for these units, after so many starts in the hour."""
        count = np.minimum(pump_starts, self.valued_counts - 1)
        return count * self.commitments.states + self.commitments.state_after[commitment]

    def levels(self, left: int) -> Levels:
        known, period = self._levels, self._period
        while left >= len(known) and not self._is_settled:
            begins_hour = len(known) % self.per_hour == 0
            allowed = allowed_before(
                self.plant, self.commitments, self.step_hours, known[-1].allowed, begins_hour
            )
            self._is_settled = len(known) >= period and allowed.equals(known[-period].allowed)
            if not self._is_settled:
                known.append(with_grid(self.plant, self.commitments, allowed, self._cells))
        return known[left if left < len(known) else (left - len(known)) % period - period]

    def offered(self, left: int) -> Options:
        """The options of an interval after which so many are left. They are finer than those valued."""
        later = self.levels(left)
        if later not in self._offered:
            spacing_mwh = _spacing_mwh(later) / 2
            self._offered[later] = options(
                self.plant, self.commitments.segments, self.step_hours, spacing_mwh, _MAX_PARTS_OFFERED, True
            )
        return self._offered[later]

    def final_values(self) -> Array:
        return np.zeros((self.states, len(self.levels(0).grid_mwh), 1))

    def back(self, later_usd: Array, left: int, prices: Array, intervals: int = 1) -> Array:
        """From the values with `left` intervals to go, those `intervals` earlier, at one power throughout."""
        key = (self.levels(left + intervals), self.levels(left), intervals)
        if key not in self._steps:
            self._steps[key] = _build_step(self, *key, begins_hour=(left + intervals) % self.per_hour == 0)
        return self._steps[key].back(later_usd, prices)

    def values_back(
        self, later_usd: Array, left: int, prices: Array, transitions: list[Array] | None = None
    ) -> Iterator[Array]:
        """The values at the end of each interval of `prices` [interval, price], from the last to the first.

        Each column is a path that is known in advance. With `transitions` [interval][from, to] it is a state
        of a Markov chain instead, and only the interval's own state is known.
        """
        for interval in reversed(range(len(prices))):
            yield later_usd
            if interval:
                later_usd = self.back(later_usd, left + len(prices) - 1 - interval, prices[interval])
                if transitions is not None:
                    by_row = later_usd.reshape(-1, prices.shape[1])
                    later_usd = (by_row @ transitions[interval - 1].T).reshape(later_usd.shape)


@lru_cache(maxsize=8)
def reservoir_of(
    plant: Plant, step_minutes: int, cells: int = GRID_CELLS, values_starts: bool = False
) -> Reservoir:
    return Reservoir(plant, step_minutes, cells, values_starts)


def _spacing_mwh(levels: Levels) -> float:
    """Of the usual cell, or of the few around a limit if those are finer."""
    widths_mwh = np.diff(levels.grid_mwh)
    return float(np.quantile(widths_mwh, 0.25, method="higher")) if len(widths_mwh) else np.inf


def _build_step(reservoir: Reservoir, now: Levels, later: Levels, intervals: int, begins_hour: bool) -> _Step:
    commitments, hours = reservoir.commitments, intervals * reservoir.step_hours
    spacing_mwh, counts = _CELLS_BETWEEN_DRAWS * _spacing_mwh(later), range(reservoir.valued_counts)
    tried = options(reservoir.plant, commitments.segments, hours, spacing_mwh, _MAX_PARTS_VALUED, False)
    moves = Moves(
        *np.concatenate([tried.moves(now.grid_mwh, later.planned, count) for count in counts], axis=-1)
    )
    state = np.concatenate([reservoir.state(tried.segments.commitment, count) for count in counts])
    # An hour at one power can miss levels that its intervals reach. The closest move then stands in.
    is_barred = moves.miss_mwh > moves.miss_mwh.min() + SAME_MWH
    figures = np.where(is_barred, _BARRED_USD, [moves.level_mwh, hours * moves.net_mw, -moves.cost_usd])
    distinct = np.unique(np.vstack([state, *figures.round(7)]), axis=1, return_index=True)[1]
    state, (level_mwh, sold_mwh, gain_usd) = state[distinct], figures[..., distinct].transpose(0, 2, 1)
    sold_mwh[gain_usd == _BARRED_USD] = 0

    below, above, weight = later.weights(level_mwh)
    first, price = state[:, None] * len(later.grid_mwh), reservoir.states * len(later.grid_mwh)
    columns = np.stack(np.broadcast_arrays(first + below, first + above, price, price + 1), axis=-1).ravel()
    entries = np.stack([1 - weight, weight, sold_mwh, gain_usd], axis=-1).ravel()
    matrix = sparse.csr_array((entries, columns, np.arange(0, len(entries) + 1, 4)), (weight.size, price + 2))
    matrix.eliminate_zeros()
    bounds = np.searchsorted(state, np.arange(reservoir.states + 1)).tolist()
    step = _Step(
        commitments, matrix, list(map(slice, bounds, bounds[1:])), len(now.grid_mwh), begins_hour, None
    )
    has_way_on = step.back(np.zeros((price, 1)), np.zeros(1))[..., 0] > _BARRED_USD / 2
    if has_way_on.all():
        return step
    return replace(step, stand_ins=_stand_ins(has_way_on, now.grid_mwh))


def _stand_ins(has_way_on: Mask, grid_mwh: Array) -> Indices:
    """The plant is never left at such a level, but values next to it are interpolated from it."""
    rows = []
    for state, own in enumerate(has_way_on):
        found = np.flatnonzero(own) + state * len(grid_mwh) if own.any() else np.flatnonzero(has_way_on)
        rows.append(found[np.abs(grid_mwh[:, None] - grid_mwh[found % len(grid_mwh)]).argmin(axis=1)])
    return np.array(rows)

"""Which line limits a pattern of flows breaks, in the intact network and after the loss of any one line.

    flow on l once o is out = flow on l + outage factor[l, o] * flow on o

All outage factors together would not fit in memory on a large network. Only the large ones are kept, with a
bound on the rest. That clears most lines, and the few others get their factors exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from models.market.grid import Grid, make_grid
from models.system.arrays import Array
from models.system.case import System
from models.system.rules import NetworkRules

INTACT = -1

_BLOCK = 128  # rows of factors that are held at once
# A factor is kept if the lost line's full flow would move this share of the other line's limit.
_LARGE_SHARE = 0.03
_NAMED_LINES = 20


class Limit(NamedTuple):
    interval: int
    line: int
    outage: int  # the line that is out, or INTACT
    direction: int  # 1 limits the flow from the line's start to its end, and -1 the flow back


@dataclass(frozen=True, eq=False)
class Security:
    grid: Grid
    outages: np.ndarray  # the lines whose loss is secured
    detour_share: Array  # [line]: of a transfer between its ends, what the other lines carry
    full_mw: Array  # [line]: its limit, or a stand-in where it has none
    large: sparse.coo_array  # [line, lost line]: the factors that are kept
    small_mw: Array  # [line]: the most that any other factor moves, at the lost line's `full_mw`

    def weights(self, line: np.ndarray, outage: np.ndarray) -> sparse.csr_array:
        """[pair, line]: the flow on each line after its outage, as a sum of intact flows."""
        pair, after = np.arange(len(line)), outage != INTACT
        factor = np.zeros(len(line))
        for lines, factors in self._outage_factors(np.unique(line[after])):
            here = after & np.isin(line, lines)
            factor[here] = factors[np.searchsorted(lines, line[here]), outage[here]]
        cells = np.r_[pair, pair[after]], np.r_[line, outage[after]]
        shape = len(line), len(self.full_mw)
        return sparse.csr_array((np.r_[np.ones(len(line)), factor[after]], cells), shape=shape)

    def worst_limits(self, flow_mw: Array) -> tuple[Array, np.ndarray, np.ndarray]:
        """By [interval, line]: the excess over its worst limit, and that limit's outage and direction.

        Where no limit is broken, the excess is some number of at most 0.
        """
        excess_mw = np.abs(flow_mw) - self.grid.limit_mw
        outage, direction = np.full(flow_mw.shape, INTACT), np.where(flow_mw < 0, -1, 1)
        if not len(self.outages):
            return excess_mw, outage, direction
        in_doubt = self._may_break(flow_mw)
        for lines, factors in self._outage_factors(np.flatnonzero(in_doubt.any(axis=0))):
            for t in np.flatnonzero(in_doubt[:, lines].any(axis=1)):
                line = lines[in_doubt[t, lines]]
                after_mw = flow_mw[t, line, None] + factors[in_doubt[t, lines]] * flow_mw[t]
                lost = np.abs(after_mw).argmax(axis=1)
                worst_mw = after_mw[np.arange(len(line)), lost]
                over_mw = np.abs(worst_mw) - self.grid.emergency_limit_mw[line]
                is_worse = over_mw > excess_mw[t, line] + 1e-9
                cell = t, line[is_worse]
                excess_mw[cell], outage[cell] = over_mw[is_worse], lost[is_worse]
                direction[cell] = np.sign(worst_mw[is_worse])
        return excess_mw, outage, direction

    def _may_break(self, flow_mw: Array) -> np.ndarray:
        """[interval, line]"""
        limit_mw, (line, lost), factor = self.grid.emergency_limit_mw, self.large.coords, self.large.data
        loading = np.abs(flow_mw / self.full_mw)[:, self.outages].max(axis=1, keepdims=True)
        may_break = np.abs(flow_mw) + self.small_mw * loading > limit_mw
        most_mw = np.abs(flow_mw).max(axis=0)
        is_near = np.abs(factor) * most_mw[lost] > (limit_mw - most_mw)[line]
        line, lost, factor = line[is_near], lost[is_near], factor[is_near]
        for flows_mw, in_doubt in zip(flow_mw, may_break, strict=True):
            in_doubt[line[np.abs(flows_mw[line] + factor * flows_mw[lost]) > limit_mw[line]]] = True
        return may_break

    def _outage_factors(self, lines: np.ndarray) -> Iterator[tuple[np.ndarray, Array]]:
        """Blocks of these lines, with their factors by [line, lost line]; 0 if that is not secured."""
        grid, each_line = self.grid, sparse.eye_array(len(self.full_mw), format="csr")
        per_detour = np.zeros(len(self.full_mw))
        per_detour[self.outages] = 1 / self.detour_share[self.outages]
        for block in _blocks(lines):
            by_bus = grid.shift_factors(each_line[block])
            factors = (by_bus[:, grid.from_bus] - by_bus[:, grid.to_bus]) * per_detour
            factors[np.arange(len(block)), block] = -1.0 * (per_detour[block] != 0)
            yield block, factors


def make_security(system: System, rules: NetworkRules) -> Security:
    return _security(make_grid(system, rules.enabled), rules.security == "n-1")


@lru_cache(maxsize=2)
def _security(grid: Grid, secures_outages: bool) -> Security:
    lines, limit_mw = len(grid.limit_mw), grid.emergency_limit_mw
    full_mw = np.minimum(grid.limit_mw, grid.limit_mw[np.isfinite(grid.limit_mw)].max(initial=1.0))
    detour_share, small_mw = np.zeros(lines), np.zeros(lines)
    kept = [(np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=int))]
    for lost in _blocks(np.flatnonzero(~grid.is_radial & secures_outages)):
        transfer = grid.flows_mw(grid.incidence[lost].toarray())
        own = np.arange(len(lost)), lost
        share = 1 - transfer[own]
        # Beside a series capacitor the share can be negative, or 0 where the rest of a loop cancels out.
        detour_share[lost] = np.where(np.abs(share) > 1e-8, share, 0.0)
        transfer[own] = 0
        factors = transfer / np.where(detour_share[lost] != 0, share, np.inf)[:, None]
        moved_mw = np.abs(factors) * full_mw[lost, None]
        row, line = np.nonzero(moved_mw > _LARGE_SHARE * limit_mw)
        kept.append((factors[row, line], line, lost[row]))
        moved_mw[row, line] = 0
        small_mw = np.maximum(small_mw, moved_mw.max(axis=0))
    factor, line, lost = map(np.concatenate, zip(*kept, strict=True))
    large = sparse.coo_array((factor, (line, lost)), shape=(lines, lines))
    return Security(grid, np.flatnonzero(detour_share), detour_share, full_mw, large, small_mw)


def _blocks(lines: np.ndarray) -> Iterator[np.ndarray]:
    return (lines[first : first + _BLOCK] for first in range(0, len(lines), _BLOCK))


def security_notes(system: System, rules: NetworkRules) -> tuple[str, ...]:
    if not (rules.enabled and rules.security == "n-1"):
        return ()
    security = make_security(system, rules)
    note = f"N-1 security covers the loss of each of {len(security.outages):,} lines."
    for skipped, why in (
        (security.grid.is_radial, "island a bus"),
        (~security.grid.is_radial & (security.detour_share == 0), "leave a loop whose reactances cancel"),
    ):
        names = [system.lines[line].name for line in np.flatnonzero(skipped)]
        more = f" and {len(names) - _NAMED_LINES:,} more" if len(names) > _NAMED_LINES else ""
        if names:
            note += f" Skipped, since their loss would {why}: {', '.join(names[:_NAMED_LINES])}{more}."
    return (note,)

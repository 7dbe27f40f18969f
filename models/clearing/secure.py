"""Keep a model's solutions within all line limits, with rows for only those that one of them has broken."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from models.clearing.factory import Model
from models.clearing.power_flow import BROKEN_MW, PowerFlow, power_flow
from models.constraints.line_limits import (
    line_limits,
    no_slacks,
    placed_unserved,
    rating_mw,
    sheddable_mw,
    with_overloads,
)
from models.constraints.linear import RowsAndCosts
from models.constraints.network import surplus_limits
from models.constraints.penalty_caps import penalty_caps
from models.market.security import Limit
from models.system.arrays import Array

# Lines in series or side by side break together, and the worst one's row mostly mends the others.
# An interval that has many rows already may gain half as many again, so that few rounds reach all.
_NEW_IN_AN_INTERVAL = 12
_NEARLY_FULL = 0.97
_FIRST_PLACED = 8  # buses for each limit
_NO_ROW = -1


class LineLimits:
    """A model's lazy rows. `x` is a value for each column: the model's, and those that the rows brought."""

    def __init__(self, model: Model) -> None:
        self.found = model.program.without_rows()
        self.is_wanted = np.zeros(0, dtype=bool)
        self._model, self._columns = model, model.columns
        self._slacks = no_slacks(model.market, model.horizon)
        self._slacks_by_columns = {model.columns.count: self._slacks}
        self._surplus_rows = np.full((len(model.horizon.profiles), len(model.network.site_bus)), _NO_ROW)
        self._known: set[Limit] = set()  # those whose row has all the buses that are placed
        self._limits: list[Limit] = []
        self._row_of_limit = np.zeros(0, dtype=int)
        self._weights = sparse.csr_array((0, len(model.market.grid.limit_mw)))

    def power_flow(self, x: Array) -> PowerFlow:
        """With unserved load placed as it was when `x` was found."""
        return power_flow(self._model, self._slacks_by_columns[len(x)], partial(self._columns.values, x))

    def serve(self, model: Model) -> None:
        """The same rows for a model with other load and renewables, in which any bus may shed any amount."""
        assert not model.horizon.sheds_only_load
        old_mw, new_mw = (each.horizon.profiles.load_mw for each in (self._model, model))
        high, has_row = self.found.row_high.copy(), self._surplus_rows != _NO_ROW
        if self._limits:
            moved_mw = self._weights @ model.market.grid.flows_mw(new_mw - old_mw).T
            high[self._row_of_limit] += moved_mw[np.arange(len(moved_mw)), [t for t, *_ in self._limits]]
        more_output_mw = (np.maximum(-new_mw, 0) - np.maximum(-old_mw, 0))[:, model.network.site_bus]
        high[self._surplus_rows[has_row]] += more_output_mw[has_row]
        self._model, self.found = model, replace(self.found, row_high=high)

    def find_broken(self, x: Array, is_late: bool) -> bool:
        if self._limit_surplus(x):
            return True
        if is_late or not self._weights.shape[1]:
            return False
        flows = self.power_flow(x)
        if not flows.is_broken.any():
            return False
        t, line = np.nonzero(flows.is_broken)
        share = (flows.excess_mw - flows.paid_mw)[t, line] / self._model.market.grid.limit_mw[line]
        order = np.lexsort((-share.round(9), t))
        cells = np.c_[t, line, flows.outage[t, line], flows.direction[t, line]]
        broken = [Limit(*each) for each in cells[order].tolist()]
        self._place([each for each in broken if each in self._known], flows)
        new = [each for each in broken if each not in self._known]
        interval = np.array([each.interval for each in new], dtype=int)
        rank = np.arange(len(new)) - np.searchsorted(interval, interval)
        held = np.bincount([each.interval for each in self._limits], minlength=len(flows.flow_mw))
        self.add(
            [new[i] for i in np.flatnonzero(rank < np.maximum(_NEW_IN_AN_INTERVAL, held[interval] // 2))]
        )
        return bool(new)

    def _limit_surplus(self, x: Array) -> bool:
        model = self._model
        is_on_network = model.market.rules.network.enabled and len(model.market.system.buses) > 1
        if not (is_on_network and model.values(x, model.network.surplus_mw).any()):
            return False
        rows = surplus_limits(model.network, model.horizon)
        is_new = (model.values(x, rows.table) > BROKEN_MW).any(axis=1) & (self._surplus_rows[:, 0] == _NO_ROW)
        if is_new.any():
            cells = np.arange(self._surplus_rows[is_new].size).reshape(is_new.sum(), -1)
            self._surplus_rows[is_new] = len(self.is_wanted) + cells
            self._extend(RowsAndCosts([rows.where(is_new[:, None])]))
        return bool(is_new.any())

    def add(self, limits: Sequence[Limit]) -> None:
        if not limits:
            return
        model, limits = self._model, list(limits)
        self._slacks, overloads = with_overloads(self._slacks, model.market, model.horizon, limits)
        weights = self._weights_of(limits)
        rows = line_limits(model.network, self._slacks, model.market, model.horizon, limits, weights)
        self._known.update(limits)
        self._limits += limits
        self._row_of_limit = np.r_[self._row_of_limit, len(self.is_wanted) + np.arange(len(limits))]
        self._weights = sparse.vstack([self._weights, weights], format="csr")
        caps = penalty_caps(
            model.network, model.reserves, self._slacks.overload_mw, model.market, model.horizon
        )
        self._extend(RowsAndCosts([rows, *caps]), overloads)

    def _place(self, limits: list[Limit], flows: PowerFlow) -> None:
        """These limits have their rows, so they are broken only where unserved load is not placed.

        Each then places the buses that relieve it most: as many as its interval has already, so that few
        rounds reach all.
        """
        model, is_placed = self._model, self._slacks.is_placed
        is_open = (sheddable_mw(model.horizon) > 0) & ~is_placed
        limits = [
            each for each in limits if (flows.unserved_mw[each.interval] * is_open[each.interval]).any()
        ]
        if not limits:
            return
        buses = np.zeros_like(is_placed)
        for limit, factors in zip(
            limits, model.market.grid.shift_factors(self._weights_of(limits)), strict=True
        ):
            t, candidates = limit.interval, np.flatnonzero(is_open[limit.interval])
            count = max(_FIRST_PLACED, is_placed[t].sum())
            buses[t, candidates[np.argsort(factors[candidates], kind="stable")[:count]]] = True
        self._slacks, rows = placed_unserved(model.network, self._slacks, model.market, model.horizon, buses)
        self._known = {each for each in self._known if not buses[each.interval].any()}
        self._extend(rows)

    def _extend(self, *families: RowsAndCosts) -> None:
        added, self._columns = self._columns.extended(families)
        self._slacks_by_columns[self._columns.count] = self._slacks
        self.found = self.found.extended(added)
        self.is_wanted = np.r_[self.is_wanted, np.ones(len(added.row_high), dtype=bool)]

    def _weights_of(self, limits: list[Limit]) -> sparse.csr_array:
        _, line, outage, direction = np.transpose(limits)
        return sparse.csr_array(self._model.market.security.weights(line, outage) * direction[:, None])

    def remember(self, x: Array) -> None:
        margin_mw = np.full(len(self.is_wanted), BROKEN_MW)
        if self._limits:
            margin_mw[self._row_of_limit] = (1 - _NEARLY_FULL) * rating_mw(self._model.market, self._limits)
        self.is_wanted = self.found.row_high - self.found.matrix @ x <= margin_mw

    def nearly_full(self, x: Array) -> frozenset[Limit]:
        """The limits that a like horizon will need."""
        self.remember(np.pad(x, (0, self._columns.count - len(x))))
        return self.wanted

    @property
    def wanted(self) -> frozenset[Limit]:
        """The limits that the last solution left little room in."""
        return frozenset(self._limits[i] for i in np.flatnonzero(self.is_wanted[self._row_of_limit]))

    def unpaid_usd(self, x: Array) -> float:
        """The penalty for the limits that `x` breaks because they have no row yet."""
        flows, market = self.power_flow(x), self._model.market
        unpaid_mwh = market.step_hours * (flows.overload_mw - flows.paid_mw).sum()
        return float(market.rules.penalties.overload_usd_per_mwh * unpaid_mwh)

    def relief_usd_per_mw(self, duals: Array) -> dict[Limit, float]:
        """What one more MW would save, where that is anything. A limit may have several rows."""
        dual = np.pad(duals, (0, len(self.is_wanted) - len(duals)))[self._row_of_limit]
        found: dict[Limit, float] = defaultdict(float)
        for row in np.flatnonzero(dual):
            found[self._limits[row]] += abs(dual[row])
        return found

    def congestion_usd_per_mw(self, duals: Array) -> Array:
        """[interval, bus]: what the limits add to the cost of one more MW of load, from their rows' duals."""
        load_mw = self._model.horizon.profiles.load_mw
        if not self._limits:
            return np.zeros(load_mw.shape)
        dual = np.pad(duals, (0, len(self.is_wanted) - len(duals)))[self._row_of_limit]
        cells = [each.interval for each in self._limits], np.arange(len(dual))
        by_interval = sparse.csr_array((dual, cells), shape=(len(load_mw), len(dual)))
        return self._model.market.grid.shift_factors(by_interval @ self._weights)

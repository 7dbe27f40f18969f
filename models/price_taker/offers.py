"""Offers that are made before an interval's price is known, and the plant dispatched on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.price_taker.backward import Reservoir
from models.price_taker.levels import SAME_MWH
from models.price_taker.moves import Moves
from models.price_taker.schedule import Schedule
from models.system.arrays import Array, Indices

TIE_USD_PER_MWH = 1e-6  # settles ties in favour of doing less
_NO_EDGES = np.empty(0)


class Offer(NamedTuple):
    """What the water is worth at an interval's end. It may depend on the band in which the price falls.

    A higher price may promise higher ones to come, and so call for less power. No market takes such an offer.
    So it is built outwards from the `home` band: power never falls as the price rises.
    """

    values_usd: Array  # [band, state, level]
    edges_usd_per_mwh: Array = _NO_EDGES  # [band - 1], rising
    home: int = 0

    def trials(self, price: float) -> list[tuple[int, float]]:
        """Bands and prices. The most power among them is dispatched above `home`, and the least below it."""
        if not len(edges := self.edges_usd_per_mwh):
            return [(0, price)]
        band = int(edges.searchsorted(price))
        passed = [(b, edges[b]) for b in range(self.home, band)]
        passed += [(b, edges[b - 1]) for b in range(self.home, band, -1)]
        return [*passed, (band, price)]


class Position(NamedTuple):
    """[copy]: of several copies of the plant, each with offers and prices of its own."""

    level_mwh: Array
    commitment: Indices
    pump_starts: Indices  # in the clock hour so far, if they are capped


class Interval(NamedTuple):
    left: int  # intervals after it, until the final level is due
    offers: Sequence[Offer]  # [copy]
    prices: Sequence[float]  # [copy]


def all_at(level_mwh: float, copies: int, commitment: int = 0, pump_starts: int = 0) -> Position:
    return Position(
        np.full(copies, float(level_mwh)), np.full(copies, commitment), np.full(copies, pump_starts)
    )


def dispatch(
    reservoir: Reservoir, position: Position, intervals: Iterable[Interval]
) -> tuple[list[Schedule], Position]:
    """Each copy's schedule, and where they end."""
    rows = []
    for interval in intervals:
        net_mw, cost_usd, spill_mwh, position = _clear(reservoir, position, interval)
        rows.append((net_mw, cost_usd, position.level_mwh, spill_mwh, position.commitment))
    *figures, commitments = (np.transpose(column) for column in zip(*rows, strict=True))
    by_copy = zip(*figures, reservoir.commitments.running[commitments], strict=True)
    return [Schedule(reservoir.step_hours, *arrays) for arrays in by_copy], position


def offer_curve(reservoir: Reservoir, position: Position, left: int, offer: Offer) -> tuple[Array, Array]:
    """Of the first copy: net MW [step], and the prices [step - 1] above which the next is dispatched."""
    moves, _, _ = choices = _choices(reservoir, position, left)
    bands = np.zeros(len(offer.values_usd), dtype=int)
    found = [offer.edges_usd_per_mwh]
    for left_usd in _left_usd(reservoir, left, choices, bands, offer.values_usd):
        order = np.lexsort([-left_usd, moves.net_mw[0].round(7)])
        order = order[np.isfinite(left_usd[order])]
        found.append(Choices(moves.net_mw[0, order], left_usd[order] / reservoir.step_hours).offer_curve()[1])
    cuts = np.unique(np.concatenate(found).round(4))
    ends = np.r_[cuts.min(initial=0) - 2, cuts, cuts.max(initial=0) + 2]
    probes = (ends[1:] + ends[:-1]) / 2
    copies = all_at(position.level_mwh[0], len(probes), position.commitment[0], position.pump_starts[0])
    net_mw = _clear(reservoir, copies, Interval(left, [offer] * len(probes), probes.tolist()))[0]
    rises = np.diff(net_mw) > 1e-5
    return net_mw[np.r_[True, rises]], cuts[rises]


@dataclass(frozen=True, eq=False)
class Choices:
    """The powers that can be best in an hour, rising, and the worth of the water left less their cost."""

    net_mw: Array
    left_usd: Array

    def best_mw(self, price: float) -> float:
        profits = price * self.net_mw + self.left_usd - TIE_USD_PER_MWH * np.abs(self.net_mw)
        return float(self.net_mw[profits.argmax()])

    def offer_curve(self) -> tuple[Array, Array]:
        """Net MW [step], and the prices [step - 1] above which each next step is best."""
        steps, prices = [0], []
        while len(later := np.flatnonzero(self.net_mw > self.net_mw[steps[-1]] + 1e-5)):
            now = steps[-1]
            break_even = (self.left_usd[now] - self.left_usd[later]) / (self.net_mw[later] - self.net_mw[now])
            best = later[break_even <= break_even.min() + 1e-4]
            steps.append(best[self.net_mw[best] > self.net_mw[best[-1]] - 1e-7][0])
            prices.append(break_even.min())
        return self.net_mw[steps], np.array(prices)


def _choices(reservoir: Reservoir, position: Position, left: int) -> tuple[Moves, Array, Indices]:
    """Return the moves, their cost with starts, and the count of pump starts that follows, by [copy, option].

    The cost is infinite for a move that is ruled out.
    """
    plant, commitments, tried = reservoir.plant, reservoir.commitments, reservoir.offered(left)
    switch = commitments.state_after[position.commitment][:, None], tried.segments.commitment
    pump_starts = position.pump_starts[:, None] + commitments.pump_starts[switch]
    is_over_cap, ends_hour = pump_starts > commitments.max_pump_starts, left % reservoir.per_hour == 0
    pump_starts[is_over_cap | ends_hour] = 0
    moves = tried.moves(position.level_mwh, reservoir.levels(left).allowed, pump_starts)
    cost_usd = np.where(is_over_cap, np.inf, moves.cost_usd + commitments.switch_usd[switch])
    is_outside = (moves.level_mwh < plant.min_level_mwh - SAME_MWH) | (
        moves.level_mwh > plant.max_level_mwh + SAME_MWH
    )
    miss_mwh = np.where(is_outside | np.isinf(cost_usd), np.inf, moves.miss_mwh)
    cost_usd[miss_mwh > miss_mwh.min(axis=1, keepdims=True) + SAME_MWH] = np.inf
    return moves, cost_usd, pump_starts


def _left_usd(
    reservoir: Reservoir, left: int, choices: tuple[Moves, Array, Indices], copy: Indices, values_usd: Array
) -> Array:
    """[trial, option]: the worth of the water left, less costs. `copy` and `values_usd` are by trial."""
    moves, cost_usd, pump_starts = choices
    below, above, weight = reservoir.levels(left).weights(moves.level_mwh[copy])
    state = reservoir.state(reservoir.offered(left).segments.commitment, pump_starts)[copy]
    trial = np.arange(len(copy))[:, None]
    lower_usd = values_usd[trial, state, below]
    ties_usd = TIE_USD_PER_MWH * (reservoir.step_hours * np.abs(moves.net_mw) + moves.spill_mwh)
    return lower_usd + weight * (values_usd[trial, state, above] - lower_usd) - (cost_usd + ties_usd)[copy]


def _clear(
    reservoir: Reservoir, position: Position, interval: Interval
) -> tuple[Array, Array, Array, Position]:
    """[copy]: net MW, cost, spill, and the position after the interval."""
    left, offers, prices = interval
    trials = [
        (copy, offer.values_usd[band], trial_price, band - offer.home)
        for copy, (offer, price) in enumerate(zip(offers, prices, strict=True))
        for band, trial_price in offer.trials(price)
    ]
    copy, values_usd, trial_prices, from_home = map(np.array, zip(*trials, strict=True))
    moves, cost_usd, pump_starts = choices = _choices(reservoir, position, left)
    sales_usd = reservoir.step_hours * trial_prices[:, None] * moves.net_mw[copy]
    option = (sales_usd + _left_usd(reservoir, left, choices, copy, values_usd)).argmax(axis=1)
    copies = np.arange(len(offers))
    if len(trials) > len(offers):
        own_trial = copy.searchsorted(copies, side="right") - 1
        outwards_mw = np.sign(from_home[own_trial])[copy] * moves.net_mw[copy, option].round(7)
        option = option[np.lexsort([outwards_mw, copy])[own_trial]]
    plant, chosen = reservoir.plant, (copies, option)
    level_mwh = np.minimum(np.maximum(moves.level_mwh[chosen], plant.min_level_mwh), plant.max_level_mwh)
    after = Position(level_mwh, reservoir.offered(left).segments.commitment[option], pump_starts[chosen])
    return moves.net_mw[chosen], cost_usd[chosen], moves.spill_mwh[chosen], after

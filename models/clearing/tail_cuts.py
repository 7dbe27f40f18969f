"""The cuts that a tail's LP has given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.clearing.tail_lp import TailCosts, TailLp
from models.market.horizon import Horizon, Market, make_market
from models.market.security import Limit
from models.market.tail import Cuts, ScenarioTail
from models.system.arrays import Array
from models.system.schedule import Schedule
from models.tails.seam import TailStart, end_of, make_seam

# At a status of 0 the dual may credit a start to a unit that the tail never uses. Just inside, it cannot.
_INSIDE = 0.02


@dataclass(frozen=True, eq=False)
class _Round:
    start: Array  # the cells of a `TailStart`
    found: TailCosts

    def bound_usd(self, start: Array) -> Array:
        """[scenario]"""
        return self.found.costs_usd + self.found.slopes @ (start - self.start)


class TailCuts:
    """Follows a day's windows in order. Each hands the next its line limits and its first trial.

    It hands on no cut, since the next tail has other scenarios, or less of its first hour left.
    """

    _window: Horizon
    _tail: ScenarioTail

    def __init__(self, market: Market) -> None:
        self._market = market
        self._rounds: list[_Round] = []
        self._last: Schedule | None = None

    @cached_property
    def _hourly(self) -> Market:
        return make_market(self._market.system, self._market.rules, 1.0)

    def move_to(self, window: Horizon, tail: ScenarioTail) -> None:
        """There is then a cut for each scenario. A risk-averse tail's first is at the plan's levels."""
        rise_mw = np.zeros(len(self._market.system.plants))
        if self._rounds:
            rise_mw = self._tail.weights @ self._rounds[-1].found.first_rise_mw
        self._lp = TailLp(self._hourly, window, tail, self._likely_limits(tail))
        self._window, self._tail, self._rounds = window, tail, []
        self._seam = make_seam(self._market, window, tail)
        trials = [self._likely_start(rise_mw)]
        if tail.risk_aversion:
            assert window.reference
            trials.insert(0, trials[0]._replace(level_mwh=window.reference.level_mwh[-1]))
        for trial in trials:
            if self._is_new(start := self._inside(np.concatenate(trial))):
                self._solve(start)

    def add(self, schedule: Schedule) -> float:
        """Cut at this schedule's end, and say by how much the cuts had understated its cost."""
        self._last = schedule
        start = self._inside(
            self._seam.matrix @ end_of(self._market, self._window, schedule) + self._seam.offset
        )
        if not self._is_new(start):
            return 0.0
        bound_usd = np.max([each.bound_usd(start) for each in self._rounds], axis=0)
        return self._paid_usd(self._solve(start).costs_usd) - self._paid_usd(bound_usd)

    @property
    def cuts(self) -> Cuts:
        """Costs count from the first round's, so the risk is that of leaving the plan, not of the weather."""
        rounds, weights = self._rounds, self._tail.weights
        return Cuts(
            weights=weights,
            scenario=np.tile(np.arange(len(weights)), len(rounds)),
            constants_usd=np.concatenate(
                [each.bound_usd(self._seam.offset) - rounds[0].found.costs_usd for each in rounds]
            ),
            slopes=np.vstack([each.found.slopes for each in rounds]) @ self._seam.matrix,
            risk_aversion=self._tail.risk_aversion,
        )

    @property
    def prices_usd_per_mwh(self) -> Array:
        """[scenario, interval after the window, plant], in the last round."""
        steps, intervals = round(1 / self._market.step_hours), self._window.intervals_after
        return self._lp.prices_usd_per_mwh().repeat(steps, axis=1)[:, -intervals:]

    def _paid_usd(self, costs_usd: Array) -> float:
        """What a window pays for these costs of the scenarios."""
        weights, extra_usd = self._tail.weights, costs_usd - self._rounds[0].found.costs_usd
        excess_usd = (extra_usd - weights @ extra_usd).clip(min=0)
        return float(weights @ (extra_usd + self._tail.risk_aversion * excess_usd))

    def _is_new(self, start: Array) -> bool:
        return not any(np.allclose(start, each.start, rtol=0, atol=1e-7) for each in self._rounds)

    def _solve(self, start: Array) -> TailCosts:
        ends = np.cumsum([len(part) for part in self._lp.lowest])[:-1]
        found = self._lp.solve(TailStart(*np.split(start, ends)))
        self._rounds.append(_Round(start, found))
        return found

    def _inside(self, start: Array) -> Array:
        lowest, highest = self._lp.lowest, self._lp.highest
        start = start.clip(np.concatenate(lowest), np.concatenate(highest))
        levels_mwh = start[: len(lowest.level_mwh)]
        halves = highest.generating / 2, highest.pumping / 2, highest.on / 2
        middle = TailStart(levels_mwh, *halves, lowest.held_on, lowest.held_off)
        return start + _INSIDE * (np.concatenate(middle) - start)

    def _likely_start(self, rise_mw: Array) -> TailStart:
        """Where the last window ended, one interval on; at first, where the plan is."""
        tail, last, members = self._tail, self._last, self._market.groups.members
        if last is None:
            last = tail.plan.take(np.array([max(len(tail.plan) - len(tail.outlook) - 1, 0)]))
        return self._lp.lowest._replace(
            level_mwh=last.level_mwh[-1] + rise_mw * self._market.step_hours,
            generating=last.generating[-1] @ members,
            pumping=last.pumping[-1] @ members,
            on=np.maximum(last.on[-1], tail.due_before),
        )

    def _likely_limits(self, tail: ScenarioTail) -> list[Limit]:
        if not self._rounds:
            return []
        later = len(self._tail.outlook) - len(tail.outlook)
        return [
            each._replace(interval=each.interval - later)
            for each in self._lp.limits
            if each.interval >= later
        ]

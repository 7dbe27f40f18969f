"""A short branch and bound in the live LP, which raises the bound and offers better places to dive from.

A relaxation mostly gains by running a part of a few large units. A dozen well-chosen branches end that,
in less time than a MIP solver needs for its first LP.
"""

import heapq
from itertools import count

import numpy as np

from models.solvers.dive import Node, child, fractions
from models.solvers.guide import Guide
from models.solvers.live_lp import LiveLp

_EARLY_NODES = 5
_EARLY_TRIALS, _LATER_TRIALS = 3, 1  # columns that have not been branched on yet


class Tree:
    """Always branches the node with the lowest bound, on the best of a few columns that it tries."""

    def __init__(self, lp: LiveLp, root: Node, guide: Guide) -> None:
        self._lp, self._guide, self._order = lp, guide, count()
        self._leaves = [(root.solved.objective, next(self._order), root)]
        self._rise_usd = np.zeros((2, len(guide.size_mw)))  # [down or up, column], for a step of one
        self._trials = np.zeros(len(guide.size_mw))
        self.nodes = 0

    @property
    def bound(self) -> float:
        """On the solutions that are cheaper than any `give_up_at` so far."""
        return self._leaves[0][0] if self._leaves else np.inf

    @property
    def best(self) -> Node:
        return self._leaves[0][2]

    def branch(self, give_up_at: float) -> bool:
        """False if the best node has nothing to branch on, or there is none."""
        if not self._leaves:
            return False
        node, best_score, children = self.best, -np.inf, []
        above = fractions(self._guide.tidied(node.solved.x)) * (self._guide.size_mw > 0)
        if not above.any():
            return False
        for column in self._candidates(node, above):
            pair = [
                child(self._lp, node, self._guide, np.array([column]), up, give_up_at) for up in (False, True)
            ]
            ends = np.array([each.solved.objective if each else give_up_at for each in pair])
            rise_usd = np.clip(ends - node.solved.objective, 0, abs(node.solved.objective))
            self._rise_usd[:, column] += rise_usd / [above[column], 1 - above[column]]
            self._trials[column] += 1
            if (score := np.prod(rise_usd + 1)) > best_score:
                best_score, children = score, pair
            if not all(pair):
                children = pair
                break
        heapq.heappop(self._leaves)
        for each in filter(None, children):
            heapq.heappush(self._leaves, (each.solved.objective, next(self._order), each))
        self.nodes += 1
        return True

    def _candidates(self, node: Node, above: np.ndarray) -> list[int]:
        """The most promising of those not tried yet, and the best of the others by what they gave before."""
        guide, columns = self._guide, np.flatnonzero(above)
        share, trials = above[columns], self._trials[columns]
        price = np.abs(node.solved.duals[guide.balance_rows]).clip(1)[guide.interval[columns]]
        promise = guide.size_mw[columns] * price * np.sqrt(share * (1 - share))
        order = np.argsort(-promise, kind="stable")
        order = order[trials[order] == 0]
        # Columns with one fraction are mostly one unit in successive intervals.
        distinct = np.sort(np.unique(share[order].round(4), return_index=True)[1])
        chosen = columns[order[distinct][: _EARLY_TRIALS if self.nodes < _EARLY_NODES else _LATER_TRIALS]]
        if not trials.any():
            return chosen.tolist()
        expected = np.prod(self._rise_usd[:, columns] / trials.clip(1) * [share, 1 - share] + 1, axis=0)
        return [int(columns[np.argmax(expected * (trials > 0))]), *chosen.tolist()]

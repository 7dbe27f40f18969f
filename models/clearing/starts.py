"""Solutions that need little search."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.clearing.branching import make_guide
from models.clearing.clearing import Clearing, begin_clearing
from models.clearing.factory import Factory
from models.clearing.relaxation import SIFTED_GAP, solve_root
from models.market.rough_commitment import kept_on_as_needed
from models.market.tail import PriceTail
from models.solvers.incumbent import Incumbent
from models.solvers.program import Infeasible
from models.solvers.search import first_schedule, search
from models.solvers.sifting import Root
from models.system.arrays import Array

_SPARE = 1.1  # of net load and reserve


def common_tail_start(factory: Factory, clearing: Clearing, best: Incumbent) -> Array | None:
    """A feasible start for the extensive form: every scenario follows the schedule for the mean price."""
    model, tail = clearing.model, clearing.model.horizon.tail
    if not isinstance(tail, PriceTail) or len(tail.prices_usd_per_mwh) == 1 or model.storage is None:
        return None
    if not model.horizon.intervals_after:
        return None
    mean = replace(tail, prices_usd_per_mwh=tail.prices_usd_per_mwh.mean(axis=0, keepdims=True))
    with best.watch.timing("build"):
        small = begin_clearing(
            factory, replace(model.horizon, tail=mean), (), clearing.clock.for_other_program()
        )
    root = solve_root(small, SIFTED_GAP)
    rough = Incumbent(
        small, root.lp if root else None, make_guide(small), best.solver, 10 * best.absolute_gap, best.watch
    )
    if root:
        rough.prove(root.bound)
        search(rough, root, None)
    clearing.clock.has_cut_short |= small.clock.has_cut_short
    if not rough.dispatch:
        return None
    x = model.program.low.copy()
    pairs = zip(small.model.integer_blocks(rough.dispatch.x), model.integer_blocks(x), strict=True)
    x[model.program.integer] = np.concatenate([np.resize(values, len(block)) for values, block in pairs])
    return x


def hurried_schedule(clearing: Clearing, best: Incumbent, root: Root | None) -> None:
    """For a search that a limit left without a good solution.

    Units are on where the relaxation uses them, or else by average cost. The plants rest if they may.
    """
    model, program = clearing.model, clearing.program
    market, profiles, on = model.market, model.horizon.profiles, model.columns.of(model.thermal.on)
    if root:
        wanted = root.solved.x[on] > 1e-6
    else:
        cost, max_mw = market.fleet.average_usd_per_mwh, market.fleet.max_mw
        order = np.argsort(cost, kind="stable")
        ahead_mw = (max_mw[order].cumsum() - max_mw[order])[np.argsort(order)]
        wanted = ahead_mw < _SPARE * (profiles.net_load_mw + profiles.reserve_mw)[:, None]
    statuses = kept_on_as_needed(market, model.horizon, wanted)
    committed = resting = program.narrowed(on, statuses, statuses)
    for mode in (model.storage.generate, model.storage.pump) if model.storage else ():
        resting = resting.narrowed(model.columns.of(mode.count), 0, 0)
    with suppress(Infeasible):
        best.offer(best.guide.tidied(best.solve_lp(resting, must_finish=True).x))
    for part in (committed, program):
        with suppress(Infeasible):
            first_schedule(best, part)

"""Solutions that need little search."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from models.clearing.branching import make_guide
from models.clearing.clearing import Clearing, begin_clearing
from models.clearing.factory import Factory, Model
from models.clearing.relaxation import SIFTED_GAP, solve_root
from models.market.rough_commitment import kept_on_as_needed
from models.market.tail import PriceTail
from models.solvers.clock import OutOfTime
from models.solvers.incumbent import Incumbent
from models.solvers.nearby import probe
from models.solvers.program import Infeasible, Program
from models.solvers.search import first_schedule, search
from models.solvers.sifting import Root
from models.system.arrays import Array, Mask
from models.system.schedule import Schedule

_ROUNDING = 1e-6
_SPARE = 1.1  # of net load and reserve


@dataclass(frozen=True, eq=False)
class LikeMarket:
    """The solution of the same market from another state."""

    schedule: Schedule
    above_relaxation_usd: float


def start_from(like: LikeMarket, clearing: Clearing, best: Incumbent, root: Root, needs_proof: bool) -> None:
    """Offer its commitment, or else its slow units' alone. Without a proof, to be as good is enough.

    Searches from nearly the same state end at different schedules, whose real-time costs differ by far more
    than the gap. That would pass for a difference between the models that left those states.
    """
    enough_usd = root.bound + like.above_relaxation_usd + best.absolute_gap
    if not needs_proof:
        best.enough_usd = enough_usd
    _offer_commitment(like.schedule, clearing, best)
    if best.objective > enough_usd:
        model, is_slow = clearing.model, ~clearing.model.market.fleet.fast_start
        on, statuses = (
            model.columns.of(model.thermal.on)[: len(like.schedule), is_slow],
            like.schedule.on[:, is_slow],
        )
        with suppress(OutOfTime):
            probe(best, clearing.program.narrowed(on, statuses, statuses))


def start_from_reference(clearing: Clearing, best: Incumbent) -> None:
    """A search that reaches the day's end begins at the plan, so that no gap leaves it dearer than that."""
    horizon = clearing.model.horizon
    if horizon.reference and not horizon.intervals_after:
        _offer_commitment(horizon.reference, clearing, best)


def _offer_commitment(schedule: Schedule, clearing: Clearing, best: Incumbent) -> None:
    model = clearing.model
    same = clearing.program.narrowed(
        model.columns.of(model.thermal.on)[: len(schedule)], schedule.on, schedule.on
    )
    for mode in (model.storage.generate, model.storage.pump) if model.storage else ():
        running = getattr(schedule, mode.status) @ model.market.groups.members
        same = same.narrowed(model.columns.of(mode.count)[: len(schedule)], running, running)
    with suppress(OutOfTime, Infeasible):
        best.offer(best.guide.tidied(best.solve_lp(same).x))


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

    Units are on where its last LP uses them, or else by average cost. The plants do about what that LP has
    them do, or else rest, if either meets their rules.
    """
    model, program = clearing.model, clearing.program
    x, on = root.lp.last_x if root else None, model.columns.of(model.thermal.on)
    wanted = _by_average_cost(model) if x is None else x[on] > _ROUNDING
    statuses = kept_on_as_needed(model.market, model.horizon, wanted)
    committed = program.narrowed(on, statuses, statuses)
    for near in ([] if x is None or model.storage is None else [x]) + [np.zeros(len(program.cost))]:
        with suppress(Infeasible):
            solved = best.solve_lp(_with_plants_near(model, committed, near), must_finish=True)
            if best.offer(best.guide.tidied(solved.x)):
                return
    for part in (committed, program):
        with suppress(Infeasible):
            first_schedule(best, part)


def _by_average_cost(model: Model) -> Mask:
    fleet, profiles = model.market.fleet, model.horizon.profiles
    order = np.argsort(fleet.average_usd_per_mwh, kind="stable")
    ahead_mw = (fleet.max_mw[order].cumsum() - fleet.max_mw[order])[np.argsort(order)]
    return ahead_mw < _SPARE * model.market.needed_capacity_mw(profiles)[:, None]


def _with_plants_near(model: Model, program: Program, x: Array) -> Program:
    """Pumps are rounded down. Turbines, which mostly have a range to make up for that, to the nearest."""
    if model.storage is None:
        return program
    turbines, pumps = (model.columns.of(mode.count) for mode in (model.storage.generate, model.storage.pump))
    running, pumping = x[turbines].round(), np.floor(x[pumps] + _ROUNDING)
    return program.narrowed(turbines, running, running).narrowed(pumps, pumping, pumping)

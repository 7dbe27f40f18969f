"""The best schedule at prices that are all known, as a mixed-integer program."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, milp

from models.market.outlook import kept_share
from models.market.unit_groups import group_units
from models.price_taker.commitments import MODES, by_mode, caps_pump_starts, has_whole_units
from models.price_taker.moves import standing_level_mwh
from models.price_taker.offers import TIE_USD_PER_MWH
from models.price_taker.schedule import Schedule
from models.solvers.clock import Clock, OutOfTime
from models.solvers.highs import solve_mip_with_highs
from models.solvers.program import Infeasible, MipRequest, Program
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array, Mask
from models.system.devices import Plant

_GAP_SHARE = 1e-8  # of what the plant's whole power is worth at these prices
_MAX_NODES = 2_000  # not a time, so that results repeat


class Best(NamedTuple):
    schedule: Schedule
    gap_usd: float  # no schedule earns more than this much more; infinite if no bound was found in time


@dataclass(eq=False)
class _Blocks:
    """A program that is built in named blocks of columns."""

    columns: dict[str, Array] = field(default_factory=dict)  # [(cost, low, high, is integer), column]
    rows: list[dict[str, Any]] = field(default_factory=list)  # a matrix for each block that a row uses
    sides: list[Array] = field(default_factory=list)  # [(low, high), row]

    def add(self, name: str, cost: Array, low: ArrayLike, high: ArrayLike, is_integer: bool = False) -> None:
        self.columns[name] = np.array(np.broadcast_arrays(cost, low, high, is_integer), float).reshape(4, -1)

    def require(self, low: ArrayLike, high: ArrayLike, **terms: Any) -> None:
        self.rows.append(terms)
        count = next(iter(terms.values())).shape[0]
        self.sides.append(np.array([np.broadcast_to(side, count) for side in (low, high)], float))

    def program(self) -> Program:
        matrix = sparse.block_array([[row.get(name) for name in self.columns] for row in self.rows]).tocsr()
        cost, low, high, is_integer = np.hstack(list(self.columns.values()))
        row_low, row_high = np.hstack(self.sides)
        return Program(cost, 0.0, matrix, row_low, row_high, low, high, is_integer > 0)

    def by_name(self, values: Array) -> dict[str, Array]:
        stops = np.cumsum([block.shape[1] for block in self.columns.values()])
        return dict(zip(self.columns, np.split(values, stops[:-1]), strict=True))


def best_schedule(
    plant: Plant, prices: Array, step_hours: float, limit_seconds: float, before: Schedule | None = None
) -> Best:
    """Search for the best schedule that ends at the final level.

    It begins where `before` ends, or else at the initial level with the units at rest. If no schedule is
    found, this raises OutOfTime where the time limit was the cause, and otherwise Infeasible.
    """
    groups, blocks = group_units((plant,)), _blocks(plant, prices, step_hours, before)
    worth_usd = step_hours * np.abs(prices).sum() * (groups.sizes * by_mode(groups, "max_mw")).max()
    program, clock = blocks.program(), Clock(limit_seconds)
    request = MipRequest(_GAP_SHARE * worth_usd, nodes=_MAX_NODES)
    result = solve_mip_with_highs(program, request, clock, Stopwatch())
    # An LP that is stopped proves no bound, so its last point is not used.
    if result.x is None or (clock.has_cut_short and not program.integer.any()):
        raise OutOfTime if clock.has_cut_short else Infeasible
    values = np.where(program.integer, result.x.round(), result.x)
    stopped_short = result.hit_node_limit or clock.has_cut_short
    gap_usd = max(program.objective(values) - result.bound, 0.0) if stopped_short else 0.0
    return Best(_schedule(plant, step_hours, blocks.by_name(values), before), gap_usd)


def profit_bound_usd(
    plant: Plant, prices: Array, step_hours: float, limit_seconds: float, before: Schedule | None = None
) -> float:
    """Return what the plant could earn if fractions of its units could run, or infinity at the time limit."""
    blocks = _blocks(plant, prices, step_hours, before)
    try:
        return -_solve_relaxation(blocks, limit_seconds).fun
    except OutOfTime:
        return np.inf


def linear_schedule(
    plant: Plant, prices: Array, step_hours: float, limit_seconds: float, generates: Mask | None = None
) -> Schedule:
    """Return the best schedule of a plant without whole units, or raise OutOfTime.

    `generates` gives each interval's mode. Without it, the plant may pump for a part of an interval and
    generate for the rest.
    """
    blocks = _blocks(plant, prices, step_hours, None)
    if generates is not None:
        modes = generates[may_do_both(prices)]
        blocks.add("generates", np.zeros(len(modes)), modes, modes)
    return _schedule(plant, step_hours, blocks.by_name(_solve_relaxation(blocks, limit_seconds).x), None)


def solved_or_raise(result: OptimizeResult) -> OptimizeResult:
    """Return a result of SciPy's `milp` if it is optimal, and otherwise raise the reason."""
    if not result.success:
        raise {1: OutOfTime, 2: Infeasible}.get(result.status, ArithmeticError)(result.message)
    return result


def may_do_both(prices: Array) -> Mask:
    """Without whole units, only at a price of zero or less can it pay to pump and generate at once."""
    return prices <= 0


def _schedule(plant: Plant, step_hours: float, found: dict[str, Array], before: Schedule | None) -> Schedule:
    groups = group_units((plant,))
    power_mw = found["power"].reshape(len(found["level"]), len(MODES), -1)
    cost_usd = step_hours * power_mw[:, 0] @ groups.values("generate_cost_usd_per_mwh")
    if "running" in found:
        running = found["running"].reshape(power_mw.shape)
        started = np.maximum(np.diff(running, axis=0, prepend=_running_before(before, running[:1])), 0)
        cost_usd += (started * by_mode(groups, "start_cost_usd")).sum(axis=(1, 2))
    else:
        running = (power_mw > 1e-7) * groups.sizes
    level_mwh = np.clip(found["level"].round(9), plant.min_level_mwh, plant.max_level_mwh) + 0.0
    net_mw = power_mw[:, 0].sum(axis=1) - power_mw[:, 1].sum(axis=1)
    spill_mwh = found.get("spill", np.zeros(len(found["level"])))
    return Schedule(step_hours, net_mw, cost_usd, level_mwh, spill_mwh, running)


def _solve_relaxation(blocks: _Blocks, limit_seconds: float) -> OptimizeResult:
    program = blocks.program()
    # Presolve is essential with whole units. Without them it has little to remove, and it can turn an LP
    # of a year at fixed modes, which takes seconds, into one that takes over ten minutes.
    result = milp(
        program.cost,
        constraints=(program.matrix, program.row_low, program.row_high),
        bounds=(program.low, program.high),
        options={"presolve": "running" in blocks.columns, "time_limit": limit_seconds},
    )
    return solved_or_raise(result)


def _running_before(before: Schedule | None, like: Array) -> Array:
    return np.zeros_like(like) if before is None else before.running[-1].reshape(like.shape)


def _blocks(plant: Plant, prices: Array, hours: float, before: Schedule | None) -> _Blocks:
    """Columns of power and of units are [interval, mode, group]."""
    groups, count, step_minutes = group_units((plant,)), len(prices), round(60 * hours)
    each, last = sparse.eye_array(count, format="csr"), sparse.eye_array(count, k=-1)
    max_mw, efficiency = by_mode(groups, "max_mw"), by_mode(groups, "efficiency")
    margins = prices[:, None] - groups.values("generate_cost_usd_per_mwh")
    costs = np.stack(np.broadcast_arrays(-margins, prices[:, None]), axis=1) + TIE_USD_PER_MWH
    blocks = _Blocks()
    blocks.add("power", hours * costs, 0, groups.sizes * max_mw)

    limits_mwh = np.tile([float(plant.min_level_mwh), plant.max_level_mwh], (count, 1))
    limits_mwh[-1] = plant.day_end_range_mwh
    blocks.add("level", np.zeros(count), limits_mwh[:, 0], limits_mwh[:, 1])
    carried_mwh = np.zeros(count)
    carried_mwh[0] = plant.initial_level_mwh if before is None else before.level_mwh[-1]
    given_mwh = standing_level_mwh(plant, hours, carried_mwh) + hours * plant.inflow_mw
    draws = hours * np.concatenate([1 / efficiency[0], -efficiency[1]])[None]
    balance = {"power": sparse.kron(each, draws), "level": each - kept_share(plant, hours) * last}
    if plant.inflow_mw:
        blocks.add("spill", np.full(count, TIE_USD_PER_MWH), 0, hours * plant.inflow_mw)
        balance["spill"] = each
    blocks.require(given_mwh, given_mwh, **balance)

    own = sparse.eye_array(max_mw.size)
    limited, most = "power", groups.sizes * max_mw
    choosing = each[np.flatnonzero(may_do_both(prices))]
    if has_whole_units(plant, step_minutes):
        limited, most, choosing = "running", groups.sizes * (max_mw > 0), each
        every = sparse.kron(each, own)
        blocks.add("running", np.full(costs.shape, TIE_USD_PER_MWH), 0, most, is_integer=True)
        for limit_mw, low, high in ((max_mw, -np.inf, 0), (by_mode(groups, "min_mw"), 0, np.inf)):
            by_unit = sparse.kron(each, sparse.diags_array(-limit_mw.ravel()))
            blocks.require(low, high, power=every, running=by_unit)
        blocks.add("started", np.broadcast_to(by_mode(groups, "start_cost_usd"), costs.shape), 0, most)
        carried = np.zeros(costs.size)
        carried[: max_mw.size] = _running_before(before, max_mw).ravel()
        blocks.require(-np.inf, carried, running=sparse.kron(each - last, own), started=-every)
        if caps_pump_starts(plant, step_minutes):
            hour = np.arange(count) * step_minutes // 60
            by_hour = sparse.coo_array((np.ones(count), (hour, np.arange(count))))
            pumps = sparse.kron(by_hour, np.repeat([[0, 1]], len(groups.units), axis=1))
            blocks.require(0, plant.max_pump_starts or 0, started=pumps)
    if chosen := choosing.shape[0]:
        blocks.add("generates", np.zeros(chosen), 0, 1, is_integer=True)
        by_choice = sparse.kron(sparse.eye_array(chosen), (most * [[-1], [1]]).reshape(-1, 1))
        room = np.tile((most * [[0], [1]]).ravel(), chosen)
        blocks.require(-np.inf, room, generates=by_choice, **{limited: sparse.kron(choosing, own)})
    return blocks

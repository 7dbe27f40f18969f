"""What the search is told about a model's columns."""

from functools import partial

import numpy as np

from models.clearing.clearing import Clearing
from models.clearing.factory import Model
from models.constraints.counts import Priority, has_many_kinds, like_groups, like_units
from models.constraints.linear import RowsAndCosts, Variable
from models.constraints.network import enough_capacity, enough_range
from models.solvers.guide import Guide
from models.solvers.program import Program
from models.system.arrays import Array

_RUNS_MW = 1e-6
_FIRST = 1e12
# A plant can move its output to another hour, and a count settles more than one of its units does.
_PLANT_WEIGHT, _COUNT_WEIGHT = 0.6, 2.0


def make_guide(clearing: Clearing) -> Guide:
    model, program = clearing.model, clearing.program
    thermal, storage = model.thermal, model.storage
    size_mw, interval = np.zeros(len(program.cost)), np.zeros(len(program.cost), dtype=int)

    def set_size(variable: Variable, mw: Array) -> None:
        size_mw[model.columns.of(variable)] = mw
        if len(variable.shape) > 1:
            interval[model.columns.of(variable)] = np.arange(variable.shape[0])[:, None]

    set_size(thermal.on, thermal.fleet.max_mw)
    if storage:
        set_size(storage.pump.count, _PLANT_WEIGHT * np.maximum(storage.pump.min_mw, 1))
        set_size(storage.generate.count, _PLANT_WEIGHT * np.maximum(storage.generate.min_mw, 1))
        set_size(storage.is_generating, _PLANT_WEIGHT * storage.pump.max_mw @ model.market.groups.owners + 1)
    dive_weight = size_mw.copy()
    if storage:  # With units running in both modes, neither mode would be left.
        dive_weight[model.columns.of(storage.is_generating)] = _FIRST
    for count in model.counts:
        set_size(count.total, _COUNT_WEIGHT * count.size_mw)
    is_balance = model.rows_with(model.network.load_mw) & np.isfinite(program.row_low)
    priority = _priority(model)
    return Guide(
        on=model.columns.of(thermal.on),
        size_mw=size_mw * program.integer,
        dive_weight=dive_weight * program.integer,
        implied=_implied_modes(model),
        interval=interval,
        balance_rows=np.flatnonzero(is_balance)[:: model.market.grid.islands],
        priority=priority,
        counted=program.integer & (priority <= Priority.FAST_UNITS) & program.is_open,
        is_slow=program.integer
        & np.isin(np.arange(len(size_mw)), model.columns.of(thermal.on)[:, ~thermal.fleet.fast_start]),
        shortfalls=np.c_[
            model.columns.of(model.network.unserved_mw), model.columns.of(model.network.reserve_short_mw)
        ],
        covers=partial(_covers, model),
        tidied=partial(_tidied, model),
    )


def _implied_modes(model: Model) -> dict[int, tuple[int, float]]:
    """One running unit settles its plant's mode. The rows say so only once all of its group run."""
    if (storage := model.storage) is None:
        return {}
    mode = (
        model.columns.of(storage.is_generating)[:, model.market.groups.owners.argmax(axis=1)].ravel().tolist()
    )
    return {
        count: (column, value)
        for counts, value in ((storage.generate.count, 1.0), (storage.pump.count, 0.0))
        for count, column in zip(model.columns.of(counts).ravel().tolist(), mode, strict=True)
        if model.program.integer[count]
    }


def _covers(model: Model) -> Program:
    capacity = enough_capacity(model.network, model.thermal, model.storage, model.reserves)
    spinning = enough_range(model.network, model.thermal, model.plant_reserve.spinning_mw)
    return model.columns.extended([RowsAndCosts([capacity, spinning])])[0]


def _priority(model: Model) -> np.ndarray:
    program, thermal, storage = model.program, model.thermal, model.storage
    on = model.columns.of(thermal.on)
    slow = ~thermal.fleet.fast_start & program.is_open[on].any(axis=0)
    has_like = like_units(thermal, thermal.undecided & thermal.fleet.fast_start).any(axis=0)
    priority = program.integer * Priority.TAIL
    for switches in (thermal.start, thermal.stop):
        priority[model.columns.of(switches)] = Priority.STARTS_AND_STOPS
    priority[on] = np.select([slow, has_like], [Priority.SLOW_UNITS, Priority.FAST_UNITS], Priority.PUMPS)
    if storage:
        for mode, alone in ((storage.pump, Priority.PUMPS), (storage.generate, Priority.TURBINES)):
            like = like_groups(mode, model.market.groups)
            has_like = like[like.sum(axis=1) > 1].any(axis=0)
            priority[model.columns.of(mode.count)] = np.where(has_like, Priority.FAST_UNITS, alone)
    for count in model.counts:
        priority[model.columns.of(count.total)] = count.priority
    # Which of many counts and plants moves the cost most differs by window, and the solver learns it.
    return np.minimum(priority, Priority.TAIL) if has_many_kinds(thermal) else priority


def _tidied(model: Model, x: Array) -> Array:
    """Where a plant has power in one mode at most, that is its mode.

    Of its pump-turbines that need no minimum and no paid start, as many then run as that power needs.
    """
    storage, groups, program = model.storage, model.market.groups, model.program
    if storage is None:
        return x
    x, modes = x.copy(), (storage.generate, storage.pump)
    counts = [model.columns.of(mode.count) for mode in modes]
    is_free = [(each.min_mw == 0) & (groups.values(f"{each.name}_start_cost_usd") == 0) for each in modes]
    generates, pumps = (
        np.where(free, x[model.columns.of(each.extra_mw)], x[count]) @ groups.owners > _RUNS_MW
        for each, count, free in zip(modes, counts, is_free, strict=True)
    )
    mode = model.columns.of(storage.is_generating)
    is_clear = ~(generates & pumps) & program.integer[mode]
    for count, free, runs in zip(counts, is_free, (~pumps, pumps), strict=True):
        needed = np.clip(np.ceil(x[count] - 1e-9) * (runs @ groups.owners.T), program.low[count], None)
        x[count] = np.where(free & (is_clear @ groups.owners.T > 0), needed, x[count])
    x[mode] = np.where(is_clear, ~pumps, x[mode])
    return x

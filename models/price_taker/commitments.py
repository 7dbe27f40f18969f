"""Which of a plant's units can run together, at what power, and what it costs to change between them.

Net power is positive when generating. A plant pumps or generates, never both.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from models.market.unit_groups import UnitGroups, group_units
from models.system.arrays import Array, Indices
from models.system.devices import Plant

MODES = ("generate", "pump")
MAX_COMMITMENTS = 32  # four unlike units have 31
METERING_SHARE = 0.02  # of the power, by which an owner's figure may lie outside a unit's range
_SAME_MW = 1e-6


class Segments(NamedTuple):
    """[segment]: the stretches over which a commitment's power and cost are linear in the water drawn."""

    commitment: Indices
    least_draw_mw: Array  # stored energy an hour; negative when pumping
    most_draw_mw: Array
    least_net_mw: Array
    net_per_draw: Array
    least_usd_per_hour: Array
    usd_per_drawn_mwh: Array


class Start(NamedTuple):
    """Of one more unit, which leads from one commitment to another."""

    fewer: int
    more: int
    cost_usd: float
    is_capped: bool


@dataclass(frozen=True, eq=False)
class Commitments:
    """The first is the plant at rest.

    A *state* is what must be remembered of the last interval: its commitment if starts cost or are capped.
    Otherwise there is only one state. The cap holds for a clock hour, so at shorter steps the *count* of pump
    starts in the hour so far must be remembered too.
    """

    running: Array  # [commitment, mode, group of identical units]: how many
    segments: Segments
    state_after: Indices  # [commitment]
    switch_usd: Array  # [state, commitment]; infinite where too many pumps would start
    pump_starts: Indices  # [state, commitment]: how many count against the cap
    starts: tuple[Start, ...]  # those that lead to more units come first
    max_pump_starts: int  # in a clock hour; 0 if the cap cannot bind
    counts: int  # how many different counts an interval can begin with
    is_complete: bool  # otherwise the units start in a fixed order

    @property
    def states(self) -> int:
        return len(self.switch_usd)

    def best_by_state(self, values_usd: Array) -> Array:
        """Return each state's best value less `switch_usd`, as [count, state, ...].

        `values_usd` is [count, commitment, ...] after the switch, and is overwritten. If it has only one
        count, the switch may use the whole cap. A switch stops some units and starts others, so two sweeps
        do the work of a table of all pairs.
        """
        counts = len(values_usd)
        if counts <= self.max_pump_starts:
            values_usd = values_usd.repeat(self.max_pump_starts + 1, axis=0)
        for fewer, more, cost_usd, is_capped in self.starts:
            before_usd = values_usd[: len(values_usd) - is_capped, fewer]
            np.maximum(before_usd, values_usd[int(is_capped) :, more] - cost_usd, out=before_usd)
        values_usd = values_usd[:counts]
        for fewer, more, _, _ in reversed(self.starts):
            np.maximum(values_usd[:, more], values_usd[:, fewer], out=values_usd[:, more])
        return values_usd

    def nearest(self, net_mw: float) -> tuple[int, float]:
        """The commitment with the fewest units that comes closest to this power, and its power then."""
        closest_mw, commitment = self._closest_mw(net_mw), self.segments.commitment
        units = self.running.sum(axis=(1, 2))[commitment]
        best = (np.abs(closest_mw - net_mw) + _SAME_MW * units).argmin()
        return int(commitment[best]), float(closest_mw[best])

    def first_hour_over_cap(self, plan_mw: Array) -> int | None:
        """Return the first hour of a plan that no choice of units reaches without too many pump starts."""
        states = np.arange(self.states)
        for hour, net_mw in enumerate(plan_mw):
            miss_mw = np.abs(self._closest_mw(net_mw) - net_mw)
            able = self.segments.commitment[miss_mw <= miss_mw.min() + METERING_SHARE * abs(net_mw)]
            states = self.state_after[able[np.isfinite(self.switch_usd[np.ix_(states, able)]).any(axis=0)]]
            if not len(states):
                return hour
        return None

    def _closest_mw(self, net_mw: float) -> Array:
        parts = self.segments
        most_mw = parts.least_net_mw + (parts.most_draw_mw - parts.least_draw_mw) * parts.net_per_draw
        return np.clip(net_mw, parts.least_net_mw, most_mw)


def by_mode(groups: UnitGroups, field: str) -> Array:
    """[mode, group], of a unit's field such as `max_mw`."""
    return np.array([groups.values(f"{mode}_{field}") for mode in MODES])


def caps_pump_starts(plant: Plant, step_minutes: int) -> bool:
    """Tell whether the cap can bind. Without it, each pump could start in every other interval of an hour."""
    pumps = sum(unit.pump_max_mw > 0 for unit in plant.units)
    return plant.max_pump_starts is not None and plant.max_pump_starts < pumps * ceil(60 / step_minutes / 2)


def has_whole_units(plant: Plant, step_minutes: int) -> bool:
    """Tell whether it matters which units run, and not just the plant's power."""
    groups = group_units((plant,))
    has_minimum_or_start_cost = any(by_mode(groups, key).any() for key in ("min_mw", "start_cost_usd"))
    return has_minimum_or_start_cost or caps_pump_starts(plant, step_minutes)


@lru_cache(maxsize=16)
def commitments_of(plant: Plant, step_minutes: int) -> Commitments:
    groups = group_units((plant,))
    # Where costs differ, the most efficient unit is not always the one to run.
    costs_differ = np.ptp(groups.values("generate_cost_usd_per_mwh")) > 0
    running, is_complete = _running(groups, has_whole_units(plant, step_minutes) or bool(costs_differ))
    rows = [(c, *row) for c, counts in enumerate(running) for row in _segments(groups, counts)]
    commitment, *figures = np.transpose(rows)

    added = running - running[:, None]  # [from, to, mode, group]
    started = np.maximum(added, 0)
    switch_usd = (started * by_mode(groups, "start_cost_usd")).sum(axis=(2, 3))
    cap = (plant.max_pump_starts or 0) * caps_pump_starts(plant, step_minutes)
    pump_starts = started[:, :, 1].sum(axis=2).astype(int) * bool(cap)
    switch_usd[pump_starts > cap] = np.inf
    pairs = np.argwhere((added >= 0).all(axis=(2, 3)) & (added.sum(axis=(2, 3)) == 1))
    pairs = pairs[np.argsort(-running.sum(axis=(1, 2))[pairs[:, 1]], kind="stable")]
    starts = tuple(
        Start(fewer, more, switch_usd[fewer, more], bool(cap and running[more, 1].any()))
        for fewer, more in pairs.tolist()
    )
    states = len(running) if cap or switch_usd.any() else 1
    return Commitments(
        running=running,
        segments=Segments(commitment.astype(int), *figures),
        state_after=np.arange(len(running)) * (states > 1),
        switch_usd=switch_usd[:states],
        pump_starts=pump_starts[:states],
        starts=starts,
        max_pump_starts=cap,
        counts=cap + 1 if step_minutes < 60 else 1,
        is_complete=is_complete,
    )


def drawn_mw(plant: Plant, net_mw: Array) -> Array:
    """The water that this power takes each hour, with the most efficient units used first."""
    groups = group_units((plant,))
    draw_mw = np.zeros_like(net_mw, dtype=float)
    for mode, sign in enumerate((1, -1)):
        order = _merit_order(groups, mode)
        sizes_mw = (groups.sizes * by_mode(groups, "max_mw")[mode])[order]
        used_mw = np.clip(sign * net_mw[..., None] - (sizes_mw.cumsum() - sizes_mw), 0, sizes_mw)
        draw_mw += sign * used_mw @ _draw_per_mw(groups)[mode, order]
    return draw_mw


def _draw_per_mw(groups: UnitGroups) -> Array:
    return by_mode(groups, "efficiency") ** np.array([[-1], [1]])


def _merit_order(groups: UnitGroups, mode: int) -> Indices:
    """The most efficient group first, and of equals the cheapest."""
    return np.lexsort([groups.values("generate_cost_usd_per_mwh"), -by_mode(groups, "efficiency")[mode]])


def _running(groups: UnitGroups, choice_matters: bool) -> tuple[Array, bool]:
    able = np.array([groups.count_able_to(mode) for mode in MODES], dtype=int)
    is_complete = not choice_matters or np.prod(able + 1.0, axis=1).sum() - 1 <= MAX_COMMITMENTS
    rows: list[Array] = [np.zeros(able.shape)]
    for mode, sizes in enumerate(able):
        if not choice_matters:
            counts = np.tile(sizes, (int(sizes.any()), 1))
        elif is_complete:
            counts = np.array(list(product(*map(range, sizes + 1))))[1:]
        else:
            order = _merit_order(groups, mode)
            counts = np.eye(len(sizes))[order.repeat(sizes[order])].cumsum(axis=0)
        rows += [np.outer(np.arange(len(MODES)) == mode, count) for count in counts]
    one_order_is_all = (np.count_nonzero(able, axis=1) <= 1).all()
    return np.array(rows, dtype=float), bool(is_complete or one_order_is_all)


def _segments(groups: UnitGroups, running: Array) -> list[tuple[float, ...]]:
    """Each running unit gives its minimum, and the rest is shared in merit order."""
    mode = int(running[1].any())
    sign = 1 - 2 * mode
    least_mw, most_mw = (running[mode] * by_mode(groups, key)[mode] for key in ("min_mw", "max_mw"))
    draw_per_mw = _draw_per_mw(groups)[mode]
    usd_per_mwh = groups.values("generate_cost_usd_per_mwh") * (1 - mode)
    loading_mw = least_mw.copy()
    corners = [loading_mw.copy()]
    for group in _merit_order(groups, mode):
        if most_mw[group] > least_mw[group] + _SAME_MW:
            loading_mw[group] = most_mw[group]
            corners.append(loading_mw.copy())
    loadings_mw = np.array(corners[::sign])
    draws, nets, costs = (
        sign * loadings_mw @ draw_per_mw,
        sign * loadings_mw.sum(axis=1),
        loadings_mw @ usd_per_mwh,
    )
    if len(corners) == 1:
        return [(draws[0], draws[0], nets[0], 0.0, costs[0], 0.0)]
    net_slopes, cost_slopes = np.diff(nets) / np.diff(draws), np.diff(costs) / np.diff(draws)
    return list(zip(draws[:-1], draws[1:], nets[:-1], net_slopes, costs[:-1], cost_slopes, strict=True))

"""Assemble a horizon's MIP: a compiled template with the horizon's bounds and costs.

The few rows whose shape differs from window to window, those of the tail, are appended.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.clearing.part_interval import with_short_first_interval
from models.clearing.template import Layout, Template, compile_template
from models.constraints.cut_tail import cut_tail
from models.constraints.extensive import extensive_tail
from models.constraints.linear import Bounds, Linear, RowsAndCosts, Variable, end_to_end
from models.constraints.network import network_bounds
from models.constraints.penalty_caps import penalty_caps
from models.constraints.plant_reserve import plant_reserve_bounds
from models.constraints.reserves import reserve_bounds
from models.constraints.start_costs import start_bounds
from models.constraints.storage import Storage, pump_start_cap, storage_bounds, through_midnight
from models.constraints.thermal import thermal_bounds
from models.constraints.water import keep_target_reachable, level_reach_mwh, valued_level
from models.market.commitment import Commitment
from models.market.horizon import Horizon, Market
from models.market.tail import Cuts, PriceTail, ScenarioTail
from models.solvers.program import Program
from models.system.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Model(Template):
    """A horizon's program, and where its variables are. `x` is a value for each of the program's columns."""

    market: Market
    horizon: Horizon
    production_cost: Array  # of each column: its cost, but for penalties and the tail

    def rows_with(self, *variables: Variable) -> Mask:
        is_wanted = np.zeros(self.columns.count)
        for variable in variables:
            is_wanted[self.columns.of(variable)] = 1
        return abs(self.program.matrix) @ is_wanted > 0

    def production_usd(self, x: Array) -> float:
        return abs(float(self.production_cost @ x))

    def values(self, x: Array, table: Linear) -> Array:
        return self.columns.values(x, table)

    def integer_blocks(self, x: Array) -> list[Array]:
        """The values of each integer variable, in order."""
        firsts = list(self.columns.first.values())
        blocks = zip(firsts, np.split(x, firsts[1:]), strict=True)
        return [block for first, block in blocks if self.program.integer[first]]


class Factory:
    """Builds the models of one market. A tail's LP does without CVXPY, which would take most of its time."""

    def __init__(self, market: Market, uses_cvxpy: bool = True) -> None:
        self.market, self._uses_cvxpy = market, uses_cvxpy
        self._templates: dict[Layout, Template] = {}
        self._negative_buses: frozenset[int] = frozenset()
        self._derated: frozenset[int] = frozenset()

    def build(self, horizon: Horizon) -> Model:
        market = self.market
        self._negative_buses |= frozenset(np.nonzero(horizon.profiles.load_mw < 0)[1].tolist())
        if outages := horizon.commitment.outages:
            is_derated = outages.is_available & (outages.available_mw < market.fleet.max_mw)
            self._derated |= frozenset(np.nonzero(is_derated)[1].tolist())
        layout = Layout(
            intervals=len(horizon.profiles),
            choosable=tuple(horizon.commitment.choosable.tolist()),
            negative_buses=self._negative_buses,
            knows_day_before=horizon.state is not None or horizon.day_ahead is not None,
            pins_plants=horizon.pinned is not None,
            ends_at_any_level=horizon.ends_at_any_level(market),
            fractional=horizon.fractional,
            derated=self._derated,
            overridden=_overridden(market, horizon.commitment),
        )
        if layout not in self._templates:
            self._templates[layout] = compile_template(market, layout, horizon.commitment, self._uses_cvxpy)
        template = self._templates[layout]
        if layout.overridden:  # It is seldom needed again, and a day's many outages would fill the memory.
            self._templates = {
                key: each for key, each in self._templates.items() if not key.overridden or key == layout
            }
        program, columns = _for_horizon(template, market, horizon), template.columns
        is_penalty = _penalty_columns(template)
        production_cost = program.cost * ~is_penalty
        if horizon.pays_only_penalties_later:
            is_free = _later_cost_columns(template, horizon.window_intervals) & ~is_penalty
            program = replace(program, cost=program.cost * ~is_free)
            production_cost[is_free] = 0
        families = [
            RowsAndCosts(penalty_caps(template.network, template.reserves, Linear(0.0), market, horizon))
        ]
        if template.storage:
            families += _plant_families(template, template.storage, market, horizon)
        added, columns = columns.extended(families)
        program = program.extended(added)
        return Model(
            **vars(replace(template, program=program, columns=columns)),
            market=market,
            horizon=horizon,
            production_cost=np.pad(production_cost, (0, columns.count - template.columns.count)),
        )


def _overridden(market: Market, commitment: Commitment) -> tuple[tuple[float, ...], ...]:
    if (outages := commitment.outages) is None:
        return ()
    cells = np.nonzero(outages.begins | (outages.ramp_down_mw > market.fleet.interval_ramp_down_mw))
    return tuple(
        map(tuple, np.column_stack([*cells, outages.begins[cells], outages.ramp_down_mw[cells]]).tolist())
    )


def _for_horizon(template: Template, market: Market, horizon: Horizon) -> Program:
    thermal, of = template.thermal, template.columns.of
    bounds: list[Bounds] = thermal_bounds(thermal, horizon, market.step_hours)
    bounds += network_bounds(template.network, market, horizon)
    if template.ran_before is not None:
        bounds.append(start_bounds(thermal, template.ran_before, horizon, market.step_hours))
    if template.reserves:
        bounds += reserve_bounds(template.reserves, horizon)
    if template.storage:
        bounds += storage_bounds(template.storage, template.plants_before, market, horizon)
        bounds += plant_reserve_bounds(template.plant_reserve, template.storage, market, horizon)
    cost, low, high = template.program.cost.copy(), template.program.low.copy(), template.program.high.copy()
    for each in bounds:
        columns = of(each.variable)
        low[columns], high[columns] = each.low, each.high
    if horizon.first_start_usd is not None:  # Without a state, v is 0 in the first interval.
        cost[of(thermal.on)[0]] += horizon.first_start_usd
    if horizon.profiles.thermal_usd_per_mwh:
        usd_per_mw = np.asarray(market.step_hours * market.cost_rise_usd_per_mwh(horizon.profiles))
        cost[of(thermal.on)] += usd_per_mw * market.fleet.min_mw
        cost[of(thermal.segments_mw)] += usd_per_mw[:, market.fleet.segment_owner]
    program = replace(template.program, cost=cost, low=low, high=high)
    if horizon.first_share < 1:
        return with_short_first_interval(template, program, horizon.first_share)
    return program


def _penalty_columns(template: Template) -> Mask:
    network, is_penalty = template.network, np.zeros(template.columns.count, dtype=bool)
    slacks = [network.unserved_mw, network.surplus_mw, network.reserve_short_mw]
    for slack in [*slacks, template.reserves.steps_mw] if template.reserves else slacks:
        is_penalty[template.columns.of(slack)] = True
    return is_penalty


def _later_cost_columns(template: Template, first: int) -> Mask:
    """The columns that may have a cost in the intervals from `first` on."""
    columns, thermal = template.columns, template.thermal
    later = end_to_end([table[first:] for table in (*template.costs_usd, thermal.on, thermal.segments_mw)])
    return abs(later.to_arrays(columns.first, columns.count)[0]).sum(axis=0) > 0


def _plant_families(
    template: Template, storage: Storage, market: Market, horizon: Horizon
) -> list[RowsAndCosts]:
    tail, pays_starts = horizon.tail, horizon.window_intervals > 0
    families = [through_midnight(storage, market, horizon)] if pays_starts else []
    if horizon.pinned and not tail:
        return families
    before, minute = template.plants_before.pumping, horizon.profiles.start.minute
    families.append(RowsAndCosts(pump_start_cap(storage, market, before, minute, horizon.pump_starts_made)))
    assert not isinstance(tail, ScenarioTail), "it must first be turned into cuts"
    if isinstance(tail, PriceTail):
        return [*families, extensive_tail(storage, market, horizon, tail)]
    if horizon.intervals_after:
        families.append(RowsAndCosts(keep_target_reachable(storage, market, horizon)))
    else:
        families.append(valued_level(storage.last_level_mwh, horizon.day_end_values(market)))
    if isinstance(tail, Cuts):
        families.append(cut_tail(storage, template.thermal, market, horizon, tail))
    elif tail:
        level_mwh = storage.level_mwh[horizon.window_intervals - 1]
        families.append(valued_level(level_mwh, tail, level_reach_mwh(market, horizon)))
    return families

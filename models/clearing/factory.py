"""Assemble a horizon's MIP from the constraint families.

CVXPY compiles one template for all horizons of a layout, and each then only sets its bounds. The few rows
whose shape differs from window to window, those of the tail, are appended.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from models.clearing.columns import Columns
from models.constraints.counts import Count, counts
from models.constraints.extensive import extensive_tail
from models.constraints.linear import Bounds, Linear, RowsAndCosts, Variable, cvxpy_constraints, total
from models.constraints.network import (
    Network,
    enough_capacity,
    network_bounds,
    network_operation,
    network_variables,
)
from models.constraints.non_convex import segments_in_order
from models.constraints.plant_reserve import PlantReserve, plant_reserve, plant_reserve_bounds
from models.constraints.reserves import Reserves, reserve_bounds, reserve_operation, reserve_variables
from models.constraints.start_costs import ran_before_horizon, start_bounds, start_costs
from models.constraints.storage import (
    PlantsBefore,
    Storage,
    plants_before,
    storage_bounds,
    storage_variables,
    through_midnight,
    window_operation,
)
from models.constraints.thermal import Thermal, thermal_bounds, thermal_operation, thermal_variables
from models.constraints.water import water_at_end
from models.market.commitment import Commitment
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail
from models.solvers.program import Program, from_cvxpy
from models.system.arrays import Array, Mask


class _Layout(NamedTuple):
    """All of a horizon that decides the template's matrix."""

    intervals: int
    choosable: tuple[bool, ...]
    negative_buses: frozenset[int]  # whose load may be below 0
    knows_day_before: bool
    pins_plants: bool
    past_midnight: int
    derated: frozenset[int]  # thermal units that may have only a part of their range
    overridden: tuple[tuple[float, ...], ...]  # where an outage or a derate changes a unit's rows, and how


@dataclass(frozen=True, eq=False)
class Template:
    thermal: Thermal
    ran_before: Variable | None
    past_bends: Variable  # [interval, bend] of the cost curves that are not convex
    storage: Storage | None
    plants_before: PlantsBefore
    plant_reserve: PlantReserve
    reserves: Reserves | None
    network: Network
    counts: list[Count]
    program: Program
    columns: Columns

    @property
    def requirements(self) -> list[Variable]:
        """The plain spinning reserve's, and then those of the products."""
        return [self.network.required_reserve_mw, *([self.reserves.required_mw] if self.reserves else [])]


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
    """Builds the models of one market."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._templates: dict[_Layout, Template] = {}
        self._negative_buses: frozenset[int] = frozenset()
        self._derated: frozenset[int] = frozenset()

    def build(self, horizon: Horizon) -> Model:
        market = self.market
        self._negative_buses |= frozenset(np.nonzero(horizon.profiles.load_mw < 0)[1].tolist())
        if outages := horizon.commitment.outages:
            is_derated = outages.is_available & (outages.available_mw < market.fleet.max_mw)
            self._derated |= frozenset(np.nonzero(is_derated)[1].tolist())
        layout = _Layout(
            intervals=len(horizon.profiles),
            choosable=tuple(horizon.commitment.choosable.tolist()),
            negative_buses=self._negative_buses,
            knows_day_before=horizon.state is not None or horizon.day_ahead is not None,
            pins_plants=horizon.pinned is not None,
            past_midnight=horizon.past_midnight,
            derated=self._derated,
            overridden=_overridden(market, horizon.commitment),
        )
        if layout not in self._templates:
            self._templates[layout] = _compile(market, layout, horizon.commitment)
        template = self._templates[layout]
        if layout.overridden:  # It is seldom needed again, and a day's many outages would fill the memory.
            self._templates = {
                key: each for key, each in self._templates.items() if not key.overridden or key == layout
            }
        program, columns, network = (
            _for_horizon(template, market, horizon),
            template.columns,
            template.network,
        )
        production_cost = program.cost.copy()
        for slack in (network.unserved_mw, network.surplus_mw, network.reserve_short_mw):
            production_cost[columns.of(slack)] = 0
        if template.reserves:
            production_cost[columns.of(template.reserves.steps_mw)] = 0
        if template.storage:
            families = [
                through_midnight(template.storage, market, horizon),
                _ending(template.storage, market, horizon),
            ]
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


def _compile(market: Market, layout: _Layout, commitment: Commitment) -> Template:
    intervals, step_hours = layout.intervals, market.step_hours
    thermal = thermal_variables(
        market, commitment, np.isin(np.arange(len(market.fleet)), list(layout.derated))
    )
    reserves = reserve_variables(market, intervals) if market.products else None
    if reserves:
        thermal = replace(thermal, upward_mw=thermal.reserve_mw + reserves.of_units(market.products.is_up))
    ran_before = ran_before_horizon(thermal) if layout.knows_day_before else None
    past_bends, in_order = segments_in_order(thermal)
    families = [
        thermal_operation(thermal, step_hours),
        start_costs(thermal, ran_before, step_hours),
        RowsAndCosts(in_order),
    ]
    storage, before = None, plants_before(market)
    held = PlantReserve(Variable(0, np.zeros((intervals, 0))), None, {}, [])
    if market.system.plants:
        storage = storage_variables(market, (intervals,))
        held = plant_reserve(storage, market, reserves, layout.pins_plants)
        families += [window_operation(storage, before, market), RowsAndCosts(held.rows)]
    network = network_variables(market, intervals, sorted(layout.negative_buses), thermal, storage)
    reserve_mw = thermal.reserve_mw.sum(axis=1) + held.spinning_mw.sum(axis=1)
    families.append(network_operation(network, market, reserve_mw))
    if reserves:
        families.append(reserve_operation(reserves, thermal, network.renewable_mw))
    counted = counts(thermal, storage, market.groups, intervals - layout.past_midnight)
    families.append(RowsAndCosts([count.rows for count in counted]))
    if thermal.undecided.any():
        families.append(RowsAndCosts([enough_capacity(network, thermal, storage, reserves)]))

    cost_usd = total([cost for family in families for cost in family.costs_usd]).to_cvxpy()
    constraints = cvxpy_constraints([rows for family in families for rows in family.rows])
    # A variable that only has bounds, such as the status of a unit without costs, still needs a column.
    parts = [
        thermal,
        before,
        network,
        reserves,
        held,
        *([storage, storage.generate, storage.pump] if storage else []),
    ]
    tables = [ran_before, past_bends, *(count.total for count in counted), *held.available_mw.values()]
    tables += [table for part in parts if part for table in vars(part).values()]
    variables = list(
        {table.flat.id: table for table in tables if isinstance(table, Variable) and table.size}.values()
    )
    mentioned = {variable.id for each in (cost_usd, *constraints) for variable in each.variables()}
    for variable in variables:
        if variable.flat.id not in mentioned:
            cost_usd += np.zeros(variable.size) @ variable.flat
    program, first_column = from_cvxpy(cp.Problem(cp.Minimize(cost_usd), constraints))
    columns = Columns(first_column, len(program.cost))
    for variable in variables if layout.past_midnight else ():
        if len(variable.shape) == 2:
            program.integer[columns.of(variable)[-layout.past_midnight :]] = False
    return Template(
        thermal, ran_before, past_bends, storage, before, held, reserves, network, counted, program, columns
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
    return replace(template.program, cost=cost, low=low, high=high)


def _ending(storage: Storage, market: Market, horizon: Horizon) -> RowsAndCosts:
    if not horizon.intervals_after:
        return water_at_end(storage, market, horizon, horizon.day_end)
    if isinstance(horizon.tail, PriceTail):
        return extensive_tail(storage, market, horizon, horizon.tail)
    return water_at_end(storage, market, horizon, horizon.tail)

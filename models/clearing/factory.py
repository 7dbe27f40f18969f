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
from models.constraints.start_costs import ran_before_horizon, start_bounds, start_costs
from models.constraints.storage import (
    PlantsBefore,
    Storage,
    pinned_reserve,
    plant_reserve,
    plants_before,
    storage_bounds,
    storage_variables,
    through_midnight,
    window_operation,
)
from models.constraints.thermal import Thermal, thermal_bounds, thermal_operation, thermal_variables
from models.constraints.water import water_at_end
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


@dataclass(frozen=True, eq=False)
class Template:
    thermal: Thermal
    ran_before: Variable | None
    storage: Storage | None
    plants_before: PlantsBefore
    plant_reserve_mw: Variable
    network: Network
    counts: list[Count]
    program: Program
    columns: Columns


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

    def build(self, horizon: Horizon) -> Model:
        market = self.market
        self._negative_buses |= frozenset(np.nonzero(horizon.profiles.load_mw < 0)[1].tolist())
        layout = _Layout(
            intervals=len(horizon.profiles),
            choosable=tuple(horizon.commitment.choosable.tolist()),
            negative_buses=self._negative_buses,
            knows_day_before=horizon.state is not None or horizon.day_ahead is not None,
            pins_plants=horizon.pinned is not None,
        )
        if layout not in self._templates:
            self._templates[layout] = _compile(market, layout)
        template = self._templates[layout]
        program, columns, network = (
            _for_horizon(template, market, horizon),
            template.columns,
            template.network,
        )
        production_cost = program.cost.copy()
        for slack in (network.unserved_mw, network.surplus_mw, network.reserve_short_mw):
            production_cost[columns.of(slack)] = 0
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


def _compile(market: Market, layout: _Layout) -> Template:
    intervals, step_hours = layout.intervals, market.step_hours
    thermal = thermal_variables(market, intervals, np.array(layout.choosable, dtype=bool))
    ran_before = ran_before_horizon(thermal) if layout.knows_day_before else None
    families = [thermal_operation(thermal, step_hours), start_costs(thermal, ran_before, step_hours)]
    storage, before = None, plants_before(market)
    plant_reserve_mw = Variable(0, np.zeros((intervals, 0)))
    if market.system.plants:
        storage = storage_variables(market, (intervals,))
        plant_reserve_mw, backing = plant_reserve(storage, market, layout.pins_plants)
        families += [window_operation(storage, before, market), RowsAndCosts(backing)]
    network = network_variables(market, intervals, sorted(layout.negative_buses), thermal, storage)
    reserve_mw = thermal.reserve_mw.sum(axis=1) + plant_reserve_mw.sum(axis=1)
    families.append(network_operation(network, market, reserve_mw))
    counted = counts(thermal, storage, market.groups)
    families.append(RowsAndCosts([count.rows for count in counted]))
    if thermal.undecided.any():
        families.append(RowsAndCosts([enough_capacity(network, thermal, storage)]))

    cost_usd = total([cost for family in families for cost in family.costs_usd]).to_cvxpy()
    constraints = cvxpy_constraints([rows for family in families for rows in family.rows])
    # A variable that only has bounds, such as the status of a unit without costs, still needs a column.
    parts = [thermal, before, network, *([storage, storage.generate, storage.pump] if storage else [])]
    tables = [ran_before, *(table for part in parts for table in vars(part).values())]
    mentioned = {variable.id for each in (cost_usd, *constraints) for variable in each.variables()}
    for table in tables:
        if isinstance(table, Variable) and table.size and table.flat.id not in mentioned:
            cost_usd += np.zeros(table.size) @ table.flat
    program, first_column = from_cvxpy(cp.Problem(cp.Minimize(cost_usd), constraints))
    columns = Columns(first_column, len(program.cost))
    return Template(
        thermal, ran_before, storage, before, plant_reserve_mw, network, counted, program, columns
    )


def _for_horizon(template: Template, market: Market, horizon: Horizon) -> Program:
    bounds: list[Bounds] = thermal_bounds(template.thermal, horizon, market.step_hours)
    bounds += network_bounds(template.network, market, horizon)
    if template.ran_before is not None:
        bounds.append(start_bounds(template.thermal, template.ran_before, horizon, market.step_hours))
    if template.storage:
        bounds += storage_bounds(template.storage, template.plants_before, market, horizon)
        if horizon.pinned:
            bounds.append(pinned_reserve(template.plant_reserve_mw, market, horizon.pinned))
    cost, low, high = template.program.cost.copy(), template.program.low.copy(), template.program.high.copy()
    for each in bounds:
        columns = template.columns.of(each.variable)
        low[columns], high[columns] = each.low, each.high
    if horizon.first_start_usd is not None:  # Without a state, v is 0 in the first interval.
        cost[template.columns.of(template.thermal.on)[0]] += horizon.first_start_usd
    return replace(template.program, cost=cost, low=low, high=high)


def _ending(storage: Storage, market: Market, horizon: Horizon) -> RowsAndCosts:
    if not horizon.intervals_after:
        return water_at_end(storage, market, horizon, horizon.day_end)
    if isinstance(horizon.tail, PriceTail):
        return extensive_tail(storage, market, horizon, horizon.tail)
    return water_at_end(storage, market, horizon, horizon.tail)

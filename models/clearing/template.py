"""The constraint families, compiled by CVXPY into one program for all horizons of a layout."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from models.clearing.columns import Columns
from models.constraints.counts import Count, counts
from models.constraints.linear import Linear, RowsAndCosts, Variable, cvxpy_constraints, total
from models.constraints.network import (
    Network,
    enough_capacity,
    network_operation,
    network_variables,
)
from models.constraints.non_convex import segments_in_order
from models.constraints.plant_reserve import PlantReserve, plant_reserve
from models.constraints.reserves import Reserves, reserve_operation, reserve_variables
from models.constraints.start_costs import ran_before_horizon, start_costs
from models.constraints.storage import (
    PlantsBefore,
    Storage,
    plants_before,
    storage_variables,
    window_operation,
)
from models.constraints.thermal import Thermal, thermal_operation, thermal_variables
from models.market.commitment import Commitment
from models.market.horizon import Market
from models.solvers.program import Program, from_cvxpy


class Layout(NamedTuple):
    """All of a horizon that decides the template's matrix."""

    intervals: int
    choosable: tuple[bool, ...]
    negative_buses: frozenset[int]  # whose load may be below 0
    knows_day_before: bool
    pins_plants: bool
    ends_at_any_level: bool
    fractional: int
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
    costs_usd: list[Linear]  # the objective's tables, each by [interval, item]
    program: Program
    columns: Columns

    @property
    def requirements(self) -> list[Variable]:
        """The plain spinning reserve's, and then those of the products."""
        return [self.network.required_reserve_mw, *([self.reserves.required_mw] if self.reserves else [])]


def compile_template(
    market: Market, layout: Layout, commitment: Commitment, uses_cvxpy: bool = True
) -> Template:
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
    counted = counts(thermal, storage, market.groups, intervals - layout.fractional, layout.ends_at_any_level)
    families.append(RowsAndCosts([count.rows for count in counted]))
    if thermal.undecided.any():
        families.append(RowsAndCosts([enough_capacity(network, thermal, storage, reserves)]))

    parts = [thermal, before, network, reserves, held, storage]
    parts += [storage.generate, storage.pump] if storage else []
    tables = [ran_before, past_bends, *(count.total for count in counted), *held.available_mw.values()]
    tables += [table for part in parts if part for table in vars(part).values()]
    variables = {table.flat.id: table for table in tables if isinstance(table, Variable) and table.size}
    program, columns = (_through_cvxpy if uses_cvxpy else _directly)(families, variables.values())
    for variable in variables.values() if layout.fractional else ():
        if len(variable.shape) == 2:  # by interval
            program.integer[columns.of(variable)[-layout.fractional :]] = False
    costs_usd = [cost for family in families for cost in family.costs_usd]
    return Template(
        thermal,
        ran_before,
        past_bends,
        storage,
        before,
        held,
        reserves,
        network,
        counted,
        costs_usd,
        program,
        columns,
    )


def _directly(families: list[RowsAndCosts], variables: Iterable[Variable]) -> tuple[Program, Columns]:
    return Columns({}, 0).extended([*families, RowsAndCosts([], [0 * variable for variable in variables])])


def _through_cvxpy(families: list[RowsAndCosts], variables: Iterable[Variable]) -> tuple[Program, Columns]:
    cost_usd = total([cost for family in families for cost in family.costs_usd]).to_cvxpy()
    constraints = cvxpy_constraints([rows for family in families for rows in family.rows])
    # A variable that only has bounds, such as the status of a unit without costs, still needs a column.
    mentioned = {variable.id for each in (cost_usd, *constraints) for variable in each.variables()}
    for variable in variables:
        if variable.flat.id not in mentioned:
            cost_usd += np.zeros(variable.size) @ variable.flat
    program, first_column = from_cvxpy(cp.Problem(cp.Minimize(cost_usd), constraints))
    return program, Columns(first_column, len(program.cost))

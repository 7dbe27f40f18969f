"""Assemble a horizon's MIP from the constraint families, and read a solution back."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from models.constraints.counts import Count, counts
from models.constraints.extensive import extensive_tail
from models.constraints.linear import Linear, RowsAndCosts, Variable, cvxpy_constraints, total
from models.constraints.network import Network, enough_capacity, network_operation, network_variables
from models.constraints.start_costs import start_costs
from models.constraints.storage import Mode, Storage, plant_reserve, storage_variables, window_operation
from models.constraints.thermal import Thermal, thermal_operation, thermal_variables
from models.constraints.water import water_at_end
from models.market.grid import Limit
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail
from models.solvers.program import Program, from_cvxpy
from models.system.arrays import Array
from models.system.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Model:
    """A horizon's program, and where its variables are. `x` is a value for each of the program's columns.

    Columns are in order of creation, so integers keep their order when line limits are added.
    """

    market: Market
    horizon: Horizon
    program: Program
    first_column: dict[int, int]  # by the id of a CVXPY variable
    thermal: Thermal
    storage: Storage | None
    plant_reserve_mw: Variable
    network: Network
    counts: list[Count]

    def columns(self, variable: Variable) -> np.ndarray:
        return self.first_column.get(variable.flat.id, 0) + np.arange(variable.size).reshape(variable.shape)

    def values(self, x: Array, table: Linear) -> Array:
        """A variable that no row or cost mentions is zero."""

        def value_of(variable: cp.Variable) -> Array:
            first = self.first_column.get(variable.id)
            return np.zeros(variable.size) if first is None else x[first : first + variable.size]

        return table.value(value_of)

    def integer_blocks(self, x: Array) -> list[Array]:
        """The values of each integer variable, in order."""
        firsts = list(self.first_column.values())
        blocks = zip(firsts, np.split(x, firsts[1:]), strict=True)
        return [block for first, block in blocks if self.program.integer[first]]

    def production_cost_usd(self, x: Array) -> float:
        """Of the thermal units, whose columns come first."""
        following = self.storage.generate.count if self.storage else self.network.unserved_mw
        stop = self.first_column[following.flat.id]
        return float(self.program.cost[:stop] @ x[:stop])

    def injection_mw(self, x: Array) -> Array:
        return self.values(x, self.network.supply_mw) - self.horizon.profiles.load_mw

    def schedule(self, x: Array) -> Schedule:
        thermal, network, intervals = self.thermal, self.network, len(self.horizon.profiles)
        on, above_mw, reserve_mw = np.zeros((3, intervals, len(thermal.in_model)))
        on[:, thermal.in_model] = self.values(x, thermal.on)
        above_mw[:, thermal.in_model] = self.values(x, thermal.above_minimum_mw)
        reserve_mw[:, thermal.in_model] = self.values(x, thermal.reserve_mw)
        generating = generate_mw = pumping = pump_mw = level_mwh = np.zeros((intervals, 0))
        if self.storage:
            generating, generate_mw = self._by_unit(x, self.storage.generate)
            pumping, pump_mw = self._by_unit(x, self.storage.pump)
            level_mwh = self.values(x, self.storage.level_mwh)
        return Schedule(
            on=on,
            thermal_mw=on * self.market.fleet.min_mw + above_mw,
            reserve_mw=reserve_mw,
            renewable_mw=self.values(x, network.renewable_mw),
            link_mw=self.values(x, network.link_mw),
            shift_move_degrees=np.zeros((intervals, len(self.market.system.adjustable_lines))),
            generating=generating,
            pumping=pumping,
            generate_mw=generate_mw,
            pump_mw=pump_mw,
            plant_reserve_mw=self.values(x, self.plant_reserve_mw),
            level_mwh=level_mwh,
            unserved_mw=self.values(x, network.unserved_mw),
            surplus_mw=self.values(x, network.surplus_mw),
            reserve_short_mw=self.values(x, network.reserve_short_mw),
            overload_mw=self.values(x, network.overload_mw),
        )

    def _by_unit(self, x: Array, mode: Mode) -> tuple[Array, Array]:
        return self.market.groups.share_out(self.values(x, mode.count), self.values(x, mode.power_mw))


def build_model(market: Market, horizon: Horizon, limits: frozenset[Limit] = frozenset()) -> Model:
    intervals, step_hours = len(horizon.profiles), market.step_hours
    thermal = thermal_variables(market, horizon)
    families = [thermal_operation(thermal, horizon, step_hours), start_costs(thermal, horizon, step_hours)]
    storage = None
    plant_reserve_mw = Variable(0, np.zeros((intervals, 0)))
    if market.system.plants:
        storage = storage_variables(market, (intervals,), horizon)
        plant_reserve_mw, backing = plant_reserve(storage, market, horizon)
        families.append(window_operation(storage, market, horizon))
        families += [RowsAndCosts(backing), _ending(storage, market, horizon)]
    network = network_variables(market, horizon, thermal, storage)
    reserve_mw = thermal.reserve_mw.sum(axis=1) + plant_reserve_mw.sum(axis=1)
    families.append(network_operation(network, market, horizon, reserve_mw, limits))
    counted = counts(thermal, storage, market.groups)
    families.append(RowsAndCosts([count.rows for count in counted]))
    if thermal.undecided.any():
        families.append(RowsAndCosts([enough_capacity(network, horizon, thermal, storage)]))

    cost_usd = total([cost for family in families for cost in family.costs_usd]).to_cvxpy()
    # A variable that only has bounds, such as the status of a unit without costs, still needs a column.
    for variable in (thermal.on, thermal.start, thermal.stop, network.link_mw):
        if variable.size:
            cost_usd += np.zeros(variable.size) @ variable.flat
    constraints = cvxpy_constraints([rows for family in families for rows in family.rows])
    program, first_column = from_cvxpy(cp.Problem(cp.Minimize(cost_usd), constraints))
    model = Model(
        market, horizon, program, first_column, thermal, storage, plant_reserve_mw, network, counted
    )
    program.priced[model.columns(network.unserved_mw)] = True
    return model


def _ending(storage: Storage, market: Market, horizon: Horizon) -> RowsAndCosts:
    if not horizon.intervals_after:
        return water_at_end(storage, market, horizon, horizon.day_end)
    if isinstance(horizon.tail, PriceTail):
        return extensive_tail(storage, market, horizon, horizon.tail)
    return water_at_end(storage, market, horizon, horizon.tail)

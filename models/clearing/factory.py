"""Assemble a horizon's MIP from the constraint families, and read a solution back."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from models.constraints.counts import Count, counts
from models.constraints.extensive import extensive_part
from models.constraints.network import Network, enough_capacity, network_part, network_variables
from models.constraints.part import Part
from models.constraints.storage import Mode, Storage, plant_reserve, storage_variables, window_part
from models.constraints.thermal import Thermal, thermal_part, thermal_variables
from models.constraints.water import water_part
from models.market.grid import Limit
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail
from models.solvers.program import Program, from_cvxpy
from models.system.arrays import Array
from models.system.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Model:
    """Columns are in order of creation, so integers keep their order when line limits are added."""

    market: Market
    horizon: Horizon
    program: Program
    first_column: dict[int, int]
    thermal: Thermal
    storage: Storage | None
    plant_reserve_mw: cp.Variable
    network: Network
    counts: list[Count]

    def flat_columns(self, variable: cp.Variable) -> np.ndarray:
        return self.first_column.get(variable.id, 0) + np.arange(variable.size)

    def columns(self, variable: cp.Variable) -> np.ndarray:
        """[interval, item]"""
        intervals = len(self.horizon.profiles)
        return self.flat_columns(variable).reshape(intervals, variable.size // intervals)

    def values(self, x: Array, variable: cp.Variable) -> Array:
        """[interval, item]; zero for a variable that no row or cost mentions."""
        columns = self.columns(variable)
        return x[columns] if variable.id in self.first_column else np.zeros(columns.shape)

    def integer_blocks(self, x: Array) -> list[Array]:
        """The values of each integer variable, in order."""
        firsts = list(self.first_column.values())
        blocks = zip(firsts, np.split(x, firsts[1:]), strict=True)
        return [block for first, block in blocks if self.program.integer[first]]

    def production_cost_usd(self, x: Array) -> float:
        """Of the thermal units, whose columns come first."""
        stop = self.first_column[self.network.unserved_mw.id]
        if self.storage:
            stop = self.first_column[self.storage.generate.count.id]
        return float(self.program.cost[:stop] @ x[:stop])

    def injection_mw(self, x: Array) -> Array:
        load_mw = self.horizon.profiles.load_mw
        supply_mw = sum(matrix @ self.values(x, power).ravel() for matrix, power in self.network.supply)
        return np.reshape(supply_mw, load_mw.shape) - load_mw

    def schedule(self, x: Array) -> Schedule:
        thermal, network, intervals = self.thermal, self.network, len(self.horizon.profiles)
        on, above_mw, reserve_mw = np.zeros((3, intervals, len(thermal.units)))
        on[:, thermal.units] = self.values(x, thermal.on)
        above = thermal.above_minimum @ self.values(x, thermal.segments_mw).ravel()
        above_mw[:, thermal.units] = above.reshape(intervals, len(thermal.fleet))
        reserve_mw[:, thermal.units] = self.values(x, thermal.reserve_mw)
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
            generating=generating,
            pumping=pumping,
            generate_mw=generate_mw,
            pump_mw=pump_mw,
            plant_reserve_mw=self.values(x, self.plant_reserve_mw),
            level_mwh=level_mwh,
            unserved_mw=self.values(x, network.unserved_mw),
            surplus_mw=self.values(x, network.surplus_mw),
            reserve_short_mw=self.values(x, network.reserve_short_mw)[:, 0],
            overload_mw=self.values(x, network.overload_mw),
        )

    def _by_unit(self, x: Array, mode: Mode) -> tuple[Array, Array]:
        count = self.values(x, mode.count)
        return self.market.groups.share_out(count, count * mode.min_mw + self.values(x, mode.extra_mw))


def build_model(market: Market, horizon: Horizon, limits: frozenset[Limit] = frozenset()) -> Model:
    thermal = thermal_variables(market, horizon)
    parts = [thermal_part(thermal, horizon, market.step_hours)]
    storage, plant_reserve_mw = None, cp.Variable(0)
    if market.system.plants:
        storage = storage_variables(market, len(horizon.profiles), window=horizon)
        plant_reserve_mw, backing = plant_reserve(storage, market, horizon)
        parts += [window_part(storage, market, horizon), Part(backing), _ending(storage, market, horizon)]
    network = network_variables(market, horizon, thermal, storage)
    parts.append(network_part(network, market, horizon, [thermal.reserve_mw, plant_reserve_mw], limits))
    totals = counts(thermal, storage, market.groups)
    parts += [Part(count.rows) for count in totals]
    if thermal.undecided.any():
        parts.append(enough_capacity(network, market, horizon, thermal, storage))
    # A variable that only has bounds, such as the status of a unit without costs, still needs a column.
    always = [thermal.on, thermal.start, thermal.stop, network.link_mw]
    cost_usd = sum(part.cost_usd for part in parts) + sum(np.zeros(x.size) @ x for x in always if x.size)
    problem = cp.Problem(cp.Minimize(cost_usd), [row for part in parts for row in part.rows])
    program, first_column = from_cvxpy(problem)
    program.priced[first_column[network.unserved_mw.id] + np.arange(network.unserved_mw.size)] = True
    return Model(market, horizon, program, first_column, thermal, storage, plant_reserve_mw, network, totals)


def _ending(storage: Storage, market: Market, horizon: Horizon) -> Part:
    if not horizon.intervals_after:
        return water_part(storage, market, horizon, horizon.day_end)
    if isinstance(horizon.tail, PriceTail):
        return extensive_part(storage, market, horizon, horizon.tail)
    return water_part(storage, market, horizon, horizon.tail)

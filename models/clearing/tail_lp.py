"""The system from a window's end to midnight as one live LP, which each scenario takes its turn in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from models.clearing.clearing import begin_clearing
from models.clearing.factory import Factory, Model
from models.clearing.pricing import bus_prices
from models.market.day_end import all_steered
from models.market.horizon import Horizon, Market
from models.market.midnight import offline_hours
from models.market.security import Limit
from models.market.tail import ScenarioTail
from models.solvers.clock import Clock
from models.solvers.live_lp import LiveLp
from models.solvers.program import LpResult, Program
from models.system.arrays import Array
from models.system.case import ThermalState
from models.system.schedule import State
from models.tails.seam import TailStart, elapsed_share, open_cells

_NOISE_USD = 1e-7


@dataclass(frozen=True, eq=False)
class TailCosts:
    """By scenario, from one start."""

    costs_usd: Array
    slopes: Array  # [scenario, cell of the `TailStart`]
    first_rise_mw: Array  # [scenario, plant]: of the level, in the first hour


class TailLp:
    """Whole numbers are relaxed, and no ramp leads into the first hour. It is feasible from any start.

    The scenarios share the line limits that any has needed, and each keeps its own basis.
    """

    def __init__(self, hourly: Market, window: Horizon, tail: ScenarioTail, limits: Iterable[Limit]) -> None:
        factory, horizon = Factory(hourly, uses_cvxpy=False), _horizon(hourly, window, tail)
        # The lowest loads show the factory every bus that may inject.
        lowest_mw = np.min([profiles.load_mw for profiles in tail.scenarios], axis=0)
        lowest = replace(horizon, profiles=replace(horizon.profiles, load_mw=lowest_mw))
        self._clearing = begin_clearing(factory, lowest, limits, Clock())
        self._models = [factory.build(replace(horizon, profiles=profiles)) for profiles in tail.scenarios]
        model, self._is_choosable = self._clearing.model, tail.commitment.choosable
        of, before, thermal = model.columns.of, model.plants_before, model.thermal
        self._given = np.concatenate([of(before.level_mwh), of(before.generating), of(before.pumping)])
        self._on_before, self._open = of(thermal.on_before), of(thermal.on)[open_cells(tail)]
        self._programs = [self._from_any_start(each) for each in self._models]
        low, high = ([vars(each)[side] for each in self._programs] for side in ("low", "high"))
        widest = replace(model.program, low=np.min(low, axis=0), high=np.max(high, axis=0))
        self._lp = LiveLp(self._clearing, widest)
        self._solved: dict[int, LpResult] = {}  # by scenario
        self.limits: frozenset[Limit] = frozenset()  # that were nearly full in some solution

        plants, sizes, cells = hourly.system.plants, hourly.groups.sizes, np.zeros(len(self._open))
        low_mwh, high_mwh = np.transpose([(plant.min_level_mwh, plant.max_level_mwh) for plant in plants])
        may_run = tail.commitment.on_max[0] * self._is_choosable
        self.lowest = TailStart(low_mwh, 0 * sizes, 0 * sizes, 0 * may_run, cells, cells)
        self.highest = TailStart(high_mwh, sizes, sizes, may_run, cells + 1, cells + 1)

    def _from_any_start(self, model: Model) -> Program:
        of, thermal, is_choosable = model.columns.of, model.thermal, self._is_choosable
        low, high = model.program.low.copy(), model.program.high.copy()
        low[self._given], high[self._given] = -np.inf, np.inf
        for columns in (self._on_before, of(thermal.start)[0], of(thermal.stop)[0]):
            low[columns[is_choosable]], high[columns[is_choosable]] = 0, 1
        high[of(thermal.above_minimum_before_mw)] = high[self._on_before] * thermal.fleet.range_mw
        return replace(model.program, low=low, high=high)

    def solve(self, start: TailStart) -> TailCosts:
        is_choosable = self._is_choosable
        given, on_before = self._given, self._on_before[is_choosable]
        storage, found = self._clearing.model.storage, []
        assert storage
        first_level = self._clearing.model.columns.of(storage.level_mwh)[0]
        for scenario, (model, program) in enumerate(zip(self._models, self._programs, strict=True)):
            self._clearing.lazy.serve(model)
            self._lp.reread_lazy_rows()
            low, high = program.low.copy(), program.high.copy()
            low[given] = high[given] = np.r_[start.level_mwh, start.generating, start.pumping]
            low[on_before] = high[on_before] = start.on[is_choosable]
            low[self._open], high[self._open] = start.held_on, np.maximum(1 - start.held_off, start.held_on)
            basis = self._solved[scenario].basis if scenario in self._solved else None
            solved = self._solved[scenario] = self._lp.solve(replace(program, low=low, high=high), basis)
            self.limits |= self._clearing.lazy.wanted
            usd = np.where(np.abs(solved.reduced_cost) < _NOISE_USD, 0, solved.reduced_cost)
            on_usd, cell_usd = usd[self._on_before] * is_choosable, usd[self._open]
            slopes = np.r_[usd[given], on_usd, cell_usd.clip(min=0), -cell_usd.clip(max=0)]
            rise_mw = (solved.x[first_level] - start.level_mwh) / model.horizon.first_share
            found.append((solved.objective, slopes, rise_mw))
        return TailCosts(*map(np.array, zip(*found, strict=True)))

    def prices_usd_per_mwh(self) -> Array:
        """[scenario, hour, plant], from the last start."""
        plant_bus = self._clearing.model.market.plant_bus
        return np.array(
            [bus_prices(self._clearing, solved)[:, plant_bus] for solved in self._solved.values()]
        )


def _horizon(hourly: Market, window: Horizon, tail: ScenarioTail) -> Horizon:
    """Its state only settles the units that have no choice, and which starts are warm."""
    fleet, plants, before = hourly.fleet, hourly.system.plants, window.state
    past_midnight = round(window.past_midnight * window.profiles.step_hours)
    today = tail.plan.take(slice(len(tail.plan) - past_midnight))
    on, units = tail.due_before, np.zeros(len(hourly.system.psh_units))
    hours_off = offline_hours(today.on, 1.0)
    if before:
        hours_off = np.where(before.thermal.on > 0.5, 0, before.thermal.hours_in_state)
    hours = np.where(on > 0.5, np.inf, hours_off + len(window.profiles) * window.profiles.step_hours)
    thermal = ThermalState(on, hours, on * fleet.min_mw, 0 * on, owes_no_time=np.ones(len(on), dtype=bool))
    return Horizon(
        profiles=tail.scenarios[0],
        commitment=tail.commitment,
        state=State(thermal, units, units, np.array([plant.initial_level_mwh for plant in plants])),
        past_midnight=past_midnight,
        # Even a level that may not be missed has a price, so that no start is infeasible.
        day_end=all_steered(window.day_end_values(hourly), plants, hourly.rules.penalties),
        day_ahead=today,
        first_kept=window.first_kept or today,
        sheds_only_load=False,
        outlook=tail.outlook,
        first_share=1 - elapsed_share(window),
    )

"""The market written a second time: loops, bus angles, a status for each unit, and none of our search."""

from itertools import pairwise
from math import ceil, isfinite, pi

import numpy as np
from pyscipopt import Model, quicksum

from models.system.devices import BASE_MVA
from models.system.rules import MarketRules

DEFAULT_RULES = MarketRules()


def plain_cost_usd(system, profiles, day_ahead_on=None, was_off=(), rules=DEFAULT_RULES):
    """The least cost of hourly `profiles` from a free first hour.

    In real time it is under `day_ahead_on`, and the units numbered in `was_off` pay to start in that hour.
    """
    model, hours = Model(), range(len(profiles))
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-8)
    penalties, outages = rules.penalties, _outages(system) if rules.network.security == "n-1" else []
    references = _references(system)
    costs, reserves = [], [[] for _ in hours]
    outputs, inflows = ({(t, bus): [] for t in hours for bus in system.buses} for _ in range(2))

    for g, unit in enumerate(system.thermal_units):
        on, output, reserve = _thermal_unit(model, unit, hours, costs)
        costs.append((g in was_off) * unit.start_costs_usd[0] * on[0])
        for t in hours:
            outputs[t, unit.bus].append(output[t])
            reserves[t].append(reserve[t])
            if day_ahead_on is not None:
                planned = day_ahead_on[t, g]
                model.addCons(on[t] >= planned if unit.fast_start else on[t] == planned)
    for r, renewable in enumerate(system.renewables):
        for t in hours:
            low, high = profiles.renewable_min_mw[t, r], profiles.renewable_max_mw[t, r]
            output = model.addVar(lb=low, ub=high)
            outputs[t, renewable.bus].append(output)
            costs.append(renewable.cost_usd_per_mwh * output)
    for plant in system.plants:
        generated, pumped = _plant(model, plant, hours, costs)
        for t in hours:
            outputs[t, plant.bus].append(generated[t])
            inflows[t, plant.bus].append(-pumped[t])

    for t in hours:
        for link in system.links:
            flow = model.addVar(lb=-link.limit_mw, ub=link.limit_mw)
            inflows[t, link.to_bus].append(flow)
            inflows[t, link.from_bus].append(-flow)
        overloads = {line: model.addVar() for line in system.lines}
        costs += [penalties.overload_usd_per_mwh * overload for overload in overloads.values()]
        shifts = {line: _shift_degrees(model, line) for line in system.lines}
        intact = _line_inflows(model, system, references, shifts, overloads)
        for bus in system.buses:
            inflows[t, bus].append(intact[bus])
        for out in outages:
            after = _line_inflows(model, system, references, shifts, overloads, out)
            for bus in system.buses:
                if bus not in references:  # whose rows follow from the others
                    model.addCons(after[bus] == intact[bus])
        for bus, load in zip(system.buses, profiles.load_mw[t], strict=True):
            unserved, surplus, output = (
                model.addVar(ub=max(load, 0)),
                model.addVar(),
                quicksum(outputs[t, bus]),
            )
            model.addCons(surplus <= output + max(-load, 0))
            model.addCons(output - surplus + quicksum(inflows[t, bus]) == load - unserved)
            costs += [penalties.unserved_usd_per_mwh * unserved, penalties.surplus_usd_per_mwh * surplus]
        short = model.addVar()
        model.addCons(quicksum(reserves[t]) + short >= profiles.reserve_mw[t])
        costs.append(penalties.reserve_usd_per_mwh * short)

    model.setObjective(quicksum(costs))
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def _references(system):
    """One bus of each island."""
    first = {bus: bus for bus in system.buses}
    for _ in system.buses:
        for line in system.lines:
            first[line.from_bus] = first[line.to_bus] = min(first[line.from_bus], first[line.to_bus])
    return set(first.values())


def _outages(system):
    """An outage that splits an island, or leaves reactances that cancel, frees one more angle."""

    def fixed_angles(lines):
        matrix = np.zeros((len(system.buses),) * 2)
        for line in lines:
            ends = np.array([(bus == line.from_bus) - (bus == line.to_bus) for bus in system.buses])
            matrix += np.outer(ends, ends) / line.reactance_pu
        return np.linalg.matrix_rank(matrix, tol=1e-9)

    intact = fixed_angles(system.lines)
    return [out for out in system.lines if fixed_angles(set(system.lines) - {out}) == intact]


def _shift_degrees(model, line):
    most = line.phase_shift_range_degrees
    return line.phase_shift_degrees + (model.addVar(lb=-most, ub=most) if most else 0)


def _line_inflows(model, system, references, shifts, overloads, out=None):
    """What the lines bring to each bus, in a copy of the network with its own angles, in degrees."""
    angle = {bus: 0 if bus in references else model.addVar(lb=None) for bus in system.buses}
    inflows = {bus: [] for bus in system.buses}
    for line in system.lines:
        if line is out:
            continue
        degrees = angle[line.from_bus] - angle[line.to_bus] - shifts[line]
        flow = BASE_MVA * pi / 180 / line.reactance_pu * degrees
        limit_mw = line.limit_mw if out is None else line.emergency_limit_mw
        if isfinite(limit_mw):
            model.addCons(flow <= limit_mw + overloads[line])
            model.addCons(-flow <= limit_mw + overloads[line])
        inflows[line.to_bus].append(flow)
        inflows[line.from_bus].append(-flow)
    return {bus: quicksum(flows) for bus, flows in inflows.items()}


def _thermal_unit(model, unit, hours, costs):
    (start_usd,) = unit.start_costs_usd
    on = [model.addVar(vtype="B", lb=int(unit.must_run)) for _ in hours]
    output, reserve, cost = ([model.addVar() for _ in hours] for _ in range(3))
    above = [output[t] - unit.min_mw * on[t] for t in hours]
    points = list(zip(unit.cost_points_mw, unit.cost_points_usd_per_h, strict=True))
    for t in hours:
        model.addCons(above[t] >= 0)
        model.addCons(output[t] + reserve[t] <= unit.max_mw * on[t])
        model.addCons(cost[t] >= points[0][1] * on[t])
        for (mw, usd), (next_mw, next_usd) in pairwise(points):
            model.addCons(
                cost[t] >= usd * on[t] + (next_usd - usd) / (next_mw - mw) * (output[t] - mw * on[t])
            )
        before = max(t - 1, 0)
        started, change = model.addVar(), on[t] - on[before]
        model.addCons(started >= change)
        costs += [cost[t], start_usd * started]
        for later in hours[t : t + ceil(unit.min_up_hours)]:
            model.addCons(on[later] >= change)
        for later in hours[t : t + ceil(unit.min_down_hours)]:
            model.addCons(1 - on[later] >= -change)
        if isfinite(unit.ramp_up_mw_per_h):
            model.addCons(above[t] + reserve[t] - above[before] <= unit.ramp_up_mw_per_h)
            model.addCons(above[before] - above[t] <= unit.ramp_down_mw_per_h)
    return on, output, reserve


def _plant(model, plant, hours, costs):
    power = {(mode, t): [] for mode in ("generate", "pump") for t in hours}
    stored = [[] for _ in hours]
    generates = [model.addVar(vtype="B") for _ in hours]
    for unit in plant.units:
        for mode, water in (("generate", -1 / unit.generate_efficiency), ("pump", unit.pump_efficiency)):
            runs = [model.addVar(vtype="B") for _ in hours]
            for t in hours:
                mw, started = model.addVar(), model.addVar()
                model.addCons(mw >= getattr(unit, f"{mode}_min_mw") * runs[t])
                model.addCons(mw <= getattr(unit, f"{mode}_max_mw") * runs[t])
                model.addCons(runs[t] <= (generates[t] if mode == "generate" else 1 - generates[t]))
                model.addCons(started >= runs[t] - runs[t - 1])  # The first hour follows the last.
                costs.append(getattr(unit, f"{mode}_start_cost_usd") * started)
                power[mode, t].append(mw)
                stored[t].append(water * mw)
    level = plant.initial_level_mwh
    for t in hours:
        level = level + quicksum(stored[t])
        model.addCons(level >= plant.min_level_mwh)
        model.addCons(level <= plant.max_level_mwh)
    model.addCons(level >= plant.final_level_mwh)
    model.addCons(level <= plant.final_level_mwh + plant.final_level_tolerance_mwh)
    return ([quicksum(power[mode, t]) for t in hours] for mode in ("generate", "pump"))

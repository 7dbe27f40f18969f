"""The market written a second time: loops, bus angles, a status for each unit, and none of our search."""

from collections import defaultdict
from itertools import pairwise
from math import ceil, inf, isfinite, pi

import numpy as np
from pyscipopt import Model, quicksum

from models.system.devices import BASE_MVA
from models.system.rules import MarketRules

DEFAULT_RULES = MarketRules()


def plain_cost_usd(
    system,
    profiles,
    day_ahead_on=None,
    was_off=(),
    rules=DEFAULT_RULES,
    planned=None,
):
    """The least cost of hourly `profiles` from a free first hour.

    In real time it is under `day_ahead_on`, which was made for the forecast `planned`, and the units numbered
    in `was_off` pay to start in that hour.
    """
    model, hours = Model(), range(len(profiles))
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-8)
    penalties, outages = rules.penalties, _outages(system) if rules.network.security == "n-1" else []
    references = _references(system)
    costs, reserves = [], _Reserves(model, system)
    planned = profiles if planned is None else planned
    outputs, inflows = ({(t, bus): [] for t in hours for bus in system.buses} for _ in range(2))

    for g, unit in enumerate(system.thermal_units):
        plan = None if day_ahead_on is None else [round(on) for on in day_ahead_on[:, g]]
        on, output = _thermal_unit(model, unit, profiles, planned, plan, costs, reserves)
        costs.append((g in was_off) * unit.start_costs_usd[0] * on[0])
        for t in hours:
            outputs[t, unit.bus].append(output[t])
    for r, renewable in enumerate(system.renewables):
        for t in hours:
            low, high = profiles.renewable_min_mw[t, r], profiles.renewable_max_mw[t, r]
            output = model.addVar(lb=low, ub=high)
            outputs[t, renewable.bus].append(output)
            costs.append(renewable.cost_usd_per_mwh * output)
            _at_most(model, reserves.products(renewable, t, "up").values(), high - output)
            _at_most(model, reserves.products(renewable, t, "down").values(), output - low)
    for plant in system.plants:
        generated, pumped = _plant(model, plant, profiles, costs, reserves)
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
        costs += reserves.shortage_costs(t, profiles, penalties)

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


def _at_most(model, parts, limit):
    if parts := list(parts):
        model.addCons(quicksum(parts) <= limit)


class _Reserves:
    """Hands out a variable for each MW that a device may hold, and counts it toward the requirements."""

    def __init__(self, model, system):
        self.model, self.held = model, defaultdict(list)
        self.by_name = {product.name: product for product in system.reserve_products}
        self.zones = dict(zip(system.buses, system.reserve_zones, strict=False))

    def plain(self, device, t):
        self.held[t, None].append(self.model.addVar(ub=None if device.offers_reserve else 0))
        return self.held[t, None][-1]

    def products(self, device, t, direction):
        held = {}
        for product in self.by_name.values():
            if product.direction != direction or not device.offers_reserve or device.name in product.excludes:
                continue
            if product.zones and self.zones[device.bus] not in product.zones:
                continue
            held[product], name = self.model.addVar(), product.name
            while name is not None:
                self.held[t, name].append(held[product])
                name = self.by_name[name].counts_toward
        return held

    def shortage_costs(self, t, profiles, penalties):
        short = self.model.addVar()
        self.model.addCons(quicksum(self.held[t, None]) + short >= profiles.reserve_mw[t])
        costs = [penalties.reserve_usd_per_mwh * short]
        for name, required_mw in profiles.required_mw.items():
            product = self.by_name[name]
            steps = [self.model.addVar(ub=high - low) for low, high in pairwise(product.shortage_from_mw)]
            steps.append(self.model.addVar())
            self.model.addCons(quicksum(self.held[t, name] + steps) >= required_mw[t])
            costs += [usd * step for usd, step in zip(product.shortage_usd_per_mwh, steps, strict=True)]
        return costs


def _availability(unit, profiles):
    """By hour: the MW available, whether the unit is out, and whether an outage begins."""
    series = profiles.thermal_available_mw.get(unit.name, [unit.max_mw] * len(profiles))
    out = [mw <= 1e-6 or mw < unit.min_mw - 1e-6 for mw in series]
    begins = [now and not before for before, now in pairwise([False, *out])]
    return [min(mw, unit.max_mw) for mw in series], out, begins


def _plan_after_outages(unit, plan, out, planned_begins):
    kept = [int(on and not is_out) for on, is_out in zip(plan, out, strict=True)]
    for t in range(1, len(plan)):
        if plan[t - 1] and out[t - 1] and kept[t] and 0 in plan[t:]:
            stop = plan.index(0, t)
            if not planned_begins[stop] and stop - t < ceil(unit.min_up_hours):
                kept[t:stop] = [0] * (stop - t)
    return [int(on or (unit.must_run and not is_out)) for on, is_out in zip(kept, out, strict=True)]


def _thermal_unit(model, unit, profiles, planned, plan, costs, reserves):
    (start_usd,), hours, big_mw = unit.start_costs_usd, range(len(profiles)), unit.max_mw
    available_mw, out, actual_begins = _availability(unit, profiles)
    planned_mw, planned_out, planned_begins = _availability(unit, planned)
    begins = [actual_begins[t] or planned_begins[t] for t in hours]
    least, most = [int(unit.must_run and not out[t]) for t in hours], [int(not out[t]) for t in hours]
    if plan is not None:
        least = _plan_after_outages(unit, plan, out, planned_begins)
        is_early = [any(planned_out[k] and not out[k] for k in range(t + 1)) for t in hours]
        most = [most[t] if unit.fast_start or is_early[t] else least[t] for t in hours]
    on = [model.addVar(vtype="B", lb=least[t], ub=most[t]) for t in hours]
    output = [model.addVar() for _ in hours]
    above = [output[t] - unit.min_mw * on[t] for t in hours]
    reserve, down = zip(*(_thermal_reserve(model, unit, t, above[t], reserves) for t in hours), strict=True)
    for t in hours:
        model.addCons(above[t] >= 0)
        model.addCons(output[t] + reserve[t] <= available_mw[t] * on[t])
        before = max(t - 1, 0)
        started, change = model.addVar(), on[t] - on[before]
        model.addCons(started >= change)
        costs += [_curve_usd(model, unit, on[t], output[t]), start_usd * started]
        if unit.name in profiles.thermal_usd_per_mwh:
            costs.append((profiles.thermal_usd_per_mwh[unit.name][t] - unit.usual_usd_per_mwh) * output[t])

        for later in hours[t : t + ceil(unit.min_up_hours)]:
            if not any(begins[t + 1 : later + 1]):
                model.addCons(on[later] >= change)
        for later in hours[t : t + ceil(unit.min_down_hours)]:
            if not any(begins[t : later + 1]):
                model.addCons(1 - on[later] >= -change)
        if isfinite(unit.startup_limit_mw):
            model.addCons(output[t] + reserve[t] <= unit.startup_limit_mw + big_mw * (1 - change))
        if isfinite(unit.shutdown_limit_mw) and not begins[t]:
            model.addCons(output[before] + reserve[before] <= unit.shutdown_limit_mw + big_mw * (1 + change))
        if isfinite(unit.ramp_up_mw_per_h):
            model.addCons(above[t] + reserve[t] - above[before] <= unit.ramp_up_mw_per_h)
        if isfinite(unit.ramp_down_mw_per_h):
            fall_mw = max(unit.ramp_down_mw_per_h, *(mw[before] - mw[t] for mw in (available_mw, planned_mw)))
            fall = above[before] - above[t] + down[t]
            model.addCons(fall <= fall_mw + int(begins[t]) * big_mw * (1 - on[t]))
    return on, output


def _curve_usd(model, unit, on, output):
    points = list(zip(unit.cost_points_mw, unit.cost_points_usd_per_h, strict=True))
    segments = [
        (mw, next_mw, usd, (next_usd - usd) / (next_mw - mw))
        for (mw, usd), (next_mw, next_usd) in pairwise(points)
    ]
    if all(slope <= next_slope + 1e-9 for (*_, slope), (*_, next_slope) in pairwise(segments)):
        cost = model.addVar()
        model.addCons(cost >= points[0][1] * on)
        for mw, _, usd, slope in segments:
            model.addCons(cost >= usd * on + slope * (output - mw * on))
        return cost
    # A unit that is on is in exactly one segment.
    chosen, outputs, costs = [], [], []
    for mw, next_mw, usd, slope in segments:
        is_here, more_mw = model.addVar(vtype="B"), model.addVar()
        model.addCons(more_mw <= (next_mw - mw) * is_here)
        chosen.append(is_here)
        outputs.append(mw * is_here + more_mw)
        costs.append(usd * is_here + slope * more_mw)
    model.addCons(quicksum(chosen) == on)
    model.addCons(quicksum(outputs) == output)
    return quicksum(costs)


def _thermal_reserve(model, unit, t, above_min, reserves):
    """All that the unit holds upward."""
    up, down = reserves.products(unit, t, "up"), reserves.products(unit, t, "down")
    _at_most(model, down.values(), above_min)
    for held, ramp_mw_per_h in ((up, unit.ramp_up_mw_per_h), (down, unit.ramp_down_mw_per_h)):
        for product in held if ramp_mw_per_h < inf else ():
            as_fast = [held[other] for other in held if other.response_minutes <= product.response_minutes]
            _at_most(model, as_fast, ramp_mw_per_h * product.response_minutes / 60)
    return reserves.plain(unit, t) + quicksum(up.values()), quicksum(down.values())


def _most_mw(unit, mode, available_mw):
    if mode == "pump" and available_mw >= unit.rating_mw:
        return unit.pump_max_mw
    return min(available_mw, getattr(unit, f"{mode}_max_mw"))


def _plant(model, plant, profiles, costs, reserves):
    hours = range(len(profiles))
    power, least, most, stored = (defaultdict(float) for _ in range(4))
    generates = [model.addVar(vtype="B") for _ in hours]
    for unit in plant.units:
        available_mw = profiles.psh_available_mw.get(unit.name, [inf] * len(hours))
        for mode, water in (("generate", -1 / unit.generate_efficiency), ("pump", unit.pump_efficiency)):
            runs = [model.addVar(vtype="B") for _ in hours]
            for t in hours:
                mw, started = model.addVar(), model.addVar()
                low = getattr(unit, f"{mode}_min_mw") * runs[t]
                high = _most_mw(unit, mode, available_mw[t]) * runs[t]
                model.addCons(runs[t] <= int(_most_mw(unit, mode, available_mw[t]) > 0))
                model.addCons(mw >= low)
                model.addCons(mw <= high)
                model.addCons(runs[t] <= (generates[t] if mode == "generate" else 1 - generates[t]))
                model.addCons(started >= runs[t] - runs[t - 1])  # The first hour follows the last.
                costs.append(getattr(unit, f"{mode}_start_cost_usd") * started)
                for total, part in ((power, mw), (least, low), (most, high)):
                    total[mode, t] = total[mode, t] + part
                stored[t] = stored[t] + water * mw

    level = plant.initial_level_mwh
    for t, inflow_mw in enumerate(profiles.inflow_mw.get(plant.name, [plant.inflow_mw] * len(hours))):
        lost = plant.standing_loss_per_hour * (level - plant.min_level_mwh)
        level = stored[t] + level - lost + inflow_mw - model.addVar(ub=inflow_mw)
        model.addCons(level >= plant.min_level_mwh)
        model.addCons(level <= plant.max_level_mwh)
        if plant.offers_reserve:
            turbines, pumps = (
                [each[mode, t] for each in (least, power, most)] for mode in ("generate", "pump")
            )
            _plant_reserve(model, plant, t, turbines, pumps, level, reserves)
    low_mwh, high_mwh = plant.day_end_range_mwh
    model.addCons(level <= high_mwh)
    model.addCons(level >= low_mwh)
    return ([power[mode, t] for t in hours] for mode in ("generate", "pump"))


def _plant_reserve(model, plant, t, turbines, pumps, level, reserves):
    """`turbines` and `pumps` are the least, the present and the most power of those that run."""
    least, power, most = turbines
    added = reserves.plain(plant, t) + quicksum(reserves.products(plant, t, "up").values())
    model.addCons(added <= most - power)
    efficiency = min(unit.generate_efficiency for unit in plant.units)
    model.addCons(level - added / efficiency >= plant.min_level_mwh)
    _at_most(model, reserves.products(plant, t, "down").values(), power - least)

    least, power, most = pumps
    up = reserves.products(plant, t, "up")
    _at_most(model, up.values(), power)
    _at_most(model, [up[product] for product in up if not product.by_dropping_pumps], power - least)
    down = reserves.products(plant, t, "down").values()
    _at_most(model, down, most - power)
    efficiency = max((unit.pump_efficiency for unit in plant.units if unit.pump_max_mw), default=0)
    _at_most(model, [efficiency * mw for mw in down], plant.max_level_mwh - level)

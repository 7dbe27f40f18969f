"""The validator's flows and outages against really removing each line, on seeded synthetic meshes."""

import tracemalloc
from datetime import datetime
from math import inf

import numpy as np
import pytest

from models.system.case import System
from models.system.devices import Line
from models.system.profiles import Profiles
from models.system.rules import NetworkRules
from models.system.schedule import Schedule
from models.validator.flows import Circuit
from models.validator.graph import bridges, islands
from models.validator.network import check_network
from models.validator.violations import MOST_LISTED_PER_CHECK, Findings


def first_buses(bus_count, ends):
    """For each bus, the lowest that it can reach."""
    reaches = np.eye(bus_count, dtype=bool)
    reaches[ends[0], ends[1]] = reaches[ends[1], ends[0]] = True
    return np.linalg.matrix_power(reaches, bus_count).argmax(axis=1)


def dense_flows_mw(ends, reactance_pu, injection_mw, shift_degrees):
    """Solve for flows and angles together: each bus balances, and each line obeys its equation."""
    buses = np.eye(injection_mw.shape[1])
    incidence = buses[ends[0]] - buses[ends[1]]
    matrix = np.block([[incidence.T, 0 * buses], [-np.diag(reactance_pu) / 100, incidence]])
    known = np.hstack([injection_mw, np.radians(shift_degrees)])
    return np.linalg.lstsq(matrix, known.T)[0][: len(reactance_pu)].T


def random_mesh(rng):
    """Lines between any buses, which gives parallel lines, spurs, islands and lone buses."""
    bus_count = rng.integers(4, 25)
    line_count = rng.integers(bus_count, 2 * bus_count)
    starts = rng.integers(bus_count, size=line_count)
    return bus_count, np.array([starts, (starts + rng.integers(1, 4, line_count)) % bus_count])


@pytest.mark.parametrize("seed", range(30))
def test_islands_and_bridges_are_what_removing_lines_shows(seed):
    bus_count, ends = random_mesh(np.random.default_rng(seed))
    island, roots = islands(bus_count, ends)
    first = first_buses(bus_count, ends)
    assert roots[island].tolist() == first.tolist()
    splits = [(first_buses(bus_count, np.delete(ends, out, 1)) != first).any() for out in range(len(ends.T))]
    assert bridges(bus_count, ends).tolist() == splits


@pytest.mark.parametrize("seed", range(30))
def test_the_worst_outage_is_what_removing_each_line_shows(seed):
    rng = np.random.default_rng(seed)
    bus_count, ends = random_mesh(rng)
    first, line_count = first_buses(bus_count, ends), len(ends.T)
    reactance_pu = rng.uniform(0.02, 0.3, line_count) * rng.choice([1, -0.1], line_count, p=[0.9, 0.1])
    shift_degrees = rng.uniform(-10, 10, (3, line_count)) * (rng.random(line_count) < 0.3)
    injection_mw = rng.normal(0, 50, (3, bus_count))
    injection_mw -= injection_mw @ np.eye(bus_count)[first]
    circuit = Circuit(bus_count, ends, reactance_pu, np.unique(first))
    flow_mw = circuit.flows_mw(injection_mw, shift_degrees)
    assert flow_mw == pytest.approx(dense_flows_mw(ends, reactance_pu, injection_mw, shift_degrees), abs=1e-6)

    after_mw = np.zeros((line_count, *flow_mw.shape))
    for out in range(line_count):
        kept = np.arange(line_count) != out
        if (first_buses(bus_count, ends[:, kept]) == first).all():
            flows = dense_flows_mw(ends[:, kept], reactance_pu[kept], injection_mw, shift_degrees[:, kept])
            after_mw[out][:, kept] = np.abs(flows)
    largest_mw = after_mw.max(axis=0)
    allowed_mw = largest_mw * rng.choice([0, 0.9, 0.999, 1.001, 2], flow_mw.shape) + 1e-3
    allowed_mw[:, rng.random(line_count) < 0.1] = inf
    worst_mw, outage = circuit.worst_outages(flow_mw, allowed_mw)
    broken = largest_mw > allowed_mw
    assert broken.any() and ((outage >= 0) == broken).all()
    assert worst_mw == pytest.approx(np.maximum(largest_mw, allowed_mw))
    assert after_mw[outage[broken], *np.nonzero(broken)] == pytest.approx(largest_mw[broken])


def network_violations(lines, load_mw):
    """Under N-1, with buses named by their numbers and negative loads as the only supply."""
    (steps, bus_count), none = load_mw.shape, np.zeros((len(load_mw), 0))
    profiles = Profiles(datetime(2020, 1, 1), 60, load_mw, none, none, np.zeros(steps))
    system = System("mesh", tuple(map(str, range(bus_count))), (), profiles, profiles, lines=tuple(lines))
    slacks = dict.fromkeys(("unserved_mw", "surplus_mw"), 0 * load_mw)
    slacks["overload_mw"] = np.zeros((steps, len(lines)))
    found, schedule = Findings(profiles), Schedule(**dict.fromkeys(Schedule.__annotations__, none) | slacks)
    check_network(found, system, NetworkRules(security="n-1"), schedule)
    return found.violations


def test_an_outage_that_leaves_reactances_to_cancel_is_skipped():
    # Without "weak" the other two cancel. Without "coil", -10 and 5 share 30 MW as 60 and -30.
    reactances = {"coil": 0.1, "capacitor": -0.1, "weak": 0.2}

    def details(emergency_mw):
        lines = [Line(name, "0", "1", pu, inf, emergency_mw) for name, pu in reactances.items()]
        return [(v.subject, v.detail) for v in network_violations(lines, np.array([[-30.0, 30]]))]

    assert details(60) == []
    assert details(59) == [("capacitor", "flow with coil out is 60 MW, above the limit of 59 MW")]


def test_a_long_ring_among_many_islands_takes_little_memory_and_lists_few_violations():
    ring, lone, steps = 1200, 5000, 3
    lines = [Line(f"l{bus}", str(bus), str((bus + 1) % ring), 0.1, 50, 99) for bus in range(ring)]
    load_mw = np.zeros((steps, ring + lone))
    load_mw[:, [0, ring // 2]] = -100, 100
    tracemalloc.start()
    try:
        *listed, rest = network_violations(lines, load_mw)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 8 * ring**2 / 2
    assert len(listed) == MOST_LISTED_PER_CHECK
    assert all(v.detail.endswith("out is 100 MW, above the limit of 99 MW") for v in listed)
    assert str(rest) == f"outage_limit: the schedule: {steps * ring - len(listed):,} more are not listed"

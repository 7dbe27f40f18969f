"""Sparse flows and screened outages, against a dense network from which each line is really removed."""

from dataclasses import replace

import numpy as np
import pytest
from small_systems import one_bus

from models.market import security
from models.market.security import INTACT, make_security, security_notes
from models.system.devices import Line
from models.system.rules import NetworkRules

BUSES = 40
N_1 = NetworkRules(security="n-1")


def synthetic_network(seed):
    """A random tree with some loops, a line doubled, phase shifts, and limits of very different sizes."""
    rng = np.random.default_rng(seed)
    ends = [(bus, rng.integers(max(bus - 6, 0), bus)) for bus in range(1, BUSES)]
    ends += [rng.choice(BUSES, 2, replace=False) for _ in range(12)] + ends[-1:]
    lines = []
    for index, (one, other) in enumerate(ends):
        limit_mw, degrees = rng.choice([30, 100, 400, np.inf]), rng.choice([0, 0, 0, 2.0])
        ratings = limit_mw, limit_mw * rng.choice([1, 1.3])
        lines.append(Line(f"l{index}", f"b{one}", f"b{other}", rng.uniform(0.01, 0.3), *ratings, degrees))
    return replace(one_bus([], [0]), buses=tuple(f"b{bus}" for bus in range(BUSES)), lines=tuple(lines))


def dense_flows_mw(system, injection_mw, out=None):
    """None if the network falls apart."""
    incidence = np.zeros((len(system.lines), BUSES))
    for row, line in zip(incidence, system.lines, strict=True):
        row[int(line.from_bus[1:])], row[int(line.to_bus[1:])] = 1, -1
    b = np.array([100 / line.reactance_pu * (index != out) for index, line in enumerate(system.lines)])
    shift = np.radians([line.phase_shift_degrees for line in system.lines])
    laplacian = incidence.T * b @ incidence
    if np.linalg.matrix_rank(laplacian) < BUSES - 1:
        return None
    return b * ((injection_mw + b * shift @ incidence) @ np.linalg.pinv(laplacian) @ incidence.T - shift)


@pytest.mark.parametrize("large_share", [0.03, 0.5, 10], ids=["usual", "few factors kept", "none kept"])
@pytest.mark.parametrize("seed", range(4))
def test_every_broken_limit_is_found_with_its_worst_outage(seed, large_share, monkeypatch):
    monkeypatch.setattr(security, "_LARGE_SHARE", large_share)
    monkeypatch.setattr(security, "_BLOCK", 7)
    security._security.cache_clear()
    system = synthetic_network(seed)
    injection_mw = np.random.default_rng(seed).normal(0, 25, (5, BUSES))
    injection_mw -= injection_mw.mean(axis=1, keepdims=True)
    after = {out: dense_flows_mw(system, injection_mw, out) for out in (INTACT, *range(len(system.lines)))}
    secured = make_security(system, N_1)
    grid = secured.grid
    assert np.flatnonzero(grid.is_radial).tolist() == [out for out, mw in after.items() if mw is None]

    flow_mw = grid.flows_mw(injection_mw, grid.shift_radians)
    excess_mw, outage, direction = secured.worst_limits(flow_mw)
    expected_mw = np.abs(after[INTACT]) - grid.limit_mw
    for out in secured.outages:
        expected_mw = np.maximum(expected_mw, np.abs(after[out]) - grid.emergency_limit_mw)
    assert excess_mw.clip(0) == pytest.approx(expected_mw.clip(0), abs=1e-6)
    t, line = np.nonzero(expected_mw > 1e-6)
    assert (outage[t, line] != INTACT).any()
    worst_mw = [after[outage[cell]][cell] for cell in zip(t, line, strict=True)]
    weighted_mw = (secured.weights(line, outage[t, line]).toarray() * flow_mw[t]).sum(axis=1)
    assert weighted_mw == pytest.approx(worst_mw, abs=1e-6)
    assert (direction[t, line] == np.sign(worst_mw)).all()


def test_an_outage_that_leaves_a_loop_of_no_reactance_is_named_and_skipped():
    reactances = {"plain": 0.1, "twin": 0.2, "capacitor": -0.1}
    lines = tuple(Line(name, "a", "b", pu, 100, 100) for name, pu in reactances.items())
    (note,) = security_notes(replace(one_bus([], [0]), buses=("a", "b"), lines=lines), N_1)
    assert "each of 2 lines" in note and note.endswith("reactances cancel: twin.")

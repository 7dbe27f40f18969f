"""Random plants, and a check of a schedule that shares no code with what made it."""

from collections import Counter
from itertools import product

import numpy as np

from models.system.devices import Plant, PshUnit


def random_plant(seed):
    """Lopsided units of every kind, in a reservoir of 2 to 12 hours."""
    rng = np.random.default_rng(seed)

    def sometimes(value):
        return float(value) if rng.random() < 0.5 else 0.0

    units = []
    for kind in range(rng.integers(1, 3)):
        generate_mw, pump_mw = rng.uniform(10, 100, 2).round()
        figures = (
            *(sometimes(round(0.4 * generate_mw)), generate_mw, sometimes(pump_mw), pump_mw),
            *rng.uniform(0.7, 1, 2).round(2),
            *(sometimes(200), sometimes(300), sometimes(4)),
        )
        units += [PshUnit(f"{kind}{copy}", *figures) for copy in range(rng.integers(1, 3))]
    room_mwh = rng.uniform(2, 12) * sum(unit.generate_max_mw + unit.pump_max_mw for unit in units) / 2
    low, is_free = sometimes(50), rng.random() < 0.2
    initial, final = low + room_mwh * rng.uniform(0.4, 0.6, 2)
    return Plant(
        *("plant", "node", tuple(units), low, low + room_mwh, initial, low if is_free else final),
        max_pump_starts=1 if rng.random() < 0.4 else None,
        final_level_tolerance_mwh=0.0 if is_free else sometimes(10),
        final_level_is_free=is_free,
        inflow_mw=sometimes(rng.uniform(1, 60)),
        standing_loss_per_hour=sometimes(0.005),
    )


def spiky_prices(seed, count):
    """Some are negative."""
    rng = np.random.default_rng(seed)
    return 30 + 20 * np.sin(12 * np.arange(count) / count) + 10 * rng.standard_t(2, count)


def assert_can_be_followed(plant, schedule):
    hours, level_mwh = schedule.step_hours, plant.initial_level_mwh
    kinds = list({tuple(vars(unit).values())[1:]: unit for unit in plant.units}.values())
    sizes = [sum(unit.name[0] == kind.name[0] for unit in plant.units) for kind in kinds]
    before, pump_starts = np.zeros_like(schedule.running[0]), Counter()
    for t, running in enumerate(schedule.running):
        assert not running.any(axis=1).all() and (running <= sizes).all()
        started = np.maximum(running - before, 0)
        pump_starts[t // round(1 / hours)] += started[1].sum()
        starts_usd = sum(
            generating * unit.generate_start_cost_usd + pumping * unit.pump_start_cost_usd
            for unit, generating, pumping in zip(kinds, *started, strict=True)
        )
        kept_mwh = (
            plant.min_level_mwh
            + (level_mwh - plant.min_level_mwh) * (1 - plant.standing_loss_per_hour) ** hours
        )
        level_mwh, spill_mwh = schedule.level_mwh[t], schedule.spill_mwh[t]
        assert -1e-5 <= spill_mwh <= hours * plant.inflow_mw + 1e-5
        assert plant.min_level_mwh <= level_mwh <= plant.max_level_mwh
        drawn_mw = (kept_mwh - level_mwh - spill_mwh) / hours + plant.inflow_mw
        wanted = [schedule.net_mw[t], drawn_mw, (schedule.cost_usd[t] - starts_usd) / hours]
        assert _is_a_loading(kinds, running, wanted), f"interval {t}"
        before = running
    assert max(pump_starts.values()) <= (plant.max_pump_starts or np.inf)
    low_mwh, high_mwh = plant.day_end_range_mwh
    assert low_mwh - 1e-4 <= level_mwh <= high_mwh + 1e-4


def _is_a_loading(kinds, running, wanted):
    """Whether some power of each running unit gives this net power, draw and cost."""
    from scipy.optimize import nnls

    corners = []
    for ends in product(("min", "max"), repeat=len(kinds)):
        corner = np.zeros(3)
        for unit, end, generating, pumping in zip(kinds, ends, *running, strict=True):
            made, used = (
                generating * getattr(unit, f"generate_{end}_mw"),
                pumping * getattr(unit, f"pump_{end}_mw"),
            )
            drawn = made / unit.generate_efficiency - used * unit.pump_efficiency
            corner += [made - used, drawn, made * unit.generate_cost_usd_per_mwh]
        corners.append([*corner, 1000])
    return nnls(np.transpose(corners), [*wanted, 1000])[1] < 1e-3

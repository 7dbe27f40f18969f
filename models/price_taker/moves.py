"""What a plant can do in one interval, from given levels. Its physics are stated here alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.market.outlook import kept_share
from models.price_taker.commitments import Segments
from models.price_taker.levels import SAME_MWH, Allowed
from models.system.arrays import Array, Indices, Mask
from models.system.devices import Plant


class Moves(NamedTuple):
    """[level, option]."""

    net_mw: Array
    cost_usd: Array  # of generating
    level_mwh: Array  # at the interval's end
    spill_mwh: Array
    miss_mwh: Array  # how far that level is from the allowed one that was aimed at


@dataclass(frozen=True, eq=False)
class Options:
    """[option]: the draws that are tried. One that would leave the allowed levels gives way, if it can."""

    plant: Plant
    hours: float
    segments: Segments  # each option's own
    draw_mw: Array  # NaN: whatever leads to the final level
    spills: Mask  # all of the inflow, rather than only what does not fit
    gives_way_upwards: Mask  # out of a hole in the allowed levels

    def moves(self, levels_mwh: Array, allowed: Allowed, counts: Indices | int) -> Moves:
        """Try each option from each level. `counts` are the hour's pump starts after each move."""
        plant, hours, parts = self.plant, self.hours, self.segments
        inflow_mwh = plant.inflow_mw * hours
        idle_mwh = standing_level_mwh(plant, hours, levels_mwh)[:, None]
        kept_mwh = inflow_mwh * ~self.spills
        wanted_mwh = idle_mwh + (kept_mwh - hours * self.draw_mw)
        wanted_mwh[:, np.isnan(self.draw_mw)] = plant.final_level_mwh
        if len(allowed.sets_mwh) == 1:
            aim_mwh = _into(allowed.sets_mwh[0], wanted_mwh, self.gives_way_upwards)
        else:
            set_of = np.broadcast_to(allowed.set_of[counts, parts.commitment], wanted_mwh.shape)
            aim_mwh = np.empty_like(wanted_mwh)
            for each in np.unique(set_of):
                _, option = own = np.nonzero(set_of == each)
                aim_mwh[own] = _into(allowed.sets_mwh[each], wanted_mwh[own], self.gives_way_upwards[option])
        draw_mw = _between(parts.least_draw_mw, (idle_mwh + kept_mwh - aim_mwh) / hours, parts.most_draw_mw)
        dry_mwh = idle_mwh - hours * draw_mw
        level_mwh = _between(dry_mwh, aim_mwh, dry_mwh + inflow_mwh)
        above_least_mw = draw_mw - parts.least_draw_mw
        return Moves(
            parts.least_net_mw + parts.net_per_draw * above_least_mw,
            hours * (parts.least_usd_per_hour + parts.usd_per_drawn_mwh * above_least_mw),
            level_mwh,
            dry_mwh + inflow_mwh - level_mwh,
            np.abs(level_mwh - aim_mwh),
        )


def options(
    plant: Plant, parts: Segments, hours: float, spacing_mwh: float, max_parts: int, to_final_level: bool
) -> Options:
    """Each segment's ends, and draws between them that are about `spacing_mwh` apart."""
    rows = []
    for segment, (least_mw, most_mw) in enumerate(zip(parts.least_draw_mw, parts.most_draw_mw, strict=True)):
        count = min(int(np.ceil((most_mw - least_mw) * hours / spacing_mwh - 1e-9)), max_parts)
        draws_mw = [*np.linspace(least_mw, most_mw, count + 1), *[np.nan] * (to_final_level and count > 0)]
        for spills in (False, True)[: 1 + (plant.inflow_mw > 0)]:
            rows += [
                (segment, draw_mw, spills, draw_mw > (least_mw + most_mw) / 2 if count else spills)
                for draw_mw in draws_mw
            ]
    of_option, *columns = map(np.array, zip(*rows, strict=True))
    return Options(plant, hours, Segments(*(field[of_option] for field in parts)), *columns)


def standing_level_mwh(plant: Plant, hours: float, levels_mwh: Array) -> Array:
    """What the standing loss leaves of these levels."""
    return plant.min_level_mwh + kept_share(plant, hours) * (levels_mwh - plant.min_level_mwh)


def _between(low: Array | float, values: Array, high: Array | float) -> Array:
    """Several times quicker than np.clip on small arrays."""
    return np.minimum(np.maximum(values, low), high)


def _into(pieces_mwh: Array, levels_mwh: Array, upwards: Mask) -> Array:
    levels_mwh = _between(pieces_mwh[0, 0], levels_mwh, pieces_mwh[-1, 1])
    if len(pieces_mwh) == 1:
        return levels_mwh
    low, high = pieces_mwh.T
    above = np.searchsorted(high, levels_mwh - SAME_MWH)
    below = np.searchsorted(low, levels_mwh + SAME_MWH, side="right") - 1
    piece = np.where(upwards, above, below)
    return _between(low[piece], levels_mwh, high[piece])

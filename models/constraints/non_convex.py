"""Cost curves that are not convex, whose cheaper later segments would otherwise fill first.

Symbols are those of `thermal.py`. A bend is a point at which a curve's slope falls, and a piece is the
segments between two bends. Each bend has a z, which is 1 if output has reached it.
"""

import numpy as np

from models.constraints.linear import Rows, Variable
from models.constraints.thermal import Thermal


def bend_units(thermal: Thermal) -> np.ndarray:
    """[bend]"""
    return thermal.fleet.segment_owner[_follows_bend(thermal)]


def segments_in_order(thermal: Thermal) -> tuple[Variable, list[Rows]]:
    """For a segment of width W_j:  W_j z of the bend after its piece <= s_j <= W_j z of the bend before."""
    fleet, follows_bend = thermal.fleet, _follows_bend(thermal)
    s, W, unit = thermal.segments_mw, fleet.segment_mw[fleet.has_segment], fleet.segment_owner
    z = Variable(0, np.ones((s.shape[0], follows_bend.sum())), integer=True)
    if not z.size:
        return z, []
    after = follows_bend.cumsum()
    unit_of_bend = np.r_[unit[follows_bend], -1]  # The last stands for no bend, on either side.
    has_after, has_before = unit_of_bend[after] == unit, unit_of_bend[after - 1] == unit
    return z, [
        W[has_after] * z[:, after[has_after]] <= s[:, has_after],
        s[:, has_before] <= W[has_before] * z[:, after[has_before] - 1],
    ]


def _follows_bend(thermal: Thermal) -> np.ndarray:
    """[segment]"""
    fleet = thermal.fleet
    falls = np.diff(fleet.segment_usd_per_mwh, prepend=-np.inf) < 0
    return (falls & ~fleet.is_convex[:, None])[fleet.has_segment]

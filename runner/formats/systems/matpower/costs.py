"""A row of mpc.gencost as a piecewise linear curve over the generator's range."""

from dataclasses import dataclass

import numpy as np

from models.system.arrays import Array
from runner.errors import InputError
from runner.formats.limits import MAX_MAGNITUDE
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.matpower.case_file import Matrix

_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_FIGURE = 4


@dataclass(frozen=True, eq=False)
class Curve:
    outputs_mw: Array
    costs_usd_per_h: Array
    error_usd_per_h: float = 0.0  # against the polynomial, in the middle of a segment

    def times(self, factor: float) -> "Curve":
        return Curve(self.outputs_mw, factor * self.costs_usd_per_h, factor * self.error_usd_per_h)


def straight_curve(low_mw: float, high_mw: float, usd_per_mwh: float) -> Curve:
    outputs_mw = np.unique([low_mw, high_mw])
    return Curve(outputs_mw, usd_per_mwh * outputs_mw)


def read_curve(gencost: Matrix, row: int, low_mw: float, high_mw: float, segments: int) -> Curve:
    model, _, _, count = gencost.values[row, :_FIRST_FIGURE]
    place = gencost.where(row)
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{place}: the cost model is {model:g}. Use 1 (piecewise) or 2 (polynomial).")
    figures = gencost.values[row, _FIRST_FIGURE:]
    needed = 2 * count if model == _PIECEWISE else count
    if not 0 <= needed <= len(figures) or count % 1:
        raise InputError(f"{place}: NCOST is {count:g}, but {len(figures)} figures follow. Make them agree.")
    figures = figures[: int(needed)]
    if not (np.abs(figures) < MAX_MAGNITUDE).all():
        raise InputError(f"{place}: a cost is not a finite number under {MAX_MAGNITUDE:g}. Give one.")
    if model == _POLYNOMIAL:
        return _polynomial(figures, low_mw, high_mw, segments)
    if count < 2 or (np.diff(figures[::2]) <= 0).any():
        raise InputError(f"{place}: the curve's outputs do not rise. Give two or more, in rising order.")
    return _piecewise(figures[::2], figures[1::2], low_mw, high_mw)


def _polynomial(coefficients: Array, low_mw: float, high_mw: float, segments: int) -> Curve:
    if high_mw - low_mw <= TOLERANCE_MW or not coefficients[:-2].any():
        outputs_mw = np.unique([low_mw, high_mw])
        return Curve(outputs_mw, np.polyval(coefficients, outputs_mw).astype(float))
    outputs_mw = np.linspace(low_mw, high_mw, segments + 1)
    costs_usd_per_h = np.polyval(coefficients, outputs_mw).astype(float)
    middles_mw = (outputs_mw[1:] + outputs_mw[:-1]) / 2
    errors = np.interp(middles_mw, outputs_mw, costs_usd_per_h) - np.polyval(coefficients, middles_mw)
    return Curve(outputs_mw, costs_usd_per_h, float(np.abs(errors).max()))


def _piecewise(points_mw: Array, points_usd_per_h: Array, low_mw: float, high_mw: float) -> Curve:
    """As in MATPOWER, the first and last segments go on past the curve's ends."""
    bends_mw = points_mw[1:-1]
    is_inside = (bends_mw > low_mw + TOLERANCE_MW) & (bends_mw < high_mw - TOLERANCE_MW)
    outputs_mw = np.unique([low_mw, *bends_mw[is_inside], high_mw])
    segment = np.searchsorted(bends_mw, outputs_mw, side="right")
    slopes = np.diff(points_usd_per_h) / np.diff(points_mw)
    return Curve(outputs_mw, points_usd_per_h[segment] + slopes[segment] * (outputs_mw - points_mw[segment]))

"""Scores of one forecast against its outcome, and the test of whether two forecasters differ."""

import numpy as np
from scipy.spatial.distance import pdist

from forecasting.interface import Array

MAPE_FLOOR_USD_PER_MWH = 1.0
PERCENTILES = np.arange(1, 100) / 100


def hourly_scores(point: Array, paths: Array, outcome: Array) -> dict[str, Array]:
    """Scores [lead] of `paths[scenario, lead]`. CRPS is twice the mean pinball loss over 99 quantiles."""
    quantiles = np.quantile(paths, PERCENTILES, axis=0, method="hazen")
    misses, levels = outcome - quantiles, PERCENTILES[:, None]
    error = np.abs(outcome - point)
    sizeable = np.where(np.abs(outcome) >= MAPE_FLOOR_USD_PER_MWH, np.abs(outcome), np.nan)

    def covered(percent: int) -> Array:
        low, high = misses[[49 - percent // 2, 49 + percent // 2]]
        return np.where(np.isnan(outcome), np.nan, (low >= -1e-9) & (high <= 1e-9))

    return {
        "mae": error,
        "crps": 2 * np.maximum(levels * misses, (levels - 1) * misses).mean(axis=0),
        "coverage_90": covered(90),
        "coverage_50": covered(50),
        "mape_pct": 100 * error / sizeable,
    }


def path_scores(paths: Array, outcome: Array) -> dict[str, float]:
    """The energy score, and the variogram score of order 0.5 as a mean over pairs of leads.

    Leads without an outcome are left out.
    """
    known = np.isfinite(outcome)
    paths, outcome = paths[:, known], outcome[known]
    energy = np.linalg.norm(paths - outcome, axis=1).mean() - pdist(paths).sum() / len(paths) ** 2
    first, second = np.triu_indices(len(outcome), 1)
    expected = np.sqrt(np.abs(paths[:, first] - paths[:, second])).mean(axis=0)
    misses = np.sqrt(np.abs(outcome[first] - outcome[second])) - expected
    return {
        "energy_score": float(energy) if len(outcome) else np.nan,
        "variogram_score": float(np.mean(misses**2)) if len(misses) else np.nan,
    }


def diebold_mariano(differences: Array, overlap: int = 0) -> tuple[float, float]:
    """The statistic and two-sided p-value of a mean loss difference; NaN with few issues or no variation.

    The variance is Newey and West's, over the `overlap` later issues that share hours and n^(1/3) more.
    """
    from statsmodels.regression.linear_model import OLS

    differences = differences[np.isfinite(differences)]
    count = len(differences)
    if count < 10 * (1 + overlap) or differences.std() < 1e-9:
        return np.nan, np.nan
    options = {"maxlags": overlap + round(count ** (1 / 3)), "use_correction": True}
    fit = OLS(differences, np.ones(count)).fit(cov_type="HAC", cov_kwds=options, use_t=True)
    return float(fit.tvalues[0]), float(fit.pvalues[0])

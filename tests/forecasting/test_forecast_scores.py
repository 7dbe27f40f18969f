"""Scores against their closed forms, and the Diebold-Mariano test against its stated size."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from forecasting.scores import diebold_mariano, hourly_scores, path_scores


def test_scores_of_a_normal_forecast():
    outcome = np.array([0.5, -1.6, 1.7, np.nan])
    paths = np.tile(norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None], 4)
    scores = hourly_scores(np.zeros(4), paths, outcome)
    crps = outcome * (2 * norm.cdf(outcome) - 1) + 2 * norm.pdf(outcome) - 1 / np.sqrt(np.pi)
    assert scores["crps"] == pytest.approx(crps, rel=0.015, nan_ok=True)
    np.testing.assert_equal(scores["mae"], [0.5, 1.6, 1.7, np.nan])
    np.testing.assert_equal(scores["coverage_90"], [1, 1, 0, np.nan])
    np.testing.assert_equal(scores["coverage_50"], [1, 0, 0, np.nan])
    np.testing.assert_allclose(scores["mape_pct"], [np.nan, 100, 100, np.nan])


def test_path_scores_by_hand():
    paths = np.array([[0.0, 9, 0], [3, 9, 4]])
    scores = path_scores(paths, np.array([0, np.nan, 4]))
    assert scores["energy_score"] == pytest.approx((4 + 3) / 2 - 0.5 * (5 + 5) / 4)
    assert scores["variogram_score"] == pytest.approx((2 - (0 + 1) / 2) ** 2)


def test_diebold_mariano_allows_for_overlapping_issues():
    differences = lfilter(np.ones(4), 1, np.random.default_rng(0).normal(size=(300, 400)))
    false_alarms = np.mean([diebold_mariano(row, overlap=3)[1] < 0.05 for row in differences])
    assert 0.02 < false_alarms < 0.11  # a plain t-test gives a third
    statistic, p_value = diebold_mariano(differences[0] - 1, overlap=3)
    assert statistic < 0 and p_value < 0.01
    assert np.isnan(diebold_mariano(differences[0, :5])).all()

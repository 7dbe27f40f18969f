# The paper's chain: ARIMAX, quantile regression by lead, Gaussian copula.
name: paper
_target_: forecasting.PaperForecaster
window_days: 60 # the most history that a fit uses
forgetting: 0.995 # of the recursive covariance, per hour

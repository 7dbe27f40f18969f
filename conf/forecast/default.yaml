# The spread over day-ahead prices, by its median, scale and shape, with a Gaussian copula.
name: default
_target_: forecasting.SpreadForecaster
window_days: 365 # the most history that a fit uses

"""Probabilistic forecasts of real-time prices."""

from forecasting._interface import FittedForecaster, Forecast, Forecaster, History
from forecasting._paper import PaperForecaster

__all__ = ["FittedForecaster", "Forecast", "Forecaster", "History", "PaperForecaster"]

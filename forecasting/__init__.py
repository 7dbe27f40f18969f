"""Probabilistic forecasts of real-time prices."""

from forecasting._interface import FittedForecaster, Forecast, Forecaster, History
from forecasting._paper import PaperForecaster
from forecasting._spread import SpreadForecaster

__all__ = ["FittedForecaster", "Forecast", "Forecaster", "History", "PaperForecaster", "SpreadForecaster"]

"""Probabilistic forecasts of real-time prices."""

"""Forecasters of real-time prices."""

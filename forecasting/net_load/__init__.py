"""Scenarios of load and renewable output after a window."""

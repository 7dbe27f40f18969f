"""Run pumped-storage studies."""

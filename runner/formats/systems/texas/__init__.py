"""The composite Texas system."""

"""The config keys: their types and their limits."""

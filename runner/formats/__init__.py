"""Readers of users' files: power systems and market prices, over one shared table layer."""

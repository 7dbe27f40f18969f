"""Recheck a schedule in plain NumPy. It shares only `models.system` with the rest."""

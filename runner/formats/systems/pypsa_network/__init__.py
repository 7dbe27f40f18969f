"""Reads a PyPSA network from its netCDF file or its CSV folder.

Importing PyPSA takes longer than clearing a day of 600 buses, so it is never imported. Its defaults and its
standard types come from the tables of the installed package, and tests compare the result with PyPSA's own.
"""

from runner.formats.systems.pypsa_network.reader import PypsaOptions, read_pypsa

__all__ = ["PypsaOptions", "read_pypsa"]

"""Hydra configuration files, shipped as a package so that they work from a wheel."""

"""The power system, the market model and its solvers."""

"""From a CVXPY problem to SCIP and HiGHS and back."""

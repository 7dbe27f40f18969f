"""Egret's default unit commitment of one pglib-uc file, on HiGHS. Runs in Egret's environment."""

import json
import sys
from importlib.metadata import version
from pathlib import Path

import pyomo_highs
from egret.models.unit_commitment import solve_unit_commitment
from egret.parsers.pglib_uc_parser import create_ModelData


def main(case: str, gap: str, time_limit: str, result: str) -> None:
    solved, outcome = solve_unit_commitment(
        create_ModelData(case),
        pyomo_highs.NAME,
        solver_tee=False,
        solver_options={"mip_rel_gap": float(gap), "time_limit": float(time_limit)},
        return_results=True,
    )
    row = {
        "cost_usd": solved.data["system"]["total_cost"],
        "bound_usd": outcome.problem.lower_bound,
        "status": "time_limit" if outcome.solver.termination_condition == "maxTimeLimit" else "ok",
        "versions": {package: version(package) for package in ("gridx-egret", "pyomo", "highspy")},
    }
    Path(result).write_text(json.dumps(row))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""PyPSA's linear optimum of one network, on HiGHS. Runs in PyPSA's environment."""

import json
import sys
from importlib.metadata import version
from pathlib import Path

import pypsa


def main(path: str, result: str) -> None:
    pypsa.options.general.allow_network_requests = False  # A check for updates would count as its time.
    network = pypsa.Network(path)
    _, condition = network.optimize(
        solver_name="highs", solver_options={"threads": 1}, include_objective_constant=False
    )
    if condition != "optimal":
        raise SystemExit(f"PyPSA found no optimum: {condition}")
    row = {
        "cost_usd": network.objective,
        "status": "ok",
        "versions": {package: version(package) for package in ("pypsa", "linopy", "highspy")},
    }
    Path(result).write_text(json.dumps(row))


if __name__ == "__main__":
    main(*sys.argv[1:])

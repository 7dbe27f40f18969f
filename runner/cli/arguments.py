"""The command's flags and its help."""

import argparse
from importlib import metadata
from pathlib import Path

_DESCRIPTION = """\
Simulate pumped storage hydro in a day-ahead and a rolling real-time market, and
compare ways of dispatching it with current practice.

examples:
  python -m runner                              the demo, stochastic, 50 scenarios
  python -m runner experiment=paper             four days x five models
  python -m runner model=all system=rts_gmlc system.path=RTS-GMLC day=2020-04-05..2020-04-11
  python -m runner -m model=stochastic,robust scenarios=10,50
  python -m runner task=backtest prices.path=FILE_OR_FOLDER prices.node=CAPITL
"""
_KEYS = """\
main keys (--cfg lists all; the first value is the default):
  task          simulate    day-ahead market, then rolling windows under each model
                day_ahead   the day-ahead market alone
                scaling     time and size of the first window by number of scenarios
                backtest    score the price forecast on real prices (prices.path)
                advise      what a price-taking plant should do in the coming hour
                check       say what was read of the system, and all that is wrong with it
                export      write the system to output_dir, as a template for your own
                report      rebuild the report of output_dir, and log it to MLflow
  model         stochastic, current_practice, perfect, deterministic, robust, all (those
                five), supply_curve, cvar, da_target, or a list: [robust,cvar]
  day           the system's default, a date, FIRST..LAST or [A,B]; day_stride=N thins ranges
  system        demo, rts_gmlc, pglib, custom; system.path says where the files are
  psh           default (the system's plants), none
  experiment    paper, scaling, risk, year
  scenarios     50 price scenarios, drawn from seed=0
  tail          value_function, extensive
  solver        scip, highs; solver.gap, solver.time_limit (seconds)
  parallel      local, dask; parallel.n_jobs, parallel.address
  output_dir    a folder under outputs/ that is named after the settings
  cache_dir     outputs/cache
  tracking_uri  MLFLOW_TRACKING_URI or else sqlite:///outputs/mlflow.db; none turns MLflow off

A stopped study continues when the same command is run again.
Exit status: 0 done, 1 a job failed, 2 bad config or input, 130 stopped.
"""


def parse_arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m runner",
        usage="%(prog)s [-m] [--config-dir FOLDER] [--cfg] [key=value ...]",
        description=_DESCRIPTION,
        epilog=_KEYS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="settings, in Hydra's syntax")
    parser.add_argument("-m", "--multirun", action="store_true", help="run every combination of key=a,b")
    parser.add_argument(
        "-cd",
        "--config-dir",
        type=Path,
        metavar="FOLDER",
        help="your own psh/, model/, forecast/ and experiment/ files (default: ./conf)",
    )
    parser.add_argument("-c", "--cfg", action="store_true", help="print the resolved config and stop")
    parser.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"psh-lac {_version()}")
    arguments = parser.parse_intermixed_args(words)
    if arguments.cfg and "job" in arguments.overrides:  # Hydra's users type `--cfg job --resolve`.
        arguments.overrides.remove("job")
    return arguments


def _version() -> str:
    try:
        return metadata.version("psh-lac")
    except metadata.PackageNotFoundError:
        return "(not installed)"

"""The command's flags, which are Hydra's, and its help."""

import argparse
import re
from importlib import metadata

_DESCRIPTION = """\
Simulate pumped storage hydro in a day-ahead and a rolling real-time market, and
compare ways of dispatching it with current practice.

examples:
  python -m runner                              the demo, stochastic, 50 scenarios
  python -m runner experiment=paper             four days x five models
  python -m runner model=all system=rts_gmlc system.path=RTS-GMLC day=2020-04-05..2020-04-11
  python -m runner -m model=stochastic,robust scenarios=10,50
  python -m runner -cp outputs/FOLDER -cn config   a saved study again
  python -m runner task=backtest prices.path=FILE_OR_FOLDER prices.node=CAPITL
"""
_KEYS = """\
main keys (--cfg lists all; the first value is the default):
  task          simulate    day-ahead market, then rolling windows under each model
                day_ahead   the day-ahead market alone
                scaling     time and size of the first window by number of scenarios
                prices      write and plot what is read from prices.path; prices.columns and
                            prices.timezone describe a file whose layout is not known
                backtest    score the forecast on real prices (prices.path), and dispatch a plant
                advise      what a price-taking plant should do in the coming interval
                check       say what was read of the system, and all that is wrong with it
                export      write the system to output_dir, as a template for your own
                report      rebuild the report of output_dir, and log it to MLflow
  model         stochastic, current_practice, perfect, deterministic, robust, all (those
                five), recommended, system_tail, true_future, cvar, da_target,
                or a list: [robust,cvar]
  day           the system's default, a date, FIRST..LAST or [A,B]; day_stride=N thins ranges
  carry_over    false, true: link consecutive days
  detail        false, true: also write unit schedules, bus prices and binding flows
  outages.draw  false, true: draw outages from the units' forced-outage rates
  system        demo, texas, or with system.path: rts_gmlc, pglib, matpower, pypsa, custom
  psh           default (the system's plants), none
  experiment    paper, scaling, risk, year, texas, season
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
        usage="%(prog)s [-m] [flags] [key=value ...]",
        description=_DESCRIPTION,
        epilog=_KEYS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    )
    # Hydra 1.3 cannot build its own parser on Python 3.14, which refuses a help text that is no string.
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="Settings, with dots for nested keys"
    )
    parser.add_argument("--help", "--hydra-help", "-h", action="help", help="Show this help")
    parser.add_argument("--version", action="version", version=f"psh-lac {_version()}")
    parser.add_argument("--run", "-r", action="store_true", help="Run one config (the default)")
    parser.add_argument("--multirun", "-m", action="store_true", help="Run a grid, as in -m seed=1,2")
    parser.add_argument(
        "--cfg", "-c", choices=["job", "hydra", "all"], help="Show the config, and do not run"
    )
    parser.add_argument("--resolve", action="store_true", help="With --cfg: fill in interpolations")
    parser.add_argument("--package", "-p", help="With --cfg: show only this part")
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    parser.add_argument("--info", "-i", nargs="?", const="all", choices=topics, help="Show what Hydra found")
    parser.add_argument("--config-dir", "-cd", metavar="FOLDER", help="One more folder to search for configs")
    parser.add_argument("--config-path", "-cp", metavar="FOLDER", help="A saved study, or your config folder")
    parser.add_argument(
        "--config-name", "-cn", metavar="NAME", help="The primary config there (default: config)"
    )
    completion = 'eval "$(python -m runner -sc install=bash)" turns it on; also for zsh and fish'
    parser.add_argument("--shell-completion", "-sc", action="store_true", help=completion)
    parser.add_argument("--experimental-rerun", help=argparse.SUPPRESS)
    arguments = parser.parse_intermixed_args(_with_values(words))
    if arguments.experimental_rerun:
        parser.error("--experimental-rerun needs a pickle, and none is stored. Use -cp FOLDER -cn config.")
    if arguments.package and not arguments.cfg:
        parser.error("--package chooses what --cfg shows. Add --cfg.")
    if (arguments.run and arguments.multirun) or (arguments.cfg and arguments.info):
        parser.error("give only one of --run and --multirun, and only one of --cfg and --info.")
    return arguments


def _with_values(words: list[str]) -> list[str]:
    """`--cfg` alone is `--cfg=job`, and neither it nor `--info` takes an override as its value."""
    bare = {"--cfg": "--cfg=job", "-c": "--cfg=job", "--info": "--info=all", "-i": "--info=all"}
    has_value = [bool(re.fullmatch(r"\w[\w-]*", following)) for following in [*words[1:], ""]]
    return [word if valued else bare.get(word, word) for word, valued in zip(words, has_value, strict=False)]


def _version() -> str:
    try:
        return metadata.version("psh-lac")
    except metadata.PackageNotFoundError:
        return "(not installed)"

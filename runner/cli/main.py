"""Arguments in, exit status out."""

import os
import signal
import sys
from argparse import Namespace

from runner.cli.arguments import parse_arguments
from runner.cli.completion import shell_completion
from runner.cli.config.files import ConfigFiles
from runner.errors import InputError


def main(words: list[str]) -> int:
    arguments = parse_arguments(words)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A batch system's stop is a Ctrl-C.
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        print("\nStopped. Finished jobs are kept: the same command does the rest.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 1
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"Error: {_explain(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def _run(arguments: Namespace) -> int:
    if arguments.shell_completion:
        shell_completion(arguments.overrides)
        return 0
    # These take a second to load, which completion cannot spare.
    from runner.cli.config.grid import grid_points
    from runner.cli.config.unread import check_all_are_read
    from runner.cli.inspecting import show_config
    from runner.cli.local_workers import local_workers

    files = ConfigFiles.find(arguments.config_path, arguments.config_name, arguments.config_dir)
    try:
        points = grid_points(files, arguments.overrides, arguments.multirun)
        if arguments.cfg or arguments.info:
            show_config(arguments, points)
            return 0
        notes = check_all_are_read(points)
        configs = [point.config for point in points]
    except InputError as error:
        if files.primary is None or str(files.primary) in str(error):
            raise
        raise InputError(f"{error}\nThe settings start from {files.primary}.") from error
    with local_workers(configs) as local:
        from runner.cli.tasks import run_command  # The slowest to load, so a worker starts first.

        return run_command(files, points, configs, local, notes)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error}. Finished jobs are kept: mend this and run the same command again."
    return (
        f"the command failed where it should not ({type(error).__name__}: {error}). "
        "Any finished jobs are kept. Set HYDRA_FULL_ERROR=1 to see where."
    )

"""Arguments in, exit status out."""

import signal

import yaml

from runner.cli import tasks
from runner.cli.arguments import parse_arguments
from runner.cli.compose import ConfigFiles
from runner.cli.overrides import grid_points
from runner.cli.printing import say, warn
from runner.cli.runs import Run
from runner.cli.studies import StudyBuilder
from runner.errors import InputError
from runner.plugins.importing import command_scope
from runner.settings.checking import checked
from runner.settings.config import Config


def main(words: list[str]) -> int:
    arguments = parse_arguments(words)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A batch system's stop is a Ctrl-C.
    try:
        files = ConfigFiles.find(arguments.config_dir)
        points = grid_points(arguments.overrides, arguments.multirun)
        runs = [Run(checked(Config, files.compose(point.overrides)), point.swept) for point in points]
        if arguments.cfg:
            say(yaml.safe_dump_all([run.config.as_dict for run in runs], sort_keys=False).rstrip())
            return 0
        with command_scope():
            return tasks.dispatch(runs, StudyBuilder())
    except InputError as error:
        warn(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        warn("\nStopped. Finished jobs are kept: the same command does the rest.")
        return 130
    except BrokenPipeError:
        return 1
    except OSError as error:
        warn(f"Error: {error}. Finished jobs are kept: mend this and run the same command again.")
        return 1

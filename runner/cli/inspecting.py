"""--cfg and --info, which show the config and run nothing."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import yaml

from runner.cli.config.files import FAULTS
from runner.cli.config.grid import Point
from runner.errors import InputError, suggestion


def show_config(arguments: Namespace, points: Sequence[Point]) -> None:
    """`--cfg job` shows what each run would get, checked and filled in. The rest is Hydra's to show."""
    if arguments.cfg == "job":
        print("---\n".join(_as_yaml(point.config.as_dict, arguments.package) for point in points), end="")
        return
    composer = points[0].composer
    overrides = composer.for_hydra(points[0].overrides)
    try:
        if arguments.info:
            composer.hydra.show_info(arguments.info, composer.primary, overrides)
        else:
            composer.hydra.show_cfg(
                composer.primary, overrides, arguments.cfg, arguments.package, arguments.resolve
            )
    except FAULTS as error:
        raise InputError(f"The config cannot be shown: {error}") from error


def _as_yaml(config: dict[str, Any], package: str | None) -> str:
    if package in (None, "_global_"):
        return yaml.safe_dump(config, sort_keys=False)
    value: Any = config
    for name in str(package).split("."):
        known = value if isinstance(value, dict) else {}
        if name not in known:
            raise InputError(f"--package {package}: there is no such key. {suggestion(name, known)}")
        value = known[name]
    text = yaml.safe_dump(value, sort_keys=False).removesuffix("...\n")
    return f"# @package {package}\n{text}" if isinstance(value, dict) else text

"""Where config files lie: the user's folders first, and then the built-in one."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.errors import InputError
from runner.own_names import INSTALL_ROOT

BUILT_IN = INSTALL_ROOT / "conf"
GROUPS = sorted({path.parent.name for path in BUILT_IN.glob("*/*.yaml")})
_STATED = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError, RecursionError)
# Hydra also trips over some shapes of config, such as an empty `hydra:`.
FAULTS = (*_STATED, AssertionError, AttributeError, TypeError)
Node = dict[str, Any]


@dataclass(frozen=True)
class ConfigFiles:
    folders: tuple[Path, ...] = ()  # the user's
    primary: Path | None = None  # the user's own config.yaml, or that of a saved study

    @staticmethod
    def find(config_path: str | None, config_name: str | None, config_dir: str | None) -> "ConfigFiles":
        """By the flags of these names. Paths start from the working folder."""
        given = {"--config-path": config_path, "--config-dir": config_dir}
        for flag, text in given.items():
            if text and not Path(text).expanduser().is_dir():
                raise InputError(f"{flag} {text}: there is no such folder.")
        folders = [Path(text).expanduser().resolve() for text in (config_path, config_dir or "conf") if text]
        name = f"{(config_name or 'config').removesuffix('.yaml')}.yaml"
        primary = folders[0] / name
        if not primary.is_file() and (config_path or name != "config.yaml"):
            raise InputError(f"There is no {primary}. Give its folder with -cp, and its name with -cn.")
        # Plug-ins may lie beside the files that name them.
        folders = [
            folder for folder in dict.fromkeys(folders) if folder.is_dir() and not is_saved_study(folder)
        ]
        sys.path += map(str, folders)
        is_own = primary.is_file() and primary != BUILT_IN / "config.yaml"
        return ConfigFiles(
            tuple(folder for folder in folders if folder != BUILT_IN), primary if is_own else None
        )

    @property
    def is_replay(self) -> bool:
        return bool(self.primary and is_saved_study(self.primary.parent))

    def locate(self, name: str) -> Path | None:
        """The file that Hydra takes for a name such as `model/cvar`."""
        paths = (folder / f"{name.removesuffix('.yaml')}.yaml" for folder in (*self.folders, BUILT_IN))
        return next(filter(Path.is_file, paths), None)


def is_saved_study(folder: Path) -> bool:
    return (folder / "study.json").is_file()


def read_node(path: Path) -> Node:
    try:
        node: Any = OmegaConf.to_container(OmegaConf.load(path))
    except UnicodeError as error:
        raise InputError(f"{path} is not in UTF-8. Save it with that encoding.") from error
    except FAULTS as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(node, dict):
        raise InputError(f"{path} holds a list. It should hold `key: value` pairs.")
    return node

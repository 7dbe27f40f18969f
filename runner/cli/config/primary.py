"""A user's primary config, or a saved one, over the built-in one. It needs only the keys it changes.

Hydra takes a single primary config. So the files' keys go into Hydra's config store, and a new primary
config lists them with the files' defaults, in this order: built-in, the user's, the experiment.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zlib import crc32

from hydra.core.config_store import ConfigStore

from runner.cli.config.files import BUILT_IN, GROUPS, ConfigFiles, Node, is_saved_study, read_node
from runner.errors import InputError

# A group's section that has one of these is a whole option, and not a change to the chosen one.
_WHOLE_OPTION_KEYS = {"_target_", "members", "plants"}


def primary_name(files: ConfigFiles) -> str:
    """The name to give Hydra."""
    if files.primary is None:
        return "config"
    primary: Node = {"hydra": {}}
    # The entries of the defaults list, by the group that each chooses for
    listed = {_group(entry): entry for entry in _entries(BUILT_IN / "config.yaml", files, primary)}
    own = list(_entries(files.primary, files, primary))
    for entry in own:
        group = _group(entry)
        if group in GROUPS and next(iter(entry)).startswith("override "):
            listed[group] = {group: next(iter(entry.values()))}
        else:
            _move_to_end(listed, group, entry)
        if group in GROUPS:  # An experiment can override only the groups before it.
            _move_to_end(listed, "experiment", listed["experiment"])
    last = [group for group in listed if group.startswith("hydra/")]  # as Hydra demands of overrides
    if files.is_replay:  # The saved keys lie under the options, so that those of `solver=mine` win.
        last = [group for group in listed if group in GROUPS] + last
    elif "experiment" not in map(_group, own):
        last.insert(0, "experiment")
    for group in last:
        _move_to_end(listed, group, listed[group])
    primary["defaults"] = ["_self_", *listed.values()]
    name = f"{_store_name(files.primary)}-primary"
    ConfigStore.instance().store(name, primary)
    return name


def _entries(path: Path, files: ConfigFiles, primary: Node, within: tuple[Path, ...] = ()) -> Iterator[Any]:
    """A file's defaults list, with the files that it names spelled out. `primary` gets its search path."""
    keys = read_node(path)
    defaults = keys.pop("defaults", [])
    if not isinstance(defaults, list) or not all(
        isinstance(entry, str | dict) and entry for entry in defaults
    ):
        raise InputError(f"{path}: defaults must be a list of lines such as `- model: robust`.")
    if "experiment" in keys:
        raise InputError(f"{path}: choose an experiment under `defaults:`, with `- experiment: NAME`.")
    keys["hydra"] = keys.get("hydra") or {}
    if isinstance(keys["hydra"], dict) and "searchpath" in keys["hydra"]:
        primary["hydra"]["searchpath"] = keys["hydra"].pop("searchpath")
    for entry in defaults if "_self_" in defaults else [*defaults, "_self_"]:
        file = files.locate(entry) if isinstance(entry, str) and "/" not in entry else None
        if entry == "_self_":
            yield from _own_entries(path, keys, files)
        elif file is None:
            yield entry
        elif file not in (path, *within, BUILT_IN / "config.yaml"):
            yield from _entries(file, files, primary, (*within, path))


def _own_entries(path: Path, keys: Node, files: ConfigFiles) -> Iterator[Any]:
    """A section that says all about its group becomes an option, so that `model=robust` can replace it."""
    store, name, is_saved = ConfigStore.instance(), _store_name(path), is_saved_study(path.parent)
    if is_saved:  # Other code or settings cannot write there, and the same have nothing to write.
        keys.pop("output_dir", None)
    for group in GROUPS:
        section = keys.get(group)
        if not isinstance(section, dict):
            continue
        named = files.locate(f"{group}/{section.get('name', 'default' if is_saved else '')}")
        if section.keys() & _WHOLE_OPTION_KEYS:
            option = {"name": path.stem} | keys.pop(group)
        elif named and group == "solver":  # Its other keys hold for either solver.
            option = {"name": section.pop("name")}
        elif named:
            option = read_node(named) | keys.pop(group)
        else:
            continue
        store.store(name, option, group=f"{group}/_spelled_out", provider=str(path))
        yield {f"override {group}": f"_spelled_out/{name}"}
    store.store(name, keys, package="_global_", provider=str(path))
    yield name


def _move_to_end(listed: dict[str, Any], group: str, entry: Any) -> None:
    listed.pop(group, None)
    listed[group] = entry


def _group(entry: Any) -> str:
    """`model` of `{override /model: all}`. An entry without a group stands for itself."""
    return (
        re.sub(r"^(override |optional )?/?", "", str(next(iter(entry)))) if isinstance(entry, dict) else entry
    )


def _store_name(path: Path) -> str:
    return f"{'built-in' if path.parent == BUILT_IN else 'own'}-{path.stem}-{crc32(bytes(path)):x}"

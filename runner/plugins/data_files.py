"""The data files and folders that a plug-in's settings name."""

import os
import re
from collections.abc import Iterable
from glob import glob
from pathlib import Path

from runner.plugins.shipping import Plugin
from runner.results.input_files import input_hash
from runner.results.storage import digest
from runner.settings.config import Config


def data_hashes(texts: Iterable[str], plugin: Plugin, config: Config | None) -> dict[str, str]:
    """Return a hash of the contents for each text that is the path or the pattern of something on disk."""
    beside_code = {str(Path(module.file).parent) for module in plugin.reach.modules.values() if module.file}
    known, hashes = plugin.importer.data_hashes, {}
    for text in sorted(texts):
        if paths := _paths_meant(text, sorted(beside_code)):
            known |= {path: input_hash(path, config) for path in paths if path not in known}
            hashes[text] = digest([(name, known[path]) for path, name in paths.items()])
    return hashes


def _paths_meant(text: str, beside_code: list[str]) -> dict[Path, str]:
    """A relative path may start from the working folder, or from that of one of the plug-in's modules."""
    if text in (".", "./"):
        return {Path.cwd(): text}
    if not re.search(r"\w", text):  # Signs alone, such as "/" or "*", are separators and not paths.
        return {}
    pattern = os.path.expanduser(text)
    return {
        Path(start, name).resolve(): name
        for start in (os.getcwd(), *beside_code)
        for name in (pattern, *sorted(glob(pattern, root_dir=start, recursive=True)))
        if os.path.exists(os.path.join(start, name))
    }

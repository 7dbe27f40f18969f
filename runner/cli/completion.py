"""Tab completion of keys and options in bash, zsh and fish."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress

from runner.cli.arguments import parse_arguments
from runner.cli.config.compose import Composer
from runner.cli.config.files import FAULTS, ConfigFiles
from runner.errors import InputError

# Hydra's own scripts look for a file after `python`, and so pass over `python -m runner`.
_BASH = """\
_psh_lac_before=${_psh_lac_before-$(complete -p python python3 2>/dev/null)}
_psh_lac_complete() {
    local line=${COMP_LINE:0:$COMP_POINT} start='^ *[^ ]+ +-m +runner '
    COMPREPLY=()
    [[ $line =~ $start ]] || return
    COMPREPLY=($(COMP_LINE=$line $1 -m runner -sc query=bash 2>/dev/null))
}
COMP_WORDBREAKS=${COMP_WORDBREAKS//=}
complete -o nospace -o default -F _psh_lac_complete python python3"""
_BASH_UNDONE = 'complete -r python python3; eval "$_psh_lac_before"; unset _psh_lac_before _psh_lac_complete'
_FISH = """\
function _psh_lac_complete
    env COMP_LINE=(commandline -cp) (commandline -cpo)[1] -m runner -sc query=fish 2>/dev/null
end
complete -c python -c python3 -n 'string match -qr -- " -m +runner " (commandline -cp)' \\
    -x -a '(_psh_lac_complete)'"""
_SCRIPTS = {
    "install": {"bash": _BASH, "zsh": _BASH, "fish": _FISH},
    "uninstall": {"bash": _BASH_UNDONE, "zsh": _BASH_UNDONE, "fish": "function _psh_lac_complete; end"},
}


def shell_completion(words: Sequence[str]) -> None:
    action, _, shell = " ".join(words).partition("=")
    if action not in (*_SCRIPTS, "query") or shell not in _SCRIPTS["install"]:
        raise InputError("--shell-completion takes install=SHELL or uninstall=SHELL, with bash, zsh or fish.")
    if action in _SCRIPTS:
        print(_SCRIPTS[action][shell])
        return
    from unittest.mock import patch  # It loads asyncio, which other commands can spare.

    line = re.sub(r"^\s*\S+(\s+-m\s+runner)?", "", os.environ.get("COMP_LINE", ""))
    with suppress(InputError, SystemExit, *FAULTS):  # Half a command has no completions.
        typed = parse_arguments(line.split())
        if line.endswith((" ", *typed.overrides[-1:])):
            composer = Composer(ConfigFiles.find(typed.config_path, typed.config_name, typed.config_dir))
            os.environ["COMP_LINE"] = " ".join(["runner", "-m", *typed.overrides]) + (
                " " if line.endswith(" ") else ""
            )
            # Hydra parses the line again, with a parser that it cannot build on Python 3.14.
            with patch("hydra._internal.utils.get_args", parse_arguments):
                composer.hydra.shell_completion(composer.primary, [f"query={shell}"])

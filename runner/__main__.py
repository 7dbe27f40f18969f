"""`python -m runner`."""

import gc
import os
import sys
from io import TextIOWrapper

from runner.garbage import collect_seldom
from runner.own_names import search_ours_first

if __name__ == "__main__":
    collect_seldom()
    # Plug-ins may lie in the working folder, but no file there may hide a library.
    if not sys.flags.safe_path:
        del sys.path[0]
    sys.path.append(os.getcwd())
    search_ours_first()
    if isinstance(sys.stdout, TextIOWrapper):  # A name must not crash a console that lacks its letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from runner.cli.main import main
    except KeyboardInterrupt:
        sys.exit(130)
    status = main(sys.argv[1:])
    gc.freeze()  # Or Python searches all that was loaded for garbage before it exits.
    sys.exit(status)

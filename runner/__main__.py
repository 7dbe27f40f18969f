"""`python -m runner`."""

import sys
from io import TextIOWrapper
from pathlib import Path

if __name__ == "__main__":
    # Python looks in the working folder first, where a user's own models.py would hide our package.
    # An editable install keeps ours off the search path, so its folder is added ahead of the user's.
    root = Path(__file__).resolve().parents[1]
    if Path(sys.path[0]).resolve() != root:
        sys.path += [str(root), sys.path.pop(0)]
    if isinstance(sys.stdout, TextIOWrapper):  # A name must not crash a console that lacks its letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from runner._cli.main import main
    except KeyboardInterrupt:
        sys.exit(130)
    sys.exit(main(sys.argv[1:]))

"""Tell a user whose import failed that another module has the name of theirs."""

import sys
from pathlib import Path
from types import ModuleType

from runner.plugins.locating import OUR_PACKAGES, user_folders


def explain_clash(error: BaseException) -> str | None:
    if isinstance(error, AttributeError) and isinstance(error.obj, ModuleType):
        name = error.obj.__name__
    elif isinstance(error, ImportError) and error.name:
        name = error.name
    else:
        return None
    top = name.partition(".")[0]
    if top not in sys.modules:
        return None
    file = getattr(sys.modules[top], "__file__", None)
    taken = [Path(place).resolve() for place in (file, *getattr(sys.modules[top], "__path__", ())) if place]
    for folder in map(Path, user_folders()):
        for place in (folder / f"{top}.py", folder / top):
            is_code = any(place.rglob("*.py")) if place.name == top else place.is_file()
            if is_code and place.resolve() not in taken:
                other = f"psh-lac's own {top}" if top in OUR_PACKAGES else file or f"the module {top}"
                return f"{place.resolve()} is hidden by {other}, which has the same name. Rename yours."
    return None

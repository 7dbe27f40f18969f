"""How often Python looks for garbage, in the processes that are ours alone."""

import gc


def collect_seldom() -> None:
    """At Python's default of every 700 new objects, the search slows the loading of the libraries."""
    gc.set_threshold(20_000)

"""The second network, which gives loads, generators' ranges, inflows and costs as they turned out."""

import numpy as np
import pandas as pd

from runner.errors import InputError, listing
from runner.formats.systems.pypsa_network.components import Components, Network, differs
from runner.formats.systems.pypsa_network.installed import attributes

_TAKEN = {
    "loads": ("bus", "p_set", "sign"),
    "generators": ("p_nom", "p_min_pu", "p_max_pu", "p_set", "sign"),
    "storage_units": ("inflow",),
}
# Counted in snapshots (1), or for each (-1).
_BY_SNAPSHOT = {
    **dict.fromkeys(("min_up_time", "min_down_time", "up_time_before", "down_time_before"), 1),
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), -1),
}


def generator_order(forecast: Network, actual: Network) -> np.ndarray:
    """Where each generator of the forecast stands among the actuals."""
    for kind in ("loads", "generators"):
        if odd := sorted(set(forecast[kind].names) ^ set(actual[kind].names)):
            cause = f"{listing(map(repr, odd), 5)} is active in only one of this and {forecast.place}"
            raise InputError(f"{actual[kind].place}: {cause}. Give both networks the same {kind}.")
    return pd.Index(actual["generators"].names).get_indexer(forecast["generators"].names)


def note_on_actuals(forecast: Network, actual: Network) -> str:
    note = (
        "The actuals are the loads, generators' ranges and inflows of system.actual_path, and its "
        "marginal_cost of generators whose cost changes in the forecast."
    )
    unused = [name for kind, each in forecast.components.items() for name in _differences(each, actual[kind])]
    return f"{note} It also differs in {listing(unused)}, which is not used." if unused else note


def _differences(planned: Components, actual: Components) -> list[str]:
    if set(planned.names) != set(actual.names):
        return [planned.kind]
    order = pd.Index(actual.names).get_indexer(planned.names)
    given = {*planned.static, *planned.series, *actual.static, *actual.series} - {
        *_TAKEN.get(planned.kind, ())
    }
    inputs = [name for name, about in attributes(planned.kind).items() if about.is_input and name in given]
    # Snapshots of different lengths are compared where the planned ones end.
    ends = np.ceil(np.arange(1, planned.snapshots + 1) * actual.snapshots / planned.snapshots).astype(int) - 1

    def is_changed(name: str) -> bool:
        given, wanted = actual.by_snapshot(name)[np.ix_(ends, order)], planned.by_snapshot(name)
        is_different = differs(given, wanted)
        if power := _BY_SNAPSHOT.get(name):  # The same figure in hours is no difference either.
            is_different &= differs(given * (planned.snapshots / actual.snapshots) ** power, wanted)
        if (planned.kind, name) == (
            "generators",
            "marginal_cost",
        ):  # A cost that changes is a series, and taken.
            is_different &= ~planned.varies(name)
        return bool(is_different.any())

    return [f"{planned.kind}.{name}" for name in inputs if is_changed(name)]

"""From one network, or two, to a draft."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import field_validator

from models.system.profiles import Named, Profiles
from runner.errors import InputError, listing, suggestion
from runner.formats.limits import require_count, require_profile_size
from runner.formats.problems import Problems
from runner.formats.systems.checks import LOAD_SCALE_FACTOR
from runner.formats.systems.device_series import with_series
from runner.formats.systems.draft import Draft, without_places
from runner.formats.systems.options import SystemOptions
from runner.formats.systems.pypsa_network.actuals import generator_order, note_on_actuals
from runner.formats.systems.pypsa_network.branches import add_branches
from runner.formats.systems.pypsa_network.clock import Clock, read_clock
from runner.formats.systems.pypsa_network.components import Network
from runner.formats.systems.pypsa_network.generators import (
    Ranges,
    add_renewables,
    add_thermal_units,
    follows_profile,
    output_ranges,
)
from runner.formats.systems.pypsa_network.network import open_network, refuse_unmodelled
from runner.formats.systems.pypsa_network.storage import add_plants, inflow_series
from runner.formats.systems.pypsa_network.thermal_series import refuse_what_outages_override, thermal_series

_PORTS = {
    **dict.fromkeys(("generators", "loads", "storage_units"), ("bus",)),
    **dict.fromkeys(("lines", "transformers", "links"), ("bus0", "bus1")),
}


class PypsaOptions(SystemOptions):
    actual_path: str | None = None

    @field_validator("actual_path", mode="before")
    @classmethod
    def _actual_as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, Path) else value


def read_pypsa(options: PypsaOptions, step_minutes: int, with_storage: bool, problems: Problems) -> Draft:
    """Without storage, as when the `psh` group replaces it, nothing about the storage units is refused."""
    path = options.required_path("netCDF file or CSV folder")
    without = () if with_storage else ("storage_units",)
    forecast = actual = open_network("system.path", path, problems, without)
    refuse_unmodelled(forecast)
    draft = Draft(f"PyPSA {forecast.about.get('name') or path.resolve().stem}")
    draft.notes.append(
        "A PyPSA network. Unlike in PyPSA, load may be shed, output spilled and lines overloaded, each at a "
        "penalty. There is no reserve, and its currency is called $."
    )
    if options.actual_path:
        actual = open_network("system.actual_path", Path(options.actual_path).expanduser(), problems, without)
        draft.notes.append(note_on_actuals(forecast, actual))
    else:
        draft.notes.append(
            "The actuals repeat the forecast. system.actual_path takes a network of real ones."
        )
    clock = read_clock(forecast)
    actual_clock = clock if actual is forecast else read_clock(actual)
    draft.notes += forecast.notes + [
        f"Actuals: {note}" for note in actual.notes if note not in forecast.notes
    ]
    _add_buses(draft, forecast, actual)
    add_branches(draft, forecast)
    if with_storage:
        add_plants(draft, forecast["storage_units"], clock.step_hours)

    generators = forecast["generators"]
    committable = generators.names[generators["committable"]]
    ranges = actual_ranges = output_ranges(generators, committable)
    if actual is not forecast:
        actual_ranges = output_ranges(actual["generators"], committable).take(
            generator_order(forecast, actual)
        )
    is_renewable = follows_profile(generators, ranges, actual_ranges)
    add_renewables(draft, generators.select(is_renewable))
    thermal, thermal_ranges = generators.select(~is_renewable), ranges.take(~is_renewable)
    add_thermal_units(draft, thermal, thermal_ranges, actual_ranges.take(~is_renewable), clock.step_hours)
    _check_counts(draft, path)
    units = without_places(draft.thermal_units)
    refuse_what_outages_override(thermal, thermal_ranges, units)

    is_derated = (thermal_ranges.max_mw != [unit.max_mw for unit in units]).any(axis=0)

    def profiles(network: Network, its_clock: Clock, its_ranges: Ranges, step: int) -> Profiles:
        series = thermal_series(
            units, thermal, network["generators"], its_ranges.take(~is_renewable), is_derated
        )
        if with_storage:
            series["inflow_mw"] = inflow_series(forecast["storage_units"], network["storage_units"])
        return _profiles(draft, network, its_clock, its_ranges.take(is_renewable), series, step)

    draft.forecast = profiles(forecast, clock, ranges, 60)
    draft.actual = profiles(actual, actual_clock, actual_ranges, step_minutes)
    draft.profile_places = (forecast.place, actual.place)
    _check_span(draft.forecast, draft.actual, actual.snapshots.place)
    _note_clock(draft, draft.forecast, clock)
    peak_mw = draft.forecast.load_mw.sum(axis=1).max()
    generators.refuse(
        "p_nom",
        (ranges.max_mw.max(axis=0) > LOAD_SCALE_FACTOR * peak_mw) & (peak_mw > 0),
        f"this is over {LOAD_SCALE_FACTOR} times the peak load of {peak_mw:g} MW. Lower it. If it stands for "
        "shedding load, remove it: the market does that at penalties.unserved_usd_per_mwh.",
    )
    problems.raise_any()  # The checks of every system would repeat these in other words.
    return draft


def _add_buses(draft: Draft, forecast: Network, actual: Network) -> None:
    buses = forecast["buses"]
    known = set(buses.names)
    used: set[str] = set()
    attached = [each for kind, each in forecast.components.items() if kind in _PORTS] + [actual["loads"]]
    for each in attached:
        for port in _PORTS[each.kind]:
            used.update(each[port])
            for bus in sorted(set(each[port]) - known):
                each.refuse(
                    port, each[port] == bus, f"there is no bus {bus!r}. {suggestion(bus, buses.names)}"
                )
    if used - known:
        buses.problems.raise_any()
    if not used:
        raise InputError(f"{forecast.place}: nothing is attached to any bus. Add loads and generators.")
    is_used = pd.Index(buses.names).isin(used)
    draft.buses = [(buses.place, name) for name in buses.names[is_used]]
    if not is_used.all():
        draft.notes.append(f"Left out, as buses with nothing attached: {buses.listed(~is_used)}.")
    if carriers := sorted(set(buses["carrier"][is_used]) - {"AC", "DC"}):
        draft.notes.append(f"Buses of these carriers count as electric: {listing(map(repr, carriers))}.")


def _check_counts(draft: Draft, path: Path) -> None:
    for kind in ("buses", "lines", "links", "thermal units", "renewables"):
        require_count(path, kind, len(getattr(draft, kind.replace(" ", "_"))))


def _profiles(
    draft: Draft,
    network: Network,
    clock: Clock,
    renewables: Ranges,
    of_devices: dict[str, Named],
    step_minutes: int,
) -> Profiles:
    loads, buses, count = network["loads"], without_places(draft.buses), network.snapshots.count
    finest_minutes = int(np.gcd(clock.step_minutes, step_minutes))
    require_profile_size(
        network.place,
        count * clock.step_minutes // finest_minutes,
        len(buses),
        len(draft.renewables),
        sum(map(len, of_devices.values())),
    )
    load_mw = np.zeros((count, len(buses)))
    np.add.at(
        load_mw.T, pd.Index(buses).get_indexer(loads["bus"]), (-loads["sign"] * loads.by_snapshot("p_set")).T
    )
    series = (load_mw, renewables.min_mw, renewables.max_mw, np.zeros(count))
    return with_series(Profiles(clock.start, clock.step_minutes, *series), of_devices).at_step(step_minutes)


def _check_span(forecast: Profiles, actual: Profiles, place: str) -> None:
    if (actual.start, actual.end) != (forecast.start, forecast.end):
        spans = [f"{each.start:%Y-%m-%d %H:%M} to {each.end:%Y-%m-%d %H:%M}" for each in (actual, forecast)]
        raise InputError(f"{place}: these cover {spans[0]}, and the forecast {spans[1]}. Give the same span.")


def _note_clock(draft: Draft, forecast: Profiles, clock: Clock) -> None:
    if clock.step_minutes != 60:
        how = "averaged" if clock.step_minutes < 60 else "repeated"
        draft.notes.append(
            f"The day-ahead market is hourly, so snapshots of {clock.step_minutes} minutes are {how}, and "
            "ramps and minimum times converted to hours. Its optimum can then differ from PyPSA's."
        )
    if len(forecast) > 24:
        draft.notes.append(
            "PyPSA optimises all snapshots at once. Here each day stands alone, from midnight on the "
            "snapshots' clock, and plants begin and end every day as they would the whole span."
        )

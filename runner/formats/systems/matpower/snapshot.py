"""A MATPOWER case without time: its equipment, and where series by area land."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from models.system.arrays import Array
from models.system.profiles import Profiles
from runner.formats.limits import require_profile_size
from runner.formats.problems import Problems
from runner.formats.systems.draft import Draft
from runner.formats.systems.matpower.case_file import CaseFile
from runner.formats.systems.matpower.generators import add_generators, read_generators
from runner.formats.systems.matpower.network import add_network, read_buses
from runner.formats.systems.matpower.omissions import Omissions, check_other_fields
from runner.formats.systems.options import COST_SEGMENTS


@dataclass(frozen=True, eq=False)
class Snapshot:
    path: Path
    buses: pd.DataFrame  # area, load_mw and fixed_mw, in the draft's order
    renewables: pd.DataFrame  # fuel, area, min_mw and max_mw, in the draft's order

    @cached_property
    def area_load_mw(self) -> pd.Series:
        """Of the areas that have load, in the order of their numbers."""
        loaded = self.buses[self.buses["load_mw"] != 0]
        return loaded.groupby("area")["load_mw"].sum().sort_index(key=lambda areas: areas.astype(int))

    def steady(self, start: datetime, step_minutes: int, intervals: int) -> Profiles:
        """The case's one hour throughout, as `at_buses` takes it."""
        low_mw, high_mw = (np.tile(self.renewables[end], (intervals, 1)) for end in ("min_mw", "max_mw"))
        factors = np.ones((intervals, max(len(self.area_load_mw), 1)))
        return Profiles(start, step_minutes, factors, low_mw, high_mw, np.zeros(intervals))

    def at_buses(self, by_area: Profiles, step_minutes: int) -> Profiles:
        """`by_area` holds each area's load as a multiple of the case's own, which scales all its buses."""
        intervals = len(by_area) * by_area.step_minutes // step_minutes
        require_profile_size(self.path, intervals, len(self.buses), len(self.renewables))
        by_area = by_area.at_step(step_minutes)
        # A bus of an area without load gets the index -1, and has no load to scale.
        load_mw = by_area.load_mw.take(self.area_load_mw.index.get_indexer(self.buses["area"]), axis=1)
        load_mw *= self.buses["load_mw"].to_numpy()
        load_mw += self.buses["fixed_mw"].to_numpy()
        return replace(by_area, load_mw=load_mw)


def read_snapshot(
    draft: Draft,
    case: CaseFile,
    problems: Problems,
    *,
    own_generators: Path | None = None,
    all_in_service: bool = False,
    segments: int = COST_SEGMENTS,
    ignored: Collection[str] = (),
    cost_factors: Array | None = None,
) -> Snapshot:
    """Adds the equipment to the draft. `cost_factors` scale the file's cost curves, by row of mpc.gen."""
    omissions = Omissions(ignored, draft.notes, problems)
    buses = read_buses(case)
    if shunts_mw := buses["fixed_mw"][buses["in_service"]].sum():
        draft.notes.append(f"Shunt conductances are read as fixed load: {round(shunts_mw, 3):,g} MW in all.")
    generators = read_generators(case, buses, own_generators, all_in_service, omissions)
    generators["cost_factor"] = 1.0 if cost_factors is None else cost_factors[generators["row"]]
    consumed_mw = -generators["min_mw"].clip(upper=0).groupby(generators["bus"]).sum()
    buses["fixed_mw"] += consumed_mw.reindex(buses.index, fill_value=0.0)
    generating = buses.index.isin(generators["bus"][generators["max_mw"] > 0])
    buses = add_network(draft, case, buses, generating, omissions)
    renewables = add_generators(draft, case, generators, segments)
    check_other_fields(case, omissions)
    return Snapshot(case.path, buses, renewables)

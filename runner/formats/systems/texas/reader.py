"""Joins ACTIVSg2000 to assumed commitment data, a year of load and weather, and two plants."""

from pathlib import Path

import numpy as np

from models.system.profiles import Profiles
from runner.errors import InputError
from runner.formats.documents import read_yaml
from runner.formats.problems import Problems
from runner.formats.systems.draft import Draft
from runner.formats.systems.matpower.case_file import INSTALL, packaged_folder, read_case_file
from runner.formats.systems.matpower.snapshot import read_snapshot
from runner.formats.systems.options import TexasOptions
from runner.formats.systems.texas.gas_costs import gas_cost_factors
from runner.formats.systems.texas.series import texas_series

CASE_FILE = "case_ACTIVSg2000.m"
RESERVE_MW = 2300.0
DECIMALS = 3  # whole kW, which more than halves an export


def read_texas(options: TexasOptions, step_minutes: int, problems: Problems) -> Draft:
    if options.path:
        raise InputError("system.path is set, but Texas is built in. For another case, use system=matpower.")
    if (folder := packaged_folder()) is None:
        raise InputError(f"system=texas needs the package matpower, which holds its case. {INSTALL}")
    paths = options.pair("load"), options.pair("renewable")
    draft = Draft("texas")
    draft.notes += [
        "A composite, not the real grid: the synthetic ACTIVSg2000 case (Birchfield, Xu, Gegner, Shetye and "
        "Overbye; CC BY 4.0) with what these notes add.",
        "Generators that the case's one hour has out of service are available, like all others. "
        f"Spinning reserve is an assumed {RESERVE_MW:,.0f} MW.",
    ]
    if options.gas_cost_spread != 1:
        draft.notes.append(
            "The case's gas units cost nearly the same, so their curves are scaled by an assumed factor, "
            f"which rises along their merit order from 1 to {options.gas_cost_spread:g}."
        )
    case = read_case_file(folder / CASE_FILE)
    snapshot = read_snapshot(
        draft,
        case,
        problems,
        own_generators=options.file("generators"),
        all_in_service=True,
        cost_factors=gas_cost_factors(case, options.gas_cost_spread),
    )
    times, load_mw, available_mw = texas_series(snapshot, *paths, options.seed, draft.notes)

    def profiles(side: int, step: int) -> Profiles:
        high_mw, reserve_mw = available_mw[side].round(DECIMALS), np.full(len(times), RESERVE_MW)
        factors = load_mw[side] / snapshot.area_load_mw.to_numpy()
        by_area = Profiles(times[0].to_pydatetime(), 60, factors, np.zeros_like(high_mw), high_mw, reserve_mw)
        at_buses = snapshot.at_buses(by_area, step)
        at_buses.load_mw.round(DECIMALS, out=at_buses.load_mw)
        return at_buses

    draft.forecast, draft.actual = profiles(0, 60), profiles(1, step_minutes)
    draft.own_plants = read_yaml(Path(__file__).parents[1] / "plants" / "texas.yaml")
    draft.plant_notes.append("The two plants are illustrative, and no part of the case.")
    return draft

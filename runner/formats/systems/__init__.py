"""Loads, checks, describes and exports power systems."""

from typing import Any

from models.system.case import System
from runner.errors import InputError, suggestion
from runner.formats.documents import Document
from runner.formats.problems import Problems
from runner.formats.systems.case import DEMO_FOLDER, read_case
from runner.formats.systems.cautions import cautions, remarks
from runner.formats.systems.checks import check_system
from runner.formats.systems.describe import describe_system
from runner.formats.systems.device_series import drop_series_of_absent_devices
from runner.formats.systems.draft import Draft, without_places
from runner.formats.systems.drawn_outages import with_drawn_outages
from runner.formats.systems.export import export_system
from runner.formats.systems.matpower.reader import read_matpower
from runner.formats.systems.options import (
    MatpowerOptions,
    PglibOptions,
    PshOptions,
    RtsOptions,
    SystemOptions,
    TexasOptions,
)
from runner.formats.systems.pglib import read_pglib
from runner.formats.systems.plant_specs import read_plants
from runner.formats.systems.pypsa_network import PypsaOptions, read_pypsa
from runner.formats.systems.rts_gmlc import read_rts_gmlc
from runner.formats.systems.texas.reader import read_texas

__all__ = ["cautions", "describe_system", "export_system", "load_system", "remarks", "with_drawn_outages"]

OPTIONS: dict[str, type[SystemOptions]] = {
    "demo": SystemOptions,
    "custom": SystemOptions,
    "rts_gmlc": RtsOptions,
    "pglib": PglibOptions,
    "matpower": MatpowerOptions,
    "texas": TexasOptions,
    "pypsa": PypsaOptions,
}


def load_system(
    system: dict[str, Any], psh: dict[str, Any], step_minutes: int = 60, task: str = "simulate"
) -> System:
    """The system that the two config groups describe, with actuals at `step_minutes`.

    Raises one InputError that lists every problem found. `task` matters only to pglib cases.
    """
    name = str(system.get("name"))
    if name not in OPTIONS:
        raise InputError(f"system.name: unknown kind of system {name!r}. {suggestion(name, OPTIONS)}")
    if step_minutes < 1 or 60 % step_minutes:
        raise InputError(f"lac.step_minutes: {step_minutes} does not divide an hour. Use 5, 15, 30 or 60.")
    problems = Problems()
    options = Document("config group system", system).parse(OPTIONS[name], problems)
    psh_group = Document("config group psh", psh)
    choice = psh_group.parse(PshOptions, problems)
    problems.raise_any()
    assert options is not None and choice is not None
    if choice.plants is None and choice.name not in ("default", "none"):
        raise InputError(f"psh={choice.name} lists no plants. Add `plants:` to its file, or use psh=none.")

    keeps_own_plants = choice.plants is None and choice.name != "none"
    with problems.collecting():
        draft = _read(options, step_minutes, task, keeps_own_plants, problems)
        draft.leave_out_units_of_0_mw()
        plant_source: Document | None = psh_group
        if keeps_own_plants:
            plant_source = draft.own_plants
            draft.notes += draft.plant_notes
        plants = read_plants(plant_source, draft, problems) if plant_source else []
        check_system(draft, plants, problems)
    problems.raise_any()
    drop_series_of_absent_devices(draft, without_places(plants), keeps_own_plants)
    return draft.finish(plants)


def _read(
    options: SystemOptions, step_minutes: int, task: str, keeps_own_plants: bool, problems: Problems
) -> Draft:
    if isinstance(options, PypsaOptions):
        return read_pypsa(options, step_minutes, keeps_own_plants, problems)
    if isinstance(options, RtsOptions):
        return read_rts_gmlc(options, step_minutes, problems)
    if isinstance(options, PglibOptions):
        return read_pglib(options, step_minutes, task == "day_ahead", problems)
    if isinstance(options, MatpowerOptions):
        return read_matpower(options, step_minutes, problems)
    if isinstance(options, TexasOptions):
        return read_texas(options, step_minutes, problems)
    if options.name == "custom":
        return read_case(options.required_path("folder with system.yaml"), step_minutes, problems)
    if options.path:
        raise InputError(
            "system.path is set, but the demo is built in. "
            "Add system=custom, rts_gmlc, pglib, matpower or pypsa."
        )
    return read_case(DEMO_FOLDER, step_minutes, problems)

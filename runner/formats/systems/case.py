"""Reads the project's own format: a folder with system.yaml and tables."""

from math import nan
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from models.system.devices import Line, Link, Renewable
from runner.errors import InputError, listing
from runner.formats.documents import Schema, read_yaml
from runner.formats.problems import Problems
from runner.formats.systems.case_device_columns import DeviceColumns
from runner.formats.systems.case_intraday import read_intraday
from runner.formats.systems.case_profiles import add_profiles
from runner.formats.systems.case_tables import BLANK, INTRADAY, CaseFolder, Row, filled_or
from runner.formats.systems.case_units import add_thermal_units, no_load_usd_per_mwh
from runner.formats.systems.device_series import AVAILABLE, COST, INFLOW, RESERVE, device_columns
from runner.formats.systems.draft import ONLY_BUS, Draft, WithPlaces, without_places
from runner.formats.systems.plant_specs import plants_as_written
from runner.formats.systems.reserve_specs import read_products

FORMAT_VERSION = 1
CASE_FILE = "system.yaml"
DEMO_FOLDER = Path(__file__).parent / "demo"


def _one_line(text: str) -> str:
    if not (line := " ".join(text.split())).isprintable():
        raise ValueError("it should hold no control characters")
    return line


Text = Annotated[str, AfterValidator(_one_line)]


class Header(Schema):
    format_version: str
    name: Text | None = None
    notes: list[Text] | None = None
    plants: Any = None
    reserves: Any = None
    intraday: bool = False


def read_case(path: Path, step_minutes: int, problems: Problems) -> Draft:
    file = _case_file(path)
    draft = Draft(file.resolve().parent.name)
    version, has_intraday = None, False
    with problems.collecting():
        document = read_yaml(file)
        problems.hints += document.notes
        if isinstance(document.data, dict):
            draft.own_plants = document
            version = document.data.get("format_version")
            has_intraday = INTRADAY in document.data  # stands if the header has problems
        if version in (None, str(FORMAT_VERSION)) and (header := document.parse(Header, problems)):
            draft.name = header.name or draft.name
            draft.notes += header.notes or []
            has_intraday = header.intraday
    if version not in (None, str(FORMAT_VERSION)):
        raise InputError(
            f"{document.place('format_version')}: this release reads version {FORMAT_VERSION}, not "
            f"{version!r:.20}. Upgrade psh-lac, or write `format_version: {FORMAT_VERSION}`."
        )

    folder = CaseFolder(file.parent, problems, has_intraday)
    buses = folder.rows("buses")
    if buses == []:
        buses = [(str(file.parent), {"name": ONLY_BUS, "load_share": 1.0, "reserve_zone": ""})]
    _add_buses(draft, buses or [], problems)
    units = _at_buses(folder.rows("units"), draft, problems)
    renewables = _at_buses(folder.rows("renewables"), draft, problems)
    draft.units_were_read = "units" in folder and units is not None
    add_thermal_units(draft, folder, units or [])
    for place, row in renewables or []:
        figures = {column: value for column, value in row.items() if column != "curtailable"}
        draft.renewables.append((place, Renewable(**figures)))
    _add_branches(draft, folder)
    draft.devices_were_read = draft.units_were_read and renewables is not None
    columns = _add_products_and_find_columns(draft, units or [], problems)
    # These two tables say which columns the profiles may have.
    if buses is not None and renewables is not None:
        clock = add_profiles(
            draft, folder, without_places(buses), without_places(renewables), columns, step_minutes
        )
        if INTRADAY in folder:
            with problems.collecting():
                draft.intraday = read_intraday(draft, folder, columns, clock)
    problems.hints += folder.notes
    draft.notes += problems.hints
    return draft


def _add_products_and_find_columns(draft: Draft, units: WithPlaces[Row], problems: Problems) -> DeviceColumns:
    unread: dict[str, list[str]] = {} if draft.units_were_read else {AVAILABLE: [], COST: []}
    products = plants = None
    # Plants that are replaced may be faulty, unless a column hangs on them.
    plant_problems = Problems()
    if document := draft.own_plants:
        with problems.collecting():
            products = read_products(document, problems)
        with plant_problems.collecting():
            plants = plants_as_written(document, plant_problems)
    if products is None:
        unread[RESERVE] = []
    if plants is None:
        unread[AVAILABLE] = unread[INFLOW] = plant_problems.messages
        draft.devices_were_read = False
    draft.reserve_products, draft.written_plants = products or [], plants or ()
    thermal_units = without_places(draft.thermal_units)
    draft.written_names = [unit.name for unit in thermal_units] + [plant.name for plant in plants or ()]
    targets, refused = device_columns(
        thermal_units,
        [renewable.name for _, renewable in draft.renewables],
        draft.written_plants,
        [product.name for _, product in draft.reserve_products],
    )
    return DeviceColumns(targets, refused, no_load_usd_per_mwh(units), unread)


def _case_file(path: Path) -> Path:
    if path.is_file() and path.suffix.lower() in (".yaml", ".yml"):
        return path
    if not path.is_dir():
        raise InputError(f"system.path: {path} is not a folder. Give the folder that holds {CASE_FILE}.")
    found = [file for file in path.iterdir() if file.name.lower() in (CASE_FILE, "system.yml")]
    if len(found) > 1:
        raise InputError(f"system.path: {path} holds {' and '.join(file.name for file in found)}. Keep one.")
    if not found:
        raise InputError(f"system.path: {path} holds no {CASE_FILE}. Add one; task=export writes a template.")
    return found[0]


def _add_buses(draft: Draft, rows: WithPlaces[Row], problems: Problems) -> None:
    has_shares = any(row["load_share"] != BLANK for _, row in rows)
    for place, row in rows:
        draft.buses.append((place, row["name"]))
        if has_shares and row["load_share"] == BLANK:  # Rescaling the shares would hide a forgotten one.
            problems.add(place, f"{row['name']}: the load share is empty. Give 0 if it has no load.")
        row["load_share"] = filled_or(row["load_share"], nan if has_shares else 0.0)
    if any(zones := tuple(row["reserve_zone"] for _, row in rows)):
        draft.reserve_zones = zones
    if negative := [row["name"] for _, row in rows if row["load_share"] < 0]:
        draft.notes.append(f"A negative load share is read as net generation: {listing(negative)}.")


def _at_buses(rows: WithPlaces[Row] | None, draft: Draft, problems: Problems) -> WithPlaces[Row] | None:
    """The rows, with a blank bus filled in where there is only one."""
    buses = without_places(draft.buses)
    for place, row in rows or []:
        if not row["bus"] and len(buses) == 1:
            row["bus"] = buses[0]
        elif not row["bus"] and buses:
            problems.add(place, f"{row['name']}: it has no bus. Give one of {listing(buses)}.")
    return rows


def _add_branches(draft: Draft, folder: CaseFolder) -> None:
    lines, links = folder.rows("lines"), folder.rows("links")
    draft.branches_were_read = lines is not None and links is not None
    for place, row in lines or []:
        row["emergency_limit_mw"] = filled_or(row["emergency_limit_mw"], row["limit_mw"])
        draft.lines.append((place, Line(**row)))
    draft.links = [(place, Link(**row)) for place, row in links or []]

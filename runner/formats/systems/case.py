"""Reads the project's own format: a folder with system.yaml and tables."""

from math import nan
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from models.system.devices import Line, Link, Renewable
from runner.errors import InputError, listing
from runner.formats.documents import Schema, read_yaml
from runner.formats.problems import Problems
from runner.formats.systems.case_profiles import add_profiles
from runner.formats.systems.case_tables import BLANK, CaseFolder, Row, filled_or
from runner.formats.systems.case_units import add_thermal_units
from runner.formats.systems.draft import ONLY_BUS, Draft, WithPlaces, without_places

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


def read_case(path: Path, step_minutes: int, problems: Problems) -> Draft:
    file = _case_file(path)
    draft = Draft(file.resolve().parent.name)
    version = None
    with problems.collecting():
        document = read_yaml(file)
        problems.hints += document.notes
        if isinstance(document.data, dict):
            draft.own_plants = document
            version = document.data.get("format_version")
        if version in (None, str(FORMAT_VERSION)) and (header := document.parse(Header, problems)):
            draft.name = header.name or draft.name
            draft.notes += header.notes or []
    if version not in (None, str(FORMAT_VERSION)):
        raise InputError(
            f"{document.place('format_version')}: this release reads version {FORMAT_VERSION}, not "
            f"{version!r:.20}. Upgrade psh-lac, or write `format_version: {FORMAT_VERSION}`."
        )

    folder = CaseFolder(file.parent, problems)
    buses = folder.rows("buses")
    if buses == []:
        buses = [(str(file.parent), {"name": ONLY_BUS, "load_share": 1.0})]
    _add_buses(draft, buses or [], problems)
    units = _at_buses(folder.rows("units"), draft, problems)
    renewables = _at_buses(folder.rows("renewables"), draft, problems)
    draft.units_were_read = "units" in folder and units is not None
    add_thermal_units(draft, folder, units or [])
    for place, row in renewables or []:
        draft.renewables.append((place, Renewable(row["name"], row["bus"], row["cost_usd_per_mwh"])))
    _add_branches(draft, folder)
    # These two tables say which columns the profiles may have.
    if buses is not None and renewables is not None:
        add_profiles(draft, folder, without_places(buses), without_places(renewables), step_minutes)
    problems.hints += folder.notes
    draft.notes += problems.hints
    return draft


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

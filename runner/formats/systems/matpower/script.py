"""Splits a MATPOWER case into its assignments. The file is a MATLAB program, and is never run.

matpowercaseframes alone would skip statements that change the tables, read `1,2` as 1.2, join rows that
share a line, and read tables inside block comments. So it is handed only tables that were made plain here.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from runner.errors import InputError
from runner.formats.limits import require_file
from runner.formats.tables.files import decode_bytes, read_bytes

MAX_CASE_BYTES = 100_000_000
SAVE_AGAIN = "In MATLAB or Octave, savecase('plain.m', loadcase('CASE')) writes a file of plain tables."

_CONTINUED = "\v"  # stands for a line end after `...`: it counts as a line, but ends no row
_TEXT = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMMENT = re.compile(rf"({_TEXT})|[%#].*|(\.\.\..*\n)")
_BETWEEN_STATEMENTS = re.compile(r"[\s;,]*")
_HEADER = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*[\w.-]+ *(?:\([^()\n]*\))?")
_VALUE = rf"\[[^\[\]=]*\]|\{{(?:[^{{}}'\"]|'[^'\n]*'|\"[^\"\n]*\")*\}}|{_TEXT}|{_NUMBER}"
_ENDS = rf"[ \t{_CONTINUED}]*(?=[;,\n]|\Z)"
_ASSIGNMENT = re.compile(rf"(\w+)\.([\w.]+)\s*=\s*({_VALUE}){_ENDS}")
_WITHOUT_EFFECT = re.compile(rf"(?:end|endfunction|define_constants){_ENDS}")
_RETURN = re.compile(rf"return{_ENDS}")


@dataclass(frozen=True)
class Literal:
    """What is assigned to one field of the case, as it is written."""

    text: str
    line: int

    def rows(self) -> list[tuple[int, str]]:
        """The line and the text of each row of a matrix, with only spaces between its cells."""
        rows, number = [], self.line
        for line in self.text.strip("[]").replace(",", " ").split("\n"):
            rows += [(number, row.replace(_CONTINUED, " ")) for row in line.split(";") if row.strip()]
            number += 1 + line.count(_CONTINUED)
        return rows

    def strings(self) -> list[str]:
        return [quoted[1:-1].strip() for quoted in re.findall(_TEXT, self.text)]

    @property
    def is_empty(self) -> bool:
        return not re.search(r"[^\s\[\]{};,]", self.text)


def read_fields(path: Path) -> dict[str, Literal]:
    """By name, such as `bus` or `reserves.req`. Any statement that computes is refused."""
    if path.suffix.lower() == ".mat":
        raise InputError(f"{path}: a .mat file is not read. {SAVE_AGAIN}")
    if path.suffix.lower() == ".nc":
        raise InputError(f"{path}: a .nc file is no MATPOWER case. For a PyPSA network, use system=pypsa.")
    require_file(path, MAX_CASE_BYTES)
    code = _without_comments(decode_bytes(read_bytes(path), str(path))[0])
    fields: dict[str, Literal] = {}
    struct, position, counted, line = "mpc", 0, 0, 1
    while (between := _BETWEEN_STATEMENTS.match(code, position)) and between.end() < len(code):
        position = between.end()
        line, counted = line + _line_ends(code[counted:position]), position
        if not fields and (found := _HEADER.match(code, position)):
            struct = found[1]
        elif (found := _ASSIGNMENT.match(code, position)) and found[1] == struct:
            fields[found[2]] = Literal(found[3], line + _line_ends(code[position : found.start(3)]))
        elif _RETURN.match(code, position):
            break
        elif not (found := _WITHOUT_EFFECT.match(code, position)):
            raise InputError(f"{path}, line {line}: {_why_unread(code[position:])}")
        position = found.end()
    return fields


def _why_unread(code: str) -> str:
    statement = " ".join(code.partition("\n")[0].split())[:60]
    if re.match(r"function\s*\[\s*baseMVA", code):
        return f"this is version 1 of the case format, and only version 2 is read. {SAVE_AGAIN}"
    if re.match(r"[\w.]+\s*=\s*(\[[^\]=]*|\{[^}=]*)(=|\Z)", code):
        return f"the table that begins with {statement!r} is never closed. Close it, or copy the file again."
    cause = "is not a plain table or number. The file is never run, so what it computes would be missed"
    return f"{statement!r} {cause}. {SAVE_AGAIN}"


def _line_ends(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)


def _without_comments(text: str) -> str:
    """With as many lines as before."""
    lines, depth = [], 0
    for line in text.split("\n"):
        mark = line.strip()
        depth += mark in ("%{", "#{")
        if depth:
            depth -= mark in ("%}", "#}")
            lines.append("\n")
        elif "%" in line or "#" in line or "..." in line:
            lines.append(_COMMENT.sub(lambda found: _CONTINUED if found[2] else found[1] or "", f"{line}\n"))
        else:
            lines.append(f"{line}\n")
    return "".join(lines)

"""Small MATPOWER cases, all made up."""

from system_files import load, refusal, write_files

# Buses 1 and 2 are area 1, and bus 3 is area 2.
TRIANGLE = """function mpc = triangle
% It's made up.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
 1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
 2 1 60 0 0 0 1 1 0 230 1 1.1 0.9;
 3 1 150 0 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
 1 0 0 0 0 1 100 1 400 40;
 3 0 0 0 0 1 100 1 90 0;
];
mpc.branch = [
 1 2 0 0.1 0 500 0 0 0 0 1 -360 360;
 2 3 0 0.1 0 510 0 0 0 0 1 0 0;
 1 3 0 0.1 0 100 0 0 0 0 1 0 0;
];
mpc.gencost = [
 2 0 0 3 0 20 100 0 0 0;
 2 0 0 3 0 50 0 0 0 0;
];
"""
LAST_GEN, LAST_COST = " 3 0 0 0 0 1 100 1 90 0;\n", " 2 0 0 3 0 50 0 0 0 0;\n"


def appended(text):
    return "mpc.gencost = [", f"{text}\nmpc.gencost = ["


def more_generators(*rows, fuels=None):
    """Edits that add generators. Each row is a bus, PMAX, PMIN and a cost per MWh."""
    gen = "".join(f" {bus} 0 0 0 0 1 100 1 {high} {low};\n" for bus, high, low, _ in rows)
    costs = "".join(f" 2 0 0 2 {cost} 0 0 0 0 0;\n" for *_, cost in rows)
    edits = [(LAST_GEN, LAST_GEN + gen), (LAST_COST, LAST_COST + costs)]
    return [*edits, appended(f"mpc.genfuel = {{{'; '.join(map(repr, fuels))}}};")] if fuels else edits


def _written(folder, edits, options):
    """An option that names a table is given as the table's text."""
    tables = {key: options[key] for key in ("forecast", "actual", "generators") if key in options}
    files = {"triangle.m": TRIANGLE} | {f"{key}.csv": text for key, text in tables.items()}
    write_files(folder, files, *(("triangle.m", old, new) for old, new in edits))
    return options | {"path": folder / "triangle.m"} | {key: folder / f"{key}.csv" for key in tables}


def triangle(folder, *edits, **options):
    return load("matpower", **_written(folder, edits, options))


def triangle_refusal(folder, *edits, **options):
    return refusal("matpower", **_written(folder, edits, options))


def notes_of(system):
    return "\n".join(system.notes)

"""A case's phase shifters, lines without a limit and renewables' costs, and exports that are large."""

from math import inf

import pytest
from system_files import CASE, assert_same_system, hourly_rows, load, refusal, write_files

from runner.errors import InputError
from runner.formats.systems import describe_system, export_system
from runner.formats.tables import files

FILES = CASE | {
    "lines.csv": "name,from_bus,to_bus,reactance_pu,limit_mw,emergency_limit_mw,phase_shift_degrees,"
    "phase_shift_range_degrees\nns,north,south,0.1,inf,,-5,\nse,south,east,0.2,250,Unlimited,,20\n",
    "renewables.csv": "name,bus,curtailable,cost_usd_per_mwh\nwind,east,yes,-23\nriver,north,no,\n",
}


def test_they_are_read_described_and_exported(tmp_path):
    system = load("custom", write_files(tmp_path / "case", FILES))
    assert [(line.limit_mw, line.emergency_limit_mw) for line in system.lines] == [(inf, inf), (250, inf)]
    assert [each.cost_usd_per_mwh for each in system.renewables] == [-23, 0]
    for words in (
        "1 line without a limit",
        "2, in degrees: ns at -5, se at 0 +/- 20",
        "costs -23.00 to 0.00",
    ):
        assert words in describe_system(system)
    assert_same_system(load("custom", export_system(system, tmp_path / "export")), system)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            ("lines.csv", "inf", ""),
            "row 2, column limit_mw: the empty cell has no value. Fill in a number, or inf",
        ),
        (("lines.csv", "inf", "-inf"), "row 2, column limit_mw: '-inf' is not a finite number"),
        (("lines.csv", "inf,", "inf,300"), "row 2: ns: the emergency limit, 300 MW, is under"),
        (("lines.csv", "250", "lots"), "row 3, column limit_mw: 'lots' is not a finite number"),
        (("lines.csv", "-5", "400"), "row 2: ns: the phase shift is 400 degrees"),
        (("lines.csv", ",20", ",-20"), "row 3: se: the range of the phase shift is -20 degrees"),
        (("links.csv", "60", "inf"), "row 2, column limit_mw: 'inf' is not a finite number"),
        (("renewables.csv", "-23", "1e13"), "row 2, column cost_usd_per_mwh: '1e13' is past the limit"),
    ],
)
def test_bad_figures_are_refused(tmp_path, edit, words):
    assert words in refusal("custom", write_files(tmp_path, FILES, edit))


@pytest.mark.parametrize(("limit", "size"), [("MAX_CELLS", 500), ("MAX_FILE_BYTES", 3000)])
def test_an_export_past_the_readers_limits_is_hourly_or_refused(tmp_path, monkeypatch, limit, size):
    steady = load("custom", write_files(tmp_path / "case", CASE), step_minutes=5)
    rows = hourly_rows("time,load_mw,available_mw:wind,available_mw:river", "{},40,10".format, step_minutes=5)
    moving = load("custom", write_files(tmp_path / "case", {"actual.csv": rows}), step_minutes=5)
    monkeypatch.setattr(files, limit, size)
    assert_same_system(load("custom", export_system(steady, tmp_path / "steady"), step_minutes=5), steady)
    with pytest.raises(InputError, match=r"actual\.csv would have .* lac\.step_minutes=60"):
        export_system(moving, tmp_path / "moving")
    assert not list((tmp_path / "moving").iterdir())

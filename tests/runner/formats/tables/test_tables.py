"""The table layer that price files and system tables share."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from runner.errors import InputError
from runner.formats.tables import files as table_files
from runner.formats.tables import parse_table, read_table, write_table
from runner.formats.tables.files import MAX_FILE_BYTES, open_zip

CLEAN = "name,max_mw\nZürich,1234.5\nBern,-0.25\n"
COLUMNS = ("name", "max_mw")


def table_of(content):
    return parse_table(content.encode() if isinstance(content, str) else content, "units.csv", COLUMNS)


def column_of(*cells, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("name", "x"), *(("a", cell) for cell in cells)])
    return table_of(text.getvalue())


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


ROWS = [COLUMNS, ("Zürich", 1234.5), ("Bern", -0.25)]
SAVED_AS = {
    **{
        code: CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Units, as of March\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n") + ",\n,\n",
    "other case": CLEAN.replace("name,max_mw", " NAME , Max (MW)"),
    "unspaced names": CLEAN.replace("max_mw", "MaxMW"),
    "lines quoted whole": '"name,""max_mw"""\n"Zürich,""1,234.5"""\n"Bern,-0.25"\n',
    "rows quoted whole": 'name,max_mw\n"Zürich,1234.5"\nBern,-0.25\n',
    **{
        f"quoted whole before {padding}": "".join(f'"{line}"{padding}\n' for line in CLEAN.splitlines())
        for padding in (",,", ";;")
    },
    "xlsx with lines in one column": workbook(units=[(line,) for line in CLEAN.splitlines()]),
    "joined files": CLEAN.replace("Bern", "name,max_mw\nBern"),
    "xlsx": workbook(notes=[("About these units",)], units=[("Title",), (), *ROWS]),
    "parquet": pd.DataFrame(ROWS[1:], columns=COLUMNS).to_parquet(),
}


@pytest.mark.parametrize("kind", SAVED_AS)
def test_ways_of_saving_give_the_same_table(kind):
    table = table_of(SAVED_AS[kind])
    assert list(zip(table.text("name"), table.numbers("max_mw"), strict=True)) == ROWS[1:]


def test_an_assumed_code_page_is_noted():
    assert "Windows-1252" in table_of(CLEAN.encode("cp1252")).notes[0]
    assert table_of(CLEAN).notes == []


REFUSED = {
    "is empty": b"",
    "line 4: the text's encoding is not known": CLEAN.encode() + "Genève,1\n".encode("cp1252"),
    "line 3 holds a zero byte": CLEAN.replace("Bern", "Bern\0"),
    "is a web page": "<!DOCTYPE html><p>Not found</p>",
    r"an old \(xls\)": b"\xd0\xcf\x11\xe0" + bytes(100),
    "damaged or cut short": workbook(units=ROWS)[:500],
    "not a Parquet table": SAVED_AS["parquet"][:100],
    "row 2 .*more cells than the 2 names": CLEAN.replace(".", ","),
    "line 2: a cell runs on": CLEAN.replace("Zürich", '"Zürich'),
    "repeats a name: max_mw, Max MW": "name,max_mw,Max MW\na,1,2\n",
    "sheets old, new look alike": workbook(old=ROWS, new=ROWS),
    "cell B2: the formula has no saved value": workbook(units=[COLUMNS, ("a", "=1+1")]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(cause):
    with pytest.raises(InputError, match=f"^units.csv.*{cause}"):
        table_of(REFUSED[cause])


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1,234.5", "2,000"], ",", [1234.5, 2000]),
        (["1.234,5", "2.000"], ";", [1234.5, 2000]),
        (["1,234", "0,5"], ";", [1.234, 0.5]),
        (["1.234"], ",", [1.234]),
        (["$12.50", "($3.00)", "4.5-", "\u22127", "1\u00a0000", "1e3"], ",", [12.5, -3, -4.5, -7, 1e3, 1e3]),
    ],
)
def test_number_spellings(cells, delimiter, values):
    assert list(column_of(*cells, delimiter=delimiter).numbers("x")) == values


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1.234", "decimal mark or a thousands mark"),
        ("90%", "is a percentage"),
        ("inf", "not a finite number"),
        ("12 MW", "not a finite number"),
        ("NA", "has no value"),
    ],
)
def test_doubtful_numbers_are_refused(cell, cause):
    with pytest.raises(InputError, match=f"row 3, column x: '{cell}' .*{cause}"):
        column_of("1", cell, delimiter=";").numbers("x")


def test_problems_are_collected_with_the_files_own_row_numbers():
    table, problems = table_of("Title\n\nname,max_mw,must_rn\na,?,no\n\nb,5,no\nc,,no\n"), []
    table = table.reporting_to(problems)
    np.testing.assert_array_equal(table.numbers("max_mw"), [np.nan, 5, np.nan])
    table.flags("must_run")
    assert len(problems) == 3
    assert "row 4" in problems[0] and "row 7" in problems[1] and "Is 'must_rn' meant?" in problems[2]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-25T13:00",
        "2024/03/25 13:00:00.000",
        "3/25/24 1:00 PM",
        "25/03/2024 13:00",
        "25.03.2024 13.00",
        "25-Mar-2024 13:00",
        "Monday, March 25th, 2024 at 1 pm",
        "202403251300",
    ],
)
def test_time_spellings(cell):
    assert column_of(cell).times("x")[0] == pd.Timestamp(2024, 3, 25, 13)


def test_day_and_month_are_settled_for_the_whole_column():
    assert column_of("01/02/2024", "13/02/2024").times("x")[0] == pd.Timestamp(2024, 2, 1)
    consecutive = column_of("01/02/2024", "02/02/2024")
    assert consecutive.times("x")[0] == pd.Timestamp(2024, 2, 1)
    assert "day/month" in consecutive.notes[0]


def test_a_known_order_of_day_and_month_yields_only_to_dates_that_it_cannot_read():
    assert list(column_of("4/9/2024", "5/9/2024").times("x", day_first=False).month) == [4, 5]
    overruled = column_of("4/9/2024", "25/9/2024")
    assert list(overruled.times("x", day_first=False).month) == [9, 9]
    assert "some cannot be month/day" in overruled.notes[0]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2024 00:00"], "day/month or month/day"),
        (["13/02/2024", "02/14/2024"], "fits the column"),
        (["2024-11-01", "2024-12-01", "1/13/2024"], "day and month swapped"),
        (["2024-02-30"], "not a date"),
        (["45598"], "not a date"),
        (["2024-03-01 24:00"], "end of an interval"),
        (["2024-03-01 00:00Z", "2024-03-01 01:00"], "no UTC offset"),
    ],
)
def test_doubtful_times_are_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        column_of(*cells).times("x")


def test_written_text_stays_text_and_reads_back(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "'=a", "'a", 'b, "c"']
    values = np.random.default_rng(0).normal(size=len(names))
    write_table(pd.DataFrame({"name": names, "=x": values}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(file))
    table = read_table(tmp_path / "out.csv")
    assert list(table.text("name")) == names
    assert list(table.numbers("=x")) == list(values)
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 500 MB"):
        read_table(tmp_path / "large.csv")


def test_an_archive_is_judged_by_its_unpacked_size():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(3_000_000))
    with pytest.raises(InputError, match="unpacks to 3 MB, over the limit of 1 MB"):
        open_zip(data.getvalue(), "a.zip", 1_000_000)


@pytest.mark.parametrize("kind", ["utf-8", "xlsx", "parquet"])
def test_the_cell_limit_holds_in_every_format(monkeypatch, kind):
    monkeypatch.setattr(table_files, "MAX_CELLS", 3)
    with pytest.raises(InputError, match="more than 3 cells"):
        table_of(SAVED_AS[kind])

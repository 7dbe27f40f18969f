"""A case's intraday forecasts: read, checked, described and exported."""

from dataclasses import asdict, replace
from datetime import date, datetime
from math import nan

import numpy as np
import pandas as pd
import pytest
from system_files import CASE, FULL_CASE, assert_same_system, hourly_rows, load, refusal, write_files

from models.system.rules import Penalties
from runner.errors import InputError
from runner.formats import limits
from runner.formats.systems import cautions, describe_system, export_system, with_drawn_outages
from runner.formats.tables import files
from runner.results.storage import digest

HEADER = "issued,time,load_mw,available_mw:wind\n"
ROWS = (
    "2025-03-01 06:10,2025-03-01 07:00,,61\n"
    "2025-03-01 05:40,2025-03-01 07:00,261.5,74\n"
    "2025-02-28 23:00,2025-03-01 09:00,280,\n"
    "2025-03-01 05:40,2025-03-01 06:00,252,80\n"
)
TABLE = HEADER + ROWS


def case_with(folder, table=TABLE, case=CASE, **others):
    written = {"system.yaml": case["system.yaml"] + "intraday: true\n"}
    written |= {"intraday.csv": table} if table else {}
    return write_files(folder, case | written | {f"{name}.csv": text for name, text in others.items()})


def assert_holds_the_rows(intraday):
    issued = [(3, 1, 5, 40), (3, 1, 5, 40), (3, 1, 6, 10), (2, 28, 23, 0)]
    assert intraday.issued.tolist() == [datetime(2025, *each) for each in issued]
    assert intraday.hour.tolist() == [datetime(2025, 3, 1, hour) for hour in (6, 7, 7, 9)]
    assert intraday.issued.dtype == intraday.hour.dtype == "datetime64[s]"
    np.testing.assert_equal(intraday.total_load_mw, [252, 261.5, nan, 280])
    np.testing.assert_equal(intraday.renewable_max_mw, {"wind": [80, 74, 61, nan]})
    assert intraday.load_mw == {}


def profiles_at(times):
    header = "time,load_mw,available_mw:wind,available_mw:river\n"
    text = header + "".join(f"{time.isoformat()},250,50,10\n" for time in times)
    return {"forecast": text, "actual": text}


def test_rows_are_sorted_and_the_rest_of_the_case_is_as_without_them(tmp_path):
    system = load("custom", case_with(tmp_path / "with"))
    assert_holds_the_rows(system.intraday)
    assert_same_system(replace(system, intraday=None), load("custom", write_files(tmp_path / "plain", CASE)))


@pytest.mark.parametrize(
    "table",
    [
        "Issue_time,Forecast_time,Load (MW),Available (MW): Wind\n" + ROWS,
        "Wind desk\n\nIssuedAt,Valid Time,load_mw,available_mw:wind,comment\n" + ROWS,
        TABLE.replace(",", ";").replace("261.5", "261,5"),
        TABLE.replace(",,", ",N/A,"),
        # Only an issue's date shows that days come first.
        TABLE.replace("2025-03-01", "01/03/2025").replace("2025-02-28", "28/02/2025"),
        TABLE + "Total,,793.5,215\n",
        TABLE + ",,793.5,215\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, table):
    assert_holds_the_rows(load("custom", case_with(tmp_path, table)).intraday)


@pytest.mark.parametrize(("suffix", "write"), [("xlsx", "to_excel"), ("parquet", "to_parquet")])
def test_workbooks_and_parquet(tmp_path, suffix, write):
    text_file = case_with(tmp_path) / "intraday.csv"
    frame = pd.read_csv(text_file, parse_dates=["issued", "time"])
    getattr(frame, write)(tmp_path / f"intraday.{suffix}", index=False)
    text_file.unlink()
    assert_holds_the_rows(load("custom", tmp_path).intraday)


def test_some_buses_may_have_a_load_and_it_may_be_negative(tmp_path):
    table = "time,load_mw:east,issued,load_mw:North\n2025-03-01 07:00,-4,2025-03-01 05:00,70\n"
    intraday = load("custom", case_with(tmp_path, table)).intraday
    np.testing.assert_equal(intraday.load_mw, {"north": [70], "east": [-4]})
    assert intraday.total_load_mw is None and intraday.renewable_max_mw == {}


@pytest.mark.parametrize("key", ["", "intraday: false\n"])
def test_without_the_key_any_file_of_that_name_is_left_alone(tmp_path, key):
    others = {"intraday.csv": "trade,price\n1,30\n", "intraday.txt": "", "intraday2.csv": "x"}
    system = load("custom", write_files(tmp_path, CASE | others | {"system.yaml": CASE["system.yaml"] + key}))
    assert system.intraday is None and "Intraday" not in describe_system(system)
    assert (
        "intraday.csv was not read. If it holds intraday forecasts, add `intraday: true`" in system.notes[0]
    )


def test_the_key_needs_the_table(tmp_path):
    assert "there is no intraday.csv" in refusal("custom", case_with(tmp_path, None))


@pytest.mark.parametrize(
    ("zone", "first_day", "days", "standard", "written_in"),
    [
        ("America/Chicago", "2025-03-08", 6, "Etc/GMT+6", "America/Chicago"),  # only summer offsets
        ("America/Chicago", "2025-03-08", 6, "Etc/GMT+6", "UTC"),
        ("America/Chicago", "2025-03-10", 4, "Etc/GMT+5", "Etc/GMT+6"),  # the case knows only summer
        ("Asia/Kolkata", "2025-03-10", 4, "Asia/Kolkata", "UTC"),
    ],
)
def test_offsets_are_put_on_the_forecasts_clock(tmp_path, zone, first_day, days, standard, written_in):
    times = pd.date_range(first_day, periods=24 * days, freq="h", tz=zone)
    stamps = [times[-10] - pd.Timedelta(minutes=95), times[-10]]
    row = ",".join(stamp.tz_convert(written_in).isoformat() for stamp in stamps)
    intraday = load("custom", case_with(tmp_path, f"{HEADER}{row},240,9\n", **profiles_at(times))).intraday
    expected = [stamp.tz_convert(standard).tz_localize(None) for stamp in stamps]
    assert [intraday.issued.item(), intraday.hour.item()] == expected


def test_the_hour_that_autumn_repeats_is_two_hours(tmp_path):
    times = pd.date_range("2025-11-01 01:00", periods=72, freq="h", tz="America/Chicago")
    rows = "".join(f"2025-11-01 20:00-05:00,2025-11-02 01:00-0{n}:00,24{n},\n" for n in (6, 5))
    intraday = load("custom", case_with(tmp_path, HEADER + rows, **profiles_at(times))).intraday
    assert intraday.hour.tolist() == [datetime(2025, 11, 2, 0), datetime(2025, 11, 2, 1)]
    assert intraday.total_load_mw.tolist() == [245, 246]


@pytest.mark.parametrize(
    ("zone", "row", "words"),
    [
        ("UTC", "2025-03-01 05:00,2025-03-01 07:00", "no UTC offsets, but the forecast's have"),
        (None, "2025-03-01 05:00Z,2025-03-01 07:00Z", "have UTC offsets, but the forecast's have none"),
        ("UTC", "2025-03-01 05:00Z,2025-03-01 07:00", "issued has UTC offsets, but time has none"),
        ("Asia/Kolkata", "2025-03-01 05:00Z,2025-03-01 07:00Z", "an hour on the case's clock, UTC+05:30"),
    ],
)
def test_clocks_that_cannot_be_aligned(tmp_path, zone, row, words):
    profiles = profiles_at(pd.date_range("2025-03-01", periods=24, freq="h", tz=zone))
    assert words in refusal("custom", case_with(tmp_path, f"{HEADER}{row},240,9\n", **profiles))


def test_rows_that_no_window_can_use_are_left_out_with_a_note(tmp_path):
    outside = "2025-02-28 20:00,2025-02-28 23:00,200,1\n2025-03-01 20:00,2025-03-02 00:00,200,1\n"
    system = load("custom", case_with(tmp_path, f"{TABLE}{outside}2025-03-01 05:00,2025-03-01 04:00,200,1\n"))
    assert_holds_the_rows(system.intraday)
    assert "outside the case" in system.notes[0] and "(2 of 7; the first is row 6)" in system.notes[0]
    assert "after their hour had ended (1 of 7; the first is row 8)" in system.notes[1]


def test_an_evening_issue_of_the_whole_day_keeps_its_own_hour_and_those_to_come(tmp_path):
    rows = "".join(f"2025-03-01 20:59,2025-03-01 {hour:02}:00,{300 + hour},\n" for hour in range(24))
    intraday = load("custom", case_with(tmp_path, HEADER + rows)).intraday
    assert intraday.total_load_mw.tolist() == [320, 321, 322, 323]


def test_issues_without_a_time_of_day_are_noted(tmp_path):
    system = load("custom", case_with(tmp_path, f"{HEADER}2025-03-01,2025-03-01 07:00,250,\n"))
    assert "known from 00:00" in system.notes[0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (HEADER, "there are no rows under the header"),
        (f"{HEADER}2025-03-01 05:00,2025-03-01 07:00,,\n", "no usable row has a value"),
        ("issued,time\n2025-03-01 05:00,2025-03-01 07:00\n", "neither load nor a renewable"),
        ("time,load_mw\n2025-03-01 07:00,250\n", "there is no column 'issued'"),
        (TABLE.replace("issued,", "isued,"), "Did you mean 'issued'?"),
        (TABLE.replace("issued,", "forecast_time,"), "'time' and 'forecast_time' would each give the hour"),
        (TABLE.replace("issued,time", "time,issued"), "seem to be swapped"),
        (TABLE.replace("available_mw:wind", "load_mw:north"), "both load_mw and load_mw:BUS"),
        (TABLE.replace(":wind", ":wnd"), "Did you mean 'available_mw:wind'?"),
        (TABLE.replace("load_mw", "load_mw:moon"), "Nothing named 'moon'"),
        (
            TABLE + "2025-03-01 05:40,2025-03-01 06:00,,80\n",
            "row 6, column time: '2025-03-01 06:00' is repeated",
        ),
        (
            TABLE.replace("09:00", "09:15"),
            "row 4, column time: '2025-03-01 09:15' is not the start of an hour",
        ),
        (TABLE.replace("09:00", "24:00"), "marks the end of an interval"),
        (TABLE.replace("2025-03-01 06:10", ""), "row 2, column issued: the empty cell is not a date"),
        (TABLE.replace(",61", ",-1"), "row 2, column available_mw:wind: '-1' is negative"),
        (TABLE.replace(",280", ",-280"), "row 4, column load_mw: '-280' is negative"),
        (TABLE.replace(",61", ",calm"), "row 2, column available_mw:wind: 'calm' is not a finite number"),
        (TABLE.replace(",61", ",61000"), "'61000' is over 100 times the case's peak of 50 MW"),
        (f"{HEADER}2025-03-01 05:00,2025-03-01 07:00,0.256,\n", "its load is 0.10% of the forecast's"),
        (TABLE.replace("2025", "2024"), "2024-03-01 06:00 to 2024-03-01 09:00, are all outside the case"),
        (
            f"{HEADER}2025-03-01 23:00,2025-03-01 07:00,250,\n2025-03-01 23:00,2025-03-02 07:00,250,\n",
            "every row within the case was issued after its hour had ended",
        ),
    ],
)
def test_bad_tables_are_refused(tmp_path, table, words):
    message = refusal("custom", case_with(tmp_path, table))
    assert words in message and "intraday.csv" in message


@pytest.mark.parametrize(
    "column",
    [
        "available_mw:coal",
        "Available (MW): Pond",
        "inflow_mw:lake",
        "reserve_mw",
        "reserve_mw:spin",
        "min_mw:wind",
    ],
)
def test_series_that_have_no_intraday_forecast_are_refused(tmp_path, column):
    message = refusal("custom", case_with(tmp_path, TABLE.replace("available_mw:wind", column), FULL_CASE))
    assert f"only load and renewables have intraday forecasts, not {column!r}" in message
    assert "\n" not in message


def test_a_total_needs_day_ahead_load_to_split_it(tmp_path):
    header = "time,load_mw:north,load_mw:south,available_mw:wind,available_mw:river"
    forecast = hourly_rows(header, lambda n: f"100,{-100 if n == 7 else 150},50,10")
    message = refusal("custom", case_with(tmp_path, forecast=forecast))
    assert "row 3, column load_mw: '261.5' cannot be split" in message and "\n" not in message


def test_its_problems_are_listed_with_those_of_the_forecast(tmp_path):
    forecast = CASE["forecast.csv"].replace("2025-03-01 03:00", "soon")
    message = refusal("custom", case_with(tmp_path, TABLE.replace(",61", ",-1"), forecast=forecast))
    assert "2 problems" in message and "'soon'" in message and "'-1' is negative" in message


def test_limits_hold_for_reading_and_for_export(tmp_path, monkeypatch):
    system = load("custom", case_with(tmp_path / "case"))
    with monkeypatch.context() as patch:
        patch.setitem(limits.LIMITS, "intraday rows", 3)
        assert "4 intraday rows is past the limit of 3" in refusal("custom", tmp_path / "case")
    monkeypatch.setattr(files, "MAX_CELLS", 19)
    with pytest.raises(InputError, match=r"intraday\.csv would have 20 cells"):
        export_system(system, tmp_path / "out")


def test_shares_in_place_of_mw_get_a_caution(tmp_path):
    def found(wind_mw):
        system = load(
            "custom", case_with(tmp_path, f"{HEADER}2025-03-01 05:00,2025-03-01 07:00,,{wind_mw}\n")
        )
        return any("intraday forecasts of wind" in text for text in cautions(system, Penalties()))

    assert [found(wind_mw) for wind_mw in (0.6, 0, 30)] == [True, False, False]


def test_the_description(tmp_path):
    system = load("custom", case_with(tmp_path, TABLE.replace(":wind", ":wind,available_mw:river")))
    assert (
        "Intraday:        3 issues of total load, wind, for 3 of 24 hours, up to 10 h ahead; no values for "
        "river; read only by model=recommended and model=system_tail\n"
    ) in describe_system(system)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE + "2025-03-01 20:00,2025-03-02 00:00,200,1\n",
        TABLE.replace("load_mw", "load_mw:south").replace("06:10", "06:10:07").replace("252", repr(757 / 3)),
        f"{HEADER}2025-03-01,2025-03-01 07:00,250,\n",
    ],
)
def test_an_export_reads_back_exactly(tmp_path, table):
    system = load("custom", case_with(tmp_path / "case", table))
    again = load("custom", export_system(system, tmp_path / "out"))
    np.testing.assert_equal(asdict(again.intraday), asdict(system.intraday))
    assert digest(again) == digest(system)


def test_an_export_replaces_no_intraday_file_and_minds_one_only_if_it_has_its_own(tmp_path):
    system = load("custom", case_with(tmp_path / "case"))
    out = write_files(tmp_path / "out", {"intraday.csv": "mine"})
    with pytest.raises(InputError, match=r"intraday\.csv exists"):
        export_system(system, out)
    export_system(replace(system, intraday=None), out)
    assert (out / "intraday.csv").read_text() == "mine"
    assert "intraday" not in (out / "system.yaml").read_text()


def test_a_day_without_issues_is_described_and_exported(tmp_path):
    profiles = profiles_at(pd.date_range("2025-03-01", periods=48, freq="h"))
    day = load("custom", case_with(tmp_path / "case", **profiles)).days(date(2025, 3, 2))
    assert "no issue has a value" in describe_system(day)
    assert load("custom", export_system(day, tmp_path / "out")).intraday is None


def test_the_hash_follows_the_contents_and_not_their_order(tmp_path):
    def hashed(table):
        return digest(load("custom", case_with(tmp_path, table)))

    edits = [
        ("", ""),
        ("252", "253"),
        ("06:10", "06:11"),
        ("09:00", "10:00"),
        (",,", ",0,"),
        ("wind", "river"),
    ]
    assert len({hashed(TABLE.replace(*edit)) for edit in edits}) == len(edits)
    lines = TABLE.replace("load_mw", "available_mw:river").splitlines()
    turned = [",".join(line.split(",")[::-1]) for line in (lines[0], *lines[:0:-1])]
    assert hashed("\n".join(turned)) == hashed("\n".join(lines))


def test_other_steps_plants_and_drawn_outages_keep_the_issues(tmp_path):
    system = load("custom", case_with(tmp_path, case=FULL_CASE), psh={"name": "none"}, step_minutes=15)
    assert_holds_the_rows(with_drawn_outages(system, seed=1).intraday)

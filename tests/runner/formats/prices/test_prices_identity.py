"""Nothing in price files is taken for what it is not: the node, the market, the day, the hour, the clock."""

import numpy as np
import pandas as pd
import pytest
from price_tables import clock_only, day_of, isone, miso, nyiso, pjm, plain, read_files, said

from runner.errors import InputError

DAY, RISING = day_of("2023-06-20")
NEXT_DAY, _ = day_of("2023-06-21")


def flat(price, times=DAY):
    return clock_only(times, float(price))


ZONES = {
    "Notes": pd.DataFrame({"About": ["Synthetic prices"]}),
    "Hub": flat(11).assign(load_mw=900),
    "Coast": flat(22),
    "HILLS": flat(33),
}


@pytest.mark.parametrize(
    ("files", "node", "price"),
    [
        ({"zones.xlsx": ZONES}, "coast", 22),
        ({"zones.xlsx": ZONES}, "Hub", 11),
        ({"zones.xlsx": {"Coast 2023": flat(22), "Hills 2023": flat(33)}}, "Hills", 33),
        ({"COAST/june.csv": flat(22), "HILLS/june.csv": flat(33)}, "HILLS", 33),
        ({"iso_WEST.csv": flat(22), "iso_FAR_WEST.csv": flat(33)}, "WEST", 22),
        ({"nyiso_NYC.csv": flat(22), "nyiso_WEST.csv": flat(33)}, "N.Y.C.", 22),
        ({"isone_STILLLAKE.csv": flat(22)}, "Still Lake", 22),
        ({"a.csv": pd.concat([flat(22).assign(Zone="A"), flat(33).assign(Zone="B")])}, "B", 33),
        ({"COAST.csv": flat(22).assign(zone="F")}, "COAST", 22),
    ],
)
def test_a_node_gets_its_own_prices(tmp_path, files, node, price):
    prices = read_files(tmp_path, files, node)
    assert list(prices.frame["rt_lmp"]) == [price] * 24
    assert "could not be checked" not in said(prices)


@pytest.mark.parametrize(
    ("files", "node", "cause"),
    [
        ({"zones.xlsx": ZONES}, "DESERT", "no node 'DESERT'.*Coast, HILLS, Hub"),
        ({"zones.xlsx": ZONES}, None, "choose a node.*Hub, Coast, HILLS"),
        ({"zones.xlsx": ZONES}, "Notes", "sheet Notes is no table of prices"),
        ({"a.xlsx": {"Data": ZONES["Hub"], "Coast": flat(2), "Hills": flat(3)}}, "DESERT", "no node"),
        ({"a.xlsx": {"COAST": flat(1)}}, "HILLS", "named for COAST"),
        ({"nyiso_COAST.csv": flat(1)}, "HILLS", "named for COAST"),
        ({"a.csv": flat(1).assign(location="COAST")}, "HILLS", "one of COAST"),
        ({"HILLS.csv": flat(1).assign(node="COAST")}, "HILLS", "one of COAST"),
        ({"HILLS.csv": "", "COAST.csv": flat(1)}, "HILLS", "HILLS.csv is empty"),
    ],
)
def test_no_node_gets_the_prices_of_another(tmp_path, files, node, cause):
    with pytest.raises(InputError, match=cause):
        read_files(tmp_path, files, node)


@pytest.mark.parametrize(
    ("name", "node"),
    [
        ("prices", "HILLS"),
        ("ACME_prices", "HILLS"),
        ("ACME", "HILLS"),
        ("nyiso_clean", "HILLS"),
        ("HILLS", 41),
    ],
)
def test_a_node_that_cannot_be_checked_gets_a_warning(tmp_path, name, node):
    prices = read_files(tmp_path, {f"{name}.csv": flat(5)}, node)
    assert prices.node == str(node) and f"prices.node={node} could not be checked" in said(prices)


def test_sheets_of_periods_are_joined(tmp_path):
    prices = read_files(tmp_path, {"a.xlsx": {"Week 1": flat(4), "Week 2": flat(6, NEXT_DAY)}})
    assert list(prices.frame["rt_lmp"]) == [4] * 24 + [6] * 24


def smd(day, first_price):
    prices = first_price + np.arange(24.0)
    columns = {"Date": day, "Hr_End": [f"{hour:02}" for hour in range(1, 25)], "DA_Demand": 800}
    return pd.DataFrame(columns | {"DA_LMP": prices, "RT_LMP": prices + 0.5})


@pytest.mark.parametrize(
    ("day", "first_hours", "note"),
    [
        ("2022-07-12", [50, 51, 52, 53], "Node VT"),
        ("2022-03-13", [50, 52, 53, 54], "makes up hour 02"),
        ("2022-11-06", [50, 51, 51, 52], "gives only their mean"),
    ],
)
def test_the_smd_workbook_has_24_rows_on_every_day(tmp_path, day, first_hours, note):
    prices = read_files(tmp_path, {"smd.xlsx": {"ISO NE CA": smd(day, 10), "VT": smd(day, 50)}}, "VT")
    assert list(prices.frame.index) == list(day_of(day)[0])
    assert list(prices.frame["da_lmp"][:4]) == first_hours and note in said(prices)


@pytest.mark.parametrize(
    "name",
    [
        "jones_dam/a",
        "Hoover Dam/a",
        "dam/a",
        "da_silva/a",
        "jones_dam",
        "jones_dam_2023",
        "foz_da_tua",
        "real_time_study/coast_dam",
    ],
)
def test_the_name_of_a_place_is_no_market(tmp_path, name):
    with pytest.raises(InputError, match="nothing tells whether these are day-ahead or real-time"):
        read_files(tmp_path, {f"{name}.csv": nyiso(DAY, RISING)})


@pytest.mark.parametrize(
    ("name", "title", "market"),
    [
        ("jones_dam/20230620rtlbmp_zone", "", "rt_lmp"),
        ("jones_dam_rt", "", "rt_lmp"),
        ("jones_dam_real_time/a", "", "rt_lmp"),
        ("real_time/20230620damlbmp_zone", "", "da_lmp"),
        ("DAM/a", "", "da_lmp"),
        ("rt", "Jones Dam\n", "rt_lmp"),
        ("20230620rtlbmp_zone", "DA Jones\n", "rt_lmp"),
    ],
)
def test_the_clearest_name_tells_the_market(tmp_path, name, title, market):
    frame = read_files(tmp_path, {f"{name}.csv": title + nyiso(DAY, RISING).to_csv(index=False)}).frame
    assert list(frame.dropna(axis=1)) == [market]


@pytest.mark.parametrize(
    "names",
    [
        ("dam/a", "rtm/a"),
        ("coast_dam", "coast_rt"),
        ("x1_da/a", "x1_rt/a"),
        ("real_time_study/coast_dam", "real_time_study/coast_rt"),
        ("day_ahead/jones_dam", "real_time/jones_dam"),
    ],
)
def test_a_doubtful_name_counts_beside_its_twin(tmp_path, names):
    files = {f"{name}.csv": nyiso(DAY, price) for name, price in zip(names, (7.0, 9.0), strict=True)}
    assert read_files(tmp_path, files).frame.to_numpy().tolist() == [[7, 9]] * 24


@pytest.mark.parametrize("name", ["rt", "rt_20230405"])
@pytest.mark.parametrize("layout", [pjm, nyiso, isone])
def test_a_market_that_writes_the_month_first_is_read_so(tmp_path, layout, name):
    times = pd.DatetimeIndex([f"2023-{month}-04 09:00" for month in (5, 6, 7)], tz=DAY.tz)
    prices = read_files(tmp_path, {f"{name}.csv": layout(times, [1.0, 2.0, 3.0])})
    assert prices.frame["rt_lmp"].dropna().to_dict() == dict(zip(times, [1, 2, 3], strict=True))
    assert "dates were read as month/day" in said(prices)


def test_a_daily_report_that_a_spreadsheet_turned_round_is_known_by_its_name(tmp_path):
    times, prices = day_of("2023-06-02")
    table = nyiso(times, prices).assign(**{"Time Stamp": times.strftime("%d/%m/%Y %H:%M")})
    assert list(read_files(tmp_path, {"20230602rtlbmp_zone.csv": table}).frame.index) == list(times)


@pytest.mark.parametrize(
    ("column", "first"), [("HourEnding", 1), ("HOUR.ENDING", 1), ("HrEnd", 1), ("HourBeginning", 0)]
)
def test_an_hour_column_in_any_spelling(tmp_path, column, first):
    table = pd.DataFrame({"Date": "2023-06-20", column: np.arange(24) + first, "DALMP": np.arange(24)})
    frame = read_files(tmp_path, {"a.csv": table}).frame
    assert list(frame.index.hour) == list(frame["da_lmp"]) == list(range(24))


def test_hours_written_with_exponents(tmp_path):
    text = "date,he,da_lmp\n2023-06-20,9E+00,5\n2023-06-20,1E+01,6\n"
    assert list(read_files(tmp_path, {"a.csv": text}).frame.index.hour) == [8, 9]


def test_hours_ending_beside_the_times_show_that_they_are_ends(tmp_path):
    table = clock_only(DAY + pd.Timedelta(hours=1), RISING).assign(HourEnding=range(1, 25))
    assert list(read_files(tmp_path, {"a.csv": table}).frame.index) == list(DAY.tz_localize(None))


@pytest.mark.parametrize(("column", "second_day"), [("Slot", 20), ("Hour Ending (EPT)", 21), ("OPR_HR", 21)])
def test_an_hour_column_of_unknown_name_is_not_ignored(tmp_path, column, second_day):
    text = f"date,{column},da_lmp\n2023-06-20,17,5\n2023-06-{second_day},18,5\n"
    with pytest.raises(InputError, match="rename it hour_ending") as error:
        read_files(tmp_path, {"a.csv": text})
    assert column in str(error.value)


FAILED_DOWNLOADS = {
    "b.csv": "",
    "c.csv": "\ufeff\r\n",
    "d.csv": "time,rt_lmp\n",
    "e.csv": "<html>Too many requests</html>",
    "f.zip": b"PK\x03\x04",
    "g.xlsx": b"",
}


@pytest.mark.parametrize("name", FAILED_DOWNLOADS)
def test_a_failed_download_is_named_and_refused_only_alone(tmp_path, name):
    with pytest.raises(InputError, match=name):
        read_files(tmp_path, {name: FAILED_DOWNLOADS[name]})
    prices = read_files(tmp_path, {"a.csv": flat(8)})
    assert list(prices.frame["rt_lmp"]) == [8] * 24 and f"Skipped: {tmp_path / name}" in said(prices)


def test_a_bad_cell_refuses_its_folder(tmp_path):
    with pytest.raises(InputError, match=r"b\.csv, row 2, column rt_lmp"):
        read_files(tmp_path, {"a.csv": flat(8), "b.csv": "time,rt_lmp\n2023-06-21 00:00,high\n"})


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        (flat(3).to_csv(index=False), "Total,72\nAverage,3\n"),
        (flat(3).to_csv(index=False), ",72\n"),
        (nyiso(DAY, 3.0).to_csv(index=False), ",Grand total,,72\n"),
        (miso(3), "\nTotal,," + ",1" * 24),
    ],
    ids=["labelled", "unlabelled", "nyiso", "miso"],
)
def test_a_totals_row_is_no_price(tmp_path, text, ending):
    clean, prices = (read_files(tmp_path, {"rt.csv": text + end}) for end in ("", ending))
    pd.testing.assert_frame_equal(prices.frame, clean.frame)
    assert "left out as totals" in said(prices)


@pytest.mark.parametrize(("zone", "is_warned"), [("UTC", True), ("America/Denver", False)])
def test_prices_in_utc_alone_get_a_warning(tmp_path, zone, is_warned):
    prices = read_files(tmp_path, {"a.csv": plain(DAY.tz_convert(zone), RISING)})
    assert list(prices.frame.index) == list(DAY)
    assert ("Warning: the times are in UTC" in said(prices)) == is_warned


def test_a_file_in_utc_takes_the_clock_of_the_others(tmp_path):
    prices = read_files(tmp_path, {"a.csv": plain(DAY.tz_convert("UTC"), 1.0), "b.csv": plain(NEXT_DAY, 2.0)})
    assert list(prices.frame.index.hour) == 2 * list(range(24)) and "Warning" not in said(prices)


def test_a_column_of_time_zones_is_obeyed(tmp_path):
    times, prices = day_of("2023-11-05", zone="America/Chicago")
    table = clock_only(times, prices).assign(TimeZone=times.strftime("%Z"))
    assert list(read_files(tmp_path, {"a.csv": table}).frame.index) == list(times)

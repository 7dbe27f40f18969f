"""The price reader on small synthetic files in each market's layout."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from places import ROOT
from price_tables import clock_only, day_of, gridstatus, isone, miso, nyiso, pjm, plain, read_files, said

from runner.errors import InputError
from runner.formats.prices import excerpt, read_prices, sources

DAYS = {"2024-07-15": 24, "2024-03-10": 23, "2024-11-03": 25}


@pytest.fixture
def read(tmp_path):
    """Write tables or text under these names, and read the folder."""

    def write_and_read(node=None, **files):
        return read_files(tmp_path, {f"{name}.csv": content for name, content in files.items()}, node)

    return write_and_read


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("layout", [plain, clock_only, nyiso, pjm, isone, gridstatus])
def test_every_layout_through_the_clock_changes(read, layout, day):
    times, prices = day_of(day)
    frame = read(real_time=layout(times, prices)).frame
    assert list(frame.index.tz_localize(None)) == list(times.tz_localize(None))
    assert list(frame["rt_lmp"]) == list(prices)
    assert len(frame) == DAYS[day] and frame.index.is_unique and frame["da_lmp"].isna().all()


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("layout", [plain, clock_only, nyiso, pjm, gridstatus])
def test_five_minute_prices_are_averaged(read, layout, day):
    times, prices = day_of(day, "5min")
    stamps = times + pd.Timedelta(minutes=5) if layout is nyiso else times
    frame = read(real_time=layout(stamps, prices)).frame
    np.testing.assert_allclose(frame["rt_lmp"], prices.reshape(-1, 12).mean(axis=1))


def test_uneven_intervals_are_weighted_by_duration(read):
    ends = pd.Timestamp("2024-07-15") + pd.to_timedelta([5, 6, *range(10, 61, 5)], unit="min")
    prices = [0, 600] + [0] * 11
    assert list(read(real_time=nyiso(ends, prices)).frame["rt_lmp"]) == [10]


def test_an_hour_needs_45_minutes_of_prices(read):
    times, _ = day_of("2024-07-15", "5min")
    prices = read(real_time=plain(times.delete([13, 14, 15, 25, 26, 27, 28]), 7.0))
    np.testing.assert_array_equal(prices.frame["rt_lmp"][:4], [7, 7, np.nan, 7])
    assert "1 hour(s) with under 45 minutes" in said(prices)


def test_final_prices_replace_preliminary_ones(read):
    prices = read(a_rt_lmp_prelim=miso(100), b_rt_lmp_final=miso(10), c_rt_lmp_prelim=miso(100))
    assert list(prices.frame["rt_lmp"]) == list(range(10, 34))
    assert prices.frame.index[0] == pd.Timestamp("2024-07-15T00:00-05:00")  # standard time in July
    assert "24 hourly price(s) gave way to a final" in said(prices)


def test_superseded_pjm_rows_are_left_out(read):
    times, prices = day_of("2024-07-15")
    rows = [
        pjm(times, prices + 1).assign(row_is_current=False),
        pjm(times, prices).assign(row_is_current=True),
    ]
    assert list(read(feed=pd.concat(rows)).frame["rt_lmp"]) == list(prices)


@pytest.mark.parametrize(("column", "first"), [("HE", 1), ("hour_beginning", 0), ("hour", 1), ("hour", 0)])
def test_a_date_and_an_hour(read, column, first):
    table = pd.DataFrame({"date": "2024-07-15", column: np.arange(24) + first, "da_lmp": np.arange(24)})
    frame = read(prices=table).frame
    assert list(frame.index.hour) == list(frame["da_lmp"]) == list(range(24))


def test_hours_given_in_a_half_hour_zone_keep_their_instants(read):
    times, prices = day_of("2024-07-15")
    assert list(read(prices=plain(times.tz_convert("Asia/Kolkata"), prices)).frame.index) == list(times)


def test_spikes_are_kept_and_gaps_reported(read):
    prices = read(
        p="time,da_lmp,rt_lmp\n2024-07-15 00:00,1,-900\n2024-07-15 03:00,2,9000\n2024-07-15 04:00,3,\n"
    )
    np.testing.assert_array_equal(prices.frame["rt_lmp"], [-900, np.nan, np.nan, 9000, np.nan])
    assert "3 hour(s) in 2 gap(s) are left empty (longest: 2 h from 2024-07-15 01:00" in said(prices)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_other_formats(tmp_path, suffix):
    table, path = clock_only(*day_of("2024-07-15")).set_index("time"), tmp_path / f"prices.{suffix}"
    table.to_excel(path) if suffix == "xlsx" else table.to_parquet(path)
    assert read_prices(path).frame["rt_lmp"].to_dict() == table["rt_lmp"].to_dict()


def test_a_zip_joins_markets_and_says_what_it_skipped(tmp_path):
    times, prices = day_of("2024-07-15")
    with zipfile.ZipFile(tmp_path / "july.zip", "w") as archive:
        archive.writestr("20240715damlbmp_zone.csv", nyiso(times, prices).to_csv(index=False))
        archive.writestr("20240715rtlbmp_zone.csv", nyiso(times, 2 * prices).to_csv(index=False))
        archive.writestr("__MACOSX/._20240715rtlbmp_zone.csv", bytes(10))
        archive.writestr("load.csv", "hour,load_mw\n1,2\n")
    found = read_prices(tmp_path / "july.zip")
    np.testing.assert_array_equal(found.frame, np.c_[prices, 2 * prices])
    assert "load.csv is not a price table" in said(found)


def two_nodes(second="BETA"):
    times, prices = day_of("2024-07-15")
    return pd.concat([nyiso(times, prices), nyiso(times, 50.0, second, 2)]).sort_index(kind="stable")


@pytest.mark.parametrize("node", ["B\u00c9TA 1", " be\u0301ta  1", 2])
def test_a_node_is_found_by_any_spelling_of_its_name_or_by_its_id(read, node):
    prices = read(node, real_time=two_nodes("B\u00c9TA 1"))
    assert prices.node == "B\u00c9TA 1" and (prices.frame["rt_lmp"] == 50).all()


def test_rows_of_a_lookalike_node_are_reported(read):
    assert "Rows of 'ALPHA.' were left out" in said(read("ALPHA", real_time=two_nodes("ALPHA.")))


def test_files_without_a_node_column_are_chosen_by_name(read):
    times, _ = day_of("2024-07-15")
    prices = read("west", iso_WEST=plain(times, 1.0), iso_NORTHWEST=plain(times, 2.0))
    assert (prices.frame["rt_lmp"] == 1).all() and "iso_NORTHWEST" in said(prices)


def test_large_reports_give_the_same_prices_and_row_numbers(read):
    times, prices = day_of("2024-11-03")
    nodes = [nyiso(times, prices + node, f"NODE {node}", 1000 + node) for node in range(200)]
    table = pd.concat(nodes).sort_index(kind="stable").reset_index(drop=True).astype(object)
    assert len(table.to_csv(index=False)) > excerpt.MIN_BYTES
    assert list(read(1017, real_time=table).frame["rt_lmp"]) == list(prices + 17)
    with pytest.raises(InputError, match="near match: NODE 170"):
        read("NODE 1700")
    table.iloc[4017, -1] = "?"
    with pytest.raises(InputError, match="row 4019"):
        read(1017, real_time=table)


TIMES, PRICES = day_of("2024-11-03")
REFUSED = {
    "choose a node with prices.node. There are ALPHA, BETA": {"real_time": two_nodes()},
    "several nodes have this name.*ids 1, 2": {"real_time": two_nodes("ALPHA")},
    "nothing tells whether these are day-ahead or real-time": {"download": nyiso(TIMES, PRICES)},
    "two real-time prices.* 1 in .*a.csv, row 2 and 2 in": {"a": plain(TIMES, 1.0), "b": plain(TIMES, 2.0)},
    "b.csv has no UTC offsets": {"a": plain(TIMES, 1.0), "b": clock_only(TIMES, 1.0)},
    "came twice that day": {"real_time": nyiso(TIMES, PRICES)[::-1]},
    "clocks skipped": {"real_time": nyiso(pd.DatetimeIndex(["2024-03-10 02:00"]), 1.0)},
    "Is 'rt_lpm' meant": {"a": "time,da_lmp,rt_lpm\n2024-07-15 00:00,1,2\n"},
    "start or its end": {"a": "date,hour,da_lmp\n2024-07-15,1,2\n"},
    "runs past the end of its hour": {"a": "time,rt_lmp\n2024-07-15 00:30,1\n2024-07-15 01:30,1\n"},
    "beyond 1,000,000": {"a": "time,da_lmp\n2024-07-15 00:00,46900000\n"},
    "limit of 50 years": {"a": "time,da_lmp\n2024-07-15 00:00,1\n2124-07-15 01:00,1\n"},
    "'LPM' is none of LMP": {"a": miso(10, "LPM")},
    "not a price table in a known layout": {"a": "when,price\n2024-07-15,1\n"},
    "holds no prices": {"a": "time,da_lmp,rt_lmp\n"},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(**REFUSED[cause])


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILES", 1), ("MAX_TOTAL_BYTES", 3)])
def test_limits_apply_before_any_file_is_parsed(read, monkeypatch, limit, value):
    monkeypatch.setattr(sources, limit, value)
    with pytest.raises(InputError, match="more than the limit"):
        read(a="\0a", b="\0b")


def test_the_example_in_the_manual(read):
    page = (ROOT / "docs" / "price-files.md").read_text(encoding="utf-8")
    frame = read(prices=page.split("```csv\n")[1].split("```")[0]).frame
    np.testing.assert_array_equal(frame, [[30, 21.5], [28, -4.25], [27.5, np.nan]])


FIVE_MINUTES, RISING = day_of("2024-07-15", "5min")
US_STAMPS = FIVE_MINUTES.strftime("%m/%d/%Y %H:%M")
HOURLY_MEANS = RISING.reshape(24, 12).mean(axis=1)
HOURS = FIVE_MINUTES[::12]
OTHER_REPORTS = {
    "5MIN_LMP": pd.DataFrame({"MKTHOUR_EST": US_STAMPS, "PNODENAME": "ALPHA", "LMP": RISING}).to_csv(
        index=False
    )
    + "A closing notice\n",
    "lmp_5min_20240715": pd.DataFrame(
        {"Local Time": FIVE_MINUTES.time, "Location ID": 7, "Energy Component": 0, "LMP": RISING}
    ),
    "lmp_rt_prelim_20240715": isone(HOURS, HOURLY_MEANS).rename(columns={"Location Name": "Location"}),
    "custom_report": pd.DataFrame(
        {"Eastern Date Hour": US_STAMPS[::12], "Gen Name": "ALPHA", "TWI Gen LBMP": HOURLY_MEANS}
    ),
}


@pytest.mark.parametrize("name", OTHER_REPORTS)
def test_less_common_reports(read, name):
    frame = read(**{name: OTHER_REPORTS[name]}).frame
    assert list(frame.index.hour) == list(range(24)) and frame.index[0].day == 15
    np.testing.assert_allclose(frame["rt_lmp"], HOURLY_MEANS)


def test_an_empty_column_of_times_is_named(tmp_path):
    (tmp_path / "prices.csv").write_text(",da_lmp,rt_lmp\n,1,2\n,3,4\n")
    with pytest.raises(InputError, match=r"prices\.csv: the first column, of times, is empty"):
        read_prices(str(tmp_path / "prices.csv"), None)

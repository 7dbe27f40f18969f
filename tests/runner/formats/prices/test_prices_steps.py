"""Prices at a step under an hour."""

import numpy as np
import pandas as pd
import pytest
from price_tables import day_of, gridstatus, nyiso, plain, read_files, said

from runner.errors import InputError

DAY = "2023-11-05"  # of 25 hours


def test_hourly_prices_are_held_and_finer_ones_averaged(tmp_path):
    hours, day_ahead = day_of(DAY)
    times, real_time = day_of(DAY, "5min")
    files = {"a.csv": pd.DataFrame({"time": hours, "da_lmp": day_ahead}), "b.csv": plain(times, real_time)}
    prices = read_files(tmp_path, files)
    assert (prices.step_minutes, prices.currency) == ({"da_lmp": 60, "rt_lmp": 5}, "$")
    frame, notes = prices.at_step(15)
    assert list(frame.index) == list(times[::3])
    np.testing.assert_array_equal(frame["da_lmp"], np.repeat(day_ahead, 4))
    np.testing.assert_allclose(frame["rt_lmp"], real_time[1::3])
    assert "held" in notes[0]
    assert "averages" in notes[1]
    np.testing.assert_array_equal(prices.at_step(5)[0]["rt_lmp"], real_time)
    pd.testing.assert_frame_equal(prices.at_step(60)[0], prices.frame)


def test_short_intervals_beat_an_hourly_price_only_under_an_hour(tmp_path):
    hours, hourly = day_of(DAY)
    times, short = day_of(DAY, "5min")
    short[3] = np.nan
    prices = read_files(tmp_path, {"a.csv": plain(hours, hourly), "b.csv": plain(times[:12], short[:12])})
    np.testing.assert_array_equal(prices.frame["rt_lmp"], hourly)
    np.testing.assert_array_equal(prices.at_step(5)[0]["rt_lmp"], [*short[:12], *np.repeat(hourly[1:], 12)])


def test_uneven_intervals_count_by_their_duration(tmp_path):
    ends = pd.Timestamp("2023-07-01") + pd.to_timedelta([5, 6, 10, 15, 20, 25], unit="min")
    prices = read_files(tmp_path, {"a.csv": nyiso(ends, [1, 10, 20, 3, 4, 5])})
    np.testing.assert_array_equal(prices.at_step(5)[0]["rt_lmp"], [1, 18, 3, 4, 5, *[np.nan] * 7])


def test_gridstatus_rows_off_the_cycle_begin_where_the_last_one_ends(tmp_path):
    midnight = pd.Timestamp("2023-07-01", tz="America/New_York")
    ends = midnight + pd.to_timedelta([0, 5, 6, 10], unit="min")
    prices = read_files(tmp_path, {"a.csv": gridstatus(ends - pd.Timedelta(minutes=5), [7, 1, 10, 20])})
    assert list(prices.at_step(5)[0]["rt_lmp"].dropna()) == [7, 1, 18]


def test_ercots_dispatches_of_one_interval_count_by_their_duration(tmp_path):
    times, _ = day_of("2023-07-01", "5min")
    table = gridstatus(times[:3], [1, 10, 3]).iloc[[0, 1, 1, 2]].assign(LMP=[1, 10, 20, 3])
    table["SCED Timestamp"] = times[0] + pd.to_timedelta([12, 310, 360, 615], unit="s")
    assert list(read_files(tmp_path, {"a.csv": table}).at_step(5)[0]["rt_lmp"].dropna()) == [1, 18, 3]


@pytest.mark.parametrize(
    ("day", "dispatched", "advisory"),
    [("2023-07-01", 1, 10), ("2023-07-01", 100, 1), ("2023-07-01", 102, 9), (DAY, 19, 8), (DAY, 298, 1)],
)
def test_nyisos_advisory_prices_are_no_real_time_prices(tmp_path, day, dispatched, advisory):
    times, real_time = day_of(day, "5min")
    ends = times + pd.Timedelta(minutes=5)
    later = ends[dispatched:][ends[dispatched:].minute % 15 == 0][:advisory]
    today = nyiso(ends[:dispatched].append(later), [*real_time[:dispatched], *[999] * advisory])
    prices = read_files(tmp_path, {"today.csv": today})
    found = prices.at_step(5)[0]["rt_lmp"].dropna()
    assert list(found.index) == list(times[:dispatched]) and list(found) == list(real_time[:dispatched])
    assert prices.step_minutes["rt_lmp"] == 5 and f"its last {advisory} price(s)" in said(prices)
    # A later download of that day does not contradict it.
    both = read_files(tmp_path, {"whole.csv": nyiso(ends, real_time)})
    np.testing.assert_array_equal(both.at_step(5)[0]["rt_lmp"], real_time)


def test_nyisos_file_of_tomorrow_holds_only_advisory_prices(tmp_path):
    ends = pd.date_range("2023-07-01 22:05", "2023-07-02 01:00", freq="5min")
    today, tomorrow = ends[:7].append(ends[8:24:3]), ends[26::3]
    prices = read_files(tmp_path, {"today.csv": nyiso(today, 1.0), "tomorrow.csv": nyiso(tomorrow, 2.0)})
    assert f"{prices.at_step(5)[0]['rt_lmp'].last_valid_index():%d %H:%M}" == "01 22:30"


@pytest.mark.parametrize("minutes", [[5, 15, 30, 45, 50], [5, 10, 25], [75], [75, 90, 105]])
def test_missing_rows_are_not_taken_for_advisory_prices(tmp_path, minutes):
    ends = pd.Timestamp("2023-07-01") + pd.to_timedelta(minutes, unit="min")
    prices = read_files(tmp_path, {"a.csv": nyiso(ends, minutes)})
    assert list(prices.at_step(5)[0]["rt_lmp"].dropna().unique()) == minutes


def test_a_step_must_divide_the_hour(tmp_path):
    with pytest.raises(InputError, match="divisor of 60"):
        read_files(tmp_path, {"a.csv": plain(*day_of(DAY))}).at_step(7)

"""Forecasts reissued through a simulated day."""

from datetime import date

import numpy as np
import pytest
from synthetic_prices import market

from forecasting import Forecast, PaperForecaster, SpreadForecaster
from runner.errors import InputError
from runner.simulation.forecasts import days_from_prices, issue_forecasts
from runner.simulation.records import DayPrices

DAY = date(2023, 1, 10)


def days(prices):
    return [DayPrices(one[:, :1], one[:, 1:]) for one in prices.to_numpy().reshape(-1, 24, 2)]


@pytest.mark.parametrize("forecaster", [PaperForecaster(), SpreadForecaster()], ids=["paper", "spread"])
def test_an_issue_knows_the_hours_before_it_and_no_others(forecaster):
    prices = market(days=9)
    before = issue_forecasts(days(prices), DAY, forecaster, 5, 0)
    prices.loc["2023-01-10 10:00":, "rt_lmp"] += 30
    after = issue_forecasts(days(prices), DAY, forecaster, 5, 0)
    np.testing.assert_array_equal(before.scenarios[:11], after.scenarios[:11])
    np.testing.assert_array_equal(before.point[:11], after.point[:11])
    assert after.point[11, 11, 0] > before.point[11, 11, 0] + 3
    assert (np.isnan(after.point[..., 0]) == np.tri(24, k=-1, dtype=bool)).all()


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "returned a NoneType"),
        (Forecast(np.zeros(24), np.zeros((5, 24, 1))), r"point of shape \(24,\)"),
        (Forecast(np.zeros((24, 1)), np.full((5, 24, 1), np.nan)), "NaN or infinity in scenarios"),
    ],
)
def test_a_malformed_forecast_is_refused(result, cause):
    class Own:
        min_history_days = 0

        def fit(self, history):
            return self

        def forecast(self, history, scenarios, seed):
            return result

    with pytest.raises(InputError, match=cause):
        issue_forecasts(days(market(days=2)), DAY, Own(), 5, 0)


def test_too_short_a_history_is_bad_input():
    with pytest.raises(InputError, match=r"history\.days=3"):
        issue_forecasts(days(market(days=3)), DAY, SpreadForecaster(), 5, 0)
    prices = market(days=9)
    prices.iloc[10:-24, 1] = np.nan
    with pytest.raises(InputError, match="10 such hours"):
        issue_forecasts(days(prices), DAY, SpreadForecaster(), 5, 0)


def test_price_files_stand_in_for_the_history():
    prices = market(days=12, start="2023-11-01", tz="America/New_York")
    history = days_from_prices(prices, date(2023, 11, 7), 4, plants=2)
    assert len(history) == 4
    assert history[0].day_ahead[:, 1] == pytest.approx(prices.loc["2023-11-03", "da_lmp"].to_numpy())
    repeated = prices.loc["2023-11-05", "rt_lmp"].iloc[1:3]
    assert history[2].real_time[1, 0] == pytest.approx(repeated.mean())
    with pytest.raises(InputError, match="first usable day is 2023-11-05"):
        days_from_prices(prices, date(2023, 11, 4), 4, plants=2)

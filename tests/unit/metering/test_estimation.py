from datetime import date
from decimal import Decimal as D
from itertools import pairwise

from citygate_metering.domain.estimation import PastPeriod, base_load_per_day, profile, typical_profile
from citygate_metering.domain.weather import Climate
from citygate_schemas.periods import add_months, each_day
from tests.benchmarks.backtest import backtest

COLD = {1: 40, 2: 35, 3: 25, 4: 15, 5: 5, 6: 0, 7: 0, 8: 0, 9: 5, 10: 15, 11: 25, 12: 35}
JANUARY = date(2025, 1, 1), date(2025, 2, 1)
DAYS_OF_2024 = {day: D(COLD[day.month]) for day in each_day(date(2024, 1, 1), JANUARY[0])}
# A made-up house that burns 1 a day, and 0.1 a degree day.
HISTORY = [
    PastPeriod(a, b, (b - a).days * (1 + D(COLD[a.month]) / 10))
    for a, b in pairwise(add_months(date(2024, 1, 1), n) for n in range(13))
]


def test_a_colder_month_than_last_years_is_estimated_by_its_own_degree_days():
    climate = Climate(DAYS_OF_2024 | dict.fromkeys(each_day(*JANUARY), D(50)))
    assert round(profile(HISTORY, climate, *JANUARY).over(*JANUARY), 3) == 31 * (1 + 5)
    assert base_load_per_day(HISTORY, climate) == 1


def test_without_weather_the_estimate_is_the_same_days_of_last_year():
    assert (
        round(profile(HISTORY, None, date(2025, 1, 5), date(2025, 1, 25)).over(date(2025, 1, 5), date(2025, 1, 25)))
        == 100
    )


def test_a_new_premises_is_estimated_from_its_one_month_or_else_from_what_is_typical():
    assert profile(HISTORY[-1:], None, *JANUARY).over(*JANUARY) == 31 * D("4.5")
    assert profile([], None, *JANUARY) is None
    typical = typical_profile(D(2), Climate(DAYS_OF_2024), "")
    assert round(typical.over(date(2024, 1, 1), JANUARY[0])) == 2 * 366
    assert typical.on(date(2025, 7, 15)) == D("0.5")


def test_real_months_are_estimated_better_than_by_the_same_month_last_year(samples):
    results = backtest(samples)
    for case in ("all, without weather", "usage-csv/eversource.csv, with weather"):
        months, ours, last_year = results[case]
        assert months >= 24
        assert ours < last_year

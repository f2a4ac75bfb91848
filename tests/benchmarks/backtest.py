"""Hides each real month of the sample households, and estimates it from those before.

Run it as `python -m tests.benchmarks.backtest`.
"""

import csv
from datetime import UTC, datetime
from decimal import Decimal
from statistics import median

from citygate_metering.domain.estimation import YEAR, PastPeriod, profile
from citygate_metering.domain.weather import Climate, degree_days
from citygate_metering.formats import read_usage
from citygate_metering.formats.summary import summarize
from citygate_metering.formats.usage_file import Hints, Source
from citygate_schemas.periods import ONE_DAY, each_day
from citygate_schemas.units import Unit
from tests.support.samples import NO_SAMPLES, SAMPLES

HOUSEHOLDS = (
    "usage-csv/eversource.csv",
    "usage-csv/eversource_alt.csv",
    "usage-csv/nationalgrid_billing.csv",
    "greenbutton/gas_nationalgrid_ma_billing.xml",
)


def periods_of(path):
    source = Source(path, path.name, Hints(UTC, unit=Unit.THERM))
    return [PastPeriod(p.start, p.end, p.quantity) for p in summarize(source, read_usage(source)).periods]


def climate_of(path):
    """Only one sample comes with its weather: each period's mean temperature, which stands for all its days."""
    days = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            end = datetime.strptime(row["Read Date"], "%m/%d/%Y").replace(tzinfo=UTC).date()
            span = each_day(end - int(row["Number of Days"]) * ONE_DAY, end)
            days |= dict.fromkeys(span, degree_days(Decimal(row["Average Temperature"])))
    return Climate(days)


def errors(periods, climate=None):
    """For each month with a year before it: the error of our estimate, and of last year's month at its daily rate."""
    for count, hidden in enumerate(periods):
        middle = hidden.start + (hidden.end - hidden.start) / 2 - YEAR
        if last_year := next((past for past in periods if past.start <= middle < past.end), None):
            ours = profile(periods[:count], climate, hidden.start, hidden.end).over(hidden.start, hidden.end)
            yield [100 * abs(guess / hidden.quantity - 1) for guess in (ours, last_year.per_day * hidden.days)]


def backtest(samples):
    """By case: the months hidden, our median error in percent, and that of the same month last year."""
    plain = {name: list(errors(periods_of(samples / name))) for name in HOUSEHOLDS}
    weathered = list(errors(periods_of(samples / HOUSEHOLDS[0]), climate_of(samples / HOUSEHOLDS[0])))
    cases = {
        **plain,
        "all, without weather": [pair for pairs in plain.values() for pair in pairs],
        f"{HOUSEHOLDS[0]}, with weather": weathered,
        "all, with weather where there is any": [*weathered, *(p for name in HOUSEHOLDS[1:] for p in plain[name])],
    }
    return {
        name: (len(pairs), *(round(median(side), 1) for side in zip(*pairs, strict=True)))
        for name, pairs in cases.items()
    }


if __name__ == "__main__":
    if not SAMPLES.is_dir():
        raise SystemExit(NO_SAMPLES)
    for case, (months, ours, last_year) in backtest(SAMPLES).items():
        print(f"{case:48} {months:3} months   ours {ours:5}%   same month last year {last_year:5}%")

from datetime import date

import holidays
import pytest

from citygate_payments.domain.calendars import is_banking_day
from citygate_schemas.periods import each_day
from citygate_schemas.rules.payments import US_STATES, Calendar
from citygate_tariff import utility_files
from citygate_tariff.folder import check_utility

ENSTAR = utility_files("enstar")


@pytest.mark.parametrize(
    ("right", "typed", "cause"),
    [
        ("country: US", "country: UX", "no holidays are known for 'UX'"),
        ("subdivision: AK", "subdivision: AL-", "US has no subdivision 'AL-'; it has AK, AL"),
    ],
)
def test_a_mistyped_calendar_is_refused_with_the_utilitys_folder(right, typed, cause):
    text = ENSTAR["payments.yaml"].replace(right, typed)
    (error,) = check_utility(ENSTAR | {"payments.yaml": text}).errors
    assert (error.file, text.splitlines()[error.line - 1].strip()) == ("payments.yaml", typed)
    assert cause in error.cause


def test_every_calendar_that_is_accepted_has_its_holidays():
    assert set(holidays.list_supported_countries()["US"]) >= US_STATES
    assert Calendar(source="test", country="CA", subdivision="ON").subdivision == "ON"


def test_banks_close_on_the_federal_reserves_holidays():
    """In 2027 Juneteenth and Christmas fall on a Saturday, and 4 July on a Sunday."""
    weekdays = (day for day in each_day(date(2027, 1, 1), date(2028, 1, 1)) if day.weekday() < 5)
    closed = " ".join(f"{day:%m-%d}" for day in weekdays if not is_banking_day(day))
    assert closed == "01-01 01-18 02-15 05-31 07-05 09-06 10-11 11-11 11-25"

import holidays
import pytest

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

from datetime import date
from decimal import Decimal as D

import pytest

from citygate_rating.domain.eligibility import UseHistory, review
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import PastUsage
from citygate_schemas.units import Unit
from tests.support.tariffs import book_of, terms_of

ON = date(2028, 1, 1)


def reviewed(schedule, *years, service_class="industrial", **values):
    """`years` are annual Dth, oldest first, ending with 2027."""
    terms = terms_of(schedule, **values)
    account = Account(
        account="A",
        customer="C",
        name="Made-up",
        premises="P",
        start=terms.start,
        terms=[terms],
        service_class=service_class,
    )
    first = ON.year - len(years)
    periods = [
        PastUsage(start=date(y, 1, 1), end=date(y + 1, 1, 1), quantity=dth) for y, dth in enumerate(years, first)
    ]
    return review(book_of(), UseHistory(account, terms, Unit.DTH, periods, []), ON)


@pytest.mark.parametrize(
    ("schedule", "years", "terms", "status", "instead"),
    [
        ("FS", [3650], {"peak_winter_day": 25}, "qualifies", None),  # exactly 40%
        ("FS", [3650], {"peak_winter_day": 27}, "grace", "GS"),
        ("FS", [3650, 3650], {"peak_winter_day": 27}, "does_not_qualify", "GS"),
        ("FS", [3650], {"peak_winter_day": 29}, "does_not_qualify", "GS"),
        ("FS", [4380, 4380, 2190], {"peak_winter_day": 25}, "qualifies", None),  # three years / 1,095
        ("FS", [2099], {"peak_winter_day": 6}, "does_not_qualify", "GS"),
        ("FS", [3650], {}, "unknown", None),
        ("IS", [7300], {"peak_winter_day": 133}, "qualifies", None),
        ("IS", [7300], {"peak_winter_day": 134}, "does_not_qualify", "GS"),
        ("IS", [6999], {"peak_winter_day": 40}, "does_not_qualify", "FS"),
        ("TBF", [800_000], {"peak_winter_day": 4000, "pipeline_miles": 2}, "qualifies", None),
        ("TBF", [799_999], {"peak_winter_day": 4000, "pipeline_miles": 2}, "does_not_qualify", "TSL"),
        ("TBF", [200_000], {"peak_winter_day": 1000, "bypass_approved": "yes"}, "qualifies", None),
        ("TBF", [800_000], {"peak_winter_day": 4400, "pipeline_miles": 0}, "does_not_qualify", "TSL"),
        ("TBF", [800_000], {"peak_winter_day": 4000}, "unknown", None),
        ("TSS", [1500], {}, "qualifies", None),
        ("TSS", [1499], {}, "does_not_qualify", "GS"),
        ("TSS", [25_001], {}, "does_not_qualify", "TSM"),
        ("TSM", [250_000], {}, "qualifies", None),
        ("TSM", [250_001], {}, "does_not_qualify", "TSL"),
        ("TSM", [30_000, 23_000], {}, "grace", "TSS"),
        ("TSM", [24_000, 23_000], {}, "does_not_qualify", "TSS"),
        ("TSM", [23_000, 25_001], {}, "qualifies", None),
        ("TSM", [30_000, 21_999], {}, "does_not_qualify", "TSS"),
        ("TSL", [260_000, 245_000], {}, "grace", "TSM"),
        ("TSL", [245_000, 245_000], {}, "does_not_qualify", "TSM"),
        ("TSL", [260_000, 239_999], {}, "does_not_qualify", "TSM"),
        ("TSL", [], {}, "unknown", None),
    ],
)
def test_the_review_follows_each_schedules_provisions(schedule, years, terms, status, instead):
    found = reviewed(schedule, *years, **terms)
    assert (found.status, found.instead) == (status, instead)
    assert bool(found.reasons) == (status != "qualifies")


def test_a_review_states_its_figures_and_its_clause():
    found = reviewed("FS", 3650, peak_winter_day=27)
    assert (found.annual_use, found.load_factor, found.source) == (3650, D("37.04"), "§2.03(1) and (3)")
    assert found.reasons == ["a load factor of 37.04% is under 40%; it may stay until 2029-01-01"]


def test_a_residence_cannot_take_interruptible_service_and_gs_asks_nothing():
    assert reviewed("IS", 7300, peak_winter_day=20, service_class="residential").instead == "FS"
    assert reviewed("GS", 1) is None

from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given, strategies as st

from citygate_schemas.errors import Refusal
from citygate_schemas.money import apportion, plain, round_half_up, round_up
from citygate_schemas.periods import add_months
from citygate_schemas.units import Unit, convert


@pytest.mark.parametrize(
    ("value", "text"), [("0.125", "0.13"), ("-0.125", "-0.13"), ("-0.004", "0.00"), ("2.674", "2.67")]
)
def test_half_a_cent_rounds_away_from_zero(value, text):
    assert str(round_half_up(D(value))) == text


def test_rounding_up_leaves_a_whole_amount_alone():
    assert [round_up(D(value), D(1)) for value in ("150.00", "150.001")] == [150, 151]


@given(st.lists(st.decimals(-1000, 1000, places=5), min_size=1, max_size=12))
def test_apportioned_parts_add_up_and_each_stays_within_a_cent(parts):
    total = round_half_up(sum(parts))
    shares = apportion(total, parts)
    assert sum(shares) == total
    assert all(abs(share - part) <= D("0.01") for share, part in zip(shares, parts, strict=True))


def test_plain_numbers_have_no_exponent():
    assert [str(plain(D(text))) for text in ("1E+2", "3.700000", "0E-8")] == ["100", "3.7", "0"]


def test_therms_and_ccf_are_never_equal():
    assert convert(D(100), Unit.CCF, Unit.THERM, D(1037)) == D("103.7")
    with pytest.raises(Refusal, match="heat content"):
        convert(D(100), Unit.CCF, Unit.THERM)


def test_a_month_after_january_31_is_the_end_of_february():
    assert add_months(date(2024, 1, 31), 1) == date(2024, 2, 29)

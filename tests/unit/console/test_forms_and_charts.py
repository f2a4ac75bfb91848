from decimal import Decimal

import pytest
from hypothesis import given, strategies as st

from citygate_console.web import wording
from citygate_console.web.charts import Axis, Chart, Series
from citygate_console.web.forms import Form
from citygate_schemas.errors import Refusal


@pytest.mark.parametrize(
    ("typed", "number"),
    [("20", "20"), (" $1,234.50 ", "1234.50"), ("-$5", "-5"), ("−5.25", "-5.25"), (".5", "0.5"), ("1,000", "1000")],
)
def test_an_amount_is_read_as_people_type_it(typed, number):
    assert Form({"amount": typed}).number("amount") == Decimal(number)


@pytest.mark.parametrize("typed", ["1,5", "12,34", "1.234,50", "0,500", "12 50", "1e3", "NaN", "twenty", "$", "9" * 41])
def test_an_amount_that_could_be_misread_is_refused_beside_its_field(typed):
    form = Form({"amount": typed})
    with pytest.raises(Refusal) as caught:
        form.number("amount")
    form.refusal = caught.value
    assert form.error("amount") == "write a number such as 1234.50"


def test_money_and_quantities_are_written_in_full():
    assert [wording.money(amount) for amount in ("1234.5", "-0.07", "-0.00")] == ["$1,234.50", "−$0.07", "$0.00"]
    assert [wording.number(value) for value in ("1200.000000", "0.000010", "1E+3")] == ["1,200", "0.00001", "1,000"]


@given(st.lists(st.decimals(-(10**9), 10**9, places=2), max_size=5))
def test_every_value_and_zero_lie_within_the_axis(values):
    axis = Axis.spanning(values, "$")
    assert all(0 <= axis.y(value) <= 100 for value in [*values, Decimal(0)])


def test_a_negative_bar_hangs_from_zero_and_a_missing_value_leaves_a_gap():
    balance = Series("Balance", ["300", None, "-100"])
    above, below = Chart("Balance", ["Jan", "Feb", "Mar"], [balance]).marks(balance)
    assert [(above.y, above.height), (below.y, below.height)] == [(0, 75), (75, 25)]
    assert below.tip == "Mar, Balance: −$100.00"

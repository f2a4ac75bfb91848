from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import pytest
from pydantic import AwareDatetime, Field, ValidationError, create_model

from citygate_schemas.errors import Invalid
from citygate_schemas.fields import Amount, Command, Day, Month, Name


@pytest.mark.parametrize(
    ("kind", "value", "cause"),
    [
        (Month, "2025-13", "must be a month, written as YYYY-MM"),
        (Annotated[str, Field(pattern="^a+$")], "b", "must be written in the usual form"),
        (Name, " ", "cannot be empty"),
        (Name, 5, "must be text"),
        (Amount, "1.005", "may have at most 2 decimal places"),
        (Amount, "$5", "must be a number, such as 1234.50"),
        (Decimal, "NaN", "must be a number, such as 1234.50"),
        (Day, "1/2/2025", "must be a date, written as YYYY-MM-DD"),
        (Day, "1800-01-01", "must be at least 1900-01-01"),
        (AwareDatetime, "2025-01-01T00:00", "needs its offset from UTC, as in 2025-01-31T06:00:00-07:00"),
        (Literal["cash", "check"], "gold", "must be 'cash' or 'check'"),
        (Literal["all"] | int, "x", "must be 'all', or must be a whole number"),
        (list[date], "x", "must be a list"),
        (Command, [], "must be keys and values"),
    ],
)
def test_a_fault_is_told_in_plain_words_beside_its_field(kind, value, cause):
    with pytest.raises(ValidationError) as caught:
        create_model("Body", field=(kind, ...))(field=value)
    refusal = Invalid.of(caught.value)
    assert (refusal.fields, refusal.problems) == ({"field": cause}, [f"field: {cause}"])

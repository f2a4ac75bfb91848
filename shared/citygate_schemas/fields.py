"""Bounded field types for what comes from outside, and the base of every request body."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

UtilityId = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]{0,39}$")]
Id = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Note = Annotated[str, StringConstraints(strip_whitespace=True, max_length=1000)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
Month = Annotated[str, StringConstraints(pattern=r"^(19|20|21)[0-9]{2}-(0[1-9]|1[0-2])$")]
Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2199, 12, 31))]
Amount = Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=2)]
PositiveAmount = Annotated[Decimal, Field(gt=0, lt=10**12, decimal_places=2)]
Quantity = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=6)]


class Command(BaseModel):
    """A request body. An unknown key is refused, so a misspelt one cannot be ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Record(BaseModel):
    """A value that is stored, sent or answered. An unknown key is ignored, so old readers accept new writers."""

    model_config = ConfigDict(frozen=True, defer_build=True, from_attributes=True)

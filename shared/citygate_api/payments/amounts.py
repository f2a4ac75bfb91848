"""Amounts of money, as requests give them."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field

from citygate_schemas.money import round_half_up

# Under a hundred million: the most that a bank entry can carry.
Dollars = Annotated[Decimal, Field(gt=0, lt=10**8, decimal_places=2), AfterValidator(round_half_up)]
SignedDollars = Annotated[Decimal, Field(gt=-(10**8), lt=10**8, decimal_places=2), AfterValidator(round_half_up)]

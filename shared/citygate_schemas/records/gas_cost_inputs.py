"""What an analyst records for gas-cost accounting: costs, contracts, forecasts, interest rates and allocators."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from citygate_schemas.fields import Amount, Command, Day, Id, Month, Name, Note, Quantity
from citygate_schemas.rules.gas_cost import Percent

MechanismId = Literal["gca", "pga", "gsra", "non_firm", "lpco"]
Word = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]
UnitCost = Annotated[Decimal, Field(ge=0, lt=10**6, decimal_places=8)]
MAX_ROWS = 10_000


def normalized(text: str) -> str:
    """A name in lower case with single spaces, so that it matches however it was typed."""
    return " ".join(text.casefold().split())


def invoice_key(supplier: str, invoice: str) -> str:
    return f"{normalized(supplier)}\t{normalized(invoice)}"


class CostEntry(Command):
    """One line of an invoice, a credit note, a storage ticket or a journal voucher."""

    mechanism: MechanismId | None = Field(default=None, description="Needed only where the kind leaves it open")
    month: Month = Field(description="The open month that it is booked in")
    kind: Id
    invoice: Name = Field(description="The number of the invoice or other document")
    supplier: Word = ""
    amount: Amount | None = Field(default=None, description="A refund or other credit is entered as a positive amount")
    volume: Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=6)] | None = None
    service_month: Month | None = Field(default=None, description="An earlier month makes it a prior-period adjustment")
    customer_class: Word = ""
    allocator: Word = Field(default="", description="Shares it among classes, in place of the usual allocator")
    contract: Word = ""
    security: Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=2)] | None = None
    paid_on: Day | None = Field(default=None, description="It bears interest from the next day")
    note: Note = ""

    @model_validator(mode="after")
    def _months_agree(self) -> Self:
        if self.service_month and self.service_month > self.month:
            raise ValueError(f"the service month {self.service_month} is after the month of booking, {self.month}")
        return self

    @property
    def invoice_key(self) -> str:
        return invoice_key(self.supplier, self.invoice)

    @property
    def title(self) -> str:
        return f"invoice {self.invoice}" + (f" of {self.supplier}" if self.supplier else "")

    @property
    def is_prior_period(self) -> bool:
        return self.service_month is not None and self.service_month < self.month


class Contract(Command):
    """A supply contract. The same name with a later start is a revision of it."""

    contract: Name
    supplier: Word = ""
    supply: Literal["base", "short_term"] = "base"
    start: Day
    end: Day = Field(description="The last day of supply")
    annual_volume: Annotated[Decimal, Field(gt=0, lt=10**12, decimal_places=6)]
    unit_cost: UnitCost
    filed_on: Day | None = Field(default=None, description="When a copy was filed with the commission")

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end < self.start:
            raise ValueError("the contract ends before it starts")
        return self


class ForecastLine(Command):
    """One estimate for the whole of a filing's period."""

    mechanism: MechanismId | None = Field(default=None, description="Needed only where a utility has several")
    period: Month = Field(description="The first month of the period")
    item: Id
    name: Word = Field(default="", description="The contract or other source")
    customer_class: Word = ""
    volume: Quantity | None = None
    unit_cost: UnitCost | None = None
    amount: Amount | None = None


class InterestRate(Command):
    series: Id
    first_month: Month
    last_month: Month
    percent: Percent = Field(description="A year: 7.55 for 7.55%")

    @model_validator(mode="after")
    def _covers_up_to_ten_years(self) -> Self:
        if self.last_month < self.first_month or int(self.last_month[:4]) - int(self.first_month[:4]) > 10:
            raise ValueError("last_month must not be before first_month, nor more than ten years after it")
        return self


class Allocator(Command):
    """A class's weight in an allocator. The weights of one month hold until those of a later one."""

    allocator: Name
    month: Month
    customer_class: Name
    weight: Quantity


class GasCostInputs(Command):
    allocators: list[Allocator] = Field(default=[], max_length=MAX_ROWS)
    interest_rates: list[InterestRate] = Field(default=[], max_length=MAX_ROWS)
    contracts: list[Contract] = Field(default=[], max_length=MAX_ROWS)
    forecasts: list[ForecastLine] = Field(default=[], max_length=MAX_ROWS)
    entries: list[CostEntry] = Field(default=[], max_length=MAX_ROWS)

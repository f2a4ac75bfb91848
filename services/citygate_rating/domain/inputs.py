"""All that a bill was priced from. With the rate book of its revision, it gives the same cents again."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pydantic import Field

from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Record
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import Money
from citygate_tariff import BillingInput, ContractYear, GasDay


class TimeBar(Record):
    """What limits a make-up bill: the days too old to bill for more, and what the period was billed before."""

    barred_days: int
    billed: dict[str, Decimal] = Field(description="By component code")
    written_off: Money = Field(description="By earlier bills for these days. It stays written off")
    note: str
    source: str


class BillInputs(Record):
    usage: UsageClosed
    book_revision: int
    priced_on: date = Field(description="The bill date for rates and taxes. A correction keeps its period's first")
    corrected_usage: Decimal | None = Field(default=None, description="Billed in place of what metering closed")
    gas_days: list[GasDay] = Field(default_factory=list)
    years: list[ContractYear] = Field(default_factory=list)
    credits: list[str] = Field(default_factory=list)
    time_bar: TimeBar | None = None

    @property
    def quantity(self) -> Decimal:
        return self.usage.quantity if self.corrected_usage is None else self.corrected_usage

    def period(self) -> BillingInput:
        usage = self.usage
        return BillingInput(
            usage.start,
            usage.end,
            self.quantity,
            usage.unit,
            usage.terms,
            self.priced_on,
            rates_on(usage),
            usage.jurisdiction,
            usage.service_class,
            usage.weather,
            usage.heat_content,
            self.gas_days,
            self.years,
            self.credits,
        )


class IssuedBill(NamedTuple):
    """A bill with its inputs. `number` counts the account's bills, so the same events give the same ids anywhere."""

    number: int
    inputs: BillInputs
    bill: RatedBill
    versions: tuple[str, ...] = ()

    def share_of(self, start: date, end: date) -> Decimal:
        """The part of this bill's days that fall in [start, end)."""
        days = (min(end, self.bill.end) - max(start, self.bill.start)).days
        return Decimal(max(days, 0)) / (self.bill.end - self.bill.start).days

    def overlaps(self, start: date, end: date) -> bool:
        return self.bill.start < end and start < self.bill.end


def rates_on(usage: UsageClosed) -> date | None:
    text = usage.terms[-1].values.get("rates_on")
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise Refusal(f"the term rates_on must be a date, as YYYY-MM-DD, not {text!r}") from None

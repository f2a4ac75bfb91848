"""Turns closed usage into a bill."""

from datetime import date

from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import BillLine, RatedBill
from citygate_tariff import BillingInput, RateBook, price


def rate(book: RateBook, usage: UsageClosed, number: int) -> RatedBill:
    """`number` counts the account's bills, so the same events give the same bill ids anywhere."""
    rates_on = usage.terms[-1].values.get("rates_on")
    priced = price(
        book,
        BillingInput(
            usage.start,
            usage.end,
            usage.quantity,
            usage.unit,
            usage.terms,
            usage.bill_date,
            date.fromisoformat(rates_on) if rates_on else None,
        ),
    )
    return RatedBill(
        bill_id=f"{usage.account}-{number:04d}",
        premises=usage.premises,
        schedule=usage.terms[-1].schedule,
        start=usage.start,
        end=usage.end,
        bill_date=usage.bill_date,
        usage=usage.quantity,
        unit=usage.unit,
        lines=[BillLine(label=line.label, amount=line.amount, components=line.components) for line in priced.lines],
        total=priced.total,
        meters=usage.meters,
        heat_content=usage.heat_content,
        weather=usage.weather,
        estimated=usage.estimated,
        final=usage.final,
        assumed=priced.assumed,
    )

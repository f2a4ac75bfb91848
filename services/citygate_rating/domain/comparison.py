"""Why a bill differs from the one before, in a customer's words."""

from dataclasses import replace
from decimal import Decimal

from citygate_rating.domain.inputs import IssuedBill
from citygate_schemas.money import Money, apportion, plain, round_half_up
from citygate_schemas.records.rating import BillComparison, ChangeCause, ComparedBill
from citygate_tariff import RateBook, price
from citygate_tariff.comparison import effects


def compared(issued: IssuedBill) -> ComparedBill:
    bill = issued.bill
    days = (bill.end - bill.start).days
    return ComparedBill(
        **vars(bill),
        days=days,
        usage_per_day=plain(round_half_up(bill.usage / days, Decimal("0.001"))),
        degree_days=bill.weather.degree_days if bill.weather else None,
    )


def compare(old_book: RateBook, old: IssuedBill, new_book: RateBook, new: IssuedBill) -> BillComparison:
    before, now = compared(old), compared(new)
    difference = now.total - before.total
    found = effects(old_book, old.inputs.period(), new_book, new.inputs.period())
    other = _one_off(new_book, new) - _one_off(old_book, old)
    exact = {**found._asdict(), "other": other}
    moving = {kind: amount for kind, amount in exact.items() if round_half_up(amount)}
    if difference and not moving:
        moving = {"other": difference}
    texts = {
        "days": f"This bill covers {now.days} days, and the last covered {before.days}.",
        "usage": f"You used {now.usage_per_day} {now.unit.label} a day, against {before.usage_per_day} before.",
        "rates": "Prices differ, through the season, new rates or taxes, or the terms of your service.",
        "weather": "Distribution charges are adjusted to normal weather.",
        "other": "Charges or credits that are not on every bill, and rounding.",
    }
    amounts = apportion(difference, list(moving.values()))
    causes = [
        ChangeCause.model_validate({"kind": kind, "amount": amount, "text": texts[kind]})
        for kind, amount in zip(moving, amounts, strict=True)
    ]
    return BillComparison(bill=now, previous=before, difference=difference, causes=causes)


def _one_off(book: RateBook, issued: IssuedBill) -> Money:
    period = issued.inputs.period()
    return issued.bill.total - price(book, replace(period, gas_days=(), years=(), credits=())).total

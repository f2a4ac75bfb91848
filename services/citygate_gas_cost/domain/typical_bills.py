"""What a filing does to a typical month's bill, priced by the engine that prices real ones."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.money import Money, round_half_up
from citygate_schemas.periods import add_months
from citygate_schemas.records.filings import BillEffect
from citygate_schemas.rules.gas_cost import MechanismRules, TypicalBill
from citygate_tariff import BillingInput, NoRate, RateBook, price


def bill_effects(
    book: RateBook, rules: MechanismRules, factors: Sequence[Factor], effective: date
) -> tuple[list[BillEffect], list[str]]:
    """The effects, and notes on whatever would keep the factors from a bill.

    Both sides use the base rates of the effective date. "Before" has the factors of the day before it.
    """
    codes = {factor.code for factor in factors}
    running = [
        factor.model_copy(update={"until": None}) if factor.code in codes and factor.until == effective else factor
        for factor in book.factors
        if factor.code not in codes or factor.effective < effective
    ]
    before_book = book.model_copy(update={"factors": running})
    after_book = book.model_copy(update={"factors": [*book.factors, *factors]})
    effects, notes = [], list(_obstacles(book, factors, effective))
    for typical in rules.typical_bills:
        try:
            after = _total(after_book, rules, typical, effective)
        except Refusal as refusal:
            notes.append(f"The typical bill {typical.label!r} cannot be priced: {refusal}.")
            continue
        try:
            before = _total(before_book, rules, typical, effective)
        except NoRate:
            before = None
        effects.append(
            BillEffect(
                label=typical.label,
                schedule=typical.schedule,
                usage=typical.usage,
                unit=rules.unit,
                before=before,
                after=after,
                change=None if before is None else after - before,
                percent=round_half_up((after - before) / before * 100, Decimal("0.01")) if before else None,
            )
        )
    return effects, notes


def _obstacles(book: RateBook, factors: Sequence[Factor], effective: date) -> Iterator[str]:
    printed = {getattr(charge, "code", None) for version in book.versions for charge in version.charges}
    for code in dict.fromkeys(factor.code for factor in factors):
        if code not in printed:
            yield f"No rate schedule has the component {code}, so its factor will reach no bill."
        if later := [f.effective for f in book.factors if f.code == code and not f.filing and f.effective > effective]:
            yield f"The utility's folder has a {code} factor of {min(later)}, which replaces this one from that day."


def _total(book: RateBook, rules: MechanismRules, typical: TypicalBill, on: date) -> Money:
    terms = [Terms(start=on, schedule=typical.schedule, values=typical.terms)]
    period = BillingInput(on, add_months(on, 1), typical.usage, rules.unit, terms, bill_date=on, rates_on=on)
    return price(book, period).total

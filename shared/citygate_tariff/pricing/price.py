"""Prices one period from its plan, and rounds each printed line once."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal, InvalidOperation
from operator import sub

from citygate_schemas.errors import Refusal
from citygate_schemas.money import CENT, ZERO, Money, apportion
from citygate_tariff.bill import BillingInput, PricedBill, PricedLine, Step
from citygate_tariff.pricing.daily import charge_by_day, split_at_firm_demand
from citygate_tariff.pricing.extras import Extras
from citygate_tariff.pricing.levies import levy_on
from citygate_tariff.pricing.plan import Plan
from citygate_tariff.pricing.segments import split
from citygate_tariff.pricing.sharing import plan_for
from citygate_tariff.pricing.weather import normalize
from citygate_tariff.pricing.yearly import charge_yearly
from citygate_tariff.rate_book import RateBook

MAX_USAGE = Decimal(10**12)
# Sharing by days leaves repeating decimals; this removes their last-digit noise before a half cent is judged.
NOISE = Decimal("1e-12")


def price(book: RateBook, period: BillingInput) -> PricedBill:
    """The itemized bill for a period. Bad input raises `Refusal`, and a date that no rate covers `NoRate`."""
    usage = period.usage
    if not isinstance(usage, Decimal | int):
        raise Refusal(f"usage must be a Decimal, not {usage!r}")
    try:
        if usage != usage or not 0 <= usage < MAX_USAGE:
            raise Refusal(f"usage must be a number, zero or more and under {MAX_USAGE:,}, not {usage}")
        return _price(book, plan_for(book, period), period)
    except InvalidOperation:
        raise Refusal("a figure is not a number, or the bill is too large to price exactly") from None


def _price(book: RateBook, plan: Plan, period: BillingInput) -> PricedBill:
    extras = None if plan.is_plain and not period.years and not period.credits else extras_of(book, plan, period)
    exact = plan.amounts(extras.volumes if extras else {"metered": period.usage})
    lines = []
    total = unrounded = ZERO
    for label, codes, slots, only_if_due in plan.lines:
        parts = exact[slots]
        whole = sum(parts, ZERO)
        if whole or not only_if_due:
            amount = to_cents(whole)
            shares = _shares(amount, codes, parts) if len(parts) > 1 else {codes[0]: amount}
            lines.append(PricedLine(label, amount, shares))
            total += amount
            unrounded += whole
    bill = PricedBill(lines, total, unrounded, plan.assumed.copy(), [], plan.versions)
    if extras:
        _add_steps(bill, extras.steps)
    if plan.levies:
        _add_levies(bill, plan, period.usage)
    if extras:
        _add_steps(bill, extras.credits)
        bill.notes = extras.notes
        bill.assumed = sorted({*bill.assumed, *extras.assumed})
        stated = (step.version for step in extras.steps)
        bill.versions = tuple(dict.fromkeys((*plan.versions, *stated)))
    bill.unrounded = bill.unrounded.quantize(NOISE).normalize() + 0
    return bill


def extras_of(book: RateBook, plan: Plan, period: BillingInput) -> Extras:
    extras = Extras({"metered": period.usage})
    if "normalized" in plan.measures:
        normalize(plan.weather, period, extras)
    if plan.has_daily_rules or period.years or period.credits:
        segments = split(book, period)
        split_at_firm_demand(segments, period, extras)
        charge_by_day(segments, period, extras)
        charge_yearly(book, segments, period, extras)
    return extras


def to_cents(exact: Decimal) -> Money:
    return exact.quantize(NOISE).quantize(CENT, ROUND_HALF_UP) or ZERO


def _shares(amount: Money, codes: Sequence[str], parts: list[Decimal]) -> dict[str, Money]:
    """`apportion`, with its two common cases inline: no odd cent, and one."""
    shares = [part.quantize(CENT, ROUND_HALF_UP) or ZERO for part in parts]
    if odd := amount - sum(shares, ZERO):
        if abs(odd) == CENT:
            lost = list(map(sub, parts, shares))
            shares[lost.index(max(lost) if odd > 0 else min(lost))] += odd
        else:
            shares = apportion(amount, parts)
    return dict(zip(codes, shares, strict=False))


def _add_steps(bill: PricedBill, steps: Iterable[Step]) -> None:
    exact: dict[tuple[str, str], Decimal] = {}
    for step in steps:
        exact[step.line, step.component] = exact.get((step.line, step.component), ZERO) + step.amount
    for (label, code), whole in exact.items():
        amount = to_cents(whole)
        bill.lines.append(PricedLine(label, amount, {code: amount}))
        bill.total += amount
        bill.unrounded += whole


def _add_levies(bill: PricedBill, plan: Plan, usage: Decimal) -> None:
    for levy, _, _, amount in levy_on(plan.levies, bill.total, usage, to_cents):
        bill.lines.append(PricedLine(levy.label, amount, {levy.code: amount}, levy.kind))
        bill.total += amount
    bill.unrounded += sum(levied.amount for levied in levy_on(plan.levies, bill.unrounded, usage, Decimal))

"""Prices one period from its plan, and rounds each printed line once."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO
from citygate_tariff.bill import BillingInput, PricedBill, PricedLine, Step
from citygate_tariff.pricing.daily import charge_by_day, split_at_firm_demand
from citygate_tariff.pricing.extras import Extras
from citygate_tariff.pricing.levies import levy_on
from citygate_tariff.pricing.plan import PricingPlan
from citygate_tariff.pricing.rounding import NOISE, quantize, shares_of, to_cents
from citygate_tariff.pricing.segments import split
from citygate_tariff.pricing.sharing import plan_for
from citygate_tariff.pricing.weather import normalize
from citygate_tariff.pricing.yearly import charge_yearly
from citygate_tariff.rate_book import RateBook

MAX_USAGE = Decimal(10**12)
_NO_EXPONENT = Decimal(0)


def price(book: RateBook, period: BillingInput) -> PricedBill:
    """The itemized bill for a period. Bad input raises `Refusal`, and a date that no rate covers `NoRate`."""
    usage, plan = _usage(period), plan_for(book, period)
    try:
        if plan.direct and not (period.years or period.credits) and (stretch := plan.direct.at(usage)):
            lines, total = stretch.itemize(usage)
            bill = PricedBill(lines, total, stretch.base + stretch.slope * usage, [*plan.assumed], [], plan.versions)
            if plan.levies:
                _add_levies(bill, plan, usage)
        else:
            bill = price_in_full(book, plan, period)
        bill.unrounded = quantize(bill.unrounded, NOISE).normalize() + _NO_EXPONENT
    except InvalidOperation:
        raise Refusal("a figure is not a number, or the bill is too large to price exactly") from None
    return bill


def _usage(period: BillingInput) -> Decimal:
    usage = period.usage
    if not isinstance(usage, Decimal):
        if not isinstance(usage, int):
            raise Refusal(f"usage must be a Decimal, not {usage!r}")
        usage = period.usage = Decimal(usage)
    if usage.is_nan() or not ZERO <= usage < MAX_USAGE:
        raise Refusal(f"usage must be zero or more, and under {MAX_USAGE:,}; it is {usage}")
    return usage


def price_in_full(book: RateBook, plan: PricingPlan, period: BillingInput) -> PricedBill:
    """Price a period by the general method, which handles every rule."""
    extras = extras_of(book, plan, period)
    exact = plan.amounts(extras.volumes)
    versions = tuple(dict.fromkeys((*plan.versions, *(step.version for step in extras.steps))))
    bill = PricedBill([], ZERO, ZERO, sorted({*plan.assumed, *extras.assumed}), extras.notes, versions)
    for label, codes, slots, only_if_due in plan.lines:
        whole = sum(exact[slots], ZERO)
        if not only_if_due or quantize(whole, NOISE):
            amount = to_cents(whole)
            bill.lines.append(PricedLine(label, amount, shares_of(amount, codes, exact[slots])))
            bill.total += amount
            bill.unrounded += whole
    _add_steps(bill, extras.steps)
    _add_levies(bill, plan, period.usage)
    _add_steps(bill, extras.credits)
    return bill


def extras_of(book: RateBook, plan: PricingPlan, period: BillingInput) -> Extras:
    extras = Extras({"metered": period.usage})
    if "normalized" in plan.measures:
        normalize(plan.weather, period, extras)
    if plan.has_daily_rules or period.years or period.credits:
        segments = split(book, period)
        split_at_firm_demand(segments, period, extras)
        charge_by_day(segments, period, extras)
        charge_yearly(book, segments, period, extras)
    return extras


def _add_steps(bill: PricedBill, steps: Iterable[Step]) -> None:
    exact: dict[tuple[str, str], Decimal] = {}
    for step in steps:
        exact[step.line, step.component] = exact.get((step.line, step.component), ZERO) + step.amount
    for (label, code), whole in exact.items():
        amount = to_cents(whole)
        bill.lines.append(PricedLine(label, amount, {code: amount}))
        bill.total += amount
        bill.unrounded += whole


def _add_levies(bill: PricedBill, plan: PricingPlan, usage: Decimal) -> None:
    for levy, _, _, amount in levy_on(plan.levies, bill.total, usage, to_cents):
        bill.lines.append(PricedLine(levy.label, amount, {levy.code: amount}, levy.kind))
        bill.total += amount
    bill.unrounded += sum(levied.amount for levied in levy_on(plan.levies, bill.unrounded, usage, Decimal))

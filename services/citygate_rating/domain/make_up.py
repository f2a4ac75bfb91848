"""Make-up bills (ENSTAR §705a(2)): service billed late, or billed for more, through the utility's own error."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from citygate_rating.domain.inputs import IssuedBill, TimeBar
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.money import ZERO, apportion, plain, round_half_up
from citygate_schemas.periods import add_months, each_day
from citygate_schemas.units import QUANTITY_STEP
from citygate_tariff import PricedLine
from citygate_tariff.bill import LineKind
from citygate_tariff.rate_book import MakeUpRule

WRITE_OFF_LABELS: dict[LineKind, str] = {"charge": "Not Billed: Make-up Limit", "tax": "Tax Not Billed: Make-up Limit"}
# §705a(2) excepts meter errors (§702b) and adjustments of estimates (§705b), whose limits are metering's.
EXCEPTED_CAUSES = ("meter_test", "true_up")


def time_bar(
    rule: MakeUpRule, usage: UsageClosed, earlier: Sequence[IssuedBill], bill_date: date, *, excepted: bool
) -> TimeBar | None:
    """The limit on a make-up bill, or None for a first bill that is on time. `earlier` includes cancelled bills."""
    cutoff = add_months(bill_date, -rule.limit_months)
    barred = 0 if excepted else max((min(cutoff, usage.end) - usage.start).days, 0)
    if not earlier and not barred and (bill_date - usage.end).days <= rule.late_after_days:
        return None
    billed: dict[str, Decimal] = defaultdict(Decimal)
    written_off = ZERO
    for issued, share in _last_billed(usage, earlier):
        for line in issued.bill.lines:
            written_off -= line.amount * share if line.label in WRITE_OFF_LABELS.values() else ZERO
            for code, amount in line.components.items():
                billed[code] += amount * share
    return TimeBar(
        barred_days=barred,
        billed={code: plain(round_half_up(amount, QUANTITY_STEP)) for code, amount in billed.items()},
        written_off=round_half_up(written_off),
        note=f"Service before {cutoff} is over {rule.limit_months} months old, and cannot be billed for more.",
        source=rule.source,
    )


def _last_billed(usage: UsageClosed, earlier: Sequence[IssuedBill]) -> Iterator[tuple[IssuedBill, Decimal]]:
    """The last bill that covered each day of the period, with the share of that bill which those days make up."""
    open_days = set(each_day(usage.start, usage.end))
    for issued in sorted(earlier, key=lambda issued: -issued.number):
        covered = list(each_day(issued.bill.start, issued.bill.end))
        if days := open_days.intersection(covered):
            open_days -= days
            yield issued, Decimal(len(days)) / len(covered)


def increase_over(bar: TimeBar, total: Decimal) -> Decimal:
    return round_half_up(total - sum(bar.billed.values(), ZERO))


def write_off(bar: TimeBar, lines: Sequence[PricedLine], days: int) -> list[PricedLine]:
    """The lines that take the barred days' share of the increase off the components that rose (§705a(2)(a))."""
    increase = increase_over(bar, sum((line.amount for line in lines), ZERO))
    again = min(increase, bar.written_off)
    amount = round_half_up(again + (increase - again) * bar.barred_days / days)
    if increase <= 0 or not amount:
        return []
    rises = {code: -billed for code, billed in bar.billed.items()}
    kinds: dict[str, LineKind] = {}
    for line in lines:
        for code, part in line.components.items():
            rises[code], kinds[code] = rises.get(code, ZERO) + part, line.kind
    shares = apportion(-amount, [-rise * amount / increase for rise in rises.values()])
    written = []
    for kind, label in WRITE_OFF_LABELS.items():
        parts = {c: share for c, share in zip(rises, shares, strict=True) if share and kinds.get(c, "charge") == kind}
        if parts:
            written.append(PricedLine(label, sum(parts.values(), ZERO), parts, kind))
    return written


def days_to_pay(start: date, bill_date: date, earlier: Sequence[IssuedBill]) -> int:
    """The time to pay: as long as the charge went unbilled, over all of the day's make-up bills (§705a(2)(b))."""
    same_day = (issued.bill.make_up_days or 0 for issued in earlier if issued.bill.bill_date == bill_date)
    return max((bill_date - start).days, *same_day, 1)

"""Meter tests, and the adjustment of bills for meter error (ENSTAR §702)."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple

from citygate_schemas.messages.accounts import ServiceClass
from citygate_schemas.money import Money
from citygate_schemas.periods import add_months
from citygate_schemas.rules.metering import MeterTests


class Correction(NamedTuple):
    """What a meter registered in [start, end) was `accuracy_percent` of the gas that passed.

    `left_standing`: by account, the end of the bills whose adjustment came to less than the minimum.
    """

    start: date
    end: date
    accuracy_percent: Decimal
    left_standing: Mapping[str, date]

    def applies(self, account: str, start: date, end: date) -> bool:
        return self.start < end and start < self.end and end > self.left_standing.get(account, date.min)


class Remedy(NamedTuple):
    outcome: Literal["refund", "back_bill"]
    start: date


def due_date(requested_on: date, rules: MeterTests) -> date:
    """The first day on which the customer may require the test (§702a)."""
    return requested_on + timedelta(days=rules.notice_days)


def deposit_is_returned(accuracy_percent: Decimal, tampering: bool, rules: MeterTests) -> bool:
    """Whether the meter is out by more than the tolerance, either way, and was not tampered with (§702a)."""
    return abs(accuracy_percent - 100) > rules.deposit_tolerance_percent and not tampering


def remedy(
    accuracy_percent: Decimal, service_class: ServiceClass, last_used: date, error_since: date | None, rules: MeterTests
) -> Remedy | None:
    """Whether bills are adjusted, and from when. Months count back from the test, or from an earlier removal."""
    if accuracy_percent > 100 + rules.fast_tolerance_percent:  # §702b(1)
        return Remedy("refund", error_since or add_months(last_used, -rules.refund_months))
    slow = rules.back_billing.get(service_class)
    if slow is None or accuracy_percent >= slow.under_percent:
        return None
    limit = add_months(last_used, -slow.months)
    if error_since and (slow.known_period or error_since > limit):  # §702b(3)
        return Remedy("back_bill", error_since)
    return Remedy("back_bill", limit)  # §702b(2)


def corrected(registered: Decimal, accuracy_percent: Decimal) -> Decimal:
    return registered * 100 / accuracy_percent


def is_worth_adjusting(amount: Money, rules: MeterTests) -> bool:
    """Whether an amount reaches the minimum for a refund or a back-bill (§702b(4))."""
    return abs(amount) >= rules.minimum_adjustment

"""Which month a bill is booked in, and whether as that month's revenue or as a prior-period adjustment."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from citygate_schemas.messages.rating import ChargesRated, RatedBill
from citygate_schemas.periods import month_of


class BillBooking(NamedTuple):
    """A bill, or with sign -1 its cancellation, and where it is booked."""

    account: str
    sign: int
    bill: RatedBill
    month: str
    prior_period: bool


def bookings(
    messages: Iterable[ChargesRated], first_open: str, booked: Mapping[str, tuple[str, bool]]
) -> Iterator[BillBooking]:
    """Book each bill in the month of its date; or if that is closed, in the first open month.

    `booked` has the month of each bill that is cancelled, and whether that bill was a prior-period adjustment.
    """
    for charges in messages:
        dated = month_of(charges.bill_date)
        month = max(dated, first_open)
        # What undoes an earlier month's bill, and whatever replaces that bill, is a prior-period adjustment.
        undoes = {bill.bill_id: booked.get(bill.bill_id) != (month, False) for bill in charges.cancels}
        for sign, bill in charges.signed_bills():
            if sign < 0:
                prior = undoes[bill.bill_id]
            else:
                prior = dated < month or any(undoes.values()) or _makes_up_for_earlier(charges, month)
            yield BillBooking(charges.account, sign, bill, month, prior)


def _makes_up_for_earlier(charges: ChargesRated, month: str) -> bool:
    """Whether it corrects an earlier month and cancels nothing, as the second half of a split period does."""
    return bool(charges.reason and not charges.cancels and charges.bill and month_of(charges.bill.end) < month)

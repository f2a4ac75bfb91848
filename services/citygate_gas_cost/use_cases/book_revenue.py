"""Books rated bills and their cancellations as revenue."""

from collections.abc import Sequence

from citygate_gas_cost.domain.months import shift
from citygate_gas_cost.domain.revenue import bookings
from citygate_gas_cost.store.ledger import save_bookings
from citygate_gas_cost.store.queries import ledger
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import ChargesRated


def book_revenue(tx: Tx, messages: Sequence[ChargesRated]) -> None:
    closed = ledger.last_closed_month(tx)
    cancelled = ledger.months_booked(tx, (bill.bill_id for charges in messages for bill in charges.cancels))
    save_bookings(tx, bookings(messages, shift(closed, 1) if closed else "", cancelled))

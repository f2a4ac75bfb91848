"""Takes bills, charges, notices, account changes and closed days from the topics."""

from typing import Any

from citygate_payments.messages import CloseContinues
from citygate_payments.use_cases import billing, day_close
from citygate_runtime.service import Handler
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested


def close_day(tx: Tx, _: list[DayClosed] | list[CloseContinues]) -> None:
    day_close.close_next_batch(tx)


HANDLERS: list[Handler[Any]] = [
    Handler(BillIssued, billing.post_bills, per_key=True),
    Handler(NoticeRequested, billing.keep_notices, per_key=True),
    Handler(OtherChargeRequested, billing.post_other_charges, per_key=True),
    Handler(AccountChanged, billing.follow_accounts),
    Handler(DayClosed, close_day),
    Handler(CloseContinues, close_day),
]

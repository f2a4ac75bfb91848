"""Accounts, reads and closed days in; usage out."""

from citygate_metering.messages import PeriodsDue, ReviewDue
from citygate_metering.use_cases.close_periods import close_cycle, start_cycle
from citygate_metering.use_cases.ingest_reads import ingest_messages
from citygate_metering.use_cases.review_periods import republish_history, review_premises
from citygate_metering.use_cases.schedule_accounts import schedule_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.metering import ReadsTaken


def follow_accounts(tx: Tx, messages: list[AccountChanged]) -> None:
    schedule_accounts(tx, [message.state for message in messages])


def store_reads(tx: Tx, messages: list[ReadsTaken]) -> None:
    ingest_messages(tx, messages)


def find_due_periods(tx: Tx, messages: list[DayClosed]) -> None:
    (closed,) = messages
    start_cycle(tx, closed.day)


def close_due_periods(tx: Tx, messages: list[PeriodsDue]) -> None:
    (work,) = messages
    close_cycle(tx, work.accounts, work.day)


def review(tx: Tx, messages: list[ReviewDue]) -> None:
    (work,) = messages
    if work.cause == "weather":
        republish_history(tx, work.premises)
    else:
        review_premises(tx, work.premises, cause=work.cause, reason=work.reason)

"""Describes `payments` to the runtime."""

from pathlib import Path

from citygate_payments import checks, handlers, store
from citygate_payments.api import (
    balances,
    bank_files,
    connections,
    encryption,
    ledger,
    methods,
    payments,
    plans,
    refunds,
    review,
    statements,
)
from citygate_payments.messages import CloseContinues
from citygate_payments.workers import mail, processor
from citygate_runtime.service import Handler, Service, Worker
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.payments import (
    NoticeRequested,
    OtherChargeRequested,
    PaymentSettled,
    StandingChanged,
    StatementIssued,
)
from citygate_schemas.tallies import Tally

_API = (ledger, balances, statements, payments, refunds, methods, plans, bank_files, connections, encryption, review)

service = Service(
    name="payments",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[module.router for module in _API],
    handlers=[
        Handler(BillIssued, handlers.post_bills, per_key=True),
        Handler(NoticeRequested, handlers.keep_notices, per_key=True),
        Handler(OtherChargeRequested, handlers.post_other_charges, per_key=True),
        Handler(AccountChanged, handlers.follow_accounts),
        Handler(DayClosed, handlers.close_day),
        Handler(CloseContinues, handlers.close_day),
    ],
    publishes=[StatementIssued, PaymentSettled, StandingChanged, CloseContinues],
    workers=[Worker("processor", processor.has_work, processor.work), Worker("mail", mail.has_work, mail.work)],
    upkeep=[processor.schedule_reconciliation],
    tallies={Tally.CHARGES: checks.charges_by_account, Tally.DEFERRED: checks.deferred_by_account},
    checks={
        "every ledger entry balances": checks.unbalanced_entries,
        "open items = the receivable": checks.books_that_differ_from_the_ledger,
        "each payment is posted once": checks.payments_that_differ_from_the_ledger,
    },
    keeps_accounts=True,
    keeps_rate_book=True,
)

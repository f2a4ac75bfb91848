"""Describes `payments` to the runtime."""

from pathlib import Path

from citygate_payments import checks, handlers
from citygate_payments.api import balances, bank_files, connections, ledger, methods, payments, plans, statements
from citygate_payments.messages import CloseContinues
from citygate_payments.store import tables
from citygate_payments.use_cases.connections import schedule_reconciliation
from citygate_payments.workers import mail, processor
from citygate_runtime.service import Service, Worker
from citygate_schemas.messages.payments import PaymentSettled, StandingChanged, StatementIssued
from citygate_schemas.tallies import Tally

_API = (ledger, balances, statements, payments, methods, plans, bank_files, connections)

service = Service(
    name="payments",
    metadata=tables.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[module.router for module in _API],
    handlers=handlers.HANDLERS,
    publishes=[StatementIssued, PaymentSettled, StandingChanged, CloseContinues],
    workers=[Worker("processor", processor.has_work, processor.work), Worker("mail", mail.has_work, mail.work)],
    upkeep=[schedule_reconciliation],
    tallies={Tally.CHARGES: checks.charges_by_account, Tally.DEFERRED: checks.deferred_by_account},
    checks={
        "every ledger entry balances": checks.unbalanced_entries,
        "open items = the receivable": checks.books_that_differ_from_the_ledger,
        "each payment is posted once": checks.payments_that_differ_from_the_ledger,
    },
    keeps_accounts=True,
    keeps_rate_book=True,
)

"""Fetches what statements need through the API, in a few calls for a whole batch."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import islice

from citygate_api import Client, accounts, metering, payments, rating
from citygate_api.console.printing import Delivery
from citygate_console.printing.model import Brand, PastUse, PrintedNotice, PrintedStatement
from citygate_console.printing.working import workings_of
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.rating import RatedBill

BATCH = 200  # as many accounts as one query may name
_CHARTED = timedelta(days=385)
_NEARLY_A_YEAR = timedelta(days=350)


def brand_of(api: Client) -> Brand:
    rules = api.call(accounts.get_rules())
    return Brand(rules.name, rules.statement)


def completed(api: Client, statements: Sequence[payments.Statement]) -> list[PrintedStatement]:
    """Joins each of up to BATCH statements to its account, its thirteen months of use and its lines' working."""
    whose = _accounts_of(api, statements)
    billed = [(statement.account, statement.bill) for statement in statements if statement.bill]
    history, workings = (_history(api, billed), _workings(api, billed)) if billed else ({}, {})
    return [
        PrintedStatement(
            statement_id=issued.statement_id,
            account=whose[issued.account],
            history=history[issued.account] if issued.bill else [],
            workings=workings.get(issued.bill.bill_id, []) if issued.bill else [],
            bill_date=issued.bill_date,
            due_date=issued.due_date,
            previous_balance=issued.previous_balance,
            activity=issued.activity,
            payments=issued.payments,
            other_charges=issued.other_charges,
            balance_forward=issued.balance_forward,
            bill=issued.bill,
            cancels=issued.cancels,
            reason=issued.reason,
            budget=issued.budget,
            current_charges=issued.current_charges,
            not_yet_due=issued.not_yet_due,
            amount_due=issued.amount_due,
            past_due=issued.past_due,
            draft_amount=issued.draft_amount,
            draft_date=issued.draft_date,
            notices=issued.notices,
        )
        for issued in statements
    ]


def _history(api: Client, billed: Sequence[tuple[str, RatedBill]]) -> dict[str, list[PastUse]]:
    """Each account's live bills, and in its first year the use that was imported from before them."""
    units = {account: bill.unit for account, bill in billed}
    since = min(bill.end for _, bill in billed) - _CHARTED
    history: dict[str, list[PastUse]] = {account: [] for account in units}
    for live in api.items(rating.list_bills(account=list(units), since=since).page(5000)):
        history[live.account].append(PastUse(live.start, live.end, live.usage, live.estimated))
    new = {account for account, bill in billed if all(p.end > bill.end - _NEARLY_A_YEAR for p in history[account])}
    for past in api.call(metering.list_imported_usage(sorted(new), after=since)).items if new else ():
        if past.unit == units[past.account]:
            history[past.account].append(PastUse(past.start, past.end, past.quantity, past.estimated))
    return history


def _workings(api: Client, billed: Sequence[tuple[str, RatedBill]]) -> dict[str, list[list[str]]]:
    explained = api.call(rating.explain_bills([bill.bill_id for _, bill in billed]))
    return {explanation.bill.bill_id: workings_of(explanation) for explanation in explained.items}


def batches(api: Client, bill_date: date, delivery: Delivery) -> Iterator[list[PrintedStatement]]:
    """A day's statements, in order of account."""
    wanted = api.items(payments.list_all_statements(bill_date, delivery=None if delivery == "all" else delivery))
    while batch := list(islice(wanted, BATCH)):
        yield completed(api, batch)


def letter_batches(api: Client, day: date) -> Iterator[list[PrintedNotice]]:
    """A day's notices that go on paper, in order of account."""
    wanted = api.items(payments.list_notices(day, on_paper=True))
    while batch := list(islice(wanted, BATCH)):
        whose = _accounts_of(api, batch)
        yield [PrintedNotice(n.notice_id, whose[n.account], n.day, n.kind, n.subject, n.text) for n in batch]


def _accounts_of(api: Client, pieces: Sequence[payments.Statement | payments.CustomerNotice]) -> dict[str, Account]:
    numbers = sorted({piece.account for piece in pieces})
    return {account.account: account for account in api.items(accounts.search_accounts(account=numbers))}

"""The ledger and its reports."""

import datetime

import sqlalchemy as sa

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.ledger import (
    AccountAging,
    ActivityLine,
    DailyCash,
    Delinquent,
    GlBalance,
    GlLine,
    LedgerLine,
    PaymentsSummary,
    TrialBalance,
)
from citygate_payments import store
from citygate_payments.books import every_book, read_book
from citygate_payments.domain import journal
from citygate_payments.domain.aging import aging_of
from citygate_payments.domain.book import Book
from citygate_payments.domain.collections import notices_in_force
from citygate_payments.domain.state import UNDECIDED
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import Day
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.payments import UNMATCHED, Aging

router = Router()
_postings, _books = store.postings, store.books


def _sides(amount: Money) -> dict[str, Money]:
    return {"debit": max(ZERO, amount), "credit": max(ZERO, -amount)}


def _between(day: sa.Column[datetime.date], start: datetime.date | None, end: datetime.date | None) -> list[Condition]:
    return [*([day >= start] if start else []), *([day <= end] if end else [])]


@router.serve(contract.list_ledger)
def list_ledger(
    tx: Tx, paging: Pager, account: str | None = None, since: Day | None = None, through: Day | None = None
) -> Page[LedgerLine]:
    def line(row: Row) -> LedgerLine:
        entry_id = journal.entry_id(row.account, row.entry)
        return LedgerLine.model_validate({**row._mapping, **_sides(row.amount), "entry_id": entry_id})

    dated = _between(_postings.c.date, since, through)
    query = tx.select(_postings, *dated, **({"account": account} if account else {}))
    return paging.page(tx, query, [_postings.c.account, _postings.c.entry, _postings.c.gl_account], line)


@router.serve(contract.list_account_activity)
def list_account_activity(tx: Tx, paging: Pager, account: str, newest_first: bool = False) -> Page[ActivityLine]:
    read_book(tx, account)
    running = sa.func.sum(_postings.c.amount).over(order_by=_postings.c.entry).label("balance")
    lines = tx.select(_postings, account=account, gl_account=journal.RECEIVABLE).add_columns(running).subquery()

    def line(row: Row) -> ActivityLine:
        named = {"entry_id": journal.entry_id(account, row.entry), "description": row.memo}
        return ActivityLine.model_validate({**row._mapping, **named})

    return paging.page(tx, sa.select(lines), [lines.c.entry], line, newest_first=newest_first)  # type: ignore[list-item]


@router.serve(contract.get_trial_balance)
def get_trial_balance(tx: Tx, through: Day | None = None) -> TrialBalance:
    totals = tx.totals(_postings.c.gl_account, _postings.c.amount, *_between(_postings.c.posted_on, None, through))
    lines = [GlBalance(gl_account=name, **_sides(amount)) for name, amount in sorted(totals.items())]
    debit, credit = sum((line.debit for line in lines), ZERO), sum((line.credit for line in lines), ZERO)
    return TrialBalance(through=through, lines=lines, debit=debit, credit=credit)


@router.serve(contract.list_general_ledger)
def list_general_ledger(
    tx: Tx, paging: Pager, since: Day | None = None, through: Day | None = None, with_open_day: bool = False
) -> Page[GlLine]:
    if not with_open_day:
        if unclosed := [day for day in (since, through) if day and day >= tx.today]:
            raise Conflict(
                f"{unclosed[0]} is not closed, so its journal may still change; the last closed day is "
                f"{tx.today - ONE_DAY}. Give that, or ask for the open day too"
            )
        through = through or tx.today - ONE_DAY
    day, amount, codes = _postings.c.posted_on, _postings.c.amount, tx.rules.payments.gl_codes
    order = [day, _postings.c.gl_account]
    debits = sa.func.sum(amount).filter(amount > ZERO).label("debits")
    credits = sa.func.sum(amount).filter(amount < ZERO).label("credits")
    posted = tx.select(_postings, *_between(day, since, through))
    query = posted.with_only_columns(*order, debits, credits).group_by(*order)

    def line(row: Row) -> GlLine:
        number = row.gl_account.partition(" ")[0]
        sides = {"debit": row.debits or ZERO, "credit": abs(row.credits or ZERO)}
        return GlLine(date=row.posted_on, gl_account=row.gl_account, code=codes.get(number, number), **sides)

    return paging.page(tx, query, order, line)


@router.serve(contract.get_aging)
def get_aging(tx: Tx) -> Aging:
    return aging_of(every_book(tx))


@router.serve(contract.list_aging_by_account)
def list_aging_by_account(tx: Tx, paging: Pager) -> Page[AccountAging]:
    def line(row: Row) -> AccountAging:
        aging = aging_of([Book(row.account, row.state, tx.rules.payments, tx.today)])
        return AccountAging(account=row.account, **aging.model_dump())

    return paging.page(tx, tx.select(_books, _books.c.balance != ZERO), [_books.c.account], line)


@router.serve(contract.list_past_due_accounts)
def list_past_due_accounts(tx: Tx, paging: Pager) -> Page[Delinquent]:
    def line(row: Row) -> Delinquent:
        standing = row.state.standing
        collecting = notices_in_force(Book(row.account, row.state, tx.rules.payments, tx.today))
        return Delinquent(
            account=row.account,
            balance=row.balance,
            past_due=row.past_due,
            oldest_past_due_bill_date=standing.oldest_past_due_bill_date,
            stage=collecting and collecting.stage,
            discontinue_on=collecting and collecting.discontinue_on,
            on_arrangement=standing.on_arrangement,
        )

    query = tx.select(_books, _books.c.past_due > ZERO)
    return paging.page(tx, query, [_books.c.past_due, _books.c.account], line, newest_first=True)


@router.serve(contract.get_payments_summary)
def get_payments_summary(tx: Tx) -> PaymentsSummary:
    payments, refunds = store.payments, store.refunds

    def total(column: sa.Column[Money], *conditions: Condition) -> Money:
        return tx.scalar(tx.select(column.table, *conditions).with_only_columns(sa.func.sum(column))) or ZERO

    paid, unmatched, due = payments.c.state == "paid", payments.c.account == UNMATCHED, refunds.c.state == "due"
    return PaymentsSummary(
        as_of=tx.today,
        receivable=total(_books.c.balance),
        past_due=total(_books.c.past_due),
        accounts_past_due=tx.count(_books, _books.c.past_due > ZERO),
        received_today=total(payments.c.amount, paid, payments.c.paid_on == tx.today),
        received_this_month=total(payments.c.amount, paid, payments.c.paid_on >= tx.today.replace(day=1)),
        pending=total(payments.c.amount, payments.c.state.in_(UNDECIDED - {"awaiting_customer"})),
        suspense=total(payments.c.amount, paid, unmatched),
        suspense_count=tx.count(payments, paid, unmatched),
        refunds_due=total(refunds.c.amount, due),
        refunds_due_count=tx.count(refunds, due),
        refunds_overdue_count=tx.count(refunds, due, refunds.c.due_by < tx.today),
        review_count=tx.count(store.cases, state="open"),
        delayed_jobs_count=tx.count(store.jobs, store.jobs.c.cause != ""),
    )


@router.serve(contract.list_cash_by_day)
def list_cash_by_day(tx: Tx, paging: Pager) -> Page[DailyCash]:
    day, amount = store.payments.c.paid_on, store.payments.c.amount
    columns = day, sa.func.count().label("payments"), sa.func.sum(amount).label("amount")
    query = tx.select(store.payments, state="paid").with_only_columns(*columns).group_by(day)

    def line(row: Row) -> DailyCash:
        return DailyCash(date=row.paid_on, payments=row.payments, amount=row.amount)

    return paging.page(tx, query, [day], line, newest_first=True)

"""Reads the ledger: its postings, its reports, and the totals that the audit compares."""

from datetime import date

import sqlalchemy as sa

from citygate_api import Page, payments as contract
from citygate_payments.domain import journal
from citygate_payments.domain.aging import aging_of
from citygate_payments.domain.book import Book
from citygate_payments.domain.collections import notices_in_force
from citygate_payments.domain.state import UNDECIDED
from citygate_payments.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.payments import UNMATCHED

_postings, _books = tables.postings, tables.books


def _sides(amount: Money) -> dict[str, Money]:
    return {"debit": max(ZERO, amount), "credit": max(ZERO, -amount)}


def _between(day: sa.Column[date], start: date | None, end: date | None) -> list[Condition]:
    return [*([day >= start] if start else []), *([day <= end] if end else [])]


def page_of_postings(
    tx: Tx, paging: Pager, account: str | None = None, since: date | None = None, through: date | None = None
) -> Page[contract.LedgerLine]:
    def line(row: Row) -> contract.LedgerLine:
        entry_id = journal.entry_id(row.account, row.entry)
        return contract.LedgerLine.model_validate({**row._mapping, **_sides(row.amount), "entry_id": entry_id})

    dated = _between(_postings.c.date, since, through)
    query = tx.select(_postings, *dated, **({"account": account} if account else {}))
    return paging.page(tx, query, [_postings.c.account, _postings.c.entry, _postings.c.gl_account], line)


def page_of_activity(tx: Tx, paging: Pager, account: str, *, newest_first: bool) -> Page[contract.ActivityLine]:
    running = sa.func.sum(_postings.c.amount).over(order_by=_postings.c.entry).label("balance")
    lines = tx.select(_postings, account=account, gl_account=journal.RECEIVABLE).add_columns(running).subquery()

    def line(row: Row) -> contract.ActivityLine:
        named = {"entry_id": journal.entry_id(account, row.entry), "description": row.memo}
        return contract.ActivityLine.model_validate({**row._mapping, **named})

    return paging.page(tx, sa.select(lines), [lines.c.entry], line, newest_first=newest_first)  # type: ignore[list-item]


def trial_balance(tx: Tx, through: date | None = None) -> contract.TrialBalance:
    totals = tx.totals(_postings.c.gl_account, _postings.c.amount, *_between(_postings.c.posted_on, None, through))
    lines = [contract.GlBalance(gl_account=name, **_sides(amount)) for name, amount in sorted(totals.items())]
    debit, credit = sum((line.debit for line in lines), ZERO), sum((line.credit for line in lines), ZERO)
    return contract.TrialBalance(through=through, lines=lines, debit=debit, credit=credit)


def page_of_daily_journals(tx: Tx, paging: Pager, *, since: date | None, through: date | None) -> Page[contract.GlLine]:
    day, amount, codes = _postings.c.posted_on, _postings.c.amount, tx.rules.payments.gl_codes
    order = [day, _postings.c.gl_account]
    debits = sa.func.sum(amount).filter(amount > ZERO).label("debits")
    credits = sa.func.sum(amount).filter(amount < ZERO).label("credits")
    posted = tx.select(_postings, *_between(day, since, through))
    query = posted.with_only_columns(*order, debits, credits).group_by(*order)

    def line(row: Row) -> contract.GlLine:
        number = row.gl_account.partition(" ")[0]
        sides = {"debit": row.debits or ZERO, "credit": abs(row.credits or ZERO)}
        return contract.GlLine(date=row.posted_on, gl_account=row.gl_account, code=codes.get(number, number), **sides)

    return paging.page(tx, query, order, line)


def page_of_aging(tx: Tx, paging: Pager) -> Page[contract.AccountAging]:
    def line(row: Row) -> contract.AccountAging:
        aging = aging_of([Book(row.account, row.state, tx.rules.payments, tx.today)])
        return contract.AccountAging(account=row.account, **aging.model_dump())

    return paging.page(tx, tx.select(_books, _books.c.balance != ZERO), [_books.c.account], line)


def page_of_past_due_accounts(tx: Tx, paging: Pager) -> Page[contract.Delinquent]:
    def line(row: Row) -> contract.Delinquent:
        standing = row.state.standing
        collecting = notices_in_force(Book(row.account, row.state, tx.rules.payments, tx.today))
        return contract.Delinquent(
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


def payments_summary(tx: Tx) -> contract.PaymentsSummary:
    payments, refunds = tables.payments, tables.refunds

    def total(column: sa.Column[Money], *conditions: Condition) -> Money:
        return tx.scalar(tx.select(column.table, *conditions).with_only_columns(sa.func.sum(column))) or ZERO

    paid, unmatched, due = payments.c.state == "paid", payments.c.account == UNMATCHED, refunds.c.state == "due"
    return contract.PaymentsSummary(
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
        review_count=tx.count(tables.cases, state="open"),
        delayed_jobs_count=tx.count(tables.jobs, tables.jobs.c.cause != ""),
    )


def page_of_daily_cash(tx: Tx, paging: Pager) -> Page[contract.DailyCash]:
    day, amount = tables.payments.c.paid_on, tables.payments.c.amount
    columns = day, sa.func.count().label("payments"), sa.func.sum(amount).label("amount")
    query = tx.select(tables.payments, state="paid").with_only_columns(*columns).group_by(day)

    def line(row: Row) -> contract.DailyCash:
        return contract.DailyCash(date=row.paid_on, payments=row.payments, amount=row.amount)

    return paging.page(tx, query, [day], line, newest_first=True)


def totals_by_account(tx: Tx, *gl_accounts: str) -> dict[str, Money]:
    return tx.totals(_postings.c.account, _postings.c.amount, _postings.c.gl_account.in_(gl_accounts))


def entries_out_of_balance(tx: Tx) -> list[tuple[str, int]]:
    """The account and number of each entry whose postings do not add up to zero."""
    entry = _postings.c.account, _postings.c.entry
    query = tx.select(_postings).with_only_columns(*entry).group_by(*entry).having(sa.func.sum(_postings.c.amount) != 0)
    return [(row.account, row.entry) for row in tx.rows(query)]


def cash_by_payment(tx: Tx) -> dict[str, Money]:
    is_cash = _postings.c.gl_account.in_([journal.CASH, journal.AT_PROCESSOR])
    is_payment = _postings.c.kind.in_(["payment", "suspense", "return", "reversal"])
    return tx.totals(_postings.c.reference, _postings.c.amount, is_cash, is_payment)

"""Finds, lists and totals bills."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import orjson
from sqlalchemy import Text, func, or_, tuple_, type_coerce

from citygate_api import Page
from citygate_api.rating import Bill, BillRun
from citygate_rating.domain.billing import account_of
from citygate_rating.domain.inputs import BillInputs, IssuedBill
from citygate_rating.store.tables import bills
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition, Query, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_tariff import Version

_ORDER = [bills.c.account, bills.c.start, bills.c.number]
_LISTED = [*_ORDER, bills.c.live, bills.c.bill]
_CHUNK = 1000
_ACCOUNTS_AT_ONCE = 200


class StoredBill(NamedTuple):
    """A bill as the API shows it, and as it was issued, with its inputs."""

    record: Bill
    issued: IssuedBill


def issued_from(row: Row) -> IssuedBill:
    return IssuedBill(row.number, row.inputs, row.bill)


def _record_from(row: Row) -> Bill:
    return Bill(**vars(row.bill), account=row.account, live=row.live)


def _on_schedule(schedule: str) -> Condition:
    return bills.c.versions.contains(f"|{schedule} ", autoescape=True)


def get_bill(tx: Tx, account: str, bill_id: str) -> StoredBill:
    if row := tx.first(tx.select(bills, account=account, bill_id=bill_id)):
        return StoredBill(_record_from(row), issued_from(row))
    raise NotFound(f"account {account} has no bill {bill_id}")


def find_bills(tx: Tx, bill_ids: Sequence[str]) -> list[StoredBill]:
    """Those of the bills that exist, live or cancelled."""
    named = bills.c.account.in_({account_of(each) for each in bill_ids}), bills.c.bill_id.in_(bill_ids)
    rows = tx.rows(tx.select(bills, *named).order_by(*_ORDER))
    return [StoredBill(_record_from(row), issued_from(row)) for row in rows]


def bill_before(tx: Tx, account: str, day: date) -> IssuedBill | None:
    """The account's last live bill that ends by this day."""
    earlier = tx.select(bills, bills.c.live, bills.c.end <= day, account=account)
    row = tx.first(earlier.order_by(bills.c.start.desc()).limit(1))
    return issued_from(row) if row else None


def live_bills(
    tx: Tx, paging: Pager, *, accounts: Sequence[str] | None, since: date | None, bill_date: date | None
) -> Page[Bill]:
    query = tx.select(bills, bills.c.live, **({"bill_date": bill_date} if bill_date else {}))
    if accounts:
        query = query.where(bills.c.account.in_(accounts))
    if since:
        query = query.where(bills.c.end >= since)
    return paging.page(tx, query.with_only_columns(*_LISTED), _ORDER, _record_from)


def bills_of_account(
    tx: Tx, paging: Pager, account: str, cancelled: bool = False, newest_first: bool = False
) -> Page[Bill]:
    query = tx.select(bills, *([] if cancelled else [bills.c.live]), account=account).with_only_columns(*_LISTED)
    return paging.page(tx, query, _ORDER, _record_from, newest_first=newest_first)


def bill_runs(tx: Tx, first: date, last: date) -> list[BillRun]:
    """The count and total of live bills for each bill date from `first` through `last`."""
    day = bills.c.bill_date
    query = tx.select(bills, bills.c.live, day.between(first, last))
    rows = tx.rows(query.with_only_columns(day, func.count(), func.sum(bills.c.total)).group_by(day).order_by(day))
    return [BillRun(bill_date=on, bills=count, total=total) for on, count, total in rows]


def has_priced_bills(tx: Tx, version: Version) -> bool:
    """Whether the version has priced any bill, live or cancelled."""
    used = bills.c.versions.contains(f"|{version.title}|", autoescape=True)
    return tx.first(tx.select(bills, used).with_only_columns(bills.c.number).limit(1)) is not None


def count_billed_since(tx: Tx, schedule: str, day: date) -> int:
    """How many live bills on the schedule have service from this day on."""
    return tx.count(bills, bills.c.live, bills.c.end > day, _on_schedule(schedule))


def accounts_billed(
    tx: Tx, *, start: date, end: date | None, schedule: str | None, among: Sequence[str]
) -> Iterator[list[str]]:
    """The accounts with a live bill for service in [start, end), in order and a chunk at a time."""
    query = tx.select(bills, bills.c.live, bills.c.end > start, *([bills.c.start < end] if end else []))
    if schedule:
        query = query.where(_on_schedule(schedule))
    if among:
        query = query.where(bills.c.account.in_(among))
    query = query.with_only_columns(bills.c.account).distinct().order_by(bills.c.account).limit(_ACCOUNTS_AT_ONCE)
    accounts = [row.account for row in tx.rows(query)]
    while accounts:
        yield accounts
        accounts = [row.account for row in tx.rows(query.where(bills.c.account > accounts[-1]))]


def inputs_of_live_bills(
    tx: Tx, *, after: date | None, through: date | None, schedules: Sequence[str], accounts: Sequence[str]
) -> Iterator[BillInputs]:
    """What each live bill that was read in the span was priced from. An empty list narrows nothing."""
    query = tx.select(bills, bills.c.live, bills.c.end > (after or date.min), bills.c.end <= (through or date.max))
    if schedules:
        query = query.where(or_(*map(_on_schedule, schedules)))
    if accounts:
        query = query.where(bills.c.account.in_(accounts))
    return (row.inputs for row in _each_bill(tx, query.with_only_columns(bills.c.inputs)))


def usage_billed(tx: Tx) -> dict[str, Decimal]:
    """The closed usage of live bills, by `account/unit`."""
    by = bills.c.account.concat("/").concat(bills.c.unit).label("by")
    return tx.totals(by, bills.c.closed_usage, bills.c.live)


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return tx.totals(bills.c.account, bills.c.total, bills.c.live)


def charges_by_component(tx: Tx) -> dict[str, Decimal]:
    """Live charges by component code, read from the bills themselves so that no running total can drift from them."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    query = tx.select(bills, bills.c.live).with_only_columns(type_coerce(bills.c.bill, Text))
    for row in _each_bill(tx, query):
        for line in orjson.loads(row[0])["lines"]:
            for code, amount in line["components"].items():
                totals[code] += Decimal(amount)
    return totals


def _each_bill(tx: Tx, query: Query) -> Iterator[Row]:
    """The rows of a query on `bills`, by account and number, a chunk in memory at a time."""
    order = (bills.c.account, bills.c.number)
    query = query.add_columns(order[0].label("at_account"), order[1].label("at_number")).order_by(*order).limit(_CHUNK)
    rows = tx.rows(query)
    while rows:
        yield from rows
        after = tuple_(*order) > (rows[-1].at_account, rows[-1].at_number)
        rows = tx.rows(query.where(after)) if len(rows) == _CHUNK else []

"""A cycle of many accounts, ready to bill: for the crash tests, the benchmarks and the fault runs."""

from decimal import Decimal

from pydantic_core import to_json

from citygate_api import TableOptions, Upload, accounts, metering, payments, rating
from citygate_schemas.periods import add_months
from tests.support.harness import assert_audit_passes, day, midnight

OPENED, READ = "2024-12-01", "2025-01-01"


def account_of(number):
    return f"A{number:07d}"


def dth_of(number):
    return 5 + number % 90


def prepare_cycle(api, count, correlation="", months_before=0):
    """Utah GS accounts, read on the first of the month, with both reads in, after some months of the same use."""
    days = [midnight(api, add_months(day(OPENED), month)) for month in range(-months_before, 2)]
    for first in range(0, count, 10_000):
        numbers = range(first, min(first + 10_000, count))
        rows = (f"{account_of(n)},Made-up {n},GS,{OPENED},1,M{n},1\n" for n in numbers)
        table = "account,name,schedule,start,cycle,meter,bsf_category\n" + "".join(rows)
        api.json(accounts.import_accounts(Upload(table.encode()), TableOptions()))
        api.settle()
        reads = [
            {"meter": f"M{n}", "reads": [{"at": at, "value": month * dth_of(n)} for month, at in enumerate(days)]}
            for n in numbers
        ]
        _post_reads(api, reads, correlation)
    api.settle()


def _post_reads(api, reads, correlation):
    """By plain HTTP, since the client has no way to send a correlation id."""
    headers = {
        "Authorization": f"Bearer {api.credential()}",
        "Content-Type": "application/json",
        "X-Correlation-Id": correlation,
    }
    answer = api.http.post(metering.post_reads(reads).path(api.utility), content=to_json(reads), headers=headers)
    assert answer.is_success, answer.text


def expected_cents(number):
    """The winter GS bill of §2.02, September 2024, in whole numbers: rates are in thousandths of a cent."""
    dth = dth_of(number)
    distribution = min(dth, 45) * 325974 + max(dth - 45, 0) * 205590
    return 675 + sum((line + 500) // 1000 for line in (distribution, dth * 74371, dth * 459173))


def assert_billed_once(api, count):
    expected = [(account_of(n), expected_cents(n)) for n in range(count)]
    assert [(bill["account"], Decimal(bill["total"]) * 100) for bill in api.each_row(rating.list_bills())] == expected
    debits = [line for line in api.each_row(payments.list_ledger()) if Decimal(line["debit"])]
    assert [(line["account"], Decimal(line["debit"]) * 100) for line in debits] == expected
    assert_audit_passes(api)

"""Search and the account page, as a signed-in clerk gets them from the cluster, among 100,000 accounts."""

import statistics
import time
from datetime import date
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from citygate_api import accounts, metering, payments
from tests.support.bill_run import READ, account_of, expected_cents, prepare_cycle
from tests.support.browser import Visitor, add_login
from tests.support.harness import ClusterSystem, open_account, read_meter

REQUESTS = 200
MONTHS = 24


def p95_ms(visitor, cases):
    """Each case is a path, and text that its page must hold. The first ten warm up."""
    waits = []
    for path, wanted in cases:
        began = time.perf_counter()
        page = visitor.get(path).raise_for_status().text
        waits.append(time.perf_counter() - began)
        assert wanted in page, path
        assert "does not answer" not in page, path
    return 1000 * statistics.quantiles(waits[10:], n=20)[-1]


def searches(number):
    """By number, by name, by meter, by a word that all accounts share, and for what none has."""
    found = f">{account_of(number)}</a>"
    return [
        (f"/accounts?q={account_of(number)}", found),
        (f"/accounts?q=made-up+{number:07d}", found),
        (f"/accounts?q=m{number}+{account_of(number)[-4:]}", found),
        ("/accounts?q=made", f">{account_of(0)}</a>"),
        (f"/accounts?q=nobody{number}", "No account matches"),
    ]


def add_long_standing_account(api):
    """Two years of bills and payments, so that every part of its page is full."""
    months = [date(2023 + month // 12, month % 12 + 1, 1) for month in range(MONTHS + 1)]
    open_account(api, "OLD", months[0], "G1", cycle=None)
    read_meter(api, "M-OLD", {first: 100 * count for count, first in enumerate(months)})
    for end in months[1:]:
        api.json(metering.close_period("OLD", {"end": end, "bill_date": end}))
        api.json(payments.take_payment({"account": "OLD", "amount": "100.00", "tender": "cash"}))
    api.settle()


def run(backing, scale=1.0):
    count, draw = int(100_000 * scale), Random(8)
    numbers = [draw.randrange(count) for _ in range(REQUESTS)]
    with TemporaryDirectory() as logs, ClusterSystem(backing, Path(logs), checks_contract=False) as system:
        api, small = system.load("enbridge-utah", READ), system.load("enstar", READ)
        prepare_cycle(api, count)
        api.json(accounts.close_day({"day": READ}))
        api.settle()
        add_long_standing_account(small)
        clerk, other = (Visitor(system.cluster.url, add_login(utility, "clerk")) for utility in (api, small))
        totals = {number: "${:,}.{:02d}".format(*divmod(expected_cents(number), 100)) for number in numbers}
        return {
            "search_p95_ms": p95_ms(clerk, [case for number in numbers[: REQUESTS // 5] for case in searches(number)]),
            "account_page_p95_ms": p95_ms(clerk, [(f"/accounts/{account_of(n)}", totals[n]) for n in numbers]),
            "account_page_24_bills_p95_ms": p95_ms(other, [("/accounts/OLD", "Jan 1, 2025")] * 60),
            "overview_p95_ms": p95_ms(clerk, [("/overview", f"{count:,} bills")] * 30),
            "empty_page_p95_ms": p95_ms(clerk, [("/password", "Change password")] * 60),
        }

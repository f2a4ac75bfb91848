"""Webhooks through the gateway, and the close of a day on which every account has something due. On the cluster."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal as D
from http.client import HTTPConnection
from pathlib import Path
from statistics import quantiles
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from citygate_api import accounts, payments
from citygate_payments.domain.payments import mark_processing
from citygate_payments.domain.state import Authorization, Payment
from citygate_payments.domain.statements import post_bill
from citygate_payments.use_cases.subledger import Subledger
from citygate_runtime.database import Database
from citygate_runtime.settings import Settings
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.budget import BillIssued
from tests.support.fakes.stripe import FakeStripe, signature
from tests.support.harness import ClusterSystem
from tests.support.paying import payments_audit_problems, rated

ACCOUNTS, SEED_BATCH, ONE_AT_A_TIME = 100_000, 5000, 200
WEBHOOKS, STEADY_PER_SECOND, SENDERS = 2000, 200, 16
BILLED, DUE, AFTER = date(2025, 1, 2), date(2025, 1, 27), date(2025, 1, 28)


@contextmanager
def books_of(database, utility, names, today):
    """Straight into the store, as billing this many would take longer than what is measured."""
    with database.transaction(write=True) as connection:
        tx = Tx(connection, utility, database, Settings())
        real_today = tx.today
        tx.open_day(today)
        with Subledger(tx, names) as books:
            yield books
        tx.open_day(real_today)


def seed_due_bills(database, utility, count):
    """Each owes $100 today. Every other account is on auto-pay by bank draft, and the rest will be late."""
    for first in range(0, count, SEED_BATCH):
        names = [f"A{number:07d}" for number in range(first, min(first + SEED_BATCH, count))]
        with books_of(database, utility, names, BILLED) as books:
            for number, name in enumerate(names, first):
                if number % 2:
                    books[name].state.auto_pay = Authorization(f"B{name}", "bank_debit", "nacha", BILLED)
                bill = rated(f"{name}-1", "100.00", BILLED, name)
                post_bill(books[name], BillIssued(utility=utility, account=name, bill_date=BILLED, bill=bill))


def day_close(system, database, count):
    api = system.load("enstar", DUE)
    seed_due_bills(database, api.utility, count)
    began = time.perf_counter()
    api.json(accounts.close_day({"day": DUE}))
    api.settle()
    seconds = time.perf_counter() - began
    summary, drafts, late = api.json(payments.get_payments_summary()), count // 2, count - count // 2
    assert (D(summary["pending"]), summary["accounts_past_due"]) == (100 * drafts, late)
    assert D(summary["receivable"]) == 100 * count + D("1.50") * late

    other = system.load("enstar", AFTER)
    seed_due_bills(database, other.utility, ONE_AT_A_TIME)
    began = time.perf_counter()
    for number in range(ONE_AT_A_TIME):
        with (
            database.transaction(write=True) as connection,
            Subledger(Tx(connection, other.utility, database, Settings()), [f"A{number:07d}"]),
        ):
            pass  # a book catches up as it is loaded
    singly = (time.perf_counter() - began) / ONE_AT_A_TIME
    assert other.json(payments.get_payments_summary())["accounts_past_due"] == ONE_AT_A_TIME // 2
    return {
        "day_close_100k_s": seconds * ACCOUNTS / count,
        "day_close_accounts_per_s": count / seconds,
        "day_close_one_at_a_time_accounts_per_s": 1 / singly,
        "day_close_speedup": singly * count / seconds,
    }


def seed_open_debits(database, utility, count):
    """Returns the webhook that will settle each."""
    names, bodies = [f"W{number:07d}" for number in range(count)], []
    with books_of(database, utility, names, BILLED) as books:
        for name in names:
            debit = Payment(f"{name}-P", name, D(20), "bank_debit", "stripe", BILLED, processor_id=f"pi_{name}")
            mark_processing(books[name], debit)
            ours = {"citygate_utility": utility, "citygate_payment": debit.payment_id}
            intent = {"id": f"pi_{name}", "amount": 2000, "currency": "usd", "status": "succeeded", "metadata": ours}
            data = {"object": intent | {"description": "x" * 1500}}  # the size of a real one
            bodies.append(json.dumps({"id": f"evt_{name}", "type": "payment_intent.succeeded", "data": data}).encode())
    return bodies


def send(url, path, bodies, per_second=None, senders=SENDERS):
    """Returns the rate, and each wait. At a set rate, a wait counts from when the webhook should have been sent."""
    local, opened, began = threading.local(), [], time.perf_counter()

    def post(number):
        if not hasattr(local, "connection"):
            local.connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
            opened.append(local.connection)
        due = began + number / per_second if per_second else time.perf_counter()
        time.sleep(max(0, due - time.perf_counter()))
        local.connection.request("POST", path, bodies[number], {"Stripe-Signature": signature(bodies[number])})
        with local.connection.getresponse() as answer:
            assert answer.status == 200, answer.read()
            answer.read()
        return time.perf_counter() - due

    with ThreadPoolExecutor(senders) as pool:
        waits = list(pool.map(post, range(len(bodies))))
    for connection in opened:
        connection.close()
    return len(bodies) / (time.perf_counter() - began), waits


def webhooks(system, database, count):
    api, warm_up, singly = system.load("enstar", BILLED), 50, max(count // 10, 10)
    total = warm_up + singly + 2 * count
    bodies, url = iter(seed_open_debits(database, api.utility, total)), system.cluster.url
    with FakeStripe() as stripe:
        stripe.connect(api)
        path = api.json(payments.get_connections())["webhook_path"]

        def phase(size, **how):
            measured = send(url, path, [next(bodies) for _ in range(size)], **how)
            api.settle()
            return measured

        phase(warm_up)
        one_sender, _ = phase(singly, senders=1)
        _, waits = phase(count, per_second=STEADY_PER_SECOND, senders=4 * SENDERS)
        flat_out, _ = phase(count)
        api.json(payments.remove_connection("stripe"))
    assert D(api.json(payments.get_payments_summary())["receivable"]) == -20 * total
    assert payments_audit_problems(api) == []
    percentiles = quantiles(waits, n=100, method="inclusive")
    return {
        "webhooks_per_s": flat_out,
        "webhooks_one_sender_per_s": one_sender,
        "webhook_p50_ms": percentiles[49] * 1000,
        "webhook_p99_ms": percentiles[98] * 1000,
    }


def run(backing, scale=1.0):
    with TemporaryDirectory() as folder, ClusterSystem(backing, Path(folder), checks_contract=False) as system:
        url = system.cluster.environment["CITYGATE_DATABASE_URL"].replace("{service}", "payments")
        with closing(Database.postgresql(url)) as database:
            acknowledged = webhooks(system, database, max(round(WEBHOOKS * scale), 100))
            return acknowledged | day_close(system, database, max(round(ACCOUNTS * scale), 100))

"""Closes a month of 1,000,000 bills on the cluster, against adding up the components of every bill at the close."""

import time
from datetime import date
from decimal import Decimal as D
from pathlib import Path
from tempfile import TemporaryDirectory

from citygate_api import gas_cost
from citygate_gas_cost.handlers import count_revenue
from citygate_gas_cost.store import tables
from citygate_runtime.database import Database
from citygate_runtime.settings import Settings
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import BillLine, ChargesRated, RatedBill
from tests.support.gas_books import allocator, enter, entry
from tests.support.harness import ClusterSystem

BILLS = 1_000_000
BATCH = 2000
SIZES = 200
MONTH, BILL_DATE = "2025-01", date(2025, 1, 20)
SCHEDULES = ("RS", "RS", "RS", "CS", "IS")
CENTS_A_THERM = {"delivery": 35, "pga_commodity": 40, "pga_demand": 12, "pga_commodity_amortization": 3}


def therms_of(number):
    return 10 + number % SIZES


def bill_of_size(number):
    amounts = {code: D(therms_of(number) * cents) / 100 for code, cents in CENTS_A_THERM.items()}
    lines = [BillLine(label=code, amount=amount, components={code: amount}) for code, amount in amounts.items()]
    period = {"start": date(2024, 12, 20), "end": BILL_DATE, "bill_date": BILL_DATE}
    usage = {"schedule": SCHEDULES[number % 5], "usage": therms_of(number), "unit": "therm"}
    return RatedBill(bill_id="", premises="P", lines=lines, total=sum(amounts.values()), **period, **usage)


def seed(database, utility, count):
    """Through the service's own handler, but not through Kafka. Returns the seconds that the handler took."""
    bills, settings, seconds = [bill_of_size(number) for number in range(SIZES)], Settings(), 0.0
    blank = ChargesRated(utility=utility, account="", bill_date=BILL_DATE)
    for first in range(0, count, BATCH):
        batch = [
            blank.model_copy(
                update={"account": f"A{n:07d}", "bill": bills[n % SIZES].model_copy(update={"bill_id": f"B{n:07d}"})}
            )
            for n in range(first, min(first + BATCH, count))
        ]
        began = time.perf_counter()
        with database.transaction(write=True) as connection:
            count_revenue(Tx(connection, utility, database, settings), batch)
        seconds += time.perf_counter() - began
    return seconds


def add_up_every_bill(database, utility):
    with database.transaction(write=False) as connection:
        tx = Tx(connection, utility, database, Settings())
        query = tx.select(tables.billed, month=MONTH).with_only_columns(tables.billed.c.components)
        rows = tx.execute(query.execution_options(yield_per=BATCH))
        return sum(amount for (components,) in rows for code, amount in components.items() if code != "delivery")


def run(backing, scale=1.0):
    count = max(round(BILLS * scale), 10)
    with TemporaryDirectory() as folder, ClusterSystem(backing, Path(folder), checks_contract=False) as system:
        api = system.load("wa-rule19", "2025-02-01")
        database = Database.postgresql(
            system.cluster.environment["CITYGATE_DATABASE_URL"].replace("{service}", "gas_cost")
        )
        counting = seed(database, api.utility, count)
        invoices = (entry(MONTH, "pipeline_demand" if n % 2 else "commodity", 1000) for n in range(500))
        enter(api, *invoices, allocators=allocator("demand", MONTH, RS=6, CS=3, IS=1))

        began = time.perf_counter()
        closed = api.json(gas_cost.close_gas_cost_month({"month": MONTH}))
        seconds = time.perf_counter() - began

        began = time.perf_counter()
        bill_by_bill = add_up_every_bill(database, api.utility)
        baseline = time.perf_counter() - began
        database.close()

    expected = D(sum(map(therms_of, range(count))) * (40 + 12 + 3)) / 100
    assert closed["bills"] == count
    assert sum(D(row["recovered"]) for row in closed["deferrals"]) == bill_by_bill == expected
    assert sum(D(row["costs"]) for row in closed["deferrals"]) == 500_000
    return {
        "month_close_1m_bills_s": seconds * BILLS / count,
        "month_close_bill_by_bill_1m_bills_s": baseline * BILLS / count,
        "month_close_speedup": baseline / seconds,
        "gas_cost_revenue_bills_per_s": count / counting,
    }

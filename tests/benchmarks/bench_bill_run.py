"""A cycle's bills, from the day's close to statement, ledger and gas cost; and another utility's payments meanwhile."""

import statistics
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import psycopg

from citygate_api import accounts, payments
from citygate_api.operations import SERVICES
from tests.benchmarks.bench_rating import pysam_bills_per_second
from tests.support.bill_run import READ, account_of, expected_cents, prepare_cycle
from tests.support.harness import ClusterSystem, assert_audit_passes

HISTORY_MONTHS = 24


class Watch(threading.Thread):
    """Samples each service's resident memory."""

    def __init__(self, system):
        super().__init__(daemon=True)
        self.processes = {name: psutil.Process(p.popen.pid) for name, p in system.cluster.processes.items()}
        self.peak_mb = dict.fromkeys(self.processes, 0.0)
        self.done = threading.Event()

    def run(self):
        while not self.done.wait(0.25):
            for name, process in self.processes.items():
                self.peak_mb[name] = max(self.peak_mb[name], process.memory_info().rss / 2**20)

    def cpu_seconds(self):
        return {name: sum(process.cpu_times()[:2]) for name, process in self.processes.items()}


def database_of(system, service):
    return psycopg.connect(f"{system.cluster.backing.postgres_url}/{system.cluster.name}_{service}", autocommit=True)


def query(system, service, sql, *parameters):
    with database_of(system, service) as connection:
        return connection.execute(sql, parameters).fetchone()[0]


def vacuum(system):
    """Accounts are imported once and billed monthly, so the import's vacuum is not a cost of the run."""
    for service in SERVICES:
        with database_of(system, service) as connection:
            connection.execute("VACUUM ANALYZE")


def stored_bytes(system):
    """Of the tables that keep a bill for good. Outboxes and inboxes are emptied."""
    sql = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables WHERE relname NOT IN ('outbox', 'inbox')"
    return sum(int(query(system, name, sql)) for name in ("metering", "rating", "budget", "payments", "gas_cost"))


def bill_run(system, count, months_before=0):
    api = system.load("enbridge-utah", READ)
    prepare_cycle(api, count, months_before=months_before)
    vacuum(system)
    watch = Watch(system)
    size, cpu = stored_bytes(system), watch.cpu_seconds()
    watch.start()
    began = time.perf_counter()
    api.json(accounts.close_day({"day": READ}))
    api.settle()
    seconds = time.perf_counter() - began
    watch.done.set()
    cpu = {name: used - cpu[name] for name, used in watch.cpu_seconds().items()}
    billed = query(system, "rating", "SELECT sum(total) FROM bills WHERE utility = %s", api.utility)
    assert billed == sum(map(expected_cents, range(count)))
    assert query(system, "payments", "SELECT count(*) FROM statements WHERE utility = %s", api.utility) == count
    assert_audit_passes(api)
    return {"seconds": seconds, "memory": watch.peak_mb, "cpu": cpu, "bytes": stored_bytes(system) - size}


def payment_p95_ms(api, going_on):
    """Counter payments, one after another, for as long as `going_on` is true."""
    waits = []
    while going_on(len(waits)):
        began = time.perf_counter()
        api.json(payments.take_payment({"account": account_of(0), "amount": "1.00", "tender": "cash"}))
        waits.append(time.perf_counter() - began)
        time.sleep(0.05)
    return 1000 * statistics.quantiles(waits, n=20)[-1]


def neighbour(system, count):
    busy, quiet = system.load("enbridge-utah", READ), system.load("enbridge-utah", READ)
    prepare_cycle(busy, count)
    prepare_cycle(quiet, 1)
    alone = payment_p95_ms(quiet, lambda made: made < 100)
    busy.json(accounts.close_day({"day": READ}))
    running = threading.Thread(target=busy.settle)
    running.start()
    during = payment_p95_ms(quiet, lambda made: running.is_alive() or made < 20)
    assert_audit_passes(quiet)
    return {"neighbour_payment_p95_ms_alone": alone, "neighbour_payment_p95_ms_in_bill_run": during}


def run(backing, scale=1.0):
    small_count, large_count = int(10_000 * scale), int(100_000 * scale)
    with TemporaryDirectory() as logs, ClusterSystem(backing, Path(logs), checks_contract=False) as system:
        bill_run(system, small_count // 5)  # warms the broker's JIT and the services' caches
        pysam = pysam_bills_per_second()
        small = bill_run(system, small_count)
        large = bill_run(system, large_count)
        pysam = (pysam + pysam_bills_per_second()) / 2
        seasoned = bill_run(system, small_count, months_before=HISTORY_MONTHS)
        beside = neighbour(system, small_count)
    per_second = large_count / large["seconds"]
    return {
        "bill_run_vs_pysam": per_second / pysam,
        "bill_run_bills_per_s": per_second,
        "bill_run_pysam_bills_per_s": pysam,
        "cost_per_bill_small_vs_10x": small["seconds"] / small_count * per_second,
        "cost_per_bill_with_history_vs_none": seasoned["seconds"] / small["seconds"],
        "storage_bytes_per_bill": large["bytes"] / large_count,
        "peak_memory_mb": max(large["memory"].values()),
        "peak_memory_10x_vs_small": max(large["memory"].values()) / max(small["memory"].values()),
        **{f"peak_memory_mb_{name}": peak for name, peak in large["memory"].items()},
        **{f"cpu_us_per_bill_{name}": 1e6 * used / large_count for name, used in large["cpu"].items()},
        **beside,
    }

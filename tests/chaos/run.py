"""Runs the workload twice on one cluster, without faults and then with them, and counts the differences."""

import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from citygate_console.reports.audit import audit
from tests.chaos.faults import MONEY_PATH, SESSION_SECONDS, Faults, plan
from tests.chaos.workload import Workload, patiently
from tests.support.fakes.stripe import FakeStripe
from tests.support.harness import ClusterSystem

_WITHOUT_DEDUPE = Path(__file__).with_name("without_dedupe.py")


def run_chaos(backing, logs, *, utilities, days, seed, dedupe=True, tell=lambda _: None):
    environment = {"CITYGATE_KAFKA_SESSION_SECONDS": str(SESSION_SECONDS), "CITYGATE_BATCH_SIZE": "50"}
    program = None if dedupe else [sys.executable, str(_WITHOUT_DEDUPE)]
    with ClusterSystem(backing, logs, environment, program, checks_contract=False) as system:
        for replica in [system.cluster.launch(service, 1) for service in MONEY_PATH]:
            replica.wait_until_ready()

        with FakeStripe() as stripe:
            calm = Workload(system, stripe, utilities, days, seed)
            calm.lead_in()
            for step in calm.steps():
                step()
            expected_records, expected_balances, (expected_cards, _) = _outcome(calm)
        tell(f"Without faults: {expected_records.total():,} records, and {expected_cards.total():,} card payments")

        with FakeStripe() as stripe, ThreadPoolExecutor(1) as beside:
            stripe.remembers_keys = False  # so only Citygate's own record can prevent a second charge
            stormy, faults = Workload(system, stripe, utilities, days, seed), Faults(system.cluster, Random(seed))
            stormy.lead_in()
            steps = stormy.steps()
            for number, (step, kind) in enumerate(zip(steps, plan(Random(seed), len(steps)), strict=True), 1):
                fault = beside.submit(faults.inflict, kind)
                step()
                fault.result()
                tell(f"{number}/{len(steps)} {kind}")
            records, balances, (booked, taken) = patiently(_outcome, stormy)
            audits = [patiently(audit, system.api, api.utility) for api in stormy.apis]

    balances.subtract(expected_balances)
    unmatched = (booked - taken) + (taken - booked)
    return {
        "faults": len(faults.done),
        "lost": (expected_records - records).total() + (booked - taken).total(),
        "duplicated": (records - expected_records).total() + (taken - booked).total(),
        "cents_off": sum(map(abs, balances.values())) + sum(cents * n for (*_, cents), n in unmatched.items()),
        "audit_checks_failed": sum(not check.ok for result in audits for check in result.checks),
        "records_compared": expected_records.total(),
        "processor_charges": taken.total(),
        "seed": seed,
        **{f"faults_{kind}": count for kind, count in sorted(Counter(faults.done).items())},
    }


def _outcome(workload):
    for api in workload.apis:
        api.settle()
    return workload.records(), workload.balances(), workload.card_payments()

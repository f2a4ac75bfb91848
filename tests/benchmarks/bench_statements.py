"""Prints a cycle whose accounts each have thirteen months of bills.

The services run in this process, so the CPU time counts fetching the statements as well as drawing them.
"""

import csv
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from citygate_console.printing.runs import MANIFEST, print_run
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.periods import add_months
from tests.bill_run import account_of
from tests.harness import EmbeddedSystem
from tests.statements import pages_of

ACCOUNTS = 1000
READS = [add_months(date(2024, 9, 1), months) for months in range(14)]
TERMS = [{"start": READS[0], "schedule": "GS", "values": {"bsf_category": "1"}}]


def bill_thirteen_months(system, count):
    api = system.load("enbridge-utah", READS[-1])
    rows = (
        f'{account_of(n)},Made-up {n},"{n} Example Street, Sample Valley, UT",GS,{READS[0]},1\n' for n in range(count)
    )
    api.upload(
        "/account-imports", ("account,name,service_address,schedule,start,bsf_category\n" + "".join(rows)).encode()
    )
    api.settle()
    for month in range(13):
        period = {"start": READS[month], "end": READS[month + 1], "bill_date": READS[month + 1], "unit": "dth"}
        shared = {"utility": api.utility, "terms": TERMS, "service_start": READS[0], **period}
        usage = []
        for number in range(count):
            used, account = 2 + (number + month) % 17, account_of(number)
            meter = {"meter": f"M{number}", "opening": 100, "closing": 100 + used, "quantity": used, "unit": "dth"}
            usage.append(UsageClosed(**shared, account=account, premises=account, quantity=used, meters=[meter]))
        system.publish(*usage)
        api.settle()
    return api


def run(backing, scale=1.0):
    count = max(10, int(ACCOUNTS * scale))
    with TemporaryDirectory() as folder, EmbeddedSystem(Path(folder)) as system:
        api = bill_thirteen_months(system, count)
        singly = [f"/accounts/{account_of(n)}/statements/{account_of(n)}-S0013/pdf" for n in range(10)]
        api.download(singly[0])

        started = time.process_time()
        files = {file.name: file.content for file in print_run(api, READS[-1], "paper")}
        bulk_rate = count / (time.process_time() - started)

        started = time.process_time()
        alone = [api.download(path) for path in singly]
        single_rate = len(singly) / (time.process_time() - started)

    manifest = list(csv.DictReader(files[MANIFEST].decode("utf-8-sig").splitlines()))
    assert [row["account"] for row in manifest] == [account_of(n) for n in range(count)]
    first_page = pages_of(files[manifest[0]["file"]])[0]
    assert first_page == pages_of(alone[0])[0]
    assert "a year ago" in first_page
    return {
        "pdf_bills_per_s": bulk_rate,
        "pdf_one_at_a_time_bills_per_s": single_rate,
        "pdf_bulk_speedup": bulk_rate / single_rate,
        "pdf_kib_per_bill": sum(map(len, files.values())) / count / 1024,
    }

"""Prints a cycle of taxed Utah bills, each with thirteen months of use and a change of rates within its period.

Three accounts in four have thirteen bills. The rest have one, and a year of imported use. The services run in this
process, so the CPU time counts fetching the statements as well as drawing them.
"""

import csv
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from citygate_api import TableOptions, Upload, accounts, console, metering
from citygate_console.printing.runs import MANIFEST, print_run
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.periods import add_months
from tests.support.bill_run import account_of
from tests.support.harness import EmbeddedSystem, midnight
from tests.support.statements import pages_of

ACCOUNTS = 1000
READS = [add_months(date(2024, 10, 15), months) for months in range(14)]  # winter rates begin on November 1
PLACE = "sample-city"


def first_month(number):
    return 12 if number % 4 == 3 else 0


def used(number, month):
    return 2 + (number + month) % 17


def open_accounts(api, count):
    rows = (
        f'{account_of(n)},Made-up {n},"{n} Example St, Sample Valley, UT",GS,{READS[first_month(n)]},1,M{n},{PLACE}\n'
        for n in range(count)
    )
    heading = "account,name,service_address,schedule,start,bsf_category,meter,jurisdiction\n"
    api.json(accounts.import_accounts(Upload((heading + "".join(rows)).encode()), TableOptions()))
    api.settle()
    at = [midnight(api, read) for read in READS]
    imported = {
        f"M{n}": [{"start": at[month], "at": at[month + 1], "value": used(n, month)} for month in range(12)]
        for n in range(count)
        if first_month(n)
    }
    batch = [{"meter": meter, "kind": "interval", "reads": reads} for meter, reads in imported.items()]
    api.json(metering.post_reads(batch))
    api.settle()


def usage_of(api, number, month):
    account, dth, since = account_of(number), used(number, month), READS[first_month(number)]
    return UsageClosed(
        utility=api.utility,
        account=account,
        premises=account,
        jurisdiction=PLACE,
        terms=[{"start": since, "schedule": "GS", "values": {"bsf_category": "1"}}],
        service_start=since,
        start=READS[month],
        end=READS[month + 1],
        bill_date=READS[month + 1],
        quantity=dth,
        unit="dth",
        meters=[{"meter": f"M{number}", "opening": 100, "closing": 100 + dth, "quantity": dth, "unit": "dth"}],
    )


def run(backing, scale=1.0):
    count = max(10, int(ACCOUNTS * scale))
    with TemporaryDirectory() as folder, EmbeddedSystem(Path(folder), checks_contract=False) as system:
        api = system.load("enbridge-utah", READS[-1])
        open_accounts(api, count)
        for month in range(13):
            system.publish(*(usage_of(api, n, month) for n in range(count) if month >= first_month(n)))
            api.settle()
        singly = [
            console.print_statement(account_of(n), f"{account_of(n)}-S{13 - first_month(n):04d}") for n in range(10)
        ]
        api.download(singly[0])

        started = time.process_time()
        files = {file.name: file.content for file in print_run(api, READS[-1], "paper")}
        bulk_rate = count / (time.process_time() - started)

        started = time.process_time()
        alone = [api.download(request) for request in singly]
        single_rate = len(singly) / (time.process_time() - started)

    manifest = list(csv.DictReader(files[MANIFEST].decode("utf-8-sig").splitlines()))
    assert [row["account"] for row in manifest] == [account_of(n) for n in range(count)]
    pages = pages_of(files[manifest[0]["file"]])
    for row, pdf in zip(manifest, alone, strict=False):
        page = pages[int(row["first_page"]) - 1]
        assert page == pages_of(pdf)[0]
        assert all(words in page for words in ("a year ago", "Nov 1 to Nov 15: ", "Sales Tax")), page
    return {
        "pdf_bills_per_s": bulk_rate,
        "pdf_one_at_a_time_bills_per_s": single_rate,
        "pdf_bulk_speedup": bulk_rate / single_rate,
        "pdf_kib_per_bill": sum(map(len, files.values())) / count / 1024,
    }

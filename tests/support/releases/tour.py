"""Runs every command that has `--json`, and writes every CSV file, on a copy of the first release's store.

Each release's record holds what this tour printed then, under the words that begin each command line. So add steps
freely, but keep the old ones, and give a new `variant` to a step that repeats a command and prints other types.

The store's open day is 2025-09-01. Nothing here depends on the real date.
"""

import csv
import io
import json
import re
import socket
from collections import defaultdict
from contextlib import chdir, contextmanager
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread
from zipfile import ZipFile

from tests.support.fakes.bank import answer_to
from tests.support.releases.outputs import fields_of
from tests.support.releases.records import FIXTURES
from tests.support.releases.shell import Shell, http, served, signed_in


@dataclass(frozen=True)
class Tour:
    """Runs command lines, and keeps what they print."""

    shell: Shell
    printed: dict = field(default_factory=lambda: defaultdict(list))
    columns: dict = field(default_factory=dict)
    documents: dict = field(default_factory=dict)

    def __call__(self, line, variant=None, status=0):
        output = self.shell.json(line, status)
        assert output, f"citygate {line} printed nothing to describe"
        words = re.match(r"(?:[a-z][a-z-]*(?: |$))+", line)[0].strip()
        self.printed[f"citygate {words}" + (f" ({variant})" if variant else "")].append(output)
        return output

    def stored(self):
        return replace(self, shell=self.shell.adding("--data-dir", "store"))

    def of(self, utility):
        return replace(self, shell=self.stored().shell.adding("--utility", utility))

    def table(self, name, text):
        self.columns[name] = next(csv.reader(io.StringIO(text.removeprefix("\N{BYTE ORDER MARK}"))))

    def tables_in(self, command, folder):
        for path in sorted(Path(folder).glob("*.csv")):
            self.table(f"citygate {command}: {path.name}", path.read_text("utf-8"))

    @property
    def fields(self):
        return {name: fields_of(*outputs) for name, outputs in sorted(self.printed.items())}


def take_tour(citygate, folder):
    """Works in the empty `folder`, and gives the finished `Tour`."""
    tour = Tour(Shell(citygate))
    with chdir(folder):
        with ZipFile(FIXTURES / "store-0.1.0.zip") as archive:
            archive.extractall("store")
        for part in _PARTS:
            part(tour)
    return tour


def _write(name, *lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return name


def _without_a_store(run):
    months = [f"{2022 + month // 12}-{month % 12 + 1:02}-03" for month in range(6, 33)]
    periods = [f"{months[n]},{months[n + 1]},{40 + 15 * min(n % 12, 12 - n % 12)},ccf" for n in range(26)]
    usage = _write("usage.csv", "start,end,usage,unit", *periods)
    period = "--utility enbridge-utah --schedule GS --set bsf_category=1 --from 2025-01-03 --to 2025-02-03"
    run(f"rate {period} --usage 12 --unit dth")
    run(f"rate {period} --usage 12 --unit dth --explain", "explained")
    run(f"reads inspect {usage}")
    short = _write("short.csv", "start,end,usage,unit", *periods[:2])
    run(f"bill {short} --utility enstar --schedule G1 --rates-on 2025-08-01")
    run(f"budget backtest {usage} --utility enstar --schedule G1 --rates-on 2025-08-01")
    run("tariff check enstar", "of files")
    run(f"tariff check {_write('wrong.yaml', 'schedule: G1')}", "of a wrong file", status=1)
    run("tariff list --utility enstar", "of files")


def _tariffs(tour):
    run = tour.of("enstar")
    version = run.shell.text("tariff show G1 --yaml").replace("2025-07-01", "2025-12-01").replace("13.50", "14.50")
    proposed = _write("proposed.yaml", version)
    run("tariff list")
    run(f"tariff check {proposed}")
    run(f"tariff diff G1 {proposed}")
    run(f"what-if --tariff {proposed} --rates-on 2025-12-01 --out study --each-bill")
    run.tables_in("what-if", "study")
    run(f"tariff add {proposed}")
    run("tariff withdraw G1@2025-12-01")
    tour.of("enbridge-utah")("tariff show GS")


def _rating(tour):
    run = tour.of("enbridge-utah")
    bill = run("bills UTTSM --cancelled")[-1]["bill_id"]
    run("explain UT1001")
    tour.of("enstar")("explain AK1001")
    run("usage show UTTSM")
    run("ledger statements UTTSM")
    run("explain UT1001 --compare", "compared")
    run("eligibility --all")
    run.table("citygate eligibility", run.shell.text("eligibility --csv"))
    run(f"nominations import {_write('nominations.csv', 'account,day,quantity', 'UTTSM,2025-07-20,60')}")
    run("nominations set UTTSM --on 2025-07-21 --quantity 55")
    run("interruptions record UTTSM --from 2025-07-22 --to 2025-07-24 --allowed 10 --used 20")
    run("interruptions withdraw UTTSM --on 2025-07-23")
    run("nominations list UTTSM --from 2025-07-20")
    run("interruptions list UTTSM --from 2025-07-20")
    run("rebill run --from 2025-07-01 --reason Late --dry-run", "dry")
    run(f"rebill bill UTTSM {bill} --reason Late")
    run("rebill run --from 2025-07-01 --reason Late")


def _accounts(tour):
    run = tour.of("enstar")
    homes = [f"A{n},Made-up {n},G1,2025-08-01,M{n},1" for n in range(2, 6)]
    run(f"accounts import {_write('accounts.csv', 'account,name,schedule,start,meter,cycle', *homes)}")
    place = "--address '1 Meter Row' --meter M1 --dials 4 --cycle 1 --zone north --weather-station AK"
    run(f"accounts start A1 --name Made-up --schedule G1 --on 2025-08-01 --email a1@demo.example {place}")
    run("accounts contact A1 --mailing-address 'Box 1'")
    run("accounts correct A1 --address '2 Meter Row'")
    run("accounts terms A1 --on 2025-10-01 --schedule G2 --set heat_content=1020")
    run("accounts withdraw-terms A1 --on 2025-10-01")
    run("accounts stop A1 --on 2025-10-01")
    run("accounts withdraw-stop A1")
    run("accounts transfer A5 A6 --on 2025-10-01 --address '6 Meter Row' --meter M6")
    run("accounts show A1")
    run("accounts list")


def _reads(tour):
    run = tour.of("enstar")
    reads = [f"M{n},2025-08-01,1000" for n in range(1, 6)] + [f"M{n},2025-08-15,900" for n in range(2, 5)]
    run(f"reads import {_write('reads.csv', 'meter,date,reading', *reads)}")
    run("reads add M1 --at 2025-08-20 --value 1030")
    run("reads edit M1 --at 2025-08-20 --value 1035 --reason Misread")
    run("reads edits M1")
    run("reads list M1")
    run("usage close A1 --to 2025-08-20")
    run("usage show AK1001")
    run("reads summary")
    first, second, third = [each["exception_id"] for each in run("exceptions list") if each["meter"] != "M1"]
    run(f"exceptions accept {first} --reason Checked")
    run(f"exceptions correct {second} --value 1020 --reason Misread")
    run(f"exceptions estimate {third} --reason Misread")
    run(f"weather import {_write('weather.csv', 'date,tavg', '2025-10-01,40', '2025-10-02,38')} --station AK --scale f")
    run("weather stations")
    run("weather degree-days AK --from 2025-01-01 --to 2025-02-01")
    run("heat-content set --btu 1020 --from 2025-09-01 --zone north")
    run("heat-content list")


def _meters(tour):
    run = tour.of("enstar")
    run("meters exchange M5 M5-B --on 2025-08-25 --old-reading 1030 --new-reading 0 --dials 4 --capacity-cfh 250")
    run("meters amend M5-B --old-reading 1031 --reason Misread")
    run("meters correct M5-B --dials 5 --delivery-psig 2 --reason Plate")
    run("meters set M7 --premises A4 --on 2025-08-20 --reading 0 --dials 4 --capacity-cfh 250 --billing apart")
    run("meters remove M7 --on 2025-08-30 --reading 0")
    run("meters list")
    test = run("meter-tests request AK1002 --witness Neighbor")["test_id"]
    run(f"meter-tests result {test} --accuracy 104 --error-since 2025-06-10")
    run(f"meter-tests show {test}")
    run("meter-tests list")


def _budget(tour):
    run = tour.of("enbridge-utah")
    run("budget eligibility UT1001")
    run("budget quote UT1001")
    run("budget quote UT1002")
    run("budget enroll UT1002 --signed-by Blake")
    run("budget credit UT1001 refund")
    run("budget set-amount UT1001 --amount 10 --reason Asked --no-hold")
    run("budget review UT1001 --kind projection", "of one plan")
    run("budget outlook")
    review = run("budget review --kind recalculation")["review_id"]
    run("budget reviews")
    run(f"budget reviews {review!r}", "of one review")
    run("budget show UT1001")
    run("budget entries UT1001")
    run("budget events UT1001")
    run("budget leave UT1001 --signed-by Avery")
    run("budget remove UT1002 --reason Unpaid")
    run("budget list")


def _gas_cost(tour):
    run = tour.of("enstar")
    run("gas-cost kinds")
    contracts = ("contract,supplier,supply,start,end,annual_volume,unit_cost", "C1,S,base,2026-01-01,2026-12-31,9,8")
    run(f"gas-cost import contracts {_write('contracts.csv', *contracts)}")
    run("gas-cost remove-contract C1 --start 2026-01-01")
    run("gas-cost enter 2025-09 purchase --invoice I1 --supplier S --amount 80 --volume 10 --note Made-up")
    run("gas-cost remove I1 --supplier S")
    for kind in ("entries", "contracts", "forecasts"):
        run(f"gas-cost list {kind}")
    tour.of("rge")("gas-cost list interest-rates")
    tour.of("wa-rule19")("gas-cost list allocators")
    for utility, filing in (("rge", "non_firm-0005"), ("wa-rule19", "pga-0003"), ("enstar", "gca-0006")):
        tour.of(utility)(f"filings show {filing}")
    run("gas-cost deferrals")
    run("gas-cost postings 2025-08")
    run("gas-cost bills 2025-08")
    run("gas-cost storage")
    run("filings discard gca-0007")
    filing = run("filings draft revision --effective 2025-10-01 --narrative Made-up")["filing"]
    run(f"filings file {filing}")
    run(f"filings show {filing}")
    run(f"filings withdraw {filing}")
    run("filings list")
    run("filings calendar")
    run("gas-cost status")


def _ledger(tour):
    run = tour.of("enstar")
    run("ledger charge A1 --amount 40 --description 'Service call'")
    run("ledger adjust A1 --amount 5 --reason Mistake")
    run("ledger write-off A1 --amount 1 --reason Small")
    run("ledger deposit A1 --amount 50")
    run("ledger release-deposit A1 --to account --amount 5")
    run("ledger paperless A1 --on")
    run("ledger balance A1")
    run("ledger activity AK1002")
    run("ledger statements AK1001")
    run("ledger trial-balance")
    run("ledger aging")
    run("ledger aging --by-account", "by account")
    run("ledger notices")
    run.table("citygate ledger export-gl", run.shell.text("ledger export-gl --since 2025-08-01"))


def _payments(tour):
    run = tour.of("enstar")
    returned = run("payments take A2 --amount 20 --reference 101")["payment_id"]
    run(f"payments return {returned} --reason 'Insufficient funds'")
    lockbox = _write("lockbox.csv", "account,amount,date,reference", "A3,300,2025-08-01,102", "X9,5,2025-08-01,103")
    run(f"payments import {lockbox}")
    stray = run("payments suspense")[0]["payment_id"]
    run(f"payments assign {stray} A4")
    run(f"payments reverse {stray} --reason Mistake")
    run(f"refunds cancel {run('refunds request A3 --amount 10')['refund_id']} --reason Withdrawn")
    refund = run("refunds request A3 --amount 20")["refund_id"]
    run("refunds list")
    run(f"refunds issue {refund} --reference 104")
    run("prepay elect AK1002 --estimate 2000")
    run("prepay show AK1002")
    run("prepay leave AK1002")
    run("connect sandbox --no-money-moves")
    card = run("methods add-token A4 pm_sandbox_card")["method_id"]
    run(f"payments collect A4 --amount 5 --method {card}")
    run(f"methods remove A4 {card}")
    run("payments list")
    run("payments summary")


def _bank(tour):
    run = tour.of("enstar")
    run("connect bank --routing-number 021000021 --bank-name Bank --company-id 1234567890 --company-name Gas")
    method = run("methods add-bank A1 --routing-number 021000021 --account-number 12345678")["method_id"]
    run(f"autopay enroll A1 --method {method} --note Signed")
    run("bank debits --output prenotes.ach")
    run("methods list A1")
    run("day close --through 2025-09-10")
    payment = run(f"payments collect A1 --amount 10 --method {method}", "by the bank")["payment_id"]
    run("bank debits --output debits.ach")
    run("bank files")
    entry = next(record for record in Path("debits.ach").read_text().splitlines() if record.startswith("627"))
    Path("returns.ach").write_bytes(answer_to(entry, "R01"))
    run("bank returns returns.ach")
    run(f"bank present-again {payment}")
    Path("unknown.ach").write_bytes(answer_to(f"{entry[:-4]}9999", "R01"))
    run("bank returns unknown.ach", "unmatched")
    run(f"payments resolve {run('payments review')[0]['case_id']} dismiss --reason Foreign")
    run("autopay show AK1001")
    run("autopay cancel AK1001 --note Signed")
    run("autopay discontinue A1 --reason Returned")
    run("autopay history A1")


def _after_a_month(tour):
    run = tour.of("enstar")
    run("day close --through 2025-10-08")
    run("gas-cost close 2025-09")
    behind = run("ledger past-due")[0]["account"]
    run(f"ledger arrange {behind} --months 3")
    run("print statement AK1002 --out statement.pdf")
    run("print cycle --bill-date 2025-08-10 --out statements")
    run.tables_in("print cycle", "statements")
    run("print notices --date 2024-11-09 --out notices")
    run.tables_in("print notices", "notices")
    run("audit")
    for kind in ("bills", "ledger", "budget", "deferrals"):
        run.table(f"citygate export {kind}", run.shell.text(f"export {kind}"))


@contextmanager
def _port_that_refuses():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


class _Stripe(BaseHTTPRequestHandler):
    """Makes whatever is posted, and has no events. The suite's fuller fake imports code that a release may lack."""

    def do_GET(self):
        self._answer(object="list", data=[], has_more=False)

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self._answer(id="madeup", url="https://demo.example/page")

    def _answer(self, **fields):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(fields).encode())

    def log_message(self, *_):
        pass


@contextmanager
def _stripe_stand_in():
    with HTTPServer(("127.0.0.1", 0), _Stripe) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def _connections(tour):
    run = tour.of("wa-rule19")
    with _stripe_stand_in() as stripe, _port_that_refuses() as port:
        run("connect remove sandbox")
        run(f"connect stripe --secret-key sk_test_madeup --webhook-secret whsec_madeup --stand-in {stripe}")
        run("methods setup-page WA1002 --return-url https://demo.example/done")
        run(f"connect smtp --host 127.0.0.1 --port {port} --security none --sender gas@demo.example")
        run("autopay discontinue WA1001 --reason Returned")
        run("connect delayed")
        run("connect reconcile")
        run("connect show")
        run("connect remove smtp")
        run("connect remove stripe")
    tour.stored()("secret re-encrypt")


def _operations(tour):
    run = tour.stored()
    run("utility load enstar --as new")
    run("day catch-up --utility new")
    run("utility list")
    run = tour.of("enstar")
    key = run("key add Portal --role customer --account A1")["key_id"]
    run(f"key revoke {key!r}")
    run("key list")
    run("user add pat@demo.example --role customer --account A1 --name Pat")
    run("user change pat@demo.example --disable")
    run("user list")


def _parked(tour):
    """A period cannot be priced once its schedule asks for a term that the account lacks."""
    run = tour.of("enstar")
    version = Path("proposed.yaml").read_text("utf-8").replace("2025-12-01", "2025-10-02")
    run.shell.json(f"tariff add {_write('asking.yaml', version, 'terms: {size: {label: Size}}')}")
    run.shell.json("usage close AK1002 --to 2025-10-08 --estimate")
    tour.stored()(f"parked show {run('parked list')[0]['id']}")
    run("audit", "failed", status=1)


def _served(tour):
    """The files that only the pages give, and the documents that describe the routes and the topics."""
    run = tour.of("enstar")
    pages = {
        "analyst@enstar": {f"the {kind} export": f"/exports/{kind}.csv" for kind in ("aging", "revenue")},
        "customer@enstar": {"a customer's usage": "/portal/AK1001/usage/csv"},
    }
    passwords = {username: run(f"user reset-password {username}")["password"] for username in pages}
    with served(Path("store").resolve()) as url, http(url) as anyone:
        for name in ("openapi", "asyncapi"):
            tour.documents[name] = anyone.get(f"/{name}.json").raise_for_status().json()
        for username, files in pages.items():
            with signed_in(url, username, passwords[username]) as browser:
                for name, path in files.items():
                    tour.table(name, browser.get(path).raise_for_status().text)


_PARTS = (
    _without_a_store,
    _tariffs,
    _rating,
    _accounts,
    _reads,
    _meters,
    _budget,
    _gas_cost,
    _ledger,
    _payments,
    _bank,
    _after_a_month,
    _connections,
    _operations,
    _parked,
    _served,
)

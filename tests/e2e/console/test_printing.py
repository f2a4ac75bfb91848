"""Statements printed from the running services, and names that must stay text wherever they go."""
# ruff: noqa: F811

import csv
import email.policy
import json
from contextlib import closing
from html.parser import HTMLParser
from io import BytesIO, StringIO
from zipfile import ZipFile

import pytest

from citygate_api import accounts, console, metering, payments
from citygate_console.printing import gather
from citygate_console.printing.runs import print_run
from citygate_tariff import utility_files
from tests.support.bill_run import OPENED, READ, account_of, expected_cents, prepare_cycle
from tests.support.browser import Visitor, add_login, site  # noqa: F401
from tests.support.harness import close_days, day, open_account, read_meter
from tests.support.paying import Payer
from tests.support.statements import AWKWARD_NAMES, pages_of


def rows_of(content):
    return list(csv.DictReader(StringIO(content.decode("utf-8-sig"), newline="")))


def cycle_of(system, count):
    api = system.load("enbridge-utah", READ)
    prepare_cycle(api, count)
    api.json(payments.set_paperless(account_of(1), {"enabled": True, "email": "made-up@example.com"}))
    close_days(api, READ)
    return api


def test_a_cycle_prints_from_the_command_line_and_the_api(system, tmp_path):
    api = cycle_of(system, 3)
    flags = ["--utility", api.utility, "--json"]
    run = json.loads(system.cli("print", "cycle", "--bill-date", READ, "--out", tmp_path / "run", *flags).stdout)
    assert (run["statements"], run["files"]) == (2, 1)
    manifest = rows_of((tmp_path / "run" / "manifest.csv").read_bytes())
    pages = pages_of((tmp_path / "run" / manifest[0]["file"]).read_bytes())
    for row, number in zip(manifest, (0, 2), strict=True):
        assert row["account"] == account_of(number)
        assert f"Amount due by Jan 23, 2025 ${expected_cents(number) / 100:.2f}" in pages[int(row["first_page"]) - 1]

    with ZipFile(BytesIO(api.download(console.print_statements(READ)))) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert files == {path.name: path.read_bytes() for path in (tmp_path / "run").iterdir()}

    system.cli("print", "statement", account_of(0), "--out", tmp_path / "one.pdf", *flags)
    assert pages_of((tmp_path / "one.pdf").read_bytes())[0] == pages[0]


def test_a_run_asks_as_much_for_many_bills_as_for_one_and_each_gets_its_own_rates_and_history(system, monkeypatch):
    """Account n uses 5 + n Dth a month, and did so in the two months before it was billed here."""
    api = system.load("enbridge-utah", READ)
    prepare_cycle(api, 4, months_before=2)
    api.json(payments.set_paperless(account_of(1), {"enabled": True, "email": "made-up@example.com"}))
    close_days(api, READ)
    asked = []
    monkeypatch.setitem(api.http.event_hooks, "request", [lambda request: asked.append(request.url.path)])
    list(print_run(api, day(READ), "email"))
    for_one = len(asked)
    pdf, _ = print_run(api, day(READ), "all")
    assert for_one
    assert asked[for_one:] == asked[:for_one]
    for dth, page in zip((5, 6, 7, 8), pages_of(pdf.content), strict=True):
        assert f" {dth} Dth × $4.59173" in page
        assert f"Sep Oct {dth} Nov {dth} Dec 2024 {dth}" in page


def test_a_later_customer_is_not_given_the_imported_use_of_the_first(embedded):
    api = embedded.load("enbridge-utah", READ)
    prepare_cycle(api, 1, months_before=2)
    close_days(api, READ)
    first = api.json(accounts.get_account(account_of(0)))
    api.json(accounts.stop_service(account_of(0), {"end": "2025-01-10"}))
    open_account(api, "NEXT", "2025-01-10", "GS", premises=first["premises"], meter=None, terms={"bsf_category": "1"})
    request = metering.list_imported_usage(account=["NEXT", account_of(0), "nobody"], after="2024-11-01")
    imported = api.json(request)["items"]
    assert [(past["account"], past["end"], past["quantity"]) for past in imported] == [(account_of(0), OPENED, "5")]
    assert not api.json(metering.list_imported_usage(account="NEXT"))["items"]


def test_a_long_run_is_split_into_files_and_a_mistake_is_refused(embedded, monkeypatch, tmp_path):
    api = cycle_of(embedded, 5)
    monkeypatch.setattr(gather, "BATCH", 2)
    *pdfs, manifest = print_run(api, day(READ), "all")
    assert [file.pieces for file in pdfs] == [2, 2, 1]
    assert [(row["account"], row["file"][-8:], row["first_page"]) for row in rows_of(manifest.content)][1:4] == [
        (account_of(1), "0001.pdf", "2"),
        (account_of(2), "0002.pdf", "1"),
        (account_of(3), "0002.pdf", "2"),
    ]

    def refusal(*arguments):
        return embedded.cli("print", *arguments, "--utility", api.utility, check=False).stderr

    assert "no paper statements dated 2025-01-02" in refusal("cycle", "--bill-date", "2025-01-02", "--out", tmp_path)
    (tmp_path / "earlier.pdf").touch()
    assert "is not empty" in refusal("cycle", "--bill-date", READ, "--out", tmp_path)
    assert "nobody" in refusal("statement", "nobody")


def test_a_name_that_cannot_be_printed_is_pointed_out_to_the_mail_room(embedded, tmp_path):
    api = embedded.load("enstar", "2025-01-01")
    for account, name in (("A", "Иван Щербаков"), ("B", "王小明")):
        open_account(api, account, "2024-12-01", "G1", name=name)
        read_meter(api, f"M-{account}", {"2024-12-01": 0, "2025-01-01": 100})
    close_days(api, "2025-01-01")
    flags = ["--utility", api.utility, "--out", tmp_path, "--json"]
    assert json.loads(embedded.cli("print", "cycle", "--bill-date", "2025-01-01", *flags).stdout)["illegible"] == 1
    manifest = rows_of((tmp_path / "manifest.csv").read_bytes())
    assert [(row["name"], row["illegible"]) for row in manifest] == [("Иван Щербаков", ""), ("王小明", "name")]


def test_a_notice_of_discontinuance_prints_as_a_letter_even_for_a_paperless_customer(embedded, tmp_path):
    """§705c(1)(a). The bill is due on January 27, and its first notice goes by e-mail."""
    payer = Payer.new(embedded, "2025-01-02", service_address="42 Example Street, Sample Inlet, AK 00000")
    payer.send(payments.set_paperless, {"enabled": True, "email": "made-up@example.com"})
    payer.bill("100")
    payer.skip_to("2025-02-01")
    payer.skip_to("2025-02-26")
    flags = ["--utility", payer.api.utility, "--out", tmp_path]
    assert payer.notices() == ["past_due", "discontinuance"]
    assert "no paper notices" in embedded.cli("print", "notices", "--date", "2025-02-01", *flags, check=False).stderr

    embedded.cli("print", "notices", "--date", "2025-02-26", *flags)
    (row,) = rows_of((tmp_path / "manifest.csv").read_bytes())
    pdf = (tmp_path / row["file"]).read_bytes()
    (letter,) = pages_of(pdf)
    assert (row["account"], row["kind"]) == ("A1", "discontinuance")
    assert "Made-up A1 42 Example Street Sample Inlet, AK 00000" in letter
    assert "$100.00 is past due on account A1. Your gas service may be discontinued on or after Mar 13, 2025." in letter
    with ZipFile(BytesIO(payer.api.download(console.print_notices("2025-02-26")))) as archive:
        assert archive.read(row["file"]) == pdf


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


@pytest.fixture(scope="module")
def awkward(embedded):
    """Each name is a customer's, and part of their address. The utility's own name is all of them."""
    profile = utility_files("enstar")["utility.yaml"].replace(
        "ENSTAR Natural Gas Company", json.dumps(" ".join(AWKWARD_NAMES))
    )
    api = embedded.load("enstar", "2025-01-01", {"utility.yaml": profile})
    for number, name in enumerate(AWKWARD_NAMES):
        open_account(api, f"A{number}", "2024-12-01", "G1", name=name, service_address=f"{name} Street\nTown, AK")
        read_meter(api, f"M-A{number}", {"2024-12-01": 0, "2025-01-01": 100})
        api.json(payments.set_paperless(f"A{number}", {"enabled": True, "email": "o'neil@example.com"}))
        api.json(payments.add_charge(f"A{number}", {"amount": "1.00", "description": name}))
    close_days(api, "2025-01-01")
    return api


def one_line(text):
    return " ".join(text.split())


@pytest.mark.parametrize(("number", "name"), list(enumerate(AWKWARD_NAMES)))
def test_a_name_stays_text_in_pages_pdfs_and_downloads(awkward, site, number, name):
    home = f"/portal/A{number}"
    with closing(Visitor(site, add_login(awkward, "customer", [f"A{number}"]))) as visitor:
        for path in ("", f"/bills/A{number}-S0001", "/pay/activity", "/settings"):
            page = Parsed(visitor.get(home + path).raise_for_status().text)
            assert "script" not in page.tags
            assert one_line(f"{name} Street Town, AK") in one_line(page.text)
        printed = pages_of(visitor.get(f"{home}/bills/A{number}-S0001/pdf").content)[0]
        (usage,) = rows_of(visitor.get(f"{home}/usage/csv").content)
    assert one_line(f"{name} {name} Street Town, AK") in printed
    manifest = rows_of(list(print_run(awkward, day("2025-01-01"), "email"))[-1].content)
    assert usage["name"] == manifest[number]["name"] == ("'=1+1" if name == "=1+1" else name)


def test_a_name_stays_text_in_mail_headers(awkward, embedded):
    letters = list((embedded.folder / "mail" / awkward.utility).glob("*-S0001.eml"))
    assert len(letters) == len(AWKWARD_NAMES)
    for letter in letters:
        message = email.message_from_bytes(letter.read_bytes(), policy=email.policy.default)
        (sender,) = message["From"].addresses
        assert sender.display_name.replace(" ", "") == "".join("".join(AWKWARD_NAMES).split())
        assert [address.addr_spec for address in message["To"].addresses] == ["o'neil@example.com"]
        assert "Bcc" not in message

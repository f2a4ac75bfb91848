"""The staff console's forms that take back or put right what was keyed.

Amounts follow from ENSTAR's G1 in 2024: $13.50 a month, $0.0978 a Ccf, and a gas cost adjustment of $8.5263 an Mcf.
100 Ccf is $108.54, and the made-up Sample City adds 3%.
"""

import html
import re
from decimal import Decimal

import pytest

from citygate_api import TableOptions, Upload, accounts, gas_cost, metering, payments
from tests.support.bank_drafts import banked_payer, debit_file, drafted, entries, returned
from tests.support.browser import Visitor, add_login, site, text_of, twice
from tests.support.harness import bills_of, close_days, open_account, read_meter
from tests.support.tariffs import flat_rate

__all__ = ["site"]

WHY = {"reason": "Made up"}
FLAT_RATE = {"tariffs/r.yaml": flat_rate(), "payments.yaml": "terms: {due_days: 20, source: no late fee}"}


@pytest.fixture(scope="module")
def api(embedded):
    """The tests share it, with accounts of their own."""
    return embedded.load("enstar", "2024-09-01")


@pytest.fixture(scope="module")
def clerk(api, site):
    return Visitor(site, add_login(api, "clerk"))


def link(visitor, path, label):
    """Where the page's first link that begins with these words leads, or None."""
    found = re.search(rf'<a [^>]*href="([^"]+)">{label}', visitor.get(path).text)
    return found and html.unescape(found[1])


def as_drawn(visitor, path):
    """What a browser would send of a form that is left alone."""
    page = visitor.get(path).text
    boxes = re.findall(r'<input type="\w+"[^>]* value="([^"]*)" id="[^"]+" name="(\w+)"', page)
    areas = re.findall(r'<textarea[^>]* name="(\w+)"[^>]*>(.*?)</textarea>', page, re.S)
    chosen = re.findall(r'<select[^>]* name="(\w+)"(?:(?!</select>).)*?<option value="([^"]*)" selected', page, re.S)
    return {name: html.unescape(value) for name, value in (*(box[::-1] for box in boxes), *areas, *chosen)}


def bill_july(api, account):
    api.json(metering.close_period(account, {"end": "2024-08-01"}))
    api.settle()


def totals(api, account):
    return [bill["total"] for bill in bills_of(api, account)]


def test_a_stop_order_is_moved_and_withdrawn_until_its_day_closes(embedded, site):
    api = embedded.load("enstar", "2024-09-01")
    clerk, path = Visitor(site, add_login(api, "clerk")), "/accounts/S1"
    open_account(api, "S1", "2024-08-01", "G1", cycle=None)
    assert link(clerk, path, "Withdraw the order") is None
    twice(clerk, f"{path}/stop", end="2024-09-10")
    move = link(clerk, path, "Move the date")
    assert as_drawn(clerk, move) == {"end": "2024-09-10"}
    assert "Service stops on Sep 20, 2024." in twice(clerk, move, end="2024-09-20")
    assert link(Visitor(site, add_login(api, "read_only")), path, "Move the date") is None
    assert "The stop order is withdrawn." in twice(clerk, link(clerk, path, "Withdraw the order"))
    assert api.json(accounts.get_account("S1"))["end"] is None

    read_meter(api, "M-S1", {"2024-08-01": 0, "2024-09-01": 100})
    twice(clerk, f"{path}/stop", end="2024-09-01")
    close_days(api, "2024-09-01")
    assert [link(clerk, path, label) for label in ("Move the date", "Withdraw the order", "Transfer")] == [None] * 3
    assert "that day is closed" in text_of(clerk.submit(f"{path}/stop/withdraw"))


def test_a_withdrawal_of_terms_that_is_sent_twice_takes_back_only_the_last_change(api, clerk):
    open_account(api, "T1", "2024-08-01", "G1")
    for start, schedule in {"2024-09-01": "G2", "2024-10-01": "G3"}.items():
        api.json(accounts.change_terms("T1", {"start": start, "schedule": schedule}))
    path = link(clerk, "/accounts/T1", "Withdraw the change")
    assert "From Oct 1, 2024 Withdrawn G3 Stays in force G2" in text_of(clerk.get(path))
    assert "The change of terms is withdrawn." in twice(clerk, path)
    assert [terms["schedule"] for terms in api.json(accounts.get_account("T1"))["terms"]] == ["G1", "G2"]
    assert clerk.get(path).status_code == 404


def test_a_correction_changes_only_what_the_clerk_changed_and_replaces_the_bill(api, clerk):
    where = {"service_address": "1 O'Neil <b>Road</b>", "jurisdiction": "Sample City", "zone": "North", "cycle": 5}
    before = open_account(api, "C1", "2024-07-01", "G1", service_class="commercial", **where)
    read_meter(api, "M-C1", {"2024-07-01": 0, "2024-08-01": 100})
    bill_july(api, "C1")
    (taxed,) = bills_of(api, "C1")
    assert taxed["total"] == "111.80"

    path = link(clerk, "/accounts/C1", "Correct the record")
    twice(clerk, path, **as_drawn(clerk, path))
    assert (api.json(accounts.get_account("C1")), bills_of(api, "C1")) == (before, [taxed])
    twice(clerk, path, **as_drawn(clerk, path) | {"jurisdiction": "none", "zone": ""})
    after = api.json(accounts.get_account("C1"))
    assert (after, totals(api, "C1")) == (before | {"jurisdiction": "", "zone": ""}, ["108.54"])


def test_a_taxed_customer_moves_to_a_place_with_no_taxes_once_the_clerk_says_so(api, clerk):
    open_account(api, "J1", "2024-08-01", "G1", jurisdiction="sample-city")
    path, order = "/accounts/J1/transfer", {"end": "2024-09-10", "new_account": "J2"}
    assert re.findall(r'<option value="(none|sample-city)"', clerk.get(path).text) == ["none", "sample-city"]
    assert "give the jurisdiction of the new premises" in text_of(clerk.submit(path, **order))
    assert "Service moves from J1" in twice(clerk, path, **order, jurisdiction="none")
    assert api.json(accounts.get_account("J2"))["jurisdiction"] == ""
    assert link(clerk, "/accounts/J1", "Withdraw the order") is None
    assert "start of account J2 does not move" in clerk.get(link(clerk, "/accounts/J1", "Move the date")).text


def test_an_exchange_is_amended_once_and_its_period_billed_again(api, clerk):
    open_account(api, "E1", "2024-07-01", "G1", cycle=None)
    read_meter(api, "M-E1", {"2024-07-01": 0})
    exchange = {"on": "2024-07-15", "old_reading": 30, "new_meter": "N-E1", "new_reading": 0}
    api.json(metering.exchange_meter("M-E1", exchange))
    read_meter(api, "N-E1", {"2024-08-01": 60})
    bill_july(api, "E1")
    assert totals(api, "E1") == ["99.04"]

    path = link(clerk, "/accounts/E1/meter", "Amend")
    assert "Recorded on Jul 15, 2024 Taken out M-E1, at 30 Set N-E1, at 0" in text_of(clerk.get(path))
    assert "Give the right date" in text_of(clerk.submit(path, **WHY))
    amended = twice(clerk, path, on="2024-07-16", old_reading="40", **WHY)
    assert "The setting moved from 2024-07-15 to 2024-07-16: Made up" in amended
    assert totals(api, "E1") == ["108.54"]
    assert clerk.get(path).status_code == 404


def test_a_meter_that_is_set_and_removed_counts_for_the_days_between(api, clerk):
    open_account(api, "M1", "2024-07-01", "G1", cycle=None)
    second = {"meter": "SHED", "on": "2024-07-10", "reading": "500", "billing": "combined"}
    path = link(clerk, "/accounts/M1/meter", "Set a meter")
    assert "say who approved it" in text_of(clerk.submit(path, **second))
    assert "Meter SHED is set." in twice(clerk, path, **second, approved_by="Made-up")
    assert "SHED is removed." in twice(clerk, "/accounts/M1/meter/SHED/remove", on="2024-07-20", reading="510")
    read_meter(api, "M-M1", {"2024-07-01": 0, "2024-08-01": 90})
    bill_july(api, "M1")
    assert totals(api, "M1") == ["108.54"]


def test_a_corrected_heat_content_reaches_the_bill(embedded, site):
    api = embedded.load("rge", "2024-09-01", FLAT_RATE)
    analyst = Visitor(site, add_login(api, "analyst"))
    open_account(api, "H1", "2024-07-01", "R", cycle=None, meter_unit="ccf", zone="East")
    july = {"start": "2024-07-01", "zone": "East"}
    twice(analyst, "/heat-contents/new", **july, btu="1,300")
    read_meter(api, "M-H1", {"2024-07-01": 0, "2024-08-01": 100})
    bill_july(api, "H1")
    assert "Jul 1, 2024 East 1,030" in twice(analyst, "/heat-contents/new", **july, btu="1030")
    assert totals(api, "H1") == ["113.00"]  # $10, and 103 therms at $1


def test_a_draft_tariff_names_the_accounts_that_it_could_not_bill(embedded, site):
    api = embedded.load("rge", "2025-03-05", FLAT_RATE)
    analyst = Visitor(site, add_login(api, "analyst"))
    for account, terms in {"A": {}, "B": {"size": "2"}}.items():
        open_account(api, account, "2025-01-01", "R", terms=terms)
    draft = flat_rate("2025-06-01", terms={"size": {"label": "Size", "choices": [1, 2]}})
    checked = analyst.submit("/tariffs/draft", yaml=draft).text
    assert re.findall(r'<li><a href="/accounts/(\w+)">\w+</a>: R needs the term size', checked) == ["A"]
    digest = re.search(r'name="adopt" value="(\w+)"', checked)[1]
    assert "that it cannot bill, such as A." in text_of(analyst.submit("/tariffs/draft", yaml=draft, adopt=digest))


def test_the_eligibility_review_shows_who_uses_too_little_for_their_schedule(embedded, site):
    api = embedded.load("enbridge-utah", "2025-10-01")
    open_account(api, "F", "2024-10-01", "FS", cycle=None, terms={"bsf_category": "2"}, service_class="commercial")
    read_meter(api, "M-F", {"2024-10-01": 0, "2025-10-01": 1200})
    api.json(metering.close_period("F", {"end": "2025-10-01"}))
    api.settle()
    analyst = Visitor(site, add_login(api, "analyst"))
    shown = text_of(analyst.get(link(analyst, "/tariffs", "Eligibility review")))
    assert re.search("F FS (Grace|Does not qualify) .* 1,200 Dth", shown), shown


def test_an_invoice_is_removed_while_its_month_is_open(api, site):
    analyst, path = Visitor(site, add_login(api, "analyst")), "/deferrals/invoices?month=2024-09"
    rows = "".join(f"2024-09,purchase,{name},Gas & Sons,300.00,30\n" for name in ("INV/1 #2", "INV/3"))
    table = f"month,kind,invoice,supplier,amount,volume\n{rows}"
    api.json(gas_cost.import_gas_cost_inputs("entries", Upload(table.encode(), "invoices.csv"), TableOptions()))
    assert "Invoice INV/1 #2 is removed." in twice(analyst, link(analyst, path, "Remove"))
    assert [entry["invoice"] for entry in api.rows(gas_cost.list_gas_cost_entries())] == ["INV/3"]


def test_a_draft_returned_for_lack_of_funds_is_presented_again_once(embedded, site):
    payer = banked_payer(embedded)
    returned(payer, drafted(payer), "R01")
    clerk = Visitor(site, add_login(payer.api, "clerk"))
    assert "The draft of $100.00 goes into" in twice(clerk, link(clerk, "/accounts/A1/ledger", "Present again"))
    assert [Decimal(entry[29:39]) / 100 for entry in entries(debit_file(payer))] == [100]


def test_returned_mail_puts_bills_back_on_paper(api, clerk):
    open_account(api, "P1", "2024-08-01", "G1", email="p1@demo.example")
    api.json(payments.set_paperless("P1", {"enabled": True}))
    path = link(clerk, "/accounts/P1/plans", "Record returned e-mail")
    assert "Sent by Paper" in twice(clerk, path, **as_drawn(clerk, path))

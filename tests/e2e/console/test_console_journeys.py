"""A clerk, an analyst and an administrator do their work in Chromium, by keyboard.

Amounts follow from ENSTAR's G1 in 2024: $13.50 a month, $0.0978 a Ccf, and a gas cost adjustment of $8.5263 an Mcf.
"""

import io
import re
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

from citygate_api import accounts, payments
from citygate_runtime.outbox import Envelope
from citygate_schemas.errors import Unauthenticated
from tests.support.browser import NARROW, add_login, chromium, inspect, page, sign_in, site
from tests.support.client import client_at
from tests.support.harness import assert_audit_passes, bills_of, close_days, open_account, read_meter

__all__ = ["chromium", "page", "site"]

AWKWARD = "<script>alert(1)</script> O'Neil Ñandú =1+1"


class Option(str):
    """A value that is chosen from a list, and not typed."""


def follow(page, *names):
    for name in names:
        page.get_by_role("link", name=name, exact=True).first.press("Enter")


def send(page, button, fields=None):
    for label, value in (fields or {}).items():
        control = page.get_by_role("main").get_by_label(label, exact=True)
        if isinstance(value, Option):
            control.select_option(label=value)
        else:
            control.fill(value)
    page.get_by_role("button", name=button, exact=True).press("Enter")


def says(page, text):
    expect(page.get_by_role("main")).to_contain_text(text)


def upload(page, content, name="file.csv"):
    page.get_by_label("File", exact=True).set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content.encode()}
    )
    send(page, "Preview")


def billed_in_july(system, usage):
    """A utility on August 2, whose accounts were billed the day before for July's Ccf."""
    api = system.load("enstar", "2024-08-01")
    for account, ccf in usage.items():
        open_account(api, account, "2024-07-01", "G1", service_address=f"{ccf} Therm Street")
        read_meter(api, f"M-{account}", {"2024-07-01": 1000, "2024-08-01": 1000 + ccf})
    close_days(api, "2024-08-01")
    return api


def test_a_clerk_starts_service_bills_it_takes_a_payment_rebills_and_moves_the_customer(embedded, page):
    api = embedded.load("enstar", "2024-08-01")
    page.goto("/accounts")
    inspect(page, "sign-in")
    sign_in(page, add_login(api, "clerk"))
    says(page, "Nothing was billed in the last 31 days.")
    inspect(page, "overview-empty")

    follow(page, "Start service")
    customer = {"Account number": "C1", "Customer name": AWKWARD, "Service address": "1 Therm Street\nUnit <b>2</b>"}
    service = {"Start date": "2024-07-01", "Rate schedule": Option("G1"), "Meter number": "M-C1", "Read cycle": "31"}
    send(page, "Start service", customer | service)
    expect(page.get_by_role("alert")).to_be_focused()
    expect(page.get_by_label("Read cycle")).to_have_accessible_description(re.compile("28"))
    for label, typed in customer.items():
        expect(page.get_by_label(label)).to_have_value(typed)
    inspect(page, "start-service-refused")
    send(page, "Start service", {"Read cycle": "1"})
    expect(page.get_by_role("heading", level=1)).to_contain_text(AWKWARD)
    says(page, "Unit <b>2</b>")
    inspect(page, "account-empty")

    read_meter(api, "M-C1", {"2024-07-01": 1000, "2024-08-01": 1100})
    follow(page, "Overview", "Close the day")
    send(page, "Close the day")
    says(page, "The open day is now Aug 2, 2024.")

    page.get_by_role("searchbox", name="Search accounts").fill("o'neil nandu")
    page.keyboard.press("Enter")
    follow(page, "C1", "Jul 1, 2024 to Aug 1, 2024")
    says(page, "$108.54")
    line = page.locator("details", has_text="Gas Cost Adjustment")
    expect(line.get_by_text("§708")).to_be_hidden()
    line.locator("summary").focus()
    page.keyboard.press("Enter")
    expect(line.get_by_text("§708")).to_be_visible()
    expect(line).to_contain_text("85.263, which is rounded half up to $85.26")
    inspect(page, "bill-opened")

    follow(page, "Rebill")
    send(page, "Preview", {"Corrected use, in Ccf": "90", "Reason": "Misread dial"})
    says(page, "The difference would be −$9.50.")
    inspect(page, "rebill-preview")
    assert [bill["total"] for bill in bills_of(api, "C1")] == ["108.54"]
    send(page, "Replace the bill")
    says(page, "cancelled and replaced")
    assert [bill["total"] for bill in bills_of(api, "C1")] == ["99.04"]

    follow(page, "Take a payment")
    expect(page.get_by_label("Amount")).to_have_value("99.04")
    page.get_by_label("Amount").fill("$90")
    page.get_by_role("button", name="Record payment").dblclick()
    says(page, "A payment of $90.00 is recorded.")
    follow(page, "Adjust")
    send(page, "Post adjustment", {"Amount": "4.04", "Reason": "Goodwill"})
    says(page, "The balance is now $5.00.")

    follow(page, "Transfer")
    send(page, "Transfer service", {"Stop date here": "2024-08-20", "New account number": "C2", "Meter number": "M-C2"})
    says(page, "Service moves from C1 to this account on Aug 20, 2024.")
    follow(page, "Stop service")
    send(page, "Stop service", {"Stop date": "2024-09-30"})
    says(page, "Service stops on Sep 30, 2024.")
    follow(page, "C1", "History")
    says(page, "Adjust balance")
    assert_audit_passes(api)


def test_a_clerk_uploads_payments_clears_the_queues_and_records_a_meter_test(embedded, page):
    api = billed_in_july(embedded, {"A1": 100, "A2": 110})
    read_meter(api, "M-A1", {"2024-08-01": 1190})
    sign_in(page, add_login(api, "clerk"))

    follow(page, "Uploads", "Payments")
    upload(page, "account,amount\nA1,100.00\nA2,lots\n")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("line 3.*lots", re.I))
    inspect(page, "upload-refused")
    upload(page, "account,amount,reference,tender\nA2,118.05,101,check\nA-ONE,150.00,102,wire\n")
    says(page, "Nothing is stored yet")
    inspect(page, "upload-preview")
    assert api.rows(payments.list_payments()) == []
    send(page, "Import")
    says(page, "file.csv was imported.")

    follow(page, "Suspense")
    inspect(page, "suspense")
    follow(page, "Assign")
    send(page, "Assign the payment", {"To account": "A1"})
    says(page, "Every payment is on an account.")

    follow(page, "Read exceptions")
    inspect(page, "read-exceptions")
    follow(page, "Resolve")
    inspect(page, "resolve-exception")
    send(page, "Resolve", {"What to do": Option("Correct the value"), "Right value": "1,100", "Reason": "Seen on site"})
    says(page, "No read needs attention.")

    page.goto("/accounts/A1/ledger")
    follow(page, "Refund the credit")
    send(page, "Refund the credit")
    follow(page, "Refunds due")
    says(page, "$41.46")
    inspect(page, "refunds")
    follow(page, "Issue")
    send(page, "Issue the refund", {"Check number": "5001"})
    says(page, "No refund is due.")

    page.goto("/accounts/A2/meter")
    follow(page, "Order a test")
    send(page, "Order test")
    follow(page, "Record result")
    send(page, "Record result", {"Accuracy, percent": "110"})
    says(page, "past bills change by −$9.51")
    assert [bill["total"] for bill in bills_of(api, "A2")] == ["108.54"]
    assert_audit_passes(api)


def test_an_analyst_tries_a_tariff_adopts_it_closes_a_month_and_files_a_factor(embedded, page):
    api = billed_in_july(embedded, {"A1": 100, "A2": 200})
    sign_in(page, add_login(api, "analyst"))

    follow(page, "Tariffs", "G1 2024-01-01", "Draft the next version")
    draft = page.get_by_label("Tariff, as YAML").input_value().replace("2024-01-01", "2024-09-01")
    send(page, "Check", {"Tariff, as YAML": draft.replace("13.50", "a lot")})
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"Line \d+: .*amount"))
    expect(page.get_by_label("Tariff, as YAML")).to_have_value(re.compile("a lot"))
    send(page, "Run what-if", {"Tariff, as YAML": draft.replace("13.50", "15.00")})
    says(page, "+$3.00")
    expect(page.get_by_role("img", name="How many bills change by how much")).to_be_visible()
    inspect(page, "what-if")
    with page.expect_download() as download:
        send(page, "Bills")
    assert Path(download.value.path()).read_text().count(",1.50,") == 2

    send(page, "Check and adopt the draft")
    inspect(page, "tariff-draft")
    send(page, "Adopt this version")
    follow(page, "G1 2024-09-01")
    expect(page.get_by_role("region", name="Differences")).to_contain_text("+1.5")

    close_days(api, "2024-08-31")
    for kind, table in {
        "Gas invoices": "month,kind,invoice,supplier,amount,volume\n2024-08,purchase,INV-1,Made-up Gas,300.00,30\n",
        "Forecasts": "period,item,name,volume,unit_cost\n2024-10,base_supply,Made-up,1000,9\n2024-10,sales,,1000,\n",
    }.items():
        follow(page, "Uploads", kind)
        upload(page, table)
        send(page, "Import")
        says(page, "was imported")
    follow(page, "Deferrals", "Close a month")
    inspect(page, "close-month")
    send(page, "Close Aug 2024")
    says(page, "$44.21")  # $300.00 of gas, less $85.26 and $170.53 billed

    follow(page, "Filings", "Draft a filing")
    send(page, "Compute draft", {"Kind": Option("Revision"), "Effective date": "2024-10-01"})
    expect(page.get_by_role("region", name="Factors")).to_contain_text("$9.0442")  # ($9,000 + $44.21) / 1,000 Mcf
    with page.expect_download() as download:
        follow(page, "Workbook")
    assert openpyxl.load_workbook(io.BytesIO(Path(download.value.path()).read_bytes())).sheetnames
    follow(page, "Record as filed")
    send(page, "Record as filed")
    follow(page, "Tariffs")
    expect(page.get_by_role("region", name="Factors")).to_contain_text("$9.0442 per Mcf")
    assert page.goto("/accounts/A1/payment").status == 403


def test_an_administrator_issues_and_revokes_a_key_and_dismisses_a_parked_message(embedded, page, site):
    api = embedded.load("enstar", "2024-08-01")
    embedded.inject(Envelope("usage", f"{api.utility}/A1", b"<script>not JSON</script>"))
    api.settle()
    sign_in(page, add_login(api, "administrator"))
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()

    follow(page, "API keys", "Add a key")
    send(page, "Add key", {"Name": AWKWARD, "Role": Option("Read only")})
    inspect(page, "new-key")
    reader = client_at(site, page.locator("pre").inner_text(), api.utility)
    assert reader.json(accounts.search_accounts())["items"] == []
    follow(page, "Done", "Revoke")
    send(page, "Revoke key")
    says(page, f"The key of {AWKWARD} is revoked.")
    with pytest.raises(Unauthenticated):
        reader.json(accounts.search_accounts())

    follow(page, "Parked messages")
    send(page, "Retry")
    says(page, "<script>not JSON</script>")
    inspect(page, "parked")
    follow(page, "Dismiss")
    send(page, "Dismiss message", {"Reason": "Not ours"})
    says(page, "Nothing is parked.")

    page.set_viewport_size(NARROW)
    page.get_by_text("Menu", exact=True).click()
    follow(page, "Logins")
    expect(page.get_by_role("heading", name="Logins")).to_be_visible()
    page.get_by_role("banner").get_by_text("Made-up administrator").click()
    send(page, "Sign out")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()

"""A customer in the portal: the journey in Chromium, and its edges over plain HTTP."""
# ruff: noqa: F811

import csv
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from citygate_api import accounts, budget, payments
from citygate_console.web.portal import PAGES
from citygate_runtime.http.problems import problem
from citygate_schemas.errors import Unavailable
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.periods import add_months
from tests.support.api_store import BANK
from tests.support.browser import Visitor, add_login, chromium, inspect, page, sign_in, site  # noqa: F401
from tests.support.fakes.stripe import FakeStripe
from tests.support.harness import assert_audit_passes, open_account, read_meter
from tests.support.paying import Payer
from tests.support.portal import rows_of, skip_through, text_of
from tests.support.statements import pages_of

READS = [add_months(date(2024, 5, 1), months) for months in range(14)]
CCF = [84, 47, 38, 44, 78, 141, 203, 248, 262, 221, 190, 132, 90]


def with_sandbox(system, business_date):
    api = system.load("enstar", business_date)
    api.json(payments.connect_sandbox({"no_money_moves": True}))
    return api


def payments_of(api, account):
    return [(payment["amount"], payment["state"]) for payment in api.rows(payments.list_account_payments(account))]


@pytest.fixture(scope="module")
def two_homes(embedded):
    """Thirteen months of bills at two locations, all paid but the last. It is June, when budget plans may be joined."""
    api = with_sandbox(embedded, READS[0])
    api.json(payments.connect_bank(BANK))
    for account, street in (("HOME", "42 Example Street"), ("CABIN", "7 Example Lake Road")):
        address = f"{street}, Sample Inlet, AK"
        open_account(api, account, READS[0], "G1", name="Sample Customer", service_address=address)
        read_meter(api, f"M-{account}", {on: 1000 + sum(CCF[:n]) for n, on in enumerate(READS)})
    for on in READS[1:]:
        skip_through(embedded, api, on)
        for account in ("HOME", "CABIN") if on < READS[-1] else ():
            owed = api.json(payments.get_balance(account))
            api.json(payments.take_payment({"account": account, "amount": owed["balance"]}))
    api.settle()
    return api


@pytest.fixture
def owing(embedded, site):
    """A signed-in customer whose account A owes $50.00 and has a neighbor, B."""
    api = with_sandbox(embedded, "2025-06-02")
    for account in "AB":
        open_account(api, account, "2025-06-01", "G1")
        api.json(payments.add_charge(account, {"amount": "50.00", "description": "Service call"}))
    with closing(Visitor(site, add_login(api, "customer", ["A"]))) as visitor:
        yield api, visitor


@pytest.fixture(scope="module")
def householder(two_homes, site):
    with closing(Visitor(site, add_login(two_homes, "customer", ["HOME", "CABIN"]))) as visitor:
        yield visitor


def test_a_customer_reads_a_bill_pays_and_chooses_plans(page, two_homes):
    api = two_homes

    def follow(name):
        page.get_by_role("link", name=name, exact=True).first.click()

    def press(name):
        page.get_by_role("button", name=name).click()

    def fetched(name):
        with page.expect_download() as started:
            follow(name)
        return started.value.path().read_bytes()

    main = page.get_by_role("main")
    due = api.json(payments.get_balance("HOME"))["amount_due"]
    sign_in(page, add_login(api, "customer", ["HOME", "CABIN"]))
    expect(main).to_contain_text("7 Example Lake Road")
    inspect(page, "portal-locations")
    follow("Open")
    expect(page.get_by_role("region", name="Balance")).to_contain_text(f"${due}")
    inspect(page, "portal-home")

    follow("View the bill")
    why = page.get_by_role("region", name="Why this bill differs")
    expect(why).to_contain_text("This bill covers 31 days, and the last covered 30.")
    expect(why).to_contain_text("You used 2.903 Ccf a day, against 4.4 before.")
    inspect(page, "portal-bill")
    (printed,) = pages_of(fetched("Download PDF"))
    assert f"Amount due by Jun 26, 2025 ${due}" in printed
    assert "May 2024 84 Jun 47 Jul 38" in printed
    follow("Bills")
    expect(page.get_by_role("row")).to_have_count(1 + 13)
    inspect(page, "portal-bills")

    follow("Usage")
    inspect(page, "portal-usage")
    rows = csv.DictReader(fetched("Download CSV").decode("utf-8-sig").splitlines())
    assert [Decimal(row["usage"]) for row in rows] == CCF
    assert b"espi" in fetched("Download Green Button XML")

    follow("Pay")
    page.get_by_label("Amount in dollars").fill("12,5")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Amount in dollars")).to_have_value("12,5")
    expect(page.get_by_label("Amount in dollars")).to_have_attribute("aria-invalid", "true")
    inspect(page, "portal-pay")
    page.get_by_label("Amount in dollars").fill(f"${due}")
    page.get_by_role("button", name="Pay", exact=True).dblclick()
    expect(main).to_contain_text(f"Thank you. We received ${due}.")
    inspect(page, "portal-receipt")
    assert payments_of(api, "HOME")[12:] == [(due, "paid")]
    follow("Pay")
    follow("All activity")
    inspect(page, "portal-activity")

    follow("Plans")
    inspect(page, "portal-plans")
    follow("Set up auto-pay")
    follow("save a card or bank account")
    press("Add a card")
    page.get_by_label("Routing number").fill("123456780")
    page.get_by_label("Bank account number").fill("0000 1234 5678")
    press("Save the bank account")
    expect(page.get_by_role("group", name="Payment methods")).to_contain_text("5678")
    inspect(page, "portal-methods")
    follow("Auto-pay")
    page.get_by_label("I authorize").check()
    press("Turn on auto-pay")
    inspect(page, "portal-auto-pay")
    assert [api.json(payments.get_balance(account))["auto_pay"] for account in ("HOME", "CABIN")] == [True, False]

    follow("Plans")
    follow("Get a budget quote")
    page.get_by_text("How we worked it out").click()
    inspect(page, "portal-budget-quote")
    page.get_by_label("Type your name to sign").fill("Sample Customer")
    press("Enroll at")
    expect(main).to_contain_text("You are enrolled at")
    page.get_by_text("The months ahead").click()
    inspect(page, "portal-budget-plan")
    assert api.json(budget.get_budget_plan("HOME"))["signed_by"] == "Sample Customer"

    follow("Settings")
    page.get_by_label("E-mail address").fill("sample@example.com")
    press("Go paperless")
    inspect(page, "portal-settings")
    assert api.json(payments.get_paperless("HOME"))["email"] == "sample@example.com"
    follow("Home")
    follow("All notices")
    expect(main).to_contain_text("You are enrolled in auto-pay")
    inspect(page, "portal-notices")

    follow("Change location")
    page.get_by_role("region", name="7 Example Lake Road").get_by_role("link", name="Open").click()
    follow("Plans")
    follow("See pre-pay")
    inspect(page, "portal-pre-pay")
    press("Choose pre-pay")
    page.get_by_role("button", name="Pay", exact=True).click()
    expect(main).to_contain_text("Thank you.")
    page.goto("/portal/CABIN/plans/pre-pay")
    expect(main).to_contain_text("we have added $25.00")
    page.get_by_text("Leave pre-pay", exact=True).click()
    page.get_by_label("I want to leave").check()
    press("Leave now")
    follow("Home")
    expect(main).to_contain_text("We will refund")

    page.goto("/portal/HOME/plans/budget")
    page.get_by_label("If the plan ends a year in your favor").select_option("refund")
    press("Save this choice")
    page.get_by_text("Leave the plan", exact=True).click()
    page.get_by_label("Type your name to sign").fill("Sample Customer")
    press("Leave the budget plan")
    expect(main).to_contain_text("You have left the budget plan")
    assert api.json(budget.get_budget_plan("HOME"))["credit_choice"] == "refund"
    assert_audit_passes(api)


def test_a_form_sent_many_times_at_once_pays_once(owing):
    api, visitor = owing
    form = {**visitor.hidden_fields("/portal/A/pay"), "amount": "50.00", "way": "card"}
    with ThreadPoolExecutor(4) as clicks:
        answers = list(clicks.map(lambda _: visitor.post("/portal/A/pay", data=form), range(4)))
    assert [answer.status_code for answer in answers] == [200] * 4
    assert len({answer.url for answer in answers}) == 1
    assert payments_of(api, "A") == [("50.00", "paid")]


def test_a_new_card_is_paid_once_on_the_processors_own_page(owing, site):
    api, visitor = owing
    with FakeStripe() as stripe:
        stripe.connect(api)
        form = {**visitor.hidden_fields("/portal/A/pay"), "amount": "50.00", "way": "card"}
        (leaving,) = {visitor.post("/portal/A/pay", data=form).headers["Refresh"] for _ in range(2)}
        url = leaving.partition("url=")[2]
        back = stripe.objects[url.rpartition("/")[2]]["success_url"]
        assert back.startswith(f"{site}/portal/A/pay")
        assert "Your payment of $50.00 is not confirmed yet" in visitor.get(back).text
        stripe.complete_page(url, stripe.card())
        stripe.deliver(api)
        assert payments_of(api, "A") == [("50.00", "paid")]
        assert "Nothing is due." in visitor.get(back).text


def test_more_than_is_due_is_charged_only_when_the_customer_says_so_again(owing):
    api, visitor = owing
    form = {"amount": "5000", "way": "card"}
    asked = visitor.submit("/portal/A/pay", **form)
    assert "$5,000.00 is more than the $50.00 now due" in asked.text
    assert payments_of(api, "A") == []
    confirmed = re.search(r'name="confirmed" value="(.*?)"', asked.text)[1]
    assert visitor.submit("/portal/A/pay", **form | {"amount": "6000"}, confirmed=confirmed).status_code == 422
    visitor.submit("/portal/A/pay", **form, confirmed=confirmed).raise_for_status()
    assert payments_of(api, "A") == [("5000.00", "paid")]
    visitor.post("/portal/A/refund", data=visitor.hidden_fields("/portal/A")).raise_for_status()
    assert api.json(payments.get_balance("A"))["refund_due"] == "4950.00"


def test_a_bill_paid_in_one_tab_is_not_paid_again_from_another(owing):
    api, visitor = owing
    pages = [visitor.get("/portal/A/pay").text for _ in range(2)]
    tabs = [dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', page)) for page in pages]
    _, second = (visitor.post("/portal/A/pay", data={**tab, "amount": "50.00", "way": "card"}) for tab in tabs)
    assert "$50.00 is more than the $0.00 now due" in second.text
    assert payments_of(api, "A") == [("50.00", "paid")]


def test_an_amount_that_is_not_money_pays_nothing(owing):
    api, visitor = owing
    for amount in ("", "0", "-5", "1.005", "ten", "1e2", "9" * 39):
        answer = visitor.submit("/portal/A/pay", amount=amount, way="card")
        assert (answer.status_code, f'value="{amount}"' in answer.text) == (422, True), amount
    assert payments_of(api, "A") == []


def test_a_declined_card_says_so_and_offers_another_way(owing):
    api, visitor = owing
    method = api.json(payments.save_payment_method("A", {"token": "pm_sandbox_declined"}))["method_id"]
    receipt = visitor.submit("/portal/A/pay", amount="50", way=method).text
    assert "This payment did not go through." in receipt
    assert "Pay another way" in receipt


def test_auto_pay_needs_the_box_ticked_records_its_words_and_can_be_cancelled(owing):
    api, visitor = owing
    method = api.json(payments.save_payment_method("A", {"token": "pm_sandbox_card"}))["method_id"]
    assert visitor.submit("/portal/A/plans/auto-pay", method_id=method).status_code == 422
    visitor.submit("/portal/A/plans/auto-pay", method_id=method, agreed="yes").raise_for_status()
    (record,) = api.rows(payments.list_auto_pay_authorizations("A"))
    assert (record["received_by"], record["note"][:11]) == ("web", "I authorize")
    removal = {**visitor.hidden_fields("/portal/A/pay/methods"), "method_id": method}
    assert "Auto-pay uses this method" in visitor.post("/portal/A/pay/methods/remove", data=removal).text
    visitor.post("/portal/A/plans/auto-pay/cancel", data=visitor.hidden_fields("/portal/A/plans/auto-pay"))
    assert api.json(payments.get_auto_pay("A"))["status"] == "ending"


def test_a_customer_goes_back_to_paper_and_the_bill_goes_to_the_new_address(owing, embedded):
    api, visitor = owing

    def send(form, **fields):
        return visitor.post(f"/portal/A/settings/{form}", data=visitor.hidden_fields("/portal/A/settings") | fields)

    assert 'value="pat@example"' in send("paperless", email="pat@example").text
    assert "Go back to paper" in send("paperless", email="pat@example.com").text
    assert "Your bills will come by mail." in send("paper").text
    assert "x" * 1001 in send("address", mailing_address="x" * 1001).text
    assert "is saved" in send("address", mailing_address="PO Box 7\r\nSample Inlet, AK 00000").text
    payer = Payer(embedded, api, "A")
    payer.bill("100")
    assert payer.statement["delivery"] == "paper"
    (printed,) = pages_of(visitor.get("/portal/A/bills/A-S0001/pdf").content)
    assert "Made-up A PO Box 7 Sample Inlet, AK 00000" in printed
    send("address", mailing_address="")
    assert api.json(accounts.get_account("A"))["mailing_address"] == ""


def test_what_is_unpaid_of_a_settlement_is_spread_over_the_next_bills(owing, embedded):
    """A $400 settlement on a $100 plan: the $300 above the plan's amount may be paid over three months."""
    api, visitor = owing
    payer, offer = Payer(embedded, api, "A"), {"amount": "300.00", "months": 3}
    payer.pay(50)
    posting = BudgetPosting(kind="settlement", budget_amount=100, deferred=-340, deferred_balance=0, offer=offer)
    payer.bill("60", budget=posting)
    assert "Until Jun 27, 2025, you may spread $300.00 of this over 3 months" in visitor.get("/portal/A").text
    payer.pay(160)
    assert "you may spread $240.00" in visitor.get("/portal/A").text

    home = text_of(visitor.post("/portal/A/arrangement", data=visitor.hidden_fields("/portal/A")).text)
    assert "Amount due $0.00" in home
    assert "Your whole balance is $240.00" in home
    assert "You will pay $240.00 in 3 installments of about $80.00" in home
    payer.bill("100", on="2025-07-02")
    assert rows_of(visitor.get("/portal/A/bills/A-S0002").text, "Summary")[-4:] == [
        ("Balance forward", 240),
        ("New charges", 100),
        ("Not due yet", -160),
        ("Amount due", 180),
    ]


def portal_routes():
    routes = [route for pages in PAGES for route in pages.router.routes]
    return [(*route.methods, route.path) for route in routes if "{account}" in route.path]


def test_no_page_or_form_reaches_a_neighbors_account(owing):
    _, visitor = owing
    form = visitor.hidden_fields("/portal/A/pay")
    for method, path in portal_routes():
        theirs = path.format(account="B", statement_id="B-S0001", payment_id="B-P0001")
        assert visitor.request(method, theirs, data=form if method == "POST" else None).status_code == 404, path


def test_a_new_customer_sees_every_page_before_the_first_bill(owing):
    _, visitor = owing
    for method, path in portal_routes():
        if method == "GET" and "_id}" not in path:
            assert visitor.get(path.format(account="A")).status_code == 200, path
    assert "Your first bill will appear here." in visitor.get("/").text


@pytest.mark.parametrize("service", ["payments", "metering", "rating", "budget", "accounts"])
def test_a_page_names_the_part_that_is_missing_and_shows_the_rest(service, householder, embedded, monkeypatch):
    switchboard = embedded.deployment.switchboard
    running = switchboard._backend
    down = problem(Unavailable("it does not answer"))
    monkeypatch.setattr(switchboard, "_backend", lambda route: down if route.service == service else running(route))
    paths = ["", "/bills", "/bills/HOME-S0013", "/usage", "/pay", "/pay/methods", "/settings", "/plans"]
    paths += ["/plans/auto-pay", "/plans/budget", "/plans/pre-pay"]
    pages = [householder.get("/portal"), *(householder.get(f"/portal/HOME{path}") for path in paths)]
    assert [each.url.path for each in pages if each.status_code != 200] == []
    assert any(f"The {service} service does not answer" in each.text for each in pages)
    assert ("Amount due" in pages[1].text) == (service != "payments")
    assert ("Gas used in each billing period" in pages[1].text) == (service != "metering")

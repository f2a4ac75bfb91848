"""Every staff page, on the demo's data; and what the pages do when a service is down."""

import html
import re
import socket
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from urllib.parse import urlencode, urljoin, urlsplit

import pytest

from citygate_console.client import SERVICES
from citygate_console.deployment import Deployment
from citygate_console.remote import Remote
from citygate_console.switchboard import Switchboard
from citygate_console.web import site as web_site
from citygate_console.web.staff.upload_kinds import KINDS
from citygate_runtime.http.app import app_for
from tests.browser import WIDE, Visitor, chromium, inspect, serving, sign_in
from tests.harness import EmbeddedSystem, bills_of, citygate, midnight, open_account, read_meter

__all__ = ["chromium"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's system, with the logins that it printed."""
    folder = tmp_path_factory.mktemp("demo")
    printed = citygate("demo", "--data-dir", folder, "--accounts", 12, "--utility", "enstar", "--no-serve").stdout
    with EmbeddedSystem(folder) as system, serving(system.deployment) as url:
        system.url, system.api = url, system.api.of("enstar")
        found = re.findall(r"((\w+)@enstar) +([a-z0-9-]{19})", printed)
        system.logins = {role: {"username": name, "password": password} for name, role, password in found}
        system.account = system.api.get("/budget-plans", status="active")["items"][-1]["account"]
        yield system


def shape_of(path):
    """A path with its ids left out."""
    return re.sub(r"[^/]*[0-9@][^/.]*", "_", urlsplit(path).path)


@cache
def crawl(demo, role):
    """Follows a role's links from the first page, to one page of each shape. Gives each path's answer."""
    visitor, answers = Visitor(demo.url, demo.logins[role]), {}
    waiting = ["/overview", f"/accounts/{demo.account}"]
    shapes = {"/", "/openapi.json", *map(shape_of, waiting)}
    for path in waiting:
        answer = answers[path] = visitor.get(path)
        is_page = answer.headers["content-type"].startswith("text/html")
        for href in re.findall(r'<a [^>]*href="([^"#]+)"', answer.text if is_page else ""):
            link = urljoin(path, html.unescape(href))
            if shape_of(link) not in shapes:
                shapes.add(shape_of(link))
                waiting.append(link)
    return answers


@contextmanager
def with_one_service_at(system, service, port):
    """The same stores, behind a console that looks for one service on a port."""
    nodes, remote = system.deployment.nodes, Remote(service, f"http://127.0.0.1:{port}")
    switchboard = Switchboard(
        [node.service for node in nodes.values()],
        lambda name, routes: remote if name == service else app_for(nodes[name], [routes]),
    )
    with serving(Deployment(nodes["console"], switchboard)) as url:
        yield Visitor(url, system.logins["clerk"])


def test_the_demo_prints_its_passwords_and_stores_none(demo):
    assert set(demo.logins) == {"administrator", "clerk", "analyst", "customer"}
    stored = b"".join(path.read_bytes() for path in demo.folder.iterdir() if path.is_file())
    assert not [role for role, login in demo.logins.items() if login["password"].encode() in stored]


@pytest.mark.parametrize("role", ["administrator", "clerk", "analyst"])
def test_no_link_that_a_role_is_shown_leads_to_an_error(demo, role):
    statuses = {path: answer.status_code for path, answer in crawl(demo, role).items()}
    assert len(statuses) > 25
    # A form that cannot apply to the account, such as auto-pay with no saved way to pay, says why as a conflict.
    assert {path: status for path, status in statuses.items() if status not in (200, 409)} == {}


def test_every_kind_of_page_has_its_labels_and_fits_a_phone(demo, chromium):
    pages = {}
    for path, answer in crawl(demo, "administrator").items():
        if answer.headers["content-type"].startswith("text/html") and 'class="narrow"' not in answer.text:
            pages[shape_of(path).strip("/").replace("/", "-")] = path
    assert {"overview", "accounts-_", "accounts-_-bills-_", "deferrals", "filings-_"} <= set(pages)
    with chromium.new_context(base_url=demo.url, viewport=WIDE) as context:
        page = context.new_page()
        sign_in(page, demo.logins["administrator"])
        for name, path in pages.items():
            page.goto(path)
            inspect(page, f"demo-{name}")


def test_every_upload_goes_to_a_route_that_has_a_dry_run(demo):
    paths = Visitor(demo.url).get("/openapi.json").json()["paths"]
    for kind in KINDS.values():
        route = paths["/api/v1/utilities/{utility}" + re.sub("imports/.*", "imports/{kind}", kind.path)]["post"]
        assert {"dry_run", *(field.name for field in kind.fields)} <= {each["name"] for each in route["parameters"]}


def test_a_form_sent_twice_acts_once_and_one_sent_again_with_other_values_says_so(demo):
    clerk, path = Visitor(demo.url, demo.logins["clerk"]), f"/accounts/{demo.account}/payment"
    before = Decimal(demo.api.get(f"/accounts/{demo.account}/balance")["balance"])
    form = clerk.hidden_fields(path) | {"amount": "12.34", "tender": "cash"}
    assert [clerk.post(path, data=form).status_code for _ in range(2)] == [200, 200]
    assert "already sent once" in clerk.post(path, data=form | {"amount": "56.78"}).text
    assert Decimal(demo.api.get(f"/accounts/{demo.account}/balance")["balance"]) == before - Decimal("12.34")


def test_a_rebill_whose_values_changed_after_the_preview_is_previewed_again(demo):
    clerk, bill = Visitor(demo.url, demo.logins["clerk"]), bills_of(demo.api, demo.account)[-1]
    path = f"/accounts/{demo.account}/bills/{bill['bill_id']}/rebill"
    previewed = re.search(r'name="previewed" value="(\w+)"', clerk.submit(path, usage="1", reason="Misread").text)[1]
    assert "Nothing has changed yet" in clerk.submit(path, usage="2", reason="Misread", previewed=previewed).text
    assert bills_of(demo.api, demo.account)[-1] == bill


def test_a_clerk_manages_a_customers_plans(demo):
    clerk = Visitor(demo.url, demo.logins["clerk"])
    path = f"/accounts/{demo.account}"
    for form, fields, notice in [
        ("budget/amount", {"amount": "1,234", "reason": "Asked for"}, "budget amount is $1,234.00 from the next bill"),
        ("budget/review", {}, "After the review"),
        ("budget/leave", {"signed_by": "Made-up", "credit_choice": "carry"}, "The budget plan has ended"),
        ("budget/enroll", {"signed_by": "Made-up", "waive_wait": "yes", "reason": "Left in error"}, "Enrolled at $"),
        ("paperless", {"enabled": "yes", "email": "new@demo.example"}, "Bills go to new@demo.example."),
        ("charge", {"description": "Service call", "amount": "60"}, "The balance is now"),
        ("deposit", {"amount": "75"}, "The deposit held is now $75.00."),
        ("deposit/release", {"to": "account", "reason": "A good year"}, "The deposit held is now $0.00."),
        ("contact", {"name": "Made-up Ñandú"}, "The contact details are changed."),
        ("terms", {"start": "2025-10-01", "schedule": "G2"}, "The terms are changed."),
        ("new-login", {"username": "second", "accounts": path.rpartition("/")[2]}, "Copy it now."),
    ]:
        assert notice in clerk.submit(f"{path}/{form}", **fields).text, form


def test_the_rarer_forms_reach_their_services(demo):
    admin, api = Visitor(demo.url, demo.logins["administrator"]), demo.api
    open_account(api, "R1", "2025-07-01", "G1", cycle=None)
    read_meter(api, "M-R1", {"2025-07-01": 0, "2025-08-01": 100})
    read_at = urlencode({"at": midnight(api, "2025-08-01").isoformat()})
    first, second = (api.post("/payments", {"account": "R1", "amount": "5.00"})["payment_id"] for _ in range(2))
    draft = api.get("/gas-cost/filings")["items"][0]["filing"]
    why = {"reason": "Made up"}
    for path, fields, notice in [
        ("/accounts/R1/bill-now", {"end": "2025-08-01"}, "100 Ccf went to be billed."),
        (f"/accounts/R1/meter/M-R1/read?{read_at}", {"value": "90", **why}, "The read is corrected."),
        ("/accounts/R1/meter-tests/request", {"meter": "M-R1"}, "The test is due by Sep 16, 2025."),
        ("/accounts/R1/meter/M-R1/exchange", {"on": "2025-08-15", "old_reading": "99", "new_meter": "N1"}, "N1 is set"),
        (f"/accounts/R1/payments/{first}/reverse", why, "The payment of $5.00 is reversed."),
        (f"/accounts/R1/payments/{second}/return", why, "The payment of $5.00 is returned."),
        ("/accounts/R1/arrangement", {"months": "3", "amount": "30"}, "The arrangement is made."),
        ("/accounts/R1/write-off", why, "The balance is now $0.00."),
        ("/accounts/R1/pre-pay", {"estimate": "1,200"}, "Pre-pay is elected."),
        ("/accounts/R1/pre-pay/leave", {}, "Pre-pay has ended."),
        ("/bill-runs/rebill", {"start": "2025-08-01", **why}, "<dt>Difference</dt><dd>0.00"),
        ("/budget-plans/review", {"kind": "projection"}, "The review has begun."),
        (f"/filings/{draft}/discard", {}, "The draft is discarded."),
        ("/new-login", {"username": "newcomer", "role": "clerk"}, "Copy it now."),
        ("/logins/newcomer", {"name": "Made-up", "role": "analyst", "disabled": "yes"}, "newcomer is changed."),
        ("/logins/newcomer/password", {}, "Copy it now."),
    ]:
        answer = admin.submit(path, **fields)
        assert notice in answer.text, (path, re.findall(r'role="alert".*?</div>', answer.text, re.S))
    assert [Decimal(bill["usage"]) for bill in bills_of(api, "R1")] == [90]
    assert "Every check passes." in admin.get("/reconciliation?run=yes").text


@pytest.mark.parametrize("service", SERVICES)
def test_when_a_service_is_down_the_pages_name_it_and_show_the_rest(demo, service):
    shows = {
        "accounts": "Read on day",
        "metering": "Gas used",
        "rating": f"/accounts/{demo.account}/bills/",
        "budget": "<dt>Budget plan",
        "payments": "Amount due",
    }
    missing = f"The {service.replace('_', ' ')} service does not answer"
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with with_one_service_at(demo, service, unanswered.getsockname()[1]) as clerk:
            overview, account = clerk.get("/overview"), clerk.get(f"/accounts/{demo.account}")
            tabs = [
                clerk.get(f"/accounts/{demo.account}/{tab}") for tab in ("bills", "ledger", "plans", "meter", "history")
            ]
    assert {answer.status_code for answer in (overview, account, *tabs)} == {200}
    assert missing in overview.text
    assert (missing in account.text) == (service in shows)
    assert {name for name, text in shows.items() if text in account.text} == set(shows) - {service}


def test_a_service_that_hangs_is_given_up_on(demo, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setattr(web_site, "PATIENCE_SECONDS", 2)
        with with_one_service_at(demo, "payments", silent.getsockname()[1]) as clerk:
            page = clerk.get(f"/accounts/{demo.account}").text
    assert "The payments service does not answer" in page
    assert "Read on day" in page

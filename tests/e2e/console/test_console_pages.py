"""Every staff page, on a utility with a little of everything; and what the pages do when a service is slow or down."""

import html
import re
import socket
import threading
from csv import DictReader
from decimal import Decimal
from functools import cache
from io import BytesIO
from types import SimpleNamespace
from urllib.parse import urljoin, urlsplit
from zipfile import ZipFile

import anyio
import httpx
import pytest

from citygate_api import TableOptions, Upload, accounts, gas_cost, operations, payments, rating
from citygate_api.operations import SERVICES
from citygate_console.gateway.deployment import Deployment
from citygate_console.gateway.remote import Remote
from citygate_console.gateway.switchboard import Switchboard
from citygate_console.printing import runs
from citygate_console.reports.exports import KINDS as EXPORTS
from citygate_console.web import site as web_site
from citygate_console.web.staff import exports
from citygate_console.web.staff.upload_kinds import KINDS
from citygate_runtime.http.app import api_description, app_for
from citygate_runtime.http.problems import problem
from citygate_schemas.errors import NotFound, Unavailable
from tests.support.browser import WIDE, Visitor, add_login, chromium, inspect, serving, site
from tests.support.client import client_at
from tests.support.console_store import ON_A_PLAN, stock

__all__ = ["chromium", "site"]

ACCOUNT = f"/accounts/{ON_A_PLAN}"
QUEUES = {"read-exceptions-_", "meter-tests-_", "suspense-_-assign", "payment-reviews-_", "refunds-_-issue"}


@pytest.fixture(scope="module")
def api(embedded):
    api = stock(embedded)
    yield api
    for message in api.rows(operations.list_parked("rating")):
        api.json(operations.dismiss_parked("rating", message["seq"], {"reason": "The tests are over"}))


@pytest.fixture(scope="module")
def staff(api, site):
    """Gives the signed-in visitor of a role."""
    return cache(lambda role: Visitor(site, add_login(api, role)))


@pytest.fixture(scope="module")
def apart(embedded, api):
    """A clerk at a console that reaches the same stores as a cluster's would. `instead` takes a service's place."""
    nodes, instead = embedded.deployment.nodes, {}

    def backend(endpoint):
        service, own = endpoint.service, app_for(nodes[endpoint.service], [endpoint])

        async def answer(scope, receive, send):
            await (instead[service](own) if service in instead else own)(scope, receive, send)

        return answer

    switchboard = Switchboard(backend)
    with serving(deployment := Deployment(nodes["console"], switchboard)) as url:
        nodes["console"].host = embedded.deployment  # which later tests go on using
        yield SimpleNamespace(clerk=Visitor(url, add_login(api, "clerk")), instead=instead, deployment=deployment)


def shape_of(path):
    """A path with its ids left out."""
    return re.sub(r"[^/]*[0-9@][^/.]*", "_", urlsplit(path).path).strip("/").replace("/", "-")


@cache
def crawl(visitor):
    """Follows the links from the first page, to one page of each shape. Gives each path's answer."""
    answers, waiting = {}, ["/overview", ACCOUNT]
    shapes = {"", "openapi.json", *map(shape_of, waiting)}
    for path in waiting:
        answer = answers[path] = visitor.get(path)
        is_page = answer.headers["content-type"].startswith("text/html")
        for href in re.findall(r'<a [^>]*href="([^"#]+)"', answer.text if is_page else ""):
            link = urljoin(path, html.unescape(href))
            if shape_of(link) not in shapes:
                shapes.add(shape_of(link))
                waiting.append(link)
    return answers


@pytest.mark.parametrize("role", ["administrator", "clerk", "analyst", "read_only"])
def test_no_link_that_a_role_is_shown_leads_to_an_error(staff, role):
    statuses = {path: answer.status_code for path, answer in crawl(staff(role)).items()}
    assert len(statuses) > 25
    assert {path: status for path, status in statuses.items() if status != 200} == {}
    assert QUEUES & set(map(shape_of, statuses)) == (QUEUES if role in ("administrator", "clerk") else set())


def test_every_kind_of_page_has_its_labels_and_fits_a_phone(staff, site, chromium):
    admin, pages = staff("administrator"), {}
    for path, answer in crawl(admin).items():
        if answer.headers["content-type"].startswith("text/html") and 'class="narrow"' not in answer.text:
            pages[shape_of(path)] = path
    assert {"overview", "accounts-_", "accounts-_-bills-_", "deferrals", "filings-_"} <= set(pages)
    with chromium.new_context(base_url=site, viewport=WIDE) as context:
        context.add_cookies([{"name": name, "value": value, "url": site} for name, value in admin.cookies.items()])
        page = context.new_page()
        for name, path in pages.items():
            page.goto(path)
            inspect(page, name)


def test_every_account_that_the_audit_trail_names_can_be_opened(staff):
    clerk = staff("clerk")
    links = set(
        re.findall(r'<td data-name="Account"><a href="([^"]+)"', clerk.get("/audit-trail?service=payments").text)
    )
    assert links == {"/accounts/A1", "/accounts/A2", "/suspense"}


def test_a_draft_filing_is_discarded(api, staff):
    draft = api.json(gas_cost.draft_filing({"mechanism": "gca", "kind": "revision", "effective": "2024-10-01"}))
    assert "The draft is discarded." in staff("analyst").submit(f"/filings/{draft['filing']}/discard").text
    assert api.json(gas_cost.get_filing(draft["filing"]))["status"] == "discarded"


def test_a_filing_is_withdrawn(api, staff):
    draft = api.json(gas_cost.draft_filing({"mechanism": "gca", "kind": "revision", "effective": "2024-10-01"}))
    api.json(gas_cost.file_filing(draft["filing"]))
    assert "The filing is withdrawn." in staff("analyst").submit(f"/filings/{draft['filing']}/withdraw").text
    assert api.json(gas_cost.get_filing(draft["filing"]))["status"] == "withdrawn"


def test_every_upload_goes_to_a_route_that_has_a_dry_run(embedded):
    described = api_description()
    for kind in KINDS.values():
        request = kind.send(Upload(b""), TableOptions(), {}, True)
        taken = {parameter["name"] for parameter in described["paths"][request.endpoint.path]["post"]["parameters"]}
        assert request.query()["dry_run"] is True
        assert {"dry_run", *(field.name for field in kind.fields)} <= taken


def test_a_print_run_reaches_the_browser_while_the_rest_is_still_being_printed(staff, monkeypatch):
    arrived, printed, waits = threading.Event(), runs.print_run, []

    def slowly(*arguments):
        first, *rest = printed(*arguments)
        yield first
        waits.append(arrived.wait(10))
        yield from rest

    monkeypatch.setattr(runs, "print_run", slowly)
    received = b""
    with staff("clerk").stream("GET", "/bill-runs/2024-08-28/print") as download:
        for chunk in download.iter_bytes():
            received += chunk
            arrived.set()
    assert waits == [True]
    assert "statements-2024-08-28.zip" in download.headers["content-disposition"]
    assert ZipFile(BytesIO(received)).namelist() == ["statements-2024-08-28-0001.pdf", "manifest.csv"]


def test_a_download_is_relayed_from_a_service_in_another_process(apart, site, monkeypatch):
    monkeypatch.setitem(apart.instead, "gas_cost", lambda _: Remote("gas_cost", site))
    assert apart.clerk.get("/filings/gca-0001/workpapers.pdf").content.startswith(b"%PDF")
    assert "<h1>Not found</h1>" in apart.clerk.get("/filings/gca-9999/workpapers.pdf").text


def test_a_download_that_is_refused_is_answered_with_a_page(staff):
    answer = staff("clerk").get("/bill-runs/2024-08-27/print")
    assert (answer.status_code, answer.headers["content-type"]) == (404, "text/html; charset=utf-8")
    assert "no paper statements dated 2024-08-27" in answer.text


def test_a_browser_may_keep_a_style_sheet_whose_address_names_its_content(staff):
    clerk = staff("clerk")
    sheets = re.findall(r'rel="stylesheet" href="([^"]+)"', clerk.get("/overview").text)
    assert {clerk.get(sheet).headers["cache-control"] for sheet in sheets} == {"max-age=604800"}
    assert clerk.get(urlsplit(sheets[0]).path).headers["cache-control"] == "no-cache"


def test_the_account_page_asks_every_service_at_once(apart, monkeypatch):
    everyone = threading.Barrier(7, timeout=4)  # accounts and payments are asked twice, the others once

    def when_all_are_asked(own):
        everyone.wait()
        return own

    for service in ("accounts", "metering", "rating", "budget", "payments"):
        monkeypatch.setitem(apart.instead, service, when_all_are_asked)
    page = apart.clerk.get(ACCOUNT).text
    assert "Amount due" in page
    assert "does not answer" not in page


@pytest.mark.parametrize("service", SERVICES)
def test_when_a_service_is_down_the_pages_name_it_and_show_the_rest(apart, service, monkeypatch):
    shows = {
        "accounts": "Read on day",
        "metering": "Gas used",
        "rating": f"{ACCOUNT}/bills/",
        "budget": "<dt>Budget plan",
        "payments": "Amount due",
    }
    missing, clerk = f"The {service.replace('_', ' ')} service does not answer", apart.clerk
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        remote = Remote(service, f"http://127.0.0.1:{unanswered.getsockname()[1]}")
        monkeypatch.setitem(apart.instead, service, lambda _: remote)
        overview, account = clerk.get("/overview"), clerk.get(ACCOUNT)
        tabs = [clerk.get(f"{ACCOUNT}/{tab}") for tab in ("bills", "ledger", "plans", "meter", "history")]
    assert {answer.status_code for answer in (overview, account, *tabs)} == {200}
    assert missing in overview.text
    assert (missing in account.text) == (service in shows)
    assert {name for name, text in shows.items() if text in account.text} == set(shows) - {service}


def test_a_service_that_hangs_is_given_up_on(apart, monkeypatch):
    async def hang(*_):
        await anyio.sleep_forever()

    monkeypatch.setattr(web_site, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setitem(apart.instead, "payments", lambda _: hang)
    page = apart.clerk.get(ACCOUNT).text
    assert "The payments service does not answer" in page
    assert "Read on day" in page


def in_two_parts(first_arrived, waits):
    """Stands in for a service, and holds back the end of its file until the beginning has arrived."""

    async def answer(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/csv")]})
        await send({"type": "http.response.body", "body": b"first\n", "more_body": True})
        waits.append(await anyio.to_thread.run_sync(first_arrived.wait, 10))
        await send({"type": "http.response.body", "body": b"last\n"})

    return answer


def test_a_what_ifs_bills_reach_the_browser_as_they_come(apart, monkeypatch):
    arrived, waits, received = threading.Event(), [], b""
    form = apart.clerk.hidden_fields("/what-if") | {"to_schedule": "G2", "table": "bills.csv"}
    monkeypatch.setitem(apart.instead, "rating", lambda _: in_two_parts(arrived, waits))
    with apart.clerk.stream("POST", "/what-if", data=form) as download:
        for chunk in download.iter_bytes():
            received += chunk
            arrived.set()
    assert (waits, received) == ([True], b"first\nlast\n")
    assert download.headers["content-disposition"].endswith("what-if-bills.csv")


@pytest.mark.parametrize("mode", ["embedded", "remote"])
def test_the_command_line_writes_a_file_as_it_comes(apart, embedded, api, monkeypatch, mode):
    arrived, waits = threading.Event(), []

    class File(BytesIO):
        def write(self, part):
            arrived.set()
            return super().write(part)

    monkeypatch.setitem(apart.instead, "rating", lambda _: in_two_parts(arrived, waits))
    remote = client_at(str(apart.clerk.base_url), embedded.token("operator"))
    caller, file = apart.deployment.operator("test") if mode == "embedded" else remote, File()
    caller.of(api.utility).save(rating.study_stored_bills({}), file)
    assert (waits, file.getvalue()) == ([True], b"first\nlast\n")
    with pytest.raises(NotFound, match="A9"):
        caller.of(api.utility).save(accounts.get_account("A9"), file)
    assert file.getvalue() == b"first\nlast\n"


def test_a_what_if_download_comes_from_another_process_and_a_refused_one_keeps_the_form(apart, site, monkeypatch):
    monkeypatch.setitem(apart.instead, "rating", lambda _: Remote("rating", site))
    bills = apart.clerk.submit("/what-if", to_schedule="G2", table="bills.csv")
    assert sorted(row["account"] for row in DictReader(bills.text.splitlines())) == ["A1", "A1", "A2", "A2"]
    refused = apart.clerk.submit("/what-if", yaml="schedule: half typed", table="bills.csv")
    assert (refused.status_code, refused.headers.get("content-disposition")) == (422, None)
    assert ">schedule: half typed</textarea>" in refused.text


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_from_the_page_is_that_of_the_command_line(embedded, api, staff, kind, monkeypatch):
    monkeypatch.setattr(exports, "ROWS_AT_ONCE", 3)
    file = staff("read_only").get(f"/exports/{kind}.csv").content.decode("utf-8-sig")
    assert file == embedded.cli("export", kind, "--utility", api.utility).stdout
    assert file.count("\n") > 1


def test_an_export_is_sent_as_it_is_read_and_one_that_is_cut_short_is_not_taken_for_whole(apart, monkeypatch):
    arrived, waits, asked = threading.Event(), [], []

    def failing_later(own):
        if asked:
            waits.append(arrived.wait(10))
            return problem(Unavailable("the store does not answer"))
        asked.append(True)
        return own

    monkeypatch.setattr(exports, "ROWS_AT_ONCE", 3)
    monkeypatch.setitem(apart.instead, "payments", failing_later)
    with apart.clerk.stream("GET", "/exports/ledger.csv") as download:
        parts = download.iter_bytes()
        assert b"gl_account" in next(parts)
        arrived.set()
        with pytest.raises(httpx.RemoteProtocolError):
            list(parts)
    assert waits == [True]
    assert apart.clerk.get("/exports/ledger.csv").status_code == 503


def test_the_general_ledger_is_given_for_closed_days_only(staff):
    clerk = staff("clerk")
    journal = clerk.submit("/exports", since="2024-07-29", through="2024-07-29").content.decode("utf-8-sig")
    lines = list(DictReader(journal.splitlines()))
    assert {line["date"] for line in lines} == {"2024-07-29"}
    posted = 2 * Decimal("108.54") + 500  # July's two bills, and a check
    assert [sum(Decimal(line[side]) for line in lines) for side in ("debit", "credit")] == [posted, posted]
    refused = clerk.submit("/exports", through="2024-09-01").text
    assert "2024-09-01 is not closed" in refused
    assert 'value="2024-09-01"' in refused


def test_a_days_letters_are_listed_and_printed(api, staff):
    clerk, (notice, *_) = staff("clerk"), api.rows(payments.list_notices(on_paper=True))
    page = clerk.get("/letters", params={"day": notice["day"]}).text
    assert notice["subject"] in html.unescape(page)
    archive = ZipFile(BytesIO(clerk.get(re.search(r'href="(/letters/[^"]+)"', page)[1]).content))
    assert notice["notice_id"] in archive.read("manifest.csv").decode()
    assert "Download the letters" not in clerk.get("/letters?day=2024-01-01").text

"""The public client, as docs/client.md describes it, against a front door whose answers can be lost."""

import io
import json
import re
from datetime import date
from decimal import Decimal

import httpx
import pytest

from citygate_api import Client, TableOptions, Upload, accounts, connect, console, payments, rating
from citygate_console.gateway.bridge import Bridge
from citygate_console.gateway.front_door import front_door
from citygate_schemas import errors
from tests.support.browser import serving
from tests.support.harness import open_account
from tests.support.source import ROOT

TABLE = b"account,name,start,schedule\nT1,Made-up,02/01/2025,G1\n"


class Network(httpx.BaseTransport):
    """Each of `faults` takes the place of one answer, after the server has acted on the request."""

    def __init__(self, app):
        self.bridge, self.faults, self.sent = Bridge(app), [], []

    def handle_request(self, request):
        self.sent.append(request)
        answer = self.bridge.handle_request(request)
        fault = self.faults.pop(0) if self.faults else answer
        if isinstance(fault, Exception):
            raise fault
        return fault(answer) if callable(fault) else fault

    def close(self):
        self.bridge.close()


def key_for(api, role):
    return api.call(console.add_api_key(console.NewKey(name="test", role=role))).key


def five_dollars(account):
    return payments.take_payment(payments.NewPayment(account=account, amount=Decimal("5.00")))


@pytest.fixture(scope="module")
def api(embedded):
    api = embedded.load("enstar", "2025-06-01")
    for account in ("A1", "A2", "A3"):
        open_account(api, account, "2025-05-01", "G1")
    return api


@pytest.fixture(scope="module")
def door(embedded):
    return front_door(embedded.deployment)


@pytest.fixture
def network(door):
    return Network(door)


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr("time.sleep", slept.append)
    return slept


@pytest.fixture
def client(api, network, waits):
    key = key_for(api, "administrator")
    with Client(httpx.Client(transport=network, base_url="http://citygate"), lambda: key, None, api.utility, 4) as made:
        yield made


def test_the_program_in_the_manual_runs_and_pays_once_when_run_twice(embedded, monkeypatch, capsys):
    api = embedded.load("enstar", "2025-06-01")
    open_account(api, "A1", "2025-05-01", "G1")
    (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "client.md").read_text(), re.S)
    with serving(embedded.deployment) as url:
        for name, value in {"URL": url, "API_KEY": key_for(api, "clerk"), "UTILITY": api.utility}.items():
            monkeypatch.setenv(f"CITYGATE_{name}", value)
        exec(program, {})
        exec(program, {})
    assert capsys.readouterr().out.count("account_not_found") == 2
    assert [each.amount for each in api.items(payments.list_account_payments("A1"))] == [Decimal("25.00")]


def test_a_list_is_read_a_page_at_a_time(client, network):
    first = client.call(accounts.search_accounts(q="made-up a").page(2))
    rest = client.call(accounts.search_accounts(q="made-up a").page(2, first.next))
    assert [[each.account for each in page.items] for page in (first, rest)] == [["A1", "A2"], ["A3"]]
    found = client.items(accounts.search_accounts(account=["A1", "A3"]).page(1))
    assert (next(found).account, len(network.sent)) == ("A1", 3)
    assert [each.account for each in found] == ["A3"]


def test_a_payment_whose_answers_are_lost_is_made_once(client, network):
    network.faults = [httpx.ReadTimeout("lost"), httpx.Response(502, text="<html>"), httpx.Response(503)]
    made = client.call(five_dollars("A1"))
    assert len(network.sent) == 4
    assert [each.payment_id for each in client.items(payments.list_account_payments("A1"))] == [made.payment_id]


def test_the_same_payment_asked_for_twice_is_two_payments_unless_it_has_a_key(client):
    for key in (None, None, "ours", "ours"):
        client.call(five_dollars("A2"), key=key)
    assert len(list(client.items(payments.list_account_payments("A2")))) == 3
    with pytest.raises(errors.KeyReused):
        client.call(five_dollars("A3"), key="ours")


def test_it_gives_up_after_its_tries(client, network):
    network.faults = [httpx.ConnectError("[Errno 111]")] * 5
    with pytest.raises(errors.Unavailable, match=r"^http://citygate does not answer$"):
        client.business_date()
    assert len(network.sent) == 4


def test_it_waits_as_long_as_a_rate_limit_says(client, network, waits):
    network.faults = [httpx.Response(429, headers={"Retry-After": "7"})]
    assert client.business_date() == date(2025, 6, 1)
    assert waits == [7]


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.mark.parametrize(
    ("asked", "fault"),
    [
        (console.add_api_key(console.NewKey(name="once", role="clerk")), httpx.ReadTimeout("lost")),
        (accounts.import_accounts(Upload(Pipe(TABLE)), TableOptions(), dry_run=True), httpx.ReadTimeout("lost")),
        (accounts.get_utility(), httpx.Response(500)),
    ],
    ids=["a secret shown once", "a stream", "a fault in the server"],
)
def test_what_cannot_safely_or_usefully_be_repeated_is_sent_once(client, network, asked, fault):
    network.faults = [fault]
    with pytest.raises(errors.Unavailable):
        client.call(asked)
    assert len(network.sent) == 1


def test_a_file_is_sent_again_from_its_start_with_its_options(client, network, tmp_path):
    (tmp_path / "town.csv").write_bytes(TABLE)
    network.faults = [httpx.ReadTimeout("lost")]
    imported = client.call(accounts.import_accounts(Upload(tmp_path / "town.csv"), TableOptions(date_order="dmy")))
    assert (imported.added, network.sent[1].url.params["filename"]) == (1, "town.csv")
    assert client.call(accounts.get_account("T1")).start == date(2025, 1, 2)


def test_a_body_holds_only_what_was_given_and_its_secrets_unmasked(client, network):
    new = payments.NewBankAccount(routing_number="123456780", account_number="12345678")
    network.faults = [httpx.Response(409)]
    with pytest.raises(errors.Conflict):
        client.call(payments.save_bank_account("A3", new))
    assert json.loads(network.sent[0].content) == {"routing_number": "123456780", "account_number": "12345678"}


def test_errors_are_raised_by_code(client):
    with pytest.raises(errors.Invalid) as invalid:
        client.call(payments.take_payment({"account": "no good", "amount": "-1", "paid_on": "soon", "note": ""}))
    assert (invalid.value.code, invalid.value.status) == ("invalid_request", 422)
    assert invalid.value.fields == {
        "account": "must be up to 64 letters, digits, dots, hyphens and underscores, beginning with a letter or digit",
        "amount": "must be more than 0",
        "paid_on": "must be a date, written as YYYY-MM-DD",
        "note": "there is no such field",
    }
    for asking, kind, code in [
        (client.using("cg_wrong"), errors.Unauthenticated, "unauthenticated"),
        (client.of("other"), errors.Forbidden, "forbidden"),
        (client.of(""), errors.NotFound, "utility_not_loaded"),
        (client, errors.NotFound, "account_not_found"),
    ]:
        with pytest.raises(kind) as refused:
            asking.call(accounts.get_account("Z9?x=#"))
        assert refused.value.code == code


def test_an_answer_from_a_later_release_may_add_fields(client, network):
    network.faults = [lambda answer: httpx.Response(200, json={**answer.json(), "motto": "new"})]
    assert client.business_date() == date(2025, 6, 1)
    network.faults = [lambda answer: httpx.Response(200, json={**answer.json(), "billing_unit": "new"})]
    with pytest.raises(errors.Refusal) as refused:
        client.business_date()
    assert refused.value.code == "unreadable_answer"


def test_a_file_is_downloaded_or_saved(client):
    asked, saved = rating.study_stored_bills(rating.StoredWhatIf(to_schedule="G2"), "bills.csv"), io.BytesIO()
    client.save(asked, saved)
    assert saved.getvalue() == client.download(asked)
    assert saved.getvalue().startswith(b"account,")
    with pytest.raises(errors.Refusal, match="use `download`"):
        client.call(asked)


@pytest.mark.parametrize("url", ["127.0.0.1:8000", "http://127.0.0.1:x"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(errors.Refusal):
        connect(url, "key")


def test_a_key_that_no_header_can_hold_is_refused_before_anything_is_sent(client, network):
    for asking, key in [(client.using(""), None), (client.using("k\ney"), None), (client, "chèque-1")]:
        with pytest.raises(errors.Refusal, match="plain ASCII"):
            asking.call(five_dollars("A3"), key=key)
    assert network.sent == []
    assert client.using(client.credential() + "\n").business_date() == date(2025, 6, 1)

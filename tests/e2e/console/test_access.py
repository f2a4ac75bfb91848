"""Logins, keys and sessions, as a person or a program meets them at the front door."""

import json
import re
import time

import httpx
import pytest

from citygate_api import accounts, console, metering, operations
from citygate_console.access import sessions
from citygate_schemas.errors import Conflict, Forbidden, Refusal, Unauthenticated, Unavailable
from tests.support.browser import Visitor, add_login, serving, site
from tests.support.client import client_at
from tests.support.harness import citygate, open_account

__all__ = ["site"]


@pytest.fixture(scope="module")
def api(embedded):
    api = embedded.load("enstar", "2024-07-01")
    for account in ("A1", "A2"):
        open_account(api, account, "2024-07-01", "G1")
    return api


@pytest.fixture
def door(system, request):
    return system.cluster.url if system.mode == "cluster" else request.getfixturevalue("site")


def is_signed_in(visitor):
    return visitor.get("/password").url.path == "/password"


def test_a_key_made_on_the_command_line_works_in_its_role_and_utility_until_it_is_revoked(system, door):
    api, other = system.load("enstar", "2024-07-01"), system.load("enstar", "2024-07-01")
    made = json.loads(system.cli("key", "add", "CRM", "--role", "clerk", "--utility", api.utility, "--json").stdout)
    clerk = client_at(door, made["key"], api.utility)

    clerk.json(accounts.start_service({"account": "K1", "name": "Made-up", "start": "2024-07-01", "schedule": "G1"}))
    assert api.json(operations.audit_trail("accounts"))["items"][0]["subject"] == f"CRM (key {made['key_id']})"
    assert api.utility in citygate("utility", "list", "--url", door, "--api-key", made["key"]).stdout
    with pytest.raises(Forbidden, match="another utility"):
        clerk.of(other.utility).json(accounts.search_accounts())
    with pytest.raises(Forbidden, match="clerk role"):
        clerk.json(console.add_api_key({"name": "more", "role": "administrator"}))
    with pytest.raises(Unauthenticated, match="not valid"):
        clerk.using(made["key"][:-8] + "0" * 8).json(accounts.search_accounts())

    system.cli("key", "revoke", made["key_id"], "--utility", api.utility)
    with pytest.raises(Unauthenticated, match="revoked"):
        clerk.json(accounts.search_accounts())


def test_a_login_signs_in_and_is_signed_out_the_moment_it_is_disabled(system, door):
    api = system.load("enstar", "2024-07-01")
    username, scope = f"O'Neil@{api.utility}", ("--utility", api.utility)
    login = json.loads(system.cli("user", "add", username, "--role", "read-only", *scope, "--json").stdout)
    visitor = Visitor(door, {**login, "username": f" {username.upper()} "})
    assert "Business day Jul 1, 2024" in visitor.get("/").text
    assert visitor.get("/start-service").status_code == 403
    assert api.json(console.list_logins(account="A1", customers=True))["items"] == []

    system.cli("user", "change", username, "--role", "clerk", *scope)
    assert visitor.get("/start-service").status_code == 200
    previewed = visitor.post(
        "/uploads/accounts",
        data=visitor.hidden_fields("/uploads/accounts"),
        files={"file": ("new.csv", b"account,name,schedule,start\nU1,Made-up,G1,2024-07-01\n")},
    )
    assert "new.csv can be imported" in previewed.text

    system.cli("user", "change", username, "--disable", *scope)
    assert not is_signed_in(visitor)
    assert visitor.submit("/login", username=username, password=login["password"]).status_code == 401


def test_a_head_ends_key_sends_reads_and_sees_nothing(api, site):
    head_end = client_at(site, api.json(console.add_api_key({"name": "AMI", "role": "ingest"}))["key"], api.utility)
    reads = [{"meter": "M-A1", "reads": [{"at": "2024-07-01T00:00:00-08:00", "value": "5"}]}]
    head_end.json(metering.post_reads(reads))
    with pytest.raises(Forbidden):
        head_end.json(accounts.get_account("A1"))


def test_a_key_past_its_rate_limit_is_told_when_to_come_back(api, site):
    key = api.json(console.add_api_key({"name": "eager", "role": "read_only", "per_minute": 2}))["key"]
    with httpx.Client(base_url=site, headers={"Authorization": f"Bearer {key}"}, trust_env=False) as http:
        answers = [http.get("/api/v1/utilities") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert answers[2].headers["retry-after"] == "60"
    assert answers[2].headers["content-type"] == "application/problem+json"


def test_no_password_or_key_reaches_the_store_even_through_the_audit_trail_or_a_repeated_request(embedded, api):
    chosen = "a phrase of my own choosing"
    api.json(console.add_login({"username": "chooser", "role": "clerk", "password": chosen}), key="a")
    password = api.json(console.reset_password("chooser", {}), key="b")["password"]
    key = api.json(console.add_api_key({"name": "once", "role": "clerk"}), key="c")

    repeated = api.json(console.add_api_key({"name": "once", "role": "clerk"}), key="c")
    assert (repeated["key_id"], repeated.get("key")) == (key["key_id"], None)
    stored = b"".join(path.read_bytes() for path in embedded.folder.glob("console.sqlite*"))
    assert b"chooser" in stored
    assert b"$argon2id$" in stored
    for secret in (chosen, password, key["key"].rpartition("_")[2]):
        assert secret.encode() not in stored


def test_a_clerk_manages_customers_logins_and_no_one_elses(embedded, api):
    clerk = api.using(embedded.token("clerk", api.utility))
    boss, customer = add_login(api, "administrator"), add_login(clerk, "customer", ["A1"])
    assert {login["role"] for login in clerk.rows(console.list_logins())} == {"customer"}
    for request in [
        console.add_login({"username": "accomplice", "role": "administrator"}),
        console.reset_password(boss["username"], {}),
        console.change_login(boss["username"], {"disabled": True}),
        console.change_login(customer["username"], {"role": "administrator"}),
    ]:
        with pytest.raises(Forbidden, match="only an administrator"):
            clerk.json(request)


@pytest.mark.parametrize(
    ("login", "cause"),
    [
        ({"role": "operator"}, "role"),
        ({"role": "customer"}, "at least one account"),
        ({"role": "clerk", "accounts": ["A1"]}, "only a customer"),
        ({"role": "clerk", "password": "short"}, "12 to 200 characters"),
        ({"role": "clerk", "password": "aaaaaaaaaaaaaaaa"}, "too easy"),
    ],
)
def test_a_login_that_makes_no_sense_is_refused_with_the_cause(api, login, cause):
    with pytest.raises(Refusal, match=cause):
        api.json(console.add_login({"username": "nobody", **login}))


def test_an_accounts_logins_are_those_that_now_hold_it(api):
    def holders(account):
        return [login["username"] for login in api.rows(console.list_logins(account=account))]

    username = add_login(api, "customer", ["H1", "H2"])["username"]
    assert (holders("H1"), holders("H2"), holders("H")) == ([username], [username], [])
    api.json(console.change_login(username, {"accounts": ["H2", "H3"]}))
    api.json(console.change_login(username, {"name": "Made-up again"}))
    assert (holders("H1"), holders("H2"), holders("H3")) == ([], [username], [username])
    api.json(console.change_login(username, {"role": "clerk"}))
    assert holders("H2") == []


def test_a_username_is_taken_whatever_its_case(api):
    api.json(console.add_login({"username": "Pat", "role": "clerk"}))
    with pytest.raises(Conflict, match="taken"):
        api.json(console.add_login({"username": "pAT", "role": "analyst"}))


def test_namesakes_at_two_utilities_each_reach_their_own_and_are_locked_out_apart(embedded, api, site):
    other = embedded.load("rge", "2024-07-01")
    login = {"username": f"twin-{api.utility}", "password": "the same long password"}
    for utility in (api, other):
        utility.json(console.add_login({**login, "role": "clerk"}))
    visitor = Visitor(site)
    assert "say which is yours" in visitor.submit("/login", **login).text
    guesses = [visitor.submit("/login", **login | {"password": "x"}, utility=api.utility) for _ in range(11)]
    assert guesses[-1].status_code == 429
    assert "Rochester" in visitor.submit("/login", **login, utility=other.utility).text


def test_ten_wrong_passwords_lock_the_username_until_it_is_reset_and_a_wrong_name_reads_the_same(api, site):
    login, visitor = add_login(api, "clerk"), Visitor(site)
    assert "username or the password is wrong" in visitor.submit("/login", username="no\0one", password="x").text
    for _ in range(10):
        answer = visitor.submit("/login", username=login["username"], password="wrong")
        assert "username or the password is wrong" in answer.text
    assert f'value="{login["username"]}"' in answer.text
    assert visitor.submit("/login", username=login["username"], password=login["password"]).status_code == 429
    assert is_signed_in(Visitor(site, api.json(console.reset_password(login["username"], {}))))


def test_signing_in_gives_a_new_cookie_and_signing_out_ends_it(api, site):
    login, visitor = add_login(api, "clerk"), Visitor(site)
    assert re.search("HttpOnly.*SameSite=lax", visitor.get("/login").headers["set-cookie"])
    before = dict(visitor.cookies)
    visitor.submit("/login", username=login["username"], password=login["password"])
    assert dict(visitor.cookies) != before

    copy = Visitor(site)
    copy.cookies.update(visitor.cookies)
    assert is_signed_in(copy)
    visitor.post("/logout", data=visitor.hidden_fields("/password"))
    assert not is_signed_in(copy)


def test_a_session_ends_after_twelve_hours_however_busy(api, site, monkeypatch):
    visitor, now = Visitor(site, add_login(api, "clerk")), time.time()
    monkeypatch.setattr(sessions.time, "time", lambda: now + 12 * 3600 + 1)
    assert not is_signed_in(visitor)


def test_a_new_password_ends_the_other_sessions_and_the_old_password(api, site):
    login, new = add_login(api, "analyst"), "ñandú crosses the pampas"
    here, elsewhere = Visitor(site, login), Visitor(site, login)
    assert "not your current" in here.submit("/password", current="guess", password=new, again=new).text
    assert "is changed" in here.submit("/password", current=login["password"], password=new, again=new).text
    assert not is_signed_in(elsewhere)
    assert elsewhere.submit("/login", username=login["username"], password=login["password"]).status_code == 401
    assert is_signed_in(Visitor(site, {**login, "password": "n\u0303andu\u0301 crosses the pampas"}))


def test_a_form_without_this_sessions_token_or_from_another_site_changes_nothing(api, site):
    clerk, other = Visitor(site, add_login(api, "clerk")), Visitor(site, add_login(api, "clerk"))
    path, order = "/accounts/A2/stop", {"end": "2024-08-01"}
    assert clerk.post(path, data=order).status_code == 403
    assert clerk.post(path, data=order | other.hidden_fields(path)).status_code == 403
    crossing = {"Sec-Fetch-Site": "cross-site"}
    assert clerk.post(path, data=order | clerk.hidden_fields(path), headers=crossing).status_code == 403
    assert clerk.post(f"/api/v1/utilities/{api.utility}{path}", json=order).status_code == 401
    assert api.json(accounts.get_account("A2"))["end"] is None


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/accounts?q=A1", "/accounts?q=A1"), ("//elsewhere.example", "/"), ("/\\elsewhere.example", "/")],
)
def test_signing_in_goes_on_only_to_a_page_of_this_site(api, site, wanted, reached):
    login, visitor = add_login(api, "clerk"), Visitor(site)
    form = visitor.hidden_fields("/login") | {name: login[name] for name in ("username", "password")}
    assert (
        visitor.post("/login", params={"next": wanted}, data=form, follow_redirects=False).headers["location"]
        == reached
    )


def test_a_customer_is_kept_out_of_the_console_and_keeps_their_account_through_a_move(api, site):
    open_account(api, "OLD", "2024-07-01", "G1")
    customer = Visitor(site, add_login(api, "customer", ["OLD"]))
    assert customer.get("/accounts/OLD").status_code == 403
    move = {"new_account": "NEW", "end": "2024-07-20", "service_address": "9 New Road"}
    api.json(accounts.transfer_service("OLD", move))
    api.settle()
    assert "9 New Road" in customer.get("/").text


def test_without_redis_no_one_is_let_in_by_a_session_but_keys_work_and_are_still_limited(embedded, api, monkeypatch):
    def silent(*_):
        raise Unavailable("Redis does not answer")

    key = api.json(console.add_api_key({"name": "AMI", "role": "read_only", "per_minute": 1}))["key"]
    with serving(embedded.deployment) as url:
        clerk = Visitor(url, add_login(api, "clerk"))
        for method in ("get", "set", "hit"):
            monkeypatch.setattr(embedded.deployment.node.shared, method, silent)
        assert clerk.get("/accounts/A1").status_code == 503
        statuses = [
            clerk.get("/api/v1/utilities", headers={"Authorization": f"Bearer {key}"}).status_code for _ in "12"
        ]
    assert statuses == [200, 429]


def test_pages_allow_no_script_no_frame_and_no_caching(site):
    headers = Visitor(site).get("/no-such-page").headers
    assert "default-src 'none'" in headers["content-security-policy"]
    assert "script-src" not in headers["content-security-policy"]
    assert (headers["x-frame-options"], headers["cache-control"]) == ("DENY", "no-store")

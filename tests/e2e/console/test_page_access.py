"""Generated from the pages' route table: who is turned away by every page, and which forms are not believed."""

import re
from importlib import import_module
from pkgutil import walk_packages

import pytest
from fastapi.routing import APIRoute

from citygate_console import web
from tests.support.api_store import MINE, THEIRS, filled, stock
from tests.support.browser import Visitor, add_login, site

__all__ = ["site"]

_MODULES = [import_module(module.name) for module in walk_packages(web.__path__, f"{web.__name__}.")]
_ROUTES = {
    (method, route.path): route
    for module in _MODULES
    for route in getattr(getattr(module, "router", None), "routes", ())
    if isinstance(route, APIRoute)
    for method in route.methods
}
GUARDED = [page for page in sorted(_ROUTES) if page[1] != "/login"]
PORTAL = [page for page in GUARDED if page[1].startswith("/portal")]
STAFF = [page for page in GUARDED if page not in PORTAL and page[1] not in ("/", "/logout", "/password")]

# Stated here, apart from the pages' own declarations, so that opening a form to one of these roles fails a test.
STORE_NOTHING = {"/what-if", "/tariffs/draft", "/exports"}
ANALYSTS_FORMS = re.compile(r"/(tariffs|deferrals|filings|heat-contents)/.*|.*/rebill|/budget-plans/review")
ADMINISTRATORS_FORMS = re.compile(r"/api-keys.*|/new-login|.*/write-off|/parked/.*/(correct|dismiss)")


@pytest.fixture(scope="module")
def store(embedded):
    return stock(embedded)


def signed_in(site, api, role):
    return Visitor(site, add_login(api, role, [MINE] if role == "customer" else []))


def answers(visitor, pages, ids, form=None, **options):
    """Each page's answer. A form goes with the session's own CSRF token, unless another is given."""
    assert pages
    form = visitor.hidden_fields("/password") if form is None else form
    values = {"name": "accounts", "service": "rating", **ids}
    return {
        (method, path): visitor.request(
            method,
            filled(_ROUTES[method, path], values),
            data=form if method == "POST" else None,
            follow_redirects=False,
            **options,
        )
        for method, path in pages
    }


def not_refused(found, *statuses):
    return {page: answer.status_code for page, answer in found.items() if answer.status_code not in statuses}


def forms(pages):
    return [page for page in pages if page[0] == "POST"]


def test_every_page_sends_a_stranger_to_sign_in(site, store):
    found = answers(Visitor(site), GUARDED, store.ids[MINE])
    assert len(found) > 150
    assert not_refused(found, 303) == {}
    assert {answer.headers["location"].partition("?")[0] for answer in found.values()} == {"/login"}


def test_every_staff_page_refuses_a_customer(site, store):
    assert not_refused(answers(signed_in(site, store.api, "customer"), STAFF, store.ids[MINE]), 403) == {}


def test_every_portal_page_refuses_another_customer(site, store):
    theirs = [page for page in PORTAL if "{account}" in page[1]]
    assert not_refused(answers(signed_in(site, store.api, "customer"), theirs, store.ids[THEIRS]), 403, 404) == {}


def test_no_staff_page_shows_an_account_of_another_utility(embedded, site, store):
    stranger = signed_in(site, embedded.load("enstar", "2025-06-01"), "administrator")
    pages = [page for page in STAFF if page[0] == "GET"]
    own = signed_in(site, store.api, "administrator").get(f"/accounts/{MINE}")
    assert f"Made-up {MINE}" in own.text
    found = answers(stranger, pages, store.ids[MINE])
    assert [page for page, answer in found.items() if f"Made-up {MINE}" in answer.text] == []
    assert not_refused(found, 200, 404, 409, 422) == {}


@pytest.mark.parametrize(
    ("role", "is_closed"),
    [
        ("read_only", lambda path: True),
        ("analyst", lambda path: not ANALYSTS_FORMS.fullmatch(path)),
        ("clerk", lambda path: ADMINISTRATORS_FORMS.fullmatch(path) or re.match("/(tariffs|deferrals|filings)", path)),
    ],
)
def test_every_form_refuses_too_weak_a_role(site, store, role, is_closed):
    closed = [page for page in forms(STAFF) if page[1] not in STORE_NOTHING and is_closed(page[1])]
    assert not_refused(answers(signed_in(site, store.api, role), closed, store.ids[MINE]), 403) == {}


@pytest.mark.parametrize(("role", "pages"), [("administrator", set(GUARDED) - set(PORTAL)), ("customer", PORTAL)])
def test_every_form_is_refused_without_its_sessions_token_or_from_another_site(site, store, role, pages):
    visitor, other = (signed_in(site, store.api, role) for _ in range(2))
    for cause, options in [
        ("out of date", {"form": {"amount": "1"}}),
        ("out of date", {"form": other.hidden_fields("/password")}),
        ("another site", {"headers": {"Sec-Fetch-Site": "cross-site"}}),
    ]:
        found = answers(visitor, [*forms(pages), ("POST", "/login")], store.ids[MINE], **options)
        assert not_refused(found, 403) == {}
        assert [page for page, answer in found.items() if cause not in answer.text] == []

"""Signing in and out, and changing one's own password."""

import re

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.roles import CUSTOMER
from citygate_console.access import passwords
from citygate_console.access.sessions import WhichUtility, new_token
from citygate_console.web.forms import ShownOn
from citygate_console.web.visit import Anyone, SignedIn
from citygate_schemas.errors import Invalid

router = APIRouter()

_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/")
def home(visit: SignedIn) -> Response:
    return visit.redirect("/portal" if visit.may(CUSTOMER) else "/overview")


@router.get("/login")
def sign_in_page(guest: Anyone) -> Response:
    asks_utility = isinstance(guest.form.refusal, WhichUtility) or bool(guest.form.text("utility"))
    return guest.render("login.html", asks_utility=asks_utility)


@router.post("/login")
def sign_in(guest: Anyone) -> Response:
    form, sessions = guest.form, guest.site.sessions
    utility = form.text("utility") or guest.query("utility")
    with ShownOn(form):
        token = sessions.sign_in(form.text("username"), form.values.get("password", ""), utility, guest.address)
        sessions.sign_out(guest.token)
        guest.token = token
        return guest.redirect(guest.query("next") if _OWN_PATH.fullmatch(guest.query("next")) else "/")
    return sign_in_page(guest)


@router.post("/logout")
def sign_out(visit: SignedIn) -> Response:
    visit.site.sessions.sign_out(visit.token)
    visit.token = new_token()
    return visit.redirect("/login")


@router.get("/password")
def password_page(visit: SignedIn) -> Response:
    return visit.render("password.html", shortest=passwords.MIN_LENGTH)


@router.post("/password")
def change_password(visit: SignedIn) -> Response:
    current, new, again = (visit.form.values.get(name, "") for name in ("current", "password", "again"))
    with ShownOn(visit.form):
        if new != again:
            raise Invalid({"again": "the two new passwords differ"}, "check what you entered")
        visit.token = visit.site.sessions.change_password(visit.login, current, new, visit.address)
        return visit.done("/", "Your password is changed, and your other sessions have ended.")
    return password_page(visit)

"""Paperless billing, and where to write to the customer."""

from fastapi.responses import Response

from citygate_console.web.forms import invalid
from citygate_console.web.portal.location import At, location_pages

router = location_pages()


@router.get("/settings")
def settings_page(at: At) -> Response:
    return at.render("settings", paperless=at.fetch("payments", "/paperless"))


@router.post("/settings/paperless")
def go_paperless(at: At) -> Response:
    def choose() -> Response:
        if not (email := at.visit.form.text("email")):
            raise invalid("email", "enter the address that your bills should go to")
        at.put("/paperless", {"enabled": True, "email": email})
        return at.done("/settings", f"We will write to {email} when each bill is ready.")

    return at.submit(choose, settings_page)


@router.post("/settings/paper")
def return_to_paper(at: At) -> Response:
    def choose() -> Response:
        at.put("/paperless", {"enabled": False})
        return at.done("/settings", "Your bills will come by mail.")

    return at.submit(choose, settings_page)


@router.post("/settings/address")
def change_mailing_address(at: At) -> Response:
    def change() -> Response:
        at.post("/contact", {"mailing_address": at.visit.form.text("mailing_address")})
        return at.done("/settings", "Your mailing address is saved.")

    return at.submit(change, settings_page)

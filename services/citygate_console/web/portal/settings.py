"""Paperless billing, and where to write to the customer."""

from fastapi.responses import Response

from citygate_api import accounts, payments
from citygate_console.web.portal.location import At, location_pages, submitted
from citygate_schemas.errors import Invalid

router = location_pages()


@router.get("/settings")
def settings_page(at: At) -> Response:
    return at.render("settings", paperless=at.visit.fetch(payments.get_paperless(at.account)))


@submitted(router, "/settings/paperless", settings_page)
def go_paperless(at: At) -> Response:
    if not (email := at.visit.form.text("email")):
        raise Invalid({"email": "enter the address that your bills should go to"})
    at.visit.send(payments.set_paperless(at.account, payments.PaperlessChoice(enabled=True, email=email)))
    return at.done("/settings", f"We will write to {email} when each bill is ready.")


@submitted(router, "/settings/paper", settings_page)
def return_to_paper(at: At) -> Response:
    at.visit.send(payments.set_paperless(at.account, payments.PaperlessChoice(enabled=False)))
    return at.done("/settings", "Your bills will come by mail.")


@submitted(router, "/settings/address", settings_page)
def change_mailing_address(at: At) -> Response:
    contact = accounts.ChangeContact(mailing_address=at.visit.form.text("mailing_address"))
    at.visit.send(accounts.change_contact(at.account, contact))
    return at.done("/settings", "Your mailing address is saved.")

"""A malformed e-mail address is refused, and one that the first release stored does no harm."""

import pytest

from citygate_api import accounts, payments
from citygate_schemas import fields
from citygate_schemas.errors import Refusal
from tests.support.fakes.smtp import FakeSmtp
from tests.support.harness import close_days, open_account, read_meter

MALFORMED = "pat..lee@customer.example"


@pytest.fixture
def api(embedded):
    return embedded.load("enstar", "2025-08-31")


def test_a_malformed_address_is_refused_for_an_account_an_e_bill_and_a_sender(api):
    open_account(api, "A", "2025-08-01", "G2", email="x@localhost")
    for request, field in [
        (accounts.change_contact("A", {"email": MALFORMED}), "email"),
        (payments.set_paperless("A", {"enabled": True, "email": MALFORMED}), "email"),
        (payments.connect_smtp({"host": "127.0.0.1", "sender": MALFORMED}), "sender"),
    ]:
        with pytest.raises(Refusal) as refused:
            api.json(request)
        assert list(refused.value.problems) == [f"{field}: give an e-mail address such as name@example.com"]


def test_a_stored_malformed_address_loads_can_bounce_and_follows_a_move(api, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(fields, "is_email", lambda _: True)
        open_account(api, "A", "2025-08-01", "G2", email=MALFORMED)
        api.json(payments.set_paperless("A", {"enabled": True}))
    assert api.json(payments.record_email_bounce("A", {"email": MALFORMED}))["bounced"]
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": "2025-09-15"}))
    assert api.json(accounts.get_account("B"))["email"] == MALFORMED


def test_mail_still_goes_from_a_stored_malformed_sender(api, monkeypatch):
    open_account(api, "A", "2025-08-01", "G2", email="pat@customer.example")
    read_meter(api, "M-A", {"2025-08-01": 500, "2025-09-01": 600})
    api.json(payments.set_paperless("A", {"enabled": True}))
    with FakeSmtp() as server:
        with monkeypatch.context() as earlier:
            earlier.setattr(fields, "is_email", lambda _: True)
            server.connect(api, sender=MALFORMED)
        close_days(api, "2025-09-01")
    assert [mail["To"] for mail in server.messages] == ["pat@customer.example"]

"""Changing the deployment's secret loses nothing that was encrypted under the old one."""

import json

import pytest

from citygate_api import payments
from citygate_runtime.auth import verify
from citygate_schemas.errors import Refusal
from tests.support.fakes.stripe import FakeStripe, post_webhook
from tests.support.harness import EmbeddedSystem, citygate
from tests.support.paying import BANK, BANK_ACCOUNT, Payer

BANK_FILES = 6  # more than one batch


def test_everything_encrypted_opens_under_the_new_secret_alone(tmp_path, monkeypatch):
    with EmbeddedSystem(tmp_path) as system, FakeStripe() as stripe:
        payer = Payer.new(system, "2025-01-02")
        stripe.connect(payer.api)
        payer.api.json(payments.connect_bank(BANK))
        for _ in range(BANK_FILES):
            method = payer.send(payments.save_bank_account, BANK_ACCOUNT)["method_id"]
            last_file = payments.download_bank_file(payer.api.json(payments.create_bank_file())["file_id"])
        card = payer.send(payments.save_payment_method, {"token": stripe.card()})["method_id"]
        payer.send(payments.pay_now, {"amount": "10", "method_id": card})
        (event,) = (e for e in stripe.take_undelivered() if e["type"] == "payment_intent.succeeded")
        post_webhook(payer.api, event)
        payer.api.json(payments.remove_connection("stripe"))
        payer.api.settle()
        file, old_token = payer.api.download(last_file), system.token("operator")

        assert "restart it" in citygate("secret", "rotate", "--data-dir", tmp_path).stdout
        assert payer.api.download(last_file) == file  # a server that has not been restarted goes on reading

    stored, _ = (tmp_path / "secret").read_text().split()
    with pytest.raises(Refusal):
        verify(old_token, stored)

    def re_encrypt():
        return citygate("secret", "re-encrypt", "--data-dir", tmp_path, "--json", check=False)

    # As in a cluster, where the secrets are settings.
    values = 1 + 2 * BANK_FILES + 1  # the bank's connection, its accounts and files, and the event
    monkeypatch.setenv("CITYGATE_SECRET", "a made-up secret of more than thirty-two characters")
    assert f"no known secret opens {values} of the stored values" in re_encrypt().stderr
    monkeypatch.setenv("CITYGATE_PREVIOUS_SECRET", stored)
    assert json.loads(re_encrypt().stdout)[0]["rewritten"] == values
    monkeypatch.delenv("CITYGATE_PREVIOUS_SECRET")
    with EmbeddedSystem(tmp_path) as system:
        payer = Payer(system, system.api.of(payer.api.utility))
        assert payer.api.download(last_file) == file
        payer.send(payments.pay_now, {"amount": "10", "method_id": method})
        payer.skip_to("2025-01-08")
        debits = payer.api.download(payments.download_bank_file(payer.api.json(payments.create_bank_file())["file_id"]))
        assert BANK_ACCOUNT["account_number"].encode() in debits

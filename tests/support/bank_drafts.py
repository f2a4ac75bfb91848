"""An account that pays by bank draft, with the NACHA files that go to its bank and come back."""

import achkit

from citygate_api import Upload, payments
from tests.support.fakes import bank
from tests.support.paying import BANK, BANK_ACCOUNT, Payer


def banked_payer(system, files=None):
    """On auto-pay from a bank account whose prenote has gone, with a $100 bill due on 27 January."""
    payer = Payer.new(system, "2025-01-02", files, name="Zoë O'Sample-李")
    payer.api.json(payments.connect_bank(BANK))
    method = payer.send(payments.save_bank_account, BANK_ACCOUNT)
    payer.send(payments.enroll_in_auto_pay, {"method_id": method["method_id"]})
    payer.bill("100")
    payer.prenote = debit_file(payer)
    return payer


def debit_file(payer):
    made = payer.api.json(payments.create_bank_file())
    text = payer.api.download(payments.download_bank_file(made["file_id"])).decode("ascii")
    assert achkit.validate(text)["errors"] == []
    return text


def entries(text):
    return [line for line in text.splitlines() if line[0] == "6"]


def answer_to(text, code, corrected=""):
    return bank.answer_to(entries(text)[0], code, corrected)


def returned(payer, text, code, corrected=""):
    return payer.api.json(payments.import_bank_returns(Upload(answer_to(text, code, corrected))))["rows"][0]["outcome"]


def drafted(payer):
    payer.skip_to("2025-01-28")
    return debit_file(payer)

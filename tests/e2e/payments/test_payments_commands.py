"""A clerk's day at the command line, reading what is printed."""

import json

from citygate_api import payments
from tests.support.paying import BANK, BANK_ACCOUNT, Payer


def flags(values):
    return [part for name, value in values.items() for part in (f"--{name.replace('_', '-')}", value)]


def test_a_clerk_sets_up_plans_and_corrects_a_balance(embedded, tmp_path):
    payer = Payer.new(embedded, "2025-01-02")
    payer.bill("300")
    payer.skip_to("2025-02-03")

    def run(words, *more, check=True):
        answer = embedded.cli(*words.split(), *more, "--utility", payer.api.utility, check=check)
        return " ".join((answer.stdout if check else answer.stderr).split())

    assert "A1 304.50 300.00 2025-01-02 past_due" in run("ledger past-due")
    assert "Your gas bill is past due" in run("ledger notices A1 --on 2025-02-03")
    late_fee = payer.get(payments.get_balance)["open_items"][-1]["reference"]
    assert "Balance 300.00" in run(f"ledger adjust A1 --amount -4.50 --reason Goodwill --corrects {late_fee}")
    for _ in range(2):
        assert "Past due 0.00 On arrangement yes" in run("ledger arrange A1 --months 3 --key arranged")
    assert "Balance 320.00" in run("ledger charge A1 --amount 20 --description Part")
    assert "Deposit 50.00" in run("ledger deposit A1 --amount 50 --reference 1047")
    ledger = payer.api.rows(payments.list_ledger())
    assert [line["reference"] for line in ledger if line["kind"] == "deposit"] == ["1047"] * 2
    assert "Balance 270.00" in run("ledger release-deposit A1 --to account")
    for _ in range(2):
        assert "Written off 70.00" in run("ledger write-off A1 --amount 70 --reason Hardship --key once")
    assert "A1 200.00" in run("ledger aging --by-account")
    assert "Bounced yes" in run("ledger paperless A1 --email a@b.example") + run(
        "ledger paperless A1 --bounced a@b.example"
    )

    assert "no bank connected" in run("methods add-bank A1", *flags(BANK_ACCOUNT), check=False)
    assert "Bank yes" in run("connect bank", *flags(BANK))
    assert "check digit" in run(
        "methods add-bank A1", *flags(BANK_ACCOUNT | {"routing_number": "231380105"}), check=False
    )
    method = json.loads(run("methods add-bank A1 --json", *flags(BANK_ACCOUNT)))["method_id"]
    assert "Status active" in run(f"autopay enroll A1 --method {method} --note Signed")
    assert "auto-pay uses this method" in run(f"methods remove A1 {method}", check=False)
    assert "Status ending" in run("autopay cancel A1")
    assert "cancelled 2025-02-03 written" in run("autopay history A1")
    assert "No such file" in run("bank debits --output", tmp_path / "absent" / "debits.ach", check=False)
    assert run("bank files") == "None."

    assert "To pay 1270.00" in run("prepay elect A1 --estimate 1000")  # with what was written off
    assert "State paid" in run("payments take A1 --amount 1270 --tender wire")
    assert "Status none" in run("prepay leave A1")
    assert "1000.00 2025-02-28 Left the pre-pay program" in run("refunds list")

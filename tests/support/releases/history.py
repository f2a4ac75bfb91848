"""Three months of a small utility, for a release to store, and what the release then says about them.

Every customer, password and key here is made up.
"""

import csv
import io
import json
from datetime import date

from tests.support.releases.shell import http, settle

UTILITY = "enstar"
API = f"/api/v1/utilities/{UTILITY}"
USERNAME = "clerk@demo.example"
ON_A_PLAN, ON_DRAFTS, BEHIND = ACCOUNTS = ("A1", "A2", "A3")
BANK_ACCOUNT = "12345678"
LAST_READING, NEXT_READ_ON = 1090, "2025-10-03"
EXPORTS = ("bills", "ledger", "budget", "deferrals")


def play(shell, url, token):
    """Plays the history on an empty deployment. Gives the credentials, requests and exports that must outlast it."""
    shell = shell.adding("--url", url, "--api-key", token)
    shell.json(f"utility load {UTILITY} --business-date 2025-07-01")
    shell = shell.adding("--utility", UTILITY)
    with http(url, token) as operator:

        def run(line):
            output = shell.json(line)
            settle(operator, UTILITY)
            return output

        _open_accounts(run, operator)
        _bill_three_months(run)
        password = run(f"user add {USERNAME} --role clerk")["password"]
        key = run("key add Script --role administrator")["key"]
        requests = []
        with http(url, key) as script:
            for request in _keyed_requests(run):
                answer = send(script, request).raise_for_status()
                requests.append(request | {"status": answer.status_code, "answer": answer.json()})
                settle(operator, UTILITY)
        run("audit")
    return {"password": password, "key": key, "requests": requests, "exports": exports(shell)}


def send(client, request):
    headers = {"Idempotency-Key": request["key"]} | ({"Content-Type": request["type"]} if request["type"] else {})
    return client.request(request["method"], request["url"], headers=headers, content=request["body"].encode())


def exports(shell):
    """The lines of each export."""
    return {kind: shell.text(f"export {kind}").splitlines() for kind in EXPORTS}


def rows(lines):
    return list(csv.DictReader(io.StringIO("\n".join(lines))))


def _open_accounts(run, operator):
    run("connect bank --routing-number 021000021 --bank-name Bank --company-id 1234567890 --company-name Gas")
    for account in ACCOUNTS:
        run(
            f"accounts start {account} --name 'Iñigo Sample' --schedule G1 --on 2025-07-03 --cycle 3 --meter M{account}"
        )
    ends = [f"{date(2024 + month // 12, month % 12 + 1, 3)}T12:00:00Z" for month in range(5, 18)]
    year = [{"start": ends[n], "at": ends[n + 1], "value": str(40 + 30 * min(n, 12 - n))} for n in range(12)]
    history = [{"meter": f"M{ON_A_PLAN}", "kind": "interval", "reads": year}]
    operator.post(f"{API}/reads", json=history).raise_for_status()
    method = run(f"methods add-bank {ON_DRAFTS} --routing-number 021000021 --account-number {BANK_ACCOUNT}")
    run(f"autopay enroll {ON_DRAFTS} --method {method['method_id']}")
    run("bank debits --output prenotes.ach")
    run(f"ledger deposit {BEHIND} --amount 50")


def _bill_three_months(run):
    for month, reading in (("2025-07", 1000), ("2025-08", 1040), ("2025-09", LAST_READING)):
        run(f"day close --through {month}-02")
        for account in ACCOUNTS:
            run(f"reads add M{account} --at {month}-03 --value {reading}")
        run(f"gas-cost enter {month} purchase --invoice P{month} --supplier Producer --amount 120 --volume 15")
        run(f"day close --through {month}-10")
        if month == "2025-07":
            run(f"budget enroll {ON_A_PLAN} --signed-by Iñigo")
        else:
            run(f"payments take {ON_A_PLAN} --amount {run(f'ledger balance {ON_A_PLAN}')['balance']}")
    run("bank debits --output debits.ach")
    run(f"rebill bill {BEHIND} {run(f'bills {BEHIND}')[-1]['bill_id']} --usage 45 --reason Misread")
    run("day close --through 2025-09-30")
    run("gas-cost close 2025-08 --catch-up")


def _keyed_requests(run):
    """A write for each way in which a request carries its arguments."""
    run("gas-cost enter 2025-09 purchase --invoice WRONG --supplier Producer --amount 1 --volume 1")
    run(f"accounts stop {BEHIND} --on 2025-12-01")
    payment = {"account": BEHIND, "amount": "12.50", "tender": "cash", "paid_on": "2025-09-30"}
    bank_account = {"routing_number": "021000021", "account_number": "87654321", "holder": "Iñigo Sample"}
    lockbox = f"account;amount;date;reference\n{BEHIND};7,25;01/10/2025;1041\n"
    options = "filename=lockbox.csv&date_order=dmy&decimal=comma&encoding=utf-8&total=7.25"
    return [
        _request("a JSON body", "POST /payments", payment),
        _request("a body with a secret", f"POST /accounts/{BEHIND}/bank-accounts", bank_account),
        _request("a list", "POST /heat-contents", [{"zone": "north", "start": "2025-10-01", "btu": "1020"}]),
        _request("a query alone", "DELETE /gas-cost/entries?invoice=WRONG&supplier=Producer"),
        _request("a path alone", f"DELETE /accounts/{BEHIND}/stop"),
        _request("a file with table options", f"POST /remittances?{options}", lockbox),
        _request("a body and a query", "POST /gas-cost/months?dry_run=false", {"month": "2025-09"}),
    ]


def _request(key, route, body=""):
    method, path = route.split()
    if not isinstance(body, str):
        return {"key": key, "method": method, "url": API + path, "type": "application/json", "body": json.dumps(body)}
    return {"key": key, "method": method, "url": API + path, "type": body and "application/octet-stream", "body": body}

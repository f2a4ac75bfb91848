import csv
import io
import json
import re
import shlex
import sqlite3
import subprocess
from contextlib import closing
from decimal import Decimal as D

import httpx
import pytest

from citygate_console.access.sessions import Sessions
from tests.support.harness import CITYGATE, EmbeddedSystem, citygate

GS = ["--utility", "enbridge-utah", "--schedule", "GS", "--set", "bsf_category=1"]
DECEMBER = ["--from", "2024-12-01", "--to", "2024-12-31", "--unit", "dth"]


def test_rate_prints_json_alone():
    bill = json.loads(citygate("rate", *GS, *DECEMBER, "--usage", "14.9", "--json").stdout)
    assert (bill["total"], D(bill["unrounded"])) == ("134.82", D("134.818182"))
    assert (bill["lines"][0]["label"], bill["lines"][0]["amount"]) == ("Basic Service Fee", "6.75")


@pytest.mark.parametrize(
    ("name", "count", "dth", "first"),
    [
        ("greenbutton/gas_nationalgrid_ma_billing.xml", 35, "348.4", ("2021-05-26", "2021-06-30")),
        ("usage-csv/nationalgrid_billing.csv", 25, "105.5", ("2020-10-02", "2020-11-05")),
    ],
)
def test_bill_issues_a_bill_for_each_period_of_a_real_file(samples, name, count, dth, first):
    bills = json.loads(citygate("bill", samples / name, *GS, "--rates-on", "2024-09-01", "--json").stdout)["bills"]
    assert (len(bills), sum(D(bill["usage"]) for bill in bills), bills[0]["unit"]) == (count, D(dth), "dth")
    assert (bills[0]["from"], bills[0]["to"]) == first


def test_bill_names_the_flag_when_no_rate_was_in_force(samples):
    refused = citygate("bill", samples / "usage-csv/nationalgrid_billing.csv", *GS, "--json", check=False)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "no rate was in force" in refused.stderr
    assert "--rates-on" in refused.stderr


def test_bill_names_the_flag_when_a_volume_needs_a_heat_content(tmp_path):
    (tmp_path / "use.csv").write_text("Read Date,Days,Ccf\n2025-01-15,30,100")
    refused = citygate("bill", tmp_path / "use.csv", *GS, "--json", check=False)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "--set heat_content=1037" in refused.stderr


def test_a_clerk_is_told_of_reads_with_no_meter_and_of_a_period_that_was_not_billed(tmp_path):
    store = ["--data-dir", tmp_path / "store"]
    at = [*store, "--utility", "enstar"]
    (tmp_path / "accounts.csv").write_text("account,name,schedule,start,cycle,meter\n1,Made Up,G2,2025-08-01,15,M1")
    (tmp_path / "use.csv").write_text("Account,Read Date,Days,Ccf\nM1,2025-08-15,14,10\nM2,2025-08-15,14,10")
    citygate("utility", "load", "enstar", "--business-date", "2025-08-15", *store)
    citygate("accounts", "import", tmp_path / "accounts.csv", *at)
    assert "has no meter numbers" in citygate("reads", "import", tmp_path / "use.csv", *at, check=False).stderr
    closed = citygate("day", "close", "--json", *at)
    assert json.loads(closed.stdout)["business_date"] == "2025-08-16"
    assert "1 period could not be billed" in closed.stderr


def test_a_folder_with_no_store_is_refused_and_left_alone(tmp_path):
    assert "there is no store" in citygate("audit", "--data-dir", tmp_path / "typo", check=False).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, citygate("demo", "--data-dir", folder, "--accounts", "3", "--utility", "enstar").stdout


def test_the_demo_bills_prints_its_audit_and_says_how_to_serve(demo):
    folder, printed = demo
    assert all(words in printed for words in ("made up", "Total", "nothing is stuck", "citygate serve"))
    bills = list(csv.DictReader(io.StringIO(citygate("export", "bills", "--data-dir", folder).stdout)))
    first = [bill for bill in bills if bill["account"] == "AK1001"]
    assert (first[0]["from"], first[-1]["to"], len(first)) == ("2024-07-03", "2025-08-03", 13)
    deferrals = csv.DictReader(io.StringIO(citygate("export", "deferrals", "--data-dir", folder).stdout))
    assert len({row["month"] for row in deferrals if D(row["recovered"])}) >= 12


def test_the_commands_that_the_demo_suggests_run_as_printed(demo):
    suggested = re.findall("`citygate (.* --utility .*)`", demo[1])
    assert suggested
    assert all(citygate(*shlex.split(command)).stdout for command in suggested)


def test_the_help_puts_every_command_under_a_heading():
    listed = citygate("--help").stdout
    assert re.search(r"Payments:\n(  .*\n)*  refunds ", listed)
    assert "Other:" not in listed


def test_the_demo_prints_its_passwords_and_stores_none(demo):
    folder, printed = demo
    passwords = dict(re.findall(r"(\w+)@enstar +([a-z0-9-]{19})", printed))
    assert set(passwords) == {"administrator", "clerk", "analyst", "customer"}
    stored = b"".join(path.read_bytes() for path in folder.iterdir() if path.is_file())
    assert not [role for role, password in passwords.items() if password.encode() in stored]
    with EmbeddedSystem(folder) as system:
        assert Sessions(system.deployment.node).sign_in("clerk@enstar", passwords["clerk"], "", "127.0.0.1")


def test_serve_answers_and_stops_cleanly(demo):
    folder, _ = demo
    with subprocess.Popen(
        [*CITYGATE, "serve", "--data-dir", folder, "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            assert httpx.get(f"{url}/healthz", timeout=60).status_code == 200
            assert "/api/v1/utilities/{utility}/bills" in httpx.get(f"{url}/openapi.json", timeout=60).json()["paths"]
            assert httpx.get(f"{url}/api/v1/utilities", timeout=60).status_code == 401
            token = citygate("token", "--data-dir", folder).stdout.strip()
            assert json.loads(citygate("audit", "--url", url, "--api-key", token, "--json").stdout)["ok"]
        finally:
            server.terminate()
    assert server.returncode == 0


def test_the_audit_finds_one_wrong_cent(demo, tmp_path):
    copy = tmp_path / "copy"
    subprocess.run(["cp", "-r", demo[0], copy], check=True)
    with closing(sqlite3.connect(copy / "rating.sqlite")) as connection, connection:
        connection.execute("UPDATE bills SET total = total + 1 WHERE account = 'AK1001'")
    failed = citygate("audit", "--data-dir", copy, "--json", check=False)
    assert failed.returncode == 1
    assert "charges = ledger = gas-cost revenue" in [
        c["name"] for c in json.loads(failed.stdout)["checks"] if not c["ok"]
    ]

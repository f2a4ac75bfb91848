"""What every recorded release stored opens whole in today's code, which then goes on from there.

Each is restored once for all of these tests. Those that change it come last.
"""

import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from zipfile import ZipFile

import pytest

from local_cluster.cluster import Cluster
from local_cluster.install import postgres_command
from tests.support.harness import citygate
from tests.support.releases import history
from tests.support.releases.history import API, UTILITY, rows
from tests.support.releases.outputs import value_breaks
from tests.support.releases.records import FIXTURES, VERSIONS, recorded
from tests.support.releases.shell import Shell, http, run_apart, served, settle, signed_in

KEYS_KEPT = {"CITYGATE_DEDUPE_DAYS": "36500"}  # or the recorded Idempotency-Keys would be tidied away as too old


@dataclass
class Restored:
    """A running deployment, and what its release recorded. Commands run under the release's own API key."""

    url: str
    facts: dict

    @property
    def shell(self):
        return Shell(citygate).adding("--url", self.url, "--api-key", self.facts["key"], "--utility", UTILITY)

    def run(self, line):
        output = self.shell.json(line)
        self.settle()
        return output

    def settle(self):
        with http(self.url, self.facts["key"]) as client:
            settle(client, UTILITY)

    def assert_exports_are_as_recorded(self):
        then = {kind: rows(lines) for kind, lines in self.facts["exports"].items()}
        now = {kind: rows(lines) for kind, lines in history.exports(self.shell).items()}
        assert all(then.values())
        assert value_breaks(then, now) == []


@contextmanager
def embedded_backup(request, files, facts):
    store = files.with_name("store")
    citygate("restore", files, "--data-dir", store)
    with served(store, KEYS_KEPT) as url:
        yield url


@contextmanager
def cluster_backup(request, files, facts):
    cluster = _empty_cluster(request, files, facts)
    run_apart("restore", files, "--cluster", environment=cluster.environment)
    with cluster:
        yield cluster.url


@contextmanager
def cluster_dump(request, files, facts):
    """The databases as an upgrade finds them: put in place by PostgreSQL alone, and migrated as the services start."""
    cluster = _empty_cluster(request, files, facts)
    for dump in files.iterdir():
        url = cluster.environment["CITYGATE_DATABASE_URL"].replace("{service}", dump.stem)
        load = [postgres_command("psql"), "--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1"]
        subprocess.run([*load, f"--file={dump}", url], check=True, stdout=subprocess.DEVNULL)
    with cluster:
        yield cluster.url


def _empty_cluster(request, files, facts):
    backing = request.getfixturevalue("backing")
    return Cluster(backing, files.with_name("logs"), secret=facts["secret"], environment=KEYS_KEPT)


FORMS = {"embedded-backup": embedded_backup, "cluster-backup": cluster_backup, "cluster-dump": cluster_dump}


@pytest.fixture(
    scope="module",
    params=[
        pytest.param((version, form), id=f"{version}-{form}", marks=[pytest.mark.cluster] * ("cluster" in form))
        for version in VERSIONS
        for form in FORMS
    ],
)
def restored(request, tmp_path_factory):
    version, form = request.param
    files, facts = tmp_path_factory.mktemp(form) / "files", recorded(version, f"{form.partition('-')[0]}.json")
    with ZipFile(FIXTURES / version / f"{form}.zip") as archive:
        archive.extractall(files)
    with FORMS[form](request, files, facts) as url:
        deployment = Restored(url, facts)
        deployment.settle()
        yield deployment


def test_the_audit_passes_and_the_exports_are_what_the_release_gave(restored):
    assert restored.run("audit")["ok"]
    restored.assert_exports_are_as_recorded()


def test_a_password_still_signs_in(restored):
    with signed_in(restored.url, history.USERNAME, restored.facts["password"]) as browser:
        assert browser.get("/", follow_redirects=True).url.path != "/login"
    with pytest.raises(PermissionError), signed_in(restored.url, history.USERNAME, "not the password"):
        pass


def test_an_api_key_still_works(restored):
    with http(restored.url, restored.facts["key"]) as client:
        found = client.get(f"{API}/accounts").raise_for_status().json()["items"]
    assert {each["account"]: each["name"] for each in found} == dict.fromkeys(history.ACCOUNTS, "Iñigo Sample")


def test_a_request_sent_again_under_its_idempotency_key_gets_the_first_answer_and_acts_once(restored):
    with http(restored.url, restored.facts["key"]) as client:
        for request in restored.facts["requests"]:
            again = history.send(client, request)
            replayed = again.status_code, again.headers.get("Idempotent-Replayed")
            assert replayed == (request["status"], "true"), f"{request['key']}: {again.text}"
            assert value_breaks(request["answer"], again.json()) == [], request["key"]
    restored.settle()
    restored.assert_exports_are_as_recorded()


@pytest.mark.parametrize(
    ("key", "part", "was", "now"),
    [
        ("a JSON body", "body", "12.50", "12.51"),
        ("a body with a secret", "body", "87654321", "87654322"),
        ("a query alone", "url", "WRONG", "OTHER"),
        ("a file with table options", "body", "1041", "1042"),
        ("a file with table options", "url", "dmy", "mdy"),
    ],
)
def test_an_old_idempotency_key_is_refused_for_another_request(restored, key, part, was, now):
    (request,) = [each for each in restored.facts["requests"] if each["key"] == key]
    with http(restored.url, restored.facts["key"]) as client:
        assert history.send(client, request | {part: request[part].replace(was, now)}).status_code == 422


def test_billing_goes_on_from_the_last_read(restored):
    day = history.NEXT_READ_ON
    for account in history.ACCOUNTS:
        restored.run(f"reads add M{account} --at {day} --value {history.LAST_READING + 70}")
    restored.run(f"day close --through {day}")

    now = {kind: rows(lines) for kind, lines in history.exports(restored.shell).items()}
    bills = [bill for bill in now["bills"] if bill["to"] == day]
    assert {bill["account"]: bill["usage"] for bill in bills} == dict.fromkeys(history.ACCOUNTS, "70")
    assert {bill["bill_id"] for bill in bills} <= {line["reference"] for line in now["ledger"]}
    *_, before, last = now["budget"]
    assert (last["date"], last["billed"]) == (day, before["billed"])
    assert restored.run("audit")["ok"]


def test_a_stored_bank_account_can_still_be_drafted(restored, tmp_path):
    (method,) = restored.run(f"methods list {history.ON_DRAFTS}")
    restored.run(f"payments collect {history.ON_DRAFTS} --amount 5 --method {method['method_id']}")
    restored.run(f"bank debits --output '{tmp_path / 'debits.ach'}'")
    entries = [line for line in (tmp_path / "debits.ach").read_text().splitlines() if line.startswith("627")]
    assert (history.BANK_ACCOUNT, 500) in [(entry[12:29].strip(), int(entry[29:39])) for entry in entries]

"""The delivery rules, with a small service of the test's own, on SQLite and on PostgreSQL."""

import secrets
import sqlite3
from datetime import date
from decimal import Decimal

import psycopg
import pytest
import sqlalchemy as sa

from citygate_runtime import store
from citygate_runtime.columns import Cents, key, required, utility_table
from citygate_runtime.coordination import InProcess
from citygate_runtime.delivery import Delivery
from citygate_runtime.outbox import Envelope, relay
from citygate_runtime.replica import Replica
from citygate_runtime.service import Handler, Service
from citygate_runtime.settings import Settings
from citygate_schemas.errors import Missing, Refusal
from citygate_schemas.messages.base import AccountMessage

metadata = sa.MetaData()
notes = utility_table("notes", metadata, key("account"), required("text"), required("amount", Cents, Decimal(0)))


class Noted(AccountMessage):
    topic = "notes"
    text: str


class Bench:
    def __init__(self, settings, folder):
        self.faults = {}
        handlers = [Handler(Noted, self.append, per_key=True)]
        self.node = Replica(Service("notes", metadata, folder, handlers=handlers), settings, InProcess(folder))
        metadata.create_all(self.node.stores.shared.engine)
        self.delivery = Delivery(self.node)
        with self.node.write("u") as tx:
            tx.open_day(date(2025, 1, 1))

    def append(self, tx, messages):
        before = {row.account: row.text for row in tx.fetch(notes.c.account, (m.account for m in messages))}
        tx.upsert(notes, [{"account": m.account, "text": before.get(m.account, "") + m.text} for m in messages])
        for message in messages:
            tx.publish(message)
            if isinstance(fault := self.faults.get(message.text), Missing):
                tx.hold(message, fault)
            elif fault:
                raise fault

    def deliver(self, *words):
        """Each word is an account's letter, then its text. A word's id is the word."""
        messages = [Noted(id=word, utility="u", account=word[0], text=word[1:]) for word in words]
        self.delivery.deliver(Envelope(m.topic, m.key, m.model_dump_json().encode()) for m in messages)

    def texts(self):
        with self.node.read("u") as tx:
            return {row.account: row.text for row in tx.rows(tx.select(notes))}

    def parked(self):
        with self.node.read("u") as tx:
            return [(row.key, row.state) for row in tx.rows(tx.select(store.parked).order_by("seq"))]

    def sent(self):
        sent = []
        relay(self.node.stores.shared, sent.extend, 100)
        return [Noted.model_validate_json(envelope.body).id for envelope in sent]


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.cluster)])
def bench(request, tmp_path):
    settings = Settings(data_dir=tmp_path)
    if request.param == "postgres":
        url, name = request.getfixturevalue("backing").postgres_url, f"d{secrets.token_hex(4)}"
        with psycopg.connect(f"{url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        settings = Settings(mode="cluster", database_url=f"{url}/{name}", secret="s" * 32)
    bench = Bench(settings, tmp_path)
    yield bench
    bench.node.stores.close()


def test_repeats_are_dropped_and_order_holds_per_key(bench):
    bench.deliver("a1", "b1", "a1", "a2")
    bench.deliver("a2", "a3", "b1")
    assert bench.texts() == {"a": "123", "b": "1"}
    assert bench.sent() == ["a1", "b1", "a2", "a3"]
    assert bench.sent() == []


@pytest.mark.parametrize("fault", [Refusal("no"), ZeroDivisionError()])
def test_a_failing_message_holds_up_its_own_key_and_leaves_nothing_behind(bench, fault):
    bench.faults["x"] = fault
    bench.deliver("a1", "bx", "c1", "b2")
    bench.deliver("b3", "a2")
    assert bench.texts() == {"a": "12", "c": "1"}
    assert bench.parked() == [("u/b", "parked"), ("u/b", "behind"), ("u/b", "behind")]
    assert bench.sent() == ["a1", "c1", "a2"]


def test_a_message_that_lacks_a_fact_resumes_in_order_when_it_arrives(bench):
    bench.faults["x"] = Missing("rate", "no rate")
    bench.deliver("ax", "b1", "a2")
    assert bench.texts() == {"b": "1"}
    bench.faults.clear()
    with bench.node.write("u") as tx:
        tx.provide("rate")
    bench.delivery.resume()
    assert (bench.texts(), bench.parked()) == ({"a": "x2", "b": "1"}, [])


def test_an_outage_is_never_parked_and_the_batch_can_come_again(bench):
    bench.faults["x"] = psycopg.OperationalError("the server went away")
    with pytest.raises(psycopg.OperationalError):
        bench.deliver("a1", "bx")
    assert (bench.texts(), bench.parked()) == ({}, [])
    bench.faults.clear()
    bench.deliver("a1", "bx")
    assert bench.texts() == {"a": "1", "b": "x"}


def test_messages_stay_in_the_outbox_until_they_are_sent(bench):
    def fail(_):
        raise sqlite3.OperationalError

    bench.deliver("a1")
    with pytest.raises(sqlite3.OperationalError):
        relay(bench.node.stores.shared, fail, 100)
    assert bench.sent() == ["a1"]


def test_a_large_transactions_messages_leave_whole_and_in_order_a_few_parcels_at_a_time(bench):
    texts = [f"{number} \0 Ñ\n" for number in range(1200)]
    with bench.node.write("u") as tx:
        for text in texts:
            tx.publish(Noted(utility="u", account="a", text=text))
    sent = []
    assert [relay(bench.node.stores.shared, sent.extend, 600) for _ in range(3)] == [1000, 200, 0]
    assert [Noted.model_validate_json(body).text for _, _, body in sent] == texts
    assert {(topic, key) for topic, key, _ in sent} == {("notes", "u/a")}


def test_bulk_writes_are_exact_and_stay_within_their_utility(bench):
    awkward = 'tab\t "quote" back\\slash\nÑ'
    for utility in ("u", "other"):
        with bench.node.write(utility) as tx:
            tx.insert(notes, [{"account": "a", "text": awkward}])
    with bench.node.write("u") as tx:
        assert tx.insert_new(notes, [{"account": name, "text": awkward} for name in "abb"]) == [1]
        for _ in range(3):
            tx.upsert(notes, [{"account": "a", "text": awkward, "amount": Decimal("0.10")}], add=["amount"])
        tx.update(notes, [{"account": "b", "amount": Decimal("-7.25")}])
        assert tx.totals(notes.c.account, notes.c.amount) == {"a": Decimal("0.30"), "b": Decimal("-7.25")}
        with pytest.raises(Refusal, match="decimal places"):
            tx.update(notes, [{"account": "b", "amount": Decimal("0.001")}])
    with bench.node.read("other") as tx:
        assert [(row.text, row.amount) for row in tx.fetch(notes.c.account, "ab")] == [(awkward, 0)]


def test_a_corrected_message_that_its_sender_also_sent_again_is_handled_once(bench):
    bench.delivery.deliver([Envelope("notes", "u/other", b"{")])
    bench.deliver("a1")
    with bench.node.write("u") as tx:
        (row,) = tx.rows(tx.select(store.parked))
        body = Noted(id="a1", utility="u", account="a", text="1").model_dump_json().encode()
        tx.update(store.parked, [{"seq": row.seq, "body": body, "state": "ready"}])
        tx.released = True
    bench.delivery.resume()
    assert (bench.texts(), bench.parked()) == ({"a": "1"}, [])

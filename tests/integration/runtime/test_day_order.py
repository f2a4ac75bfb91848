"""Accounts and days travel on different topics, and a day must not pass a change that was made on it."""

from datetime import date

import pytest

from citygate_api import accounts, operations, rating
from tests.support.harness import EmbeddedSystem, bills_of, open_account, read_meter


@pytest.fixture
def held_back(tmp_path):
    """A stop order, a closed day and a later change to another account, none of them delivered yet."""
    with EmbeddedSystem(tmp_path) as system:
        api = system.load("enstar", "2025-09-01")
        open_account(api, "A1", "2025-08-01", "G2")
        open_account(api, "A2", "2025-08-01", "G2", cycle=None)
        read_meter(api, "M-A1", {"2025-08-01": 0, "2025-08-28": 90, "2025-09-01": 100})
        transport, envelopes = system.deployment.transport, []
        transport.send = envelopes.extend
        api.json(accounts.stop_service("A1", {"end": "2025-08-28"}))
        api.json(accounts.close_day({"day": date(2025, 9, 1)}))
        api.json(accounts.change_contact("A2", {"name": "Changed the next day"}))
        api.settle()
        del transport.send
        yield system, api, envelopes


def test_a_day_waits_for_a_stop_order_even_when_a_later_change_arrives_first(held_back):
    system, api, (stop, day, later) = held_back
    system.inject(later, day)
    api.settle()
    assert bills_of(api, "A1") == []
    system.inject(stop)
    api.settle()
    assert [bill["end"] for bill in api.rows(rating.list_account_bills("A1", cancelled=True))] == ["2025-08-28"]


def test_a_change_that_is_parked_and_dismissed_does_not_stop_the_days(held_back):
    system, api, (stop, day, _) = held_back
    system.inject(stop._replace(body=b"{"), stop, day)
    api.settle()
    for parked in api.rows(operations.list_parked("budget")):
        api.json(operations.dismiss_parked("budget", parked["seq"], {"reason": "a test"}))
    api.settle()
    with system.deployment.nodes["budget"].read(api.utility) as tx:
        assert tx.today == date(2025, 9, 2)

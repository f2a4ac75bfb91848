"""Fetches what statements need through the API, in a few calls for a whole batch."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

from citygate_api.console.printing import Delivery
from citygate_console.client import Api
from citygate_console.printing.model import Brand, Letter, PastUse, PrintedStatement
from citygate_console.printing.working import workings_of
from citygate_schemas.rules.statement import StatementRules

BATCH = 200  # as many accounts as one query may name
_CHARTED = timedelta(days=385)
_NEARLY_A_YEAR = timedelta(days=350)


def brand_of(api: Api) -> Brand:
    rules = api.get("/rules")
    return Brand(rules["name"], StatementRules.model_validate(rules["statement"]))


def completed(api: Api, statements: Sequence[dict[str, Any]]) -> list[PrintedStatement]:
    """Joins each of up to BATCH statements to its account, its thirteen months of use and its lines' working."""
    accounts = _accounts_of(api, statements)
    billed = [statement for statement in statements if statement["bill"]]
    history, workings = (_history(api, billed), _workings(api, billed)) if billed else ({}, {})
    printed = []
    for statement in statements:
        account, bill = statement["account"], statement["bill"]
        joined = {"history": history[account], "workings": workings.get(bill["bill_id"], [])} if bill else {}
        printed.append(PrintedStatement.model_validate({**statement, "account": accounts[account], **joined}))
    return printed


def _history(api: Api, statements: Sequence[dict[str, Any]]) -> dict[str, list[PastUse]]:
    """By account: its live bills, and in its first year the use that was imported from before them."""
    bills = {statement["account"]: statement["bill"] for statement in statements}
    ends = [(statement["account"], date.fromisoformat(statement["bill"]["end"])) for statement in statements]
    since = min(end for _, end in ends) - _CHARTED
    history: dict[str, list[PastUse]] = {account: [] for account in bills}
    for bill in api.items("/bills", account=list(bills), since=since, limit=5000):
        history[bill["account"]].append(_past_use(bill, "usage"))
    new = {account for account, end in ends if all(past.end > end - _NEARLY_A_YEAR for past in history[account])}
    for past in api.get("/imported-usage", account=sorted(new), after=since)["items"] if new else ():
        if past["unit"] == bills[past["account"]]["unit"]:
            history[past["account"]].append(_past_use(past, "quantity"))
    return history


def _past_use(period: dict[str, Any], quantity: str) -> PastUse:
    start, end = date.fromisoformat(period["start"]), date.fromisoformat(period["end"])
    return PastUse(start, end, Decimal(period[quantity]), period["estimated"])


def _workings(api: Api, statements: Sequence[dict[str, Any]]) -> dict[str, list[list[str]]]:
    explained = api.get("/bill-explanations", bill_id=[statement["bill"]["bill_id"] for statement in statements])
    return {explanation["bill"]["bill_id"]: workings_of(explanation) for explanation in explained["items"]}


def batches(api: Api, bill_date: date, delivery: Delivery) -> Iterator[list[PrintedStatement]]:
    """A day's statements, in order of account."""
    wanted = api.items("/statements", bill_date=bill_date, delivery=None if delivery == "all" else delivery)
    while batch := list(islice(wanted, BATCH)):
        yield completed(api, batch)


def letter_batches(api: Api, day: date) -> Iterator[list[Letter]]:
    """A day's notices that go on paper, in order of account."""
    wanted = api.items("/notices", day=day, on_paper=True)
    while batch := list(islice(wanted, BATCH)):
        accounts = _accounts_of(api, batch)
        yield [Letter.model_validate({**notice, "account": accounts[notice["account"]]}) for notice in batch]


def _accounts_of(api: Api, pieces: Sequence[dict[str, Any]]) -> dict[str, Any]:
    numbers = sorted({piece["account"] for piece in pieces})
    return {account["account"]: account for account in api.items("/accounts", account=numbers)}

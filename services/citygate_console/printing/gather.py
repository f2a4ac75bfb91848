"""Fetches what statements need through the API, in a few calls for a whole batch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any, Literal

from citygate_console.client import Api
from citygate_console.printing.model import Brand, PastUse, PrintedStatement
from citygate_schemas.rules.statement import StatementRules

Delivery = Literal["paper", "email", "all"]

BATCH = 200  # as many accounts as one query may name
_CHARTED = timedelta(days=385)


def brand_of(api: Api) -> Brand:
    rules = api.get("/rules")
    return Brand(rules["name"], StatementRules.model_validate(rules["statement"]))


def completed(api: Api, statements: Sequence[dict[str, Any]]) -> list[PrintedStatement]:
    """Joins each of up to BATCH statements to its account and its thirteen months of use."""
    numbers = sorted({statement["account"] for statement in statements})
    accounts = {account["account"]: account for account in api.items("/accounts", account=numbers)}
    history: dict[str, list[PastUse]] = defaultdict(list)
    if ends := [statement["bill"]["end"] for statement in statements if statement["bill"]]:
        for bill in api.items("/bills", account=numbers, since=date.fromisoformat(min(ends)) - _CHARTED, limit=5000):
            start, end = date.fromisoformat(bill["start"]), date.fromisoformat(bill["end"])
            history[bill["account"]].append(PastUse(start, end, Decimal(bill["usage"]), bill["estimated"]))
    return [
        PrintedStatement.model_validate(
            {**statement, "account": accounts[statement["account"]], "history": history[statement["account"]]}
        )
        for statement in statements
    ]


def batches(api: Api, bill_date: date, delivery: Delivery) -> Iterator[list[PrintedStatement]]:
    """A day's statements, in order of account."""
    wanted = api.items("/statements", bill_date=bill_date, delivery=None if delivery == "all" else delivery)
    while batch := list(islice(wanted, BATCH)):
        yield completed(api, batch)

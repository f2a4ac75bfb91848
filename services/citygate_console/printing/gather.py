"""Fetches what statements need through the API, in a few calls for a whole batch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any, Literal

from citygate_console.client import Api, segment
from citygate_console.printing.model import Brand, Letter, PastUse, PrintedStatement
from citygate_schemas.rules.statement import StatementRules

Delivery = Literal["paper", "email", "all"]

BATCH = 200  # as many accounts as one query may name
_CHARTED = timedelta(days=385)
_NEARLY_A_YEAR = timedelta(days=350)


def brand_of(api: Api) -> Brand:
    rules = api.get("/rules")
    return Brand(rules["name"], StatementRules.model_validate(rules["statement"]))


def completed(api: Api, statements: Sequence[dict[str, Any]]) -> list[PrintedStatement]:
    """Joins each of up to BATCH statements to its account and its thirteen months of use."""
    accounts = _accounts_of(api, statements)
    numbers = list(accounts)
    history: dict[str, list[PastUse]] = defaultdict(list)
    if ends := [statement["bill"]["end"] for statement in statements if statement["bill"]]:
        for bill in api.items("/bills", account=numbers, since=date.fromisoformat(min(ends)) - _CHARTED, limit=5000):
            history[bill["account"]].append(_past_use(bill, "usage"))
    printed = []
    for statement in statements:
        account, billed = accounts[statement["account"]], history[statement["account"]]
        earlier = _imported_use(api, statement["account"], statement["bill"], billed) if statement["bill"] else []
        printed.append(PrintedStatement.model_validate({**statement, "account": account, "history": earlier + billed}))
    return printed


def _past_use(period: dict[str, Any], quantity: str) -> PastUse:
    start, end = date.fromisoformat(period["start"]), date.fromisoformat(period["end"])
    return PastUse(start, end, Decimal(period[quantity]), period["estimated"])


def _imported_use(api: Api, account: str, bill: dict[str, Any], billed: list[PastUse]) -> list[PastUse]:
    """Use from before the first bill here. It costs a call, so it is asked for only in an account's first year."""
    year_ago = date.fromisoformat(bill["end"]) - _NEARLY_A_YEAR
    if any(past.end <= year_ago for past in billed):
        return []
    periods = api.items(f"/accounts/{segment(account)}/usage")
    return [_past_use(past, "quantity") for past in periods if not past["billed"] and past["unit"] == bill["unit"]]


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

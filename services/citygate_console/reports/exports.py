"""The lists of the API that are given as CSV, by `citygate export` and by the Exports page."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from citygate_console.client import Api


class Export(NamedTuple):
    """`fields` are the columns after `utility`. `from` and `to` are the API's `start` and `end`."""

    path: str
    fields: str

    @property
    def columns(self) -> list[str]:
        return ["utility", *self.fields.split()]

    def rows(self, api: Api, **query: Any) -> Iterator[dict[str, Any]]:
        """Fetched a page at a time, as they are taken."""
        for item in api.items(self.path, **query):
            yield {"utility": api.utility, "from": item.get("start"), "to": item.get("end"), **item}


KINDS = {
    "bills": Export("/bills", "account bill_id from to total bill_date schedule usage unit estimated"),
    "ledger": Export("/ledger", "account entry_id date kind gl_account debit credit reference posted_on"),
    "budget": Export("/budget-entries", "account date kind actual billed deferred_balance"),
    "deferrals": Export(
        "/deferrals", "mechanism subaccount month opening costs recovered interest adjustments closing"
    ),
}

"""The lists of the API that are given as CSV, by `citygate export` and by the Exports page."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pydantic_core import to_jsonable_python

from citygate_api import Client, Page, Request, budget, gas_cost, payments, rating
from citygate_schemas.fields import fields_of, names_of

T = TypeVar("T")


@dataclass(frozen=True)
class Export(Generic[T]):
    """A list, and the `fields` of it that are the columns after `utility`. `headings` renames some of them."""

    request: Request[Page[T]]
    fields: Callable[[T], tuple[object, ...]]
    headings: Mapping[object, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return ["utility", *(self.headings.get(name, name) for name in names_of(self.fields))]

    def rows(self, api: Client, limit: int | None = None) -> Iterator[dict[str, object]]:
        """Each item's cells, written as the API writes them. They are fetched `limit` at a time, as they are taken."""
        columns = self.columns
        for item in api.items(self.request.page(limit)):
            yield dict(zip(columns, [api.utility, *to_jsonable_python(self.fields(item))], strict=True))


def aging_columns(a: payments.AccountAging) -> tuple[object, ...]:
    return a.account, a.current, a.days_1_30, a.days_31_60, a.days_61_90, a.over_90, a.credits, a.total


def journal_columns(line: payments.GlLine) -> tuple[object, ...]:
    return line.date, line.code, line.gl_account, line.debit, line.credit


def revenue_columns(row: gas_cost.Revenue) -> tuple[object, ...]:
    return row.month, row.schedule, row.component, row.prior_period, row.volume, row.unit, row.amount


def deferral_columns(d: gas_cost.Deferral) -> tuple[object, ...]:
    return d.mechanism, d.subaccount, d.month, d.opening, d.costs, d.recovered, d.interest, d.adjustments, d.closing


def _bill_columns(b: rating.Bill) -> tuple[object, ...]:
    return b.account, b.bill_id, b.start, b.end, b.total, b.bill_date, b.schedule, b.usage, b.unit, b.estimated


KINDS: dict[str, Export[Any]] = {
    "bills": Export(
        rating.list_bills(),
        _bill_columns,
        {fields_of(rating.Bill).start: "from", fields_of(rating.Bill).end: "to"},
    ),
    "ledger": Export[payments.LedgerLine](
        payments.list_ledger(),
        lambda e: (e.account, e.entry_id, e.date, e.kind, e.gl_account, e.debit, e.credit, e.reference, e.posted_on),
    ),
    "budget": Export[budget.BudgetEntry](
        budget.list_budget_entries(), lambda e: (e.account, e.date, e.kind, e.actual, e.billed, e.deferred_balance)
    ),
    "deferrals": Export(gas_cost.list_deferrals(), deferral_columns),
}

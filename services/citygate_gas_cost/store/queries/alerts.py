"""Reads what is due to the commission, and what in the books needs attention."""

from collections.abc import Iterator, Sequence
from datetime import date

from citygate_api.gas_cost.ledger import Alert
from citygate_gas_cost.domain import calendar
from citygate_gas_cost.domain.catalog import mechanisms_in
from citygate_gas_cost.domain.months import first_day, shift
from citygate_gas_cost.store.queries import cost_inputs, ledger
from citygate_gas_cost.store.queries.filings import standing_filings
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO, dollars
from citygate_schemas.periods import month_of
from citygate_schemas.records.deferrals import Deferral
from citygate_schemas.records.filings import Obligation


def obligations_until(tx: Tx, end: date) -> list[Obligation]:
    """Every filing and report that falls due from when the books began until `end`, soonest first."""
    began = min(first_day(ledger.first_month(tx) or month_of(tx.today)), tx.today)
    found: list[Obligation] = []
    for mechanism in mechanisms_in(tx.rules.gas_cost):
        standing = standing_filings(tx, mechanism.id)
        found += calendar.obligations(
            mechanism, standing, ledger.deferral_months(tx, mechanism.id), began, end, tx.today
        )
    return sorted(found, key=lambda obligation: (obligation.due, obligation.what))


def invoice_alerts(tx: Tx, closed: Sequence[Deferral]) -> Iterator[Alert]:
    """Warn of a month whose bills recovered costs though none was entered: its invoices were likely forgotten."""
    for mechanism in mechanisms_in(tx.rules.gas_cost):
        rows = [row for row in closed if row.mechanism == mechanism.id]
        if mechanism.invoiced_monthly and (recovered := sum((row.recovered for row in rows), ZERO)):
            entries = cost_inputs.cost_entries(tx, first=rows[0].month, last=rows[0].month, mechanism=mechanism.id)
            if all(mechanism.kinds[entry.kind].opening or entry.is_prior_period for entry in entries):
                text = f"{rows[0].month} has no invoice of its own, though its bills recovered {dollars(recovered)}"
                yield Alert(code="no_invoice", mechanism=mechanism.id, text=text)


def balance_alerts(tx: Tx) -> Iterator[Alert]:
    """Warn if the last month-end's balance is past the trigger, and no factor has been filed since."""
    if (rules := tx.rules.gas_cost.gca) and (rows := ledger.deferral_months(tx, "gca")):
        standing = standing_filings(tx, "gca")
        cause = calendar.trigger(rules, rows[-1], rows, standing)
        if cause and not calendar.filed_since(rows[-1].month, standing):
            yield Alert(
                code="trigger", mechanism="gca", text=f"A revision is due within {rules.trigger_days} days: {cause}"
            )


def current_alerts(tx: Tx) -> Iterator[Alert]:
    yield from balance_alerts(tx)
    for owed in obligations_until(tx, tx.today):
        if owed.status == "overdue":
            yield Alert(code="overdue", mechanism=owed.mechanism, text=f"Overdue since {owed.due}: {owed.what}")
    mechanisms, first_open = mechanisms_in(tx.rules.gas_cost), ledger.first_open_month(tx)
    if not mechanisms or not first_open:
        return
    if first_open < shift(month_of(tx.today), -1):
        yield Alert(code="unclosed", mechanism=None, text=f"{first_open} ended over a month ago and is not closed")
    for mechanism in mechanisms:
        if (interest := mechanism.rules.interest) and cost_inputs.interest_percent(tx, interest, first_open) is None:
            text = f"There is no {interest.series} interest rate for {first_open}"
            yield Alert(code="interest_rate", mechanism=mechanism.id, text=text)

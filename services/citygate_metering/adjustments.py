"""Has the periods that a faulty meter measured billed again, if that is worth the minimum (ENSTAR §702b)."""

from collections import defaultdict
from datetime import date

from citygate_metering import closing, store
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meter_test_report import Adjustment
from citygate_metering.domain.meter_tests import Remedy, is_worth_adjusting
from citygate_metering.domain.meters import Installation
from citygate_metering.domain.periods.closing import Closed, Outcome
from citygate_metering.domain.periods.line import Run
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.money import ZERO, Money, plain
from citygate_tariff import BillingInput, price

NONE = Adjustment("no_adjustment", None, ZERO)


def adjust(tx: Tx, test: Row, place: Installation, account: Account, remedy: Remedy) -> Adjustment:
    """No further back than the meter's setting, or than its last test, which settled the time before it."""
    others = (other for other in tx.fetch(store.meter_tests.c.meter, [test.meter]) if other.test_id != test.test_id)
    start = max(remedy.start, place.set_on, *(other.tested_on for other in others if other.tested_on))
    if start >= test.tested_on:
        return NONE
    tx.update(store.meter_tests, [{"test_id": test.test_id, "adjust_from": start}])
    reason = f"Meter {test.meter} tested at {plain(test.accuracy_percent)}% on {test.tested_on}"
    run = closing.new_run(tx, tx.today, "meter_test", reason)
    outcomes = _plan(tx, place, start, run)
    changes: dict[str, Money] = defaultdict(lambda: ZERO)
    billed_through = {}
    for closed in (closed for outcome in outcomes for closed in outcome.closed):
        changes[closed.usage.account] += _change(tx, closed)
        billed_through[closed.usage.account] = closed.usage.end
    rules = tx.rules.metering.meter_tests
    standing = {name: billed_through[name] for name, amount in changes.items() if not is_worth_adjusting(amount, rules)}
    if standing:
        tx.update(store.meter_tests, [{"test_id": test.test_id, "left_standing": standing}])
        outcomes = _plan(tx, place, start, run)
    closing.keep(tx, outcomes, run)
    start = max([start, *(outcome.line.served_from for outcome in outcomes)])
    if account.account in standing:
        return Adjustment("under_minimum", start, ZERO)
    return Adjustment(remedy.outcome, start, changes[account.account])


def _plan(tx: Tx, place: Installation, start: date, run: Run) -> list[Outcome]:
    reviewed = closing.plan_review(tx, {place.premises: midnight(start, tx.rules.zone)}, run)
    outcomes = [outcome for outcome in reviewed if outcome.line.line == place.line]
    for outcome in outcomes:
        if outcome.refusal:
            raise outcome.refusal
    return outcomes


def _change(tx: Tx, closed: Closed) -> Money:
    before = closed.usage.model_copy(update={"quantity": closed.replaces.quantity if closed.replaces else 0})
    return _charges(tx, closed.usage) - _charges(tx, before)


def _charges(tx: Tx, usage: UsageClosed) -> Money:
    """At the period's own rates. Only the difference matters here; `rating` prices the bills themselves."""
    rates_on = usage.terms[-1].values.get("rates_on")
    billed = BillingInput(
        start=usage.start,
        end=usage.end,
        usage=usage.quantity,
        unit=usage.unit,
        terms=usage.terms,
        bill_date=usage.first_bill_date or usage.bill_date,
        rates_on=date.fromisoformat(rates_on) if rates_on else None,
        jurisdiction=usage.jurisdiction,
        service_class=usage.service_class,
        weather=usage.weather,
        heat_content=usage.heat_content,
    )
    return price(tx.rate_book, billed).total

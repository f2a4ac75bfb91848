"""Meter tests: the request and its deposit, the result, the report, and the adjustment of bills (ENSTAR §702)."""

from collections import defaultdict
from datetime import date

from citygate_api.metering.meter_tests import MeterTest, RecordResult, RequestTest
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meter_test_report import Adjustment, BenchResult, report
from citygate_metering.domain.meter_tests import Remedy, deposit_is_returned, due_date, is_worth_adjusting, remedy
from citygate_metering.domain.meters import Installation, in_place
from citygate_metering.domain.periods.closing import ClosedPeriod, LineOutcome
from citygate_metering.domain.periods.service_line import Run
from citygate_metering.store import meter_tests
from citygate_metering.store.queries.meters import get_test, installation_of, serving, tests_of
from citygate_metering.use_cases.close_periods import issue_periods, new_run
from citygate_metering.use_cases.review_periods import plan_review
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested
from citygate_schemas.money import ZERO, Money, dollars, plain
from citygate_tariff import BillingInput, price

_NO_ADJUSTMENT = Adjustment("no_adjustment", None, ZERO)


def request_test(tx: Tx, account: str, order: RequestTest) -> MeterTest:
    """Open a customer's test, charge the deposit, and tell them when it is due."""
    test = open_test(tx, account, order.meter, witness=order.witness, by_customer=True)
    _post(tx, test, test.deposit, "Meter test deposit")
    text = f"The test of meter {test.meter} is due on {test.due_on}. You or someone you name may be there."
    if test.deposit:
        tolerance = tx.rules.metering.meter_tests.deposit_tolerance_percent
        text += (
            f" The deposit of {dollars(test.deposit)} is returned if the meter is more than {tolerance}% fast or slow."
        )
    _notify(tx, test, "meter_test_requested", "Your meter test", text)
    return test


def open_test(tx: Tx, account: str, meter: str | None, *, by_customer: bool, witness: str = "") -> MeterTest:
    """Open a test of the account's meter. The company's own is due at once, and needs no deposit."""
    state, rules = tx.account(account), tx.rules.metering.meter_tests
    served = serving(tx, state)
    chosen = {
        place.meter for place in (served if meter else in_place(served, tx.today)) if meter in (None, place.meter)
    }
    if len(chosen) != 1:
        listed = ", ".join(place.meter for place in served) or "none"
        raise Refusal(f"say which meter; account {account} has {listed}", code="meter_choice_needed")
    meter = chosen.pop()
    if waiting := next((test for test in tests_of(tx, meter) if test.tested_on is None), None):
        cause = f"a test of meter {meter} was already asked for on {waiting.requested_on}"
        raise Conflict(cause, code="meter_test_pending")
    due_on, deposit = (due_date(tx.today, rules), rules.deposit) if by_customer else (tx.today, ZERO)
    test_id = meter_tests.add_test(
        tx, meter=meter, account=account, by_customer=by_customer, due_on=due_on, witness=witness, deposit=deposit
    )
    return get_test(tx, test_id)


def record_result(tx: Tx, test_id: str, result: RecordResult) -> MeterTest:
    """Store a test's result, adjust the bills, settle the deposit, and send the customer the report."""
    test, rules = get_test(tx, test_id), tx.rules.metering.meter_tests
    tested_on = result.tested_on or tx.today
    if test.tested_on:
        raise Conflict(f"test {test_id} already has its result, of {test.tested_on}", code="meter_test_has_result")
    if tested_on > tx.today or (test.requested_by == "customer" and tested_on < test.requested_on):
        cause = f"the test must be dated between its request and today, {tx.today}"
        raise Refusal(cause, code="meter_test_date_out_of_range")
    if result.error_since and not date(1990, 1, 1) <= result.error_since < tested_on:
        raise Refusal("the error must date from before the test", code="meter_test_date_out_of_range")
    account, accuracy = tx.account(test.account), result.accuracy_percent
    returned = bool(test.deposit) and deposit_is_returned(accuracy, result.tampering, rules)
    bench = BenchResult(test.meter, tested_on, accuracy, result.tampering, test.witness, test.deposit, returned)
    meter_tests.save_result(tx, test_id, bench)
    place = _stay_tested(tx, account, test.meter, tested_on)
    last_used = min(tested_on, place.removed_on or tested_on)
    owed = remedy(accuracy, account.service_class, last_used, result.error_since, rules)
    adjusted = _NO_ADJUSTMENT
    if owed and (owed.outcome == "refund" or result.back_bill):
        adjusted = _adjust_bills(tx, test_id, bench, place=place, account=account, remedy=owed)
    text = report(bench, adjusted, rules)
    meter_tests.save_report(tx, test_id, adjusted, text)
    if returned:
        _post(tx, test, -test.deposit, "Meter test deposit returned")
    _notify(tx, test, "meter_test_report", "The result of your meter test", text)
    return get_test(tx, test_id)


def _stay_tested(tx: Tx, account: Account, meter: str, tested_on: date) -> Installation:
    """The meter's installation at this account's premises. It may since have been set elsewhere."""
    stays = [place for place in serving(tx, account) if place.meter == meter and place.set_on < tested_on]
    return stays[-1] if stays else installation_of(tx, meter, tested_on)


def _post(tx: Tx, test: MeterTest, amount: Money, description: str) -> None:
    if amount:
        charge = {"amount": amount, "description": description, "reference": test.test_id}
        tx.publish(OtherChargeRequested.model_validate({"utility": tx.utility, "account": test.account, **charge}))


def _notify(tx: Tx, test: MeterTest, kind: str, subject: str, text: str) -> None:
    tx.publish(
        NoticeRequested(utility=tx.utility, account=test.account, day=tx.today, kind=kind, subject=subject, text=text)
    )


def _adjust_bills(
    tx: Tx, test_id: str, test: BenchResult, *, place: Installation, account: Account, remedy: Remedy
) -> Adjustment:
    """Correct the meter's periods, but none before its setting or its last test, which settled the time before it."""
    others = (other for other in tests_of(tx, test.meter) if other.test_id != test_id)
    start = max(remedy.start, place.set_on, *(other.tested_on for other in others if other.tested_on))
    if start >= test.tested_on:
        return _NO_ADJUSTMENT
    meter_tests.adjust_from(tx, test_id, start)
    reason = f"Meter {test.meter} tested at {plain(test.accuracy_percent)}% on {test.tested_on}"
    run = new_run(tx, tx.today, "meter_test", reason)
    outcomes = _plan_corrections(tx, place, start, run)
    changes: dict[str, Money] = defaultdict(lambda: ZERO)
    billed_through = {}
    for closed in (closed for outcome in outcomes for closed in outcome.closed):
        changes[closed.usage.account] += _change_in_charges(tx, closed)
        billed_through[closed.usage.account] = closed.usage.end
    rules = tx.rules.metering.meter_tests
    standing = {name: billed_through[name] for name, amount in changes.items() if not is_worth_adjusting(amount, rules)}
    if standing:
        meter_tests.leave_standing(tx, test_id, standing)
        outcomes = _plan_corrections(tx, place, start, run)
    issue_periods(tx, outcomes, run)
    start = max([start, *(outcome.line.served_from for outcome in outcomes)])
    if account.account in standing:
        return Adjustment("under_minimum", start, ZERO)
    return Adjustment(remedy.outcome, start, changes[account.account])


def _plan_corrections(tx: Tx, place: Installation, start: date, run: Run) -> list[LineOutcome]:
    reviewed = plan_review(tx, {place.premises: midnight(start, tx.rules.zone)}, run)
    outcomes = [outcome for outcome in reviewed if outcome.line.line == place.line]
    for outcome in outcomes:
        if outcome.refusal:
            raise outcome.refusal
    return outcomes


def _change_in_charges(tx: Tx, closed: ClosedPeriod) -> Money:
    before = closed.usage.model_copy(update={"quantity": closed.replaces.quantity if closed.replaces else 0})
    return _charges(tx, closed.usage) - _charges(tx, before)


def _charges(tx: Tx, usage: UsageClosed) -> Money:
    """A period's charges at its own rates. Only the difference matters here; `rating` prices the bills themselves."""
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

"""Meter tests: the request and its deposit, the result, the report, and the adjustment of bills (ENSTAR §702)."""

from datetime import date

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.metering.meter_tests import MeterTest, OrderTest, RecordResult, RequestTest
from citygate_metering import adjustments, meters, store
from citygate_metering.domain import meter_tests as rules_of
from citygate_metering.domain.meter_test_report import Findings, report
from citygate_metering.domain.meters import Installation
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.fields import Id
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested
from citygate_schemas.money import ZERO, Money, dollars

router = Router()

_tests = store.meter_tests


def _test(tx: Tx, test_id: str) -> Row:
    if row := tx.first(tx.select(_tests, test_id=test_id)):
        return row
    raise NotFound(f"there is no meter test {test_id!r}")


def _open(tx: Tx, account: str, meter: str | None, witness: str, *, by_customer: bool) -> MeterTest:
    state, rules = tx.account(account), tx.rules.metering.meter_tests
    served = meters.serving(tx, state)
    chosen = {
        place.meter
        for place in (served if meter else meters.in_place(served, tx.today))
        if meter in (None, place.meter)
    }
    if len(chosen) != 1:
        raise Refusal(f"say which meter; account {account} has {', '.join(place.meter for place in served) or 'none'}")
    meter = chosen.pop()
    earlier = tx.fetch(_tests.c.meter, [meter])
    if waiting := next((test for test in earlier if test.tested_on is None), None):
        raise Conflict(f"a test of meter {meter} was already asked for on {waiting.requested_on}")
    test_id = f"T{tx.count(_tests) + 1:06d}"
    row = {
        "test_id": test_id,
        "meter": meter,
        "account": account,
        "requested_by": "customer" if by_customer else "company",
        "requested_on": tx.today,
        "due_on": rules_of.due_date(tx.today, rules) if by_customer else tx.today,
        "witness": witness,
        "deposit": rules.deposit if by_customer else ZERO,
    }
    tx.insert(_tests, [row])
    return MeterTest.model_validate(_test(tx, test_id))


def _stay_tested(tx: Tx, account: Account, meter: str, tested_on: date) -> Installation:
    """The meter's time at this account's premises. It may have been set elsewhere before the result is recorded."""
    stays = [place for place in meters.serving(tx, account) if place.meter == meter and place.set_on < tested_on]
    return stays[-1] if stays else meters.installation_of(tx, meter, tested_on)


def _post(tx: Tx, test: MeterTest, amount: Money, description: str) -> None:
    if amount:
        charge = {"amount": amount, "description": description, "reference": test.test_id}
        tx.publish(OtherChargeRequested.model_validate({"utility": tx.utility, "account": test.account, **charge}))


def _notify(tx: Tx, test: MeterTest, kind: str, subject: str, text: str) -> None:
    tx.publish(
        NoticeRequested(utility=tx.utility, account=test.account, day=tx.today, kind=kind, subject=subject, text=text)
    )


@router.serve(contract.request_meter_test)
def request_meter_test(tx: Tx, account: str, order: RequestTest) -> MeterTest:
    test = _open(tx, account, order.meter, order.witness, by_customer=True)
    _post(tx, test, test.deposit, "Meter test deposit")
    text = f"The test of meter {test.meter} is due on {test.due_on}. You or someone you name may be there."
    if test.deposit:
        tolerance = tx.rules.metering.meter_tests.deposit_tolerance_percent
        text += (
            f" The deposit of {dollars(test.deposit)} is returned if the meter is more than {tolerance}% fast or slow."
        )
    _notify(tx, test, "meter_test_requested", "Your meter test", text)
    return test


@router.serve(contract.order_meter_test)
def order_meter_test(tx: Tx, order: OrderTest) -> MeterTest:
    return _open(tx, order.account, order.meter, "", by_customer=False)


@router.serve(contract.record_meter_test)
def record_meter_test(tx: Tx, test_id: Id, result: RecordResult) -> MeterTest:
    test, rules = MeterTest.model_validate(_test(tx, test_id)), tx.rules.metering.meter_tests
    tested_on = result.tested_on or tx.today
    if test.tested_on:
        raise Conflict(f"test {test_id} already has its result, of {test.tested_on}")
    if tested_on > tx.today or (test.requested_by == "customer" and tested_on < test.requested_on):
        raise Refusal(f"the test must be dated between its request and today, {tx.today}")
    if result.error_since and not date(1990, 1, 1) <= result.error_since < tested_on:
        raise Refusal("the error must date from before the test")
    account, accuracy = tx.account(test.account), result.accuracy_percent
    returned = bool(test.deposit) and rules_of.deposit_is_returned(accuracy, result.tampering, rules)
    figures = {"tested_on": tested_on, "accuracy_percent": accuracy, "tampering": result.tampering}
    tx.update(_tests, [{"test_id": test_id, "deposit_returned": returned, **figures}])
    place = _stay_tested(tx, account, test.meter, tested_on)
    last_used = min(tested_on, place.removed_on or tested_on)
    remedy = rules_of.remedy(accuracy, account.service_class, last_used, result.error_since, rules)
    adjusted = adjustments.NONE
    if remedy and (remedy.outcome == "refund" or result.back_bill):
        adjusted = adjustments.adjust(tx, _test(tx, test_id), place, account, remedy)
    findings = Findings(
        test.meter, tested_on, accuracy, result.tampering, test.witness, test.deposit, returned, adjusted
    )
    text = report(findings, rules)
    outcome = {"outcome": adjusted.outcome, "adjust_from": adjusted.start, "adjustment": adjusted.amount}
    tx.update(_tests, [{"test_id": test_id, "report": text, **outcome}])
    if returned:
        _post(tx, test, -test.deposit, "Meter test deposit returned")
    _notify(tx, test, "meter_test_report", "The result of your meter test", text)
    return MeterTest.model_validate(_test(tx, test_id))


@router.serve(contract.list_meter_tests)
def list_meter_tests(tx: Tx, paging: Pager, waiting: bool = False) -> Page[MeterTest]:
    query = tx.select(_tests, *([_tests.c.tested_on.is_(None)] if waiting else []))
    return paging.page(tx, query, [_tests.c.test_id], MeterTest.model_validate, newest_first=True)


@router.serve(contract.get_meter_test)
def get_meter_test(tx: Tx, test_id: Id) -> MeterTest:
    return MeterTest.model_validate(_test(tx, test_id))


@router.serve(contract.list_account_meter_tests)
def list_account_meter_tests(tx: Tx, paging: Pager, account: str) -> Page[MeterTest]:
    query = tx.select(_tests, account=tx.account(account).account)
    return paging.page(tx, query, [_tests.c.test_id], MeterTest.model_validate, newest_first=True)

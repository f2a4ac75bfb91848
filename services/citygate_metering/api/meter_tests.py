"""Meter tests: requests, results and reports (ENSTAR §702)."""

from citygate_api import Page, metering as contract
from citygate_api.metering.meter_tests import MeterTest, OrderTest
from citygate_metering.store.queries.meters import get_test, page_of_tests
from citygate_metering.use_cases.run_meter_tests import open_test, record_result, request_test
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx

router = Router()
router.forward(contract.request_meter_test, request_test)
router.forward(contract.record_meter_test, record_result)
router.forward(contract.get_meter_test, get_test)


@router.serve(contract.order_meter_test)
def order_meter_test(tx: Tx, order: OrderTest) -> MeterTest:
    return open_test(tx, order.account, order.meter, by_customer=False)


@router.serve(contract.list_meter_tests)
def list_meter_tests(tx: Tx, paging: Pager, waiting: bool = False) -> Page[MeterTest]:
    return page_of_tests(tx, paging, waiting=waiting)


@router.serve(contract.list_account_meter_tests)
def list_account_meter_tests(tx: Tx, paging: Pager, account: str) -> Page[MeterTest]:
    return page_of_tests(tx, paging, account=tx.account(account).account)

"""Meter tests: requests, results and reports (ENSTAR §702)."""

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.metering.meter_tests import MeterTest, OrderTest, RecordResult, RequestTest
from citygate_metering.store.queries.meters import get_test, page_of_tests
from citygate_metering.use_cases.run_meter_tests import open_test, record_result, request_test
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Id

router = Router()


@router.serve(contract.request_meter_test)
def request_meter_test(tx: Tx, account: str, order: RequestTest) -> MeterTest:
    return request_test(tx, account, order)


@router.serve(contract.order_meter_test)
def order_meter_test(tx: Tx, order: OrderTest) -> MeterTest:
    return open_test(tx, order.account, order.meter, by_customer=False)


@router.serve(contract.record_meter_test)
def record_meter_test(tx: Tx, test_id: Id, result: RecordResult) -> MeterTest:
    return record_result(tx, test_id, result)


@router.serve(contract.list_meter_tests)
def list_meter_tests(tx: Tx, paging: Pager, waiting: bool = False) -> Page[MeterTest]:
    return page_of_tests(tx, paging, waiting=waiting)


@router.serve(contract.get_meter_test)
def get_meter_test(tx: Tx, test_id: Id) -> MeterTest:
    return get_test(tx, test_id)


@router.serve(contract.list_account_meter_tests)
def list_account_meter_tests(tx: Tx, paging: Pager, account: str) -> Page[MeterTest]:
    return page_of_tests(tx, paging, account=tx.account(account).account)

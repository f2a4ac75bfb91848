"""Meters: their records, and setting, exchanging and removing them."""

from citygate_api import Page, metering as contract
from citygate_api.metering.meters import AmendChange, CorrectMeter, ExchangeMeter, Meter, RemoveMeter, SetMeter
from citygate_metering.store.queries.meters import as_meter, installation_of, page_of_meters, serving
from citygate_metering.use_cases import change_meters
from citygate_metering.use_cases.amend_meter_change import amend_change
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Id

router = Router()
router.forward(contract.list_meters, page_of_meters)


@router.serve(contract.get_meter)
def get_meter(tx: Tx, meter: Id) -> Meter:
    return as_meter(installation_of(tx, meter))


@router.serve(contract.list_account_meters)
def list_account_meters(tx: Tx, account: str) -> Page[Meter]:
    return Page(items=[as_meter(place) for place in serving(tx, tx.account(account))])


@router.serve(contract.correct_meter)
def correct_meter(tx: Tx, meter: Id, order: CorrectMeter) -> Meter:
    return as_meter(change_meters.correct_meter(tx, meter, order))


@router.serve(contract.set_meter)
def set_meter(tx: Tx, order: SetMeter) -> Meter:
    return as_meter(change_meters.set_meter(tx, order))


@router.serve(contract.remove_meter)
def remove_meter(tx: Tx, meter: Id, order: RemoveMeter) -> Meter:
    return as_meter(change_meters.remove_meter(tx, meter, order))


@router.serve(contract.exchange_meter)
def exchange_meter(tx: Tx, meter: Id, order: ExchangeMeter) -> Meter:
    return as_meter(change_meters.exchange_meter(tx, meter, order))


@router.serve(contract.amend_meter_change)
def amend_meter_change(tx: Tx, meter: Id, order: AmendChange) -> Page[Meter]:
    return Page(items=[as_meter(place) for place in amend_change(tx, meter, order)])

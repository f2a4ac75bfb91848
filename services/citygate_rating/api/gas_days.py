"""Nominations and interruptions: the daily facts that imbalance charges and penalties rest on."""

from citygate_api import rating as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.rating.gas_days import DaysRecorded, Interruption, Nomination
from citygate_rating.store.queries.accounts import gas_days_of
from citygate_rating.use_cases import gas_days
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day
from citygate_schemas.table_options import TableOptions
from citygate_tariff import GasDay

router = Router()


@router.serve(contract.record_nominations)
def record_nominations(tx: Tx, nominations: list[Nomination]) -> DaysRecorded:
    return gas_days.record_nominations(tx, nominations)


@router.serve(contract.import_nominations)
def import_nominations(tx: Tx, upload: Upload, options: TableOptions, dry_run: bool = False) -> DaysRecorded:
    return gas_days.import_nominations(tx, upload=upload, options=options, dry_run=dry_run)


@router.serve(contract.record_interruption)
def record_interruption(tx: Tx, called: Interruption) -> DaysRecorded:
    return gas_days.record_interruption(tx, called)


@router.serve(contract.withdraw_interruption, per_account=True)
def withdraw_interruption(tx: Tx, account: str, day: Day) -> DaysRecorded:
    return gas_days.withdraw_interruption(tx, account=account, day=day)


@router.serve(contract.list_gas_days)
def list_gas_days(tx: Tx, paging: Pager, account: str, since: Day | None = None) -> Page[GasDay]:
    return gas_days_of(tx, paging, account, since)

"""Serves NACHA files, to the bank and back."""

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.files import File, Upload
from citygate_payments.store.queries.bank_files import page_of_bank_files
from citygate_payments.use_cases import bank_files
from citygate_payments.use_cases.calls import vault_of
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx

router = Router()


@router.serve(contract.create_bank_file)
def create_bank_file(call: Call) -> contract.BankFile:
    return call.write(lambda tx: bank_files.make_debit_file(tx, vault_of(call)))


@router.serve(contract.list_bank_files)
def list_bank_files(tx: Tx, paging: Pager) -> Page[contract.BankFile]:
    return page_of_bank_files(tx, paging)


@router.serve(contract.download_bank_file)
def download_bank_file(call: Call, file_id: str) -> File:
    return File(bank_files.download(call, file_id), "text/plain", f"{file_id}.ach")


@router.serve(contract.import_bank_returns)
def import_bank_returns(call: Call, file: Upload, dry_run: bool = False) -> contract.BankReturns:
    return bank_files.import_returns(call, file, dry_run=dry_run)


@router.serve(contract.present_draft_again)
def present_draft_again(tx: Tx, payment_id: str) -> contract.PaymentView:
    return bank_files.present_again(tx, payment_id)

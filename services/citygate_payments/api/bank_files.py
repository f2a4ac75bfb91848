"""Serves NACHA files, to the bank and back."""

from citygate_api import File, payments as contract
from citygate_payments.store.queries.bank_files import page_of_bank_files
from citygate_payments.use_cases import bank_files
from citygate_payments.use_cases.calls import vault_of
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router

router = Router()
router.forward(contract.list_bank_files, page_of_bank_files)
router.forward(contract.import_bank_returns, bank_files.import_returns)
router.forward(contract.present_draft_again, bank_files.present_again)


@router.serve(contract.create_bank_file)
def create_bank_file(call: Call) -> contract.BankFile:
    return call.write(lambda tx: bank_files.make_debit_file(tx, vault_of(call)))


@router.serve(contract.download_bank_file)
def download_bank_file(call: Call, file_id: str) -> File:
    return File(bank_files.download(call, file_id), "text/plain", f"{file_id}.ach")

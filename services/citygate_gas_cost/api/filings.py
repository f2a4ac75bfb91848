"""Filings, their workpapers, and the calendar of what is due."""

from citygate_api import File, gas_cost as contract
from citygate_api.gas_cost.filings import PDF, XLSX, FilingCalendar
from citygate_gas_cost.store.queries.alerts import obligations_until
from citygate_gas_cost.store.queries.filings import find_filing, page_filings
from citygate_gas_cost.use_cases.draft_filing import draft
from citygate_gas_cost.use_cases.submit_filing import discard, submit, withdraw
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.periods import add_months
from citygate_schemas.records.filings import Filing

router = Router()
router.forward(contract.draft_filing, draft)
router.forward(contract.list_filings, page_filings)


@router.serve(contract.get_filing)
def get_filing(tx: Tx, filing: str) -> Filing:
    return find_filing(tx, filing)


@router.serve(contract.file_filing)
def file_filing(tx: Tx, filing: str) -> Filing:
    return submit(tx, filing)


@router.serve(contract.withdraw_filing)
def withdraw_filing(tx: Tx, filing: str) -> Filing:
    return withdraw(tx, filing)


@router.serve(contract.discard_filing)
def discard_filing(tx: Tx, filing: str) -> Filing:
    return discard(tx, filing)


@router.serve(contract.get_filing_workbook)
def get_filing_workbook(tx: Tx, filing: str) -> File:
    from citygate_gas_cost.workpapers.workbook import workbook

    found = find_filing(tx, filing)
    return File(workbook(tx.rules.name, found), XLSX, f"{tx.utility}-{found.filing}.xlsx")


@router.serve(contract.get_filing_pdf)
def get_filing_pdf(tx: Tx, filing: str) -> File:
    from citygate_gas_cost.workpapers.pdf import pdf

    found = find_filing(tx, filing)
    return File(pdf(tx.rules.name, found), PDF, f"{tx.utility}-{found.filing}.pdf")


@router.serve(contract.get_filing_calendar)
def get_filing_calendar(tx: Tx) -> FilingCalendar:
    a_year_ago = add_months(tx.today, -12)
    owed = obligations_until(tx, add_months(tx.today, 12))
    return FilingCalendar(obligations=[each for each in owed if each.due >= a_year_ago or each.status == "overdue"])

"""An account's periods: listed, exported, and closed off the cycle. And the summary of all metering."""

from citygate_api import File, Page, metering as contract
from citygate_api.metering.usage import ImportedUsage, PeriodUsage
from citygate_metering.formats.green_button_export import green_button
from citygate_metering.store.queries.periods import imported_usage, metering_summary, page_of_usage, usage_in_unit
from citygate_metering.use_cases.close_periods import close_off_cycle
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day

router = Router()
router.forward(contract.close_period, close_off_cycle)
router.forward(contract.summarize_metering, metering_summary)


@router.serve(contract.list_usage)
def list_usage(tx: Tx, paging: Pager, account: str) -> Page[PeriodUsage]:
    return page_of_usage(tx, paging, tx.account(account))


@router.serve(contract.list_imported_usage)
def list_imported_usage(tx: Tx, account: list[str], after: Day | None = None) -> Page[ImportedUsage]:
    return Page(items=imported_usage(tx, account, after))


@router.serve(contract.export_green_button)
def export_green_button(tx: Tx, account: str) -> File:
    state, unit = tx.account(account), tx.rules.billing_unit
    feed = green_button(f"{tx.utility}/{state.account}", usage_in_unit(tx, state, unit), unit, tx.rules.zone, tx.today)
    return File(feed, "application/atom+xml", f"usage-{state.account}.xml")

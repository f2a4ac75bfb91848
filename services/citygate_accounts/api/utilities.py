"""Utilities and their business date."""

from citygate_accounts.use_cases import utilities
from citygate_api import Page, accounts as contract
from citygate_api.accounts.utilities import CloseDay, LoadedUtility, LoadUtility, Utility
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.rules import UtilityRules

router = Router()


def _utility_of(tx: Tx) -> Utility:
    profile = tx.rules.model_dump(include={"name", "time_zone", "billing_unit"})
    return Utility(utility=tx.utility, business_date=tx.today, schedules=tx.rate_book.schedules, **profile)


@router.serve(contract.list_utilities)
def list_utilities(call: Call) -> Page[Utility]:
    items = []
    for utility in call.node.stores.utilities():
        if call.principal.utility in (None, utility):
            with call.node.read(utility) as tx:
                items.append(_utility_of(tx))
    return Page(items=items)


@router.serve(contract.load_utility, needs_utility=False)
def load_utility(tx: Tx, folder: LoadUtility) -> LoadedUtility:
    in_folder = utilities.load_utility(tx, files=folder.files, business_date=folder.business_date)
    held, offered = ({version.title: version for version in book.versions} for book in (tx.rate_book, in_folder))
    return LoadedUtility(
        **vars(_utility_of(tx)) | {"schedules": sorted({*tx.rate_book.schedules, *in_folder.schedules})},
        replaces=[title for title, version in offered.items() if held.get(title, version) != version],
        not_in_folder=[title for title in held if title not in offered],
    )


@router.serve(contract.get_utility)
def get_utility(tx: Tx) -> Utility:
    return _utility_of(tx)


@router.serve(contract.get_rules)
def get_rules(tx: Tx) -> UtilityRules:
    return tx.rules


@router.serve(contract.close_day)
def close_day(tx: Tx, close: CloseDay) -> Utility:
    utilities.close_day(tx, close.day)
    return _utility_of(tx)

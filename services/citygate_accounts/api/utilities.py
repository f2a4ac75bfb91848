"""Utilities and their business date."""

from datetime import datetime

from citygate_api import accounts as contract
from citygate_api.accounts.utilities import CloseDay, LoadedUtility, LoadUtility, Utility
from citygate_api.endpoint import Page
from citygate_runtime.delivery import UNKNOWN_UTILITY
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.known import account_changes, keep_utility
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import DayClosed, UtilityLoaded
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.rules import UtilityRules
from citygate_tariff import parse_utility

router = Router()


def _shown(tx: Tx) -> Utility:
    profile = tx.rules.model_dump(include={"name", "time_zone", "billing_unit"})
    return Utility(utility=tx.utility, business_date=tx.today, schedules=tx.rate_book.schedules, **profile)


@router.serve(contract.list_utilities)
def list_utilities(call: Call) -> Page[Utility]:
    items = []
    for utility in call.node.stores.utilities():
        if call.principal.utility in (None, utility):
            with call.node.read(utility) as tx:
                items.append(_shown(tx))
    return Page(items=items)


@router.serve(contract.load_utility, needs_utility=False)
def load_utility(tx: Tx, folder: LoadUtility) -> LoadedUtility:
    if tx.utility == UNKNOWN_UTILITY:
        raise Refusal(f"the id {UNKNOWN_UTILITY!r} is kept for messages that name no utility")
    parsed = parse_utility(folder.files)
    if tx.is_loaded and folder.business_date not in (None, tx.today):
        raise Conflict(f"the business date is {tx.today}; it moves only by closing days")
    if tx.is_loaded and parsed.rules.billing_unit != tx.rules.billing_unit:
        raise Conflict(f"the billing unit is {tx.rules.billing_unit}, and cannot change")
    first_day = folder.business_date or datetime.now(parsed.rules.zone).date()
    loaded = UtilityLoaded(
        utility=tx.utility,
        revision=tx.document_revision("utility") + 1,
        business_date=tx.today if tx.is_loaded else first_day,
        rules=parsed.rules,
        rate_book=parsed.rate_book.model_dump(mode="json"),
    )
    keep_utility(tx, [loaded])
    if loaded.revision == 1:
        tx.keep_document("rates", 0, parsed.rate_book.model_dump_json())  # until `rating` publishes its own
    tx.publish(loaded)
    held, offered = ({version.title: version for version in book.versions} for book in (tx.rate_book, parsed.rate_book))
    return LoadedUtility(
        **vars(_shown(tx)) | {"schedules": sorted({*tx.rate_book.schedules, *parsed.rate_book.schedules})},
        replaces=[title for title, version in offered.items() if held.get(title, version) != version],
        not_in_folder=[title for title in held if title not in offered],
    )


@router.serve(contract.get_utility)
def get_utility(tx: Tx) -> Utility:
    return _shown(tx)


@router.serve(contract.get_rules)
def get_rules(tx: Tx) -> UtilityRules:
    return tx.rules


@router.serve(contract.close_day)
def close_day(tx: Tx, close: CloseDay) -> Utility:
    if close.day > tx.today:
        raise Conflict(f"days close in order, and the open one is {tx.today}")
    if close.day == tx.today:
        tx.publish(DayClosed(utility=tx.utility, day=close.day, account_changes=account_changes(tx, close.day)))
        tx.open_day(close.day + ONE_DAY)
    return _shown(tx)

"""Utilities and their business date."""

from datetime import date, datetime
from typing import Annotated

from pydantic import Field

from citygate_runtime.auth import ADMINISTRATORS, CLERKS, STAFF
from citygate_runtime.delivery import UNKNOWN_UTILITY
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page
from citygate_runtime.http.routes import Routes
from citygate_runtime.known import account_changes, keep_utility
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.fields import Command, Day, Record
from citygate_schemas.messages.accounts import DayClosed, UtilityLoaded
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.rules import UtilityRules
from citygate_schemas.units import Unit
from citygate_tariff import parse_utility

listing = Routes("Utilities", "/utilities")
loading = Routes("Utilities", needs_utility=False)
routes = Routes("Utilities")


class LoadUtility(Command):
    files: Annotated[dict[str, str], Field(max_length=1000, description="The folder's YAML files, by path")]
    business_date: Day | None = Field(default=None, description="The first open day; today, if left out")


class CloseDay(Command):
    day: Day = Field(description="The open business day. Naming it keeps a repeated request from closing the next")


class Utility(Record):
    utility: str
    name: str
    time_zone: str
    billing_unit: Unit
    business_date: date
    schedules: list[str]


class LoadedUtility(Utility):
    replaces: list[str] = Field(
        description="Versions whose figures the folder changes. If one has priced a bill, no rate changes and the "
        "audit says why: ask `POST /tariff-checks` first"
    )
    not_in_folder: list[str] = Field(description="Versions that the folder lacks. They stay until they are withdrawn")


def _shown(tx: Tx) -> Utility:
    profile = tx.rules.model_dump(include={"name", "time_zone", "billing_unit"})
    return Utility(utility=tx.utility, business_date=tx.today, schedules=tx.rate_book.schedules, **profile)


@listing.get("", STAFF)
def list_utilities(call: Call) -> Page[Utility]:
    """The utilities that the caller may see."""
    items = []
    for utility in call.node.stores.utilities():
        if call.principal.utility in (None, utility):
            with call.node.read(utility) as tx:
                items.append(_shown(tx))
    return Page(items=items)


@loading.put("", ADMINISTRATORS)
def load_utility(tx: Tx, folder: LoadUtility) -> LoadedUtility:
    """Add a utility, or load its folder again."""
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


@routes.get("", STAFF)
def get_utility(tx: Tx) -> Utility:
    return _shown(tx)


@routes.get("/rules", STAFF)
def get_rules(tx: Tx) -> UtilityRules:
    return tx.rules


@routes.post("/days", CLERKS)
def close_day(tx: Tx, close: CloseDay) -> Utility:
    """Close the business day: cycles are billed, drafts are made and late accounts are noted. It cannot be undone."""
    if close.day > tx.today:
        raise Conflict(f"days close in order, and the open one is {tx.today}")
    if close.day == tx.today:
        tx.publish(DayClosed(utility=tx.utility, day=close.day, account_changes=account_changes(tx, close.day)))
        tx.open_day(close.day + ONE_DAY)
    return _shown(tx)

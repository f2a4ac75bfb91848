"""Where a tariff version stands in its schedule's timeline, and which accounts it could not bill."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Literal

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.units import Unit
from citygate_tariff import RateBook, Version
from citygate_tariff.terms import agreed_terms


def status_of(book: RateBook, version: Version, today: date) -> Literal["in force", "future", "past", "corrected"]:
    if not any(version is held for held in book.timeline(version.schedule)):
        return "corrected"
    if version.effective > today:
        return "future"
    holds = book.nearest_version(version.schedule, today) is version and today < (version.until or date.max)
    return "in force" if holds else "past"


def unready_accounts(version: Version, billed_in: Unit, accounts: Iterable[Account]) -> Iterator[tuple[str, str]]:
    """Each account in service whose terms the version could not bill, with the reason."""
    for account in (each for each in accounts if version.effective < (each.end or date.max)):
        try:
            for terms in account.terms_during(version.effective, date.max):
                if terms.schedule == version.schedule:
                    _check_unit(version, billed_in, account, agreed_terms(version, terms.values))
        except Refusal as refusal:
            yield account.account, str(refusal)


def _check_unit(version: Version, billed_in: Unit, account: Account, terms: dict[str, str]) -> None:
    """Refuse usage that cannot be put in the version's unit. It has a heat content only if its meter needed one."""
    metered_in = account.meter.unit if account.meter else billed_in
    if metered_in.is_energy == billed_in.is_energy != version.unit.is_energy and "heat_content" not in terms:
        raise Refusal(f"usage in {billed_in.label} needs the term heat_content to be priced in {version.unit.label}")

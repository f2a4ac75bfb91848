"""Tariff versions: reading them, checking one, and putting it in force."""

from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from citygate_api import rating as contract
from citygate_api.endpoint import Page
from citygate_api.rating.tariffs import CheckedVersion, TariffCheck, TariffFiles, Title, VersionSummary
from citygate_rating import books, store
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.store import known_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.fields import Day
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.units import Unit
from citygate_tariff import RateBook, Version, check_versions, parse_versions
from citygate_tariff.documents import Finding, read_document
from citygate_tariff.sheet import Difference, Sheet, differences, find_version, json_schema, sheet_of
from citygate_tariff.taxes import Jurisdiction
from citygate_tariff.terms import agreed_terms

router = Router()

_ACCOUNTS_AT_ONCE = 1000
_MAX_UNREADY = 20


def _summary(book: RateBook, version: Version, today: date) -> VersionSummary:
    if not any(version is held for held in book.timeline(version.schedule)):
        status = "corrected"
    elif version.effective > today:
        status = "future"
    else:
        holds = book.nearest_version(version.schedule, today) is version and today < (version.until or date.max)
        status = "in force" if holds else "past"
    return VersionSummary.model_validate({**vars(version), "title": version.title, "status": status})


def _checked(tx: Tx, version: Version) -> CheckedVersion:
    book, bills = tx.rate_book, store.bills.c
    old = book.nearest_version(version.schedule, version.effective) if version.schedule in book.schedules else None
    on_schedule = bills.versions.contains(f"|{version.schedule} ", autoescape=True)
    asks_more = old and (old.all_terms, old.unit) != (version.all_terms, version.unit)
    return CheckedVersion(
        title=version.title,
        replaces=old.title if old and old.effective <= version.effective else None,
        differences=differences(old, version) if old else [],
        billed_already=tx.count(store.bills, bills.live, bills.end > version.effective, on_schedule),
        unready=list(islice(_unready(tx, version), _MAX_UNREADY)) if asks_more else [],
    )


def _unready(tx: Tx, version: Version) -> Iterator[str]:
    number, first_day = known_accounts.c.account, version.effective
    query = tx.select(known_accounts).order_by(number).limit(_ACCOUNTS_AT_ONCE)
    rows = tx.rows(query)
    while rows:
        for account in (row.state for row in rows if first_day < (row.state.end or date.max)):
            try:
                for terms in account.terms_during(first_day, date.max):
                    if terms.schedule == version.schedule:
                        _check_unit(version, tx.rules.billing_unit, account, agreed_terms(version, terms.values))
            except Refusal as refusal:
                yield f"{account.account}: {refusal}"
        rows = tx.rows(query.where(number > rows[-1].account))


def _check_unit(version: Version, billed_in: Unit, account: Account, terms: dict[str, str]) -> None:
    """Usage comes with a heat content only if its meter needed one."""
    metered_in = account.meter.unit if account.meter else billed_in
    if metered_in.is_energy == billed_in.is_energy != version.unit.is_energy and "heat_content" not in terms:
        raise Refusal(f"usage in {billed_in.label} needs the term heat_content to be priced in {version.unit.label}")


def _frozen(tx: Tx, files: dict[str, str], versions: list[Version]) -> Iterator[Finding]:
    for (name, text), version in zip(files.items(), versions, strict=True):
        if cause := books.why_frozen(tx, tx.rate_book, version):
            yield read_document(name, text).at(["effective"], cause)


@router.serve(contract.list_tariff_versions)
def list_tariff_versions(tx: Tx, schedule: str | None = None) -> Page[VersionSummary]:
    book = tx.rate_book
    versions = sorted(book.versions, key=lambda version: (version.schedule, version.effective, version.revision))
    return Page(items=[_summary(book, each, tx.today) for each in versions if schedule in (None, each.schedule)])


@router.serve(contract.get_tariff_sheet)
def get_tariff_sheet(tx: Tx, version: Title) -> Sheet:
    return sheet_of(find_version(tx.rate_book, version, tx.today))


@router.serve(contract.diff_tariff_versions)
def diff_tariff_versions(tx: Tx, old: Title, new: Title) -> Page[Difference]:
    return Page(items=differences(*(find_version(tx.rate_book, title, tx.today) for title in (old, new))))


@router.serve(contract.check_tariff_versions)
def check_tariff_versions(call: Call, offered: TariffFiles) -> TariffCheck:
    with call.read() as tx:
        found = check_versions(offered.files, tx.rate_book)
        errors = found.errors or list(_frozen(tx, offered.files, found.versions))
        versions = [] if errors else [_checked(tx, version) for version in found.versions]
    return TariffCheck(ok=not errors, errors=errors, assumed=found.assumed, versions=versions)


@router.serve(contract.add_tariff_versions)
def add_tariff_versions(tx: Tx, offered: TariffFiles) -> Page[CheckedVersion]:
    versions = parse_versions(offered.files, tx.rate_book)
    added = [_checked(tx, version) for version in versions]
    book = books.with_versions(tx, tx.rate_book, versions)
    if book != tx.rate_book:
        books.publish(tx, book)
    return Page(items=added)


@router.serve(contract.withdraw_tariff_version)
def withdraw_tariff_version(tx: Tx, version: Title) -> VersionSummary:
    book = tx.rate_book
    found = find_version(book, version, tx.today)
    if found.title != " ".join(version.split()):
        raise Conflict(f"name the version in full, such as {found.title!r}")
    if books.is_used(tx, found):
        raise Conflict(f"{found.title} has priced bills, so it stays; correct it with a higher `revision`")
    rest = book.model_copy(update={"versions": [each for each in book.versions if each is not found]})
    if found.schedule not in rest.schedules:
        raise Conflict(f"{found.title} is the only version of {found.schedule}")
    summary = _summary(book, found, tx.today)
    books.publish(tx, rest)
    return summary


@router.serve(contract.list_tariff_factors)
def list_tariff_factors(tx: Tx, since: Day | None = None) -> Page[Factor]:
    factors = sorted(tx.rate_book.factors, key=lambda factor: factor.effective)
    return Page(items=[factor for factor in factors if factor.effective >= (since or date.min)])


@router.serve(contract.get_jurisdictions)
def get_jurisdictions(tx: Tx) -> dict[str, Jurisdiction]:
    return tx.rate_book.jurisdictions


@router.serve(contract.get_rate_book)
def get_rate_book(tx: Tx) -> dict[str, Any]:
    return tx.rate_book.model_dump(mode="json")


@router.serve(contract.get_tariff_schema)
def get_tariff_schema(tx: Tx) -> dict[str, Any]:
    return json_schema()

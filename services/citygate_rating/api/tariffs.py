"""Tariff versions: reading them, checking one, and putting it in force."""

from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from citygate_api import Page, rating as contract
from citygate_api.rating.tariffs import CheckedVersion, TariffCheck, TariffFiles, Title, VersionSummary
from citygate_rating.domain.versions import status_of, unready_accounts
from citygate_rating.store.queries.accounts import every_account
from citygate_rating.store.queries.bills import count_billed_since
from citygate_rating.store.queries.tariffs import why_frozen
from citygate_rating.use_cases import tariffs
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day
from citygate_schemas.messages.gas_cost import Factor
from citygate_tariff import RateBook, Version, check_versions, parse_versions
from citygate_tariff.documents import Finding, read_document
from citygate_tariff.sheet import Difference, Sheet, differences, find_version, json_schema, sheet_of
from citygate_tariff.taxes import Jurisdiction

router = Router()

_MAX_UNREADY = 20


def _summary(book: RateBook, version: Version, today: date) -> VersionSummary:
    return VersionSummary(**vars(version), title=version.title, status=status_of(book, version, today))


def _checked(tx: Tx, version: Version) -> CheckedVersion:
    """What putting a version in force would change."""
    book = tx.rate_book
    old = book.nearest_version(version.schedule, version.effective) if version.schedule in book.schedules else None
    asks_more = old and (old.all_terms, old.unit) != (version.all_terms, version.unit)
    accounts = every_account(tx) if asks_more else ()
    unready = dict(islice(unready_accounts(version, tx.rules.billing_unit, accounts), _MAX_UNREADY))
    return CheckedVersion(
        title=version.title,
        replaces=old.title if old and old.effective <= version.effective else None,
        differences=differences(old, version) if old else [],
        billed_already=count_billed_since(tx, version.schedule, version.effective),
        unready=[f"{account}: {cause}" for account, cause in unready.items()],
        unready_accounts=unready,
    )


def _frozen(tx: Tx, files: dict[str, str], versions: list[Version]) -> Iterator[Finding]:
    for (name, text), version in zip(files.items(), versions, strict=True):
        if cause := why_frozen(tx, tx.rate_book, version):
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
    tariffs.add_versions(tx, versions)
    return Page(items=added)


@router.serve(contract.withdraw_tariff_version)
def withdraw_tariff_version(tx: Tx, version: Title) -> VersionSummary:
    book_before = tx.rate_book
    return _summary(book_before, tariffs.withdraw_version(tx, title=version), tx.today)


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

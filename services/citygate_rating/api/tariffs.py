"""Tariff versions: reading them, checking one, and putting it in force."""

from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import Field

from citygate_rating import books, store
from citygate_runtime.auth import ANALYSTS, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page
from citygate_runtime.http.routes import Routes
from citygate_runtime.store import known_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.fields import Command, Day, Name, Record
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.units import Unit
from citygate_tariff import RateBook, Version, check_versions, parse_versions
from citygate_tariff.documents import MAX_CHARACTERS, Finding, read_document
from citygate_tariff.sheet import Difference, Sheet, differences, find_version, json_schema, sheet_of
from citygate_tariff.taxes import Jurisdiction
from citygate_tariff.terms import agreed_terms

routes = Routes("Tariffs")

_ACCOUNTS_AT_ONCE = 1000
_MAX_UNREADY = 20

VersionFiles = Annotated[
    dict[Name, Annotated[str, Field(max_length=MAX_CHARACTERS)]],
    Field(max_length=1000, description="The YAML text of each version, by a file name to use in messages"),
]
Title = Annotated[str, Query(max_length=100, description="Such as `GS 2024-09-01`, or `GS` for today's")]


class TariffFiles(Command):
    files: VersionFiles = Field(min_length=1)


class VersionSummary(Record):
    title: str
    schedule: str
    name: str
    effective: date
    revision: int
    status: Literal["in force", "future", "past", "corrected"]


class CheckedVersion(Record):
    title: str
    replaces: str | None = Field(description="The version that would otherwise hold on its first day")
    differences: list[Difference]
    billed_already: int = Field(description="Live bills with service from its first day on. They change only by rebill")
    unready: list[str] = Field(description="The first accounts whose terms it could not bill, and why")


class TariffCheck(Record):
    ok: bool
    errors: list[Finding]
    assumed: list[Finding]
    versions: list[CheckedVersion]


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


@routes.get("/tariff-versions", STAFF)
def list_tariff_versions(tx: Tx, schedule: str | None = None) -> Page[VersionSummary]:
    book = tx.rate_book
    versions = sorted(book.versions, key=lambda version: (version.schedule, version.effective, version.revision))
    return Page(items=[_summary(book, each, tx.today) for each in versions if schedule in (None, each.schedule)])


@routes.get("/tariff-sheet", STAFF)
def get_tariff_sheet(tx: Tx, version: Title) -> Sheet:
    """A version's figures as a table, and as YAML to edit into the next."""
    return sheet_of(find_version(tx.rate_book, version, tx.today))


@routes.get("/tariff-differences", STAFF)
def diff_tariff_versions(tx: Tx, old: Title, new: Title) -> Page[Difference]:
    return Page(items=differences(*(find_version(tx.rate_book, title, tx.today) for title in (old, new))))


@routes.post("/tariff-checks", STAFF)
def check_tariff_versions(call: Call, offered: TariffFiles) -> TariffCheck:
    """Errors with file and line, the assumed figures, and what would change. Nothing is stored."""
    with call.read() as tx:
        found = check_versions(offered.files, tx.rate_book)
        errors = found.errors or list(_frozen(tx, offered.files, found.versions))
        versions = [] if errors else [_checked(tx, version) for version in found.versions]
    return TariffCheck(ok=not errors, errors=errors, assumed=found.assumed, versions=versions)


@routes.post("/tariff-versions", ANALYSTS, status_code=201)
def add_tariff_versions(tx: Tx, offered: TariffFiles) -> Page[CheckedVersion]:
    """Put versions in force, each on its `effective` date. Issued bills stay as they are."""
    versions = parse_versions(offered.files, tx.rate_book)
    added = [_checked(tx, version) for version in versions]
    book = books.with_versions(tx, tx.rate_book, versions)
    if book != tx.rate_book:
        books.publish(tx, book)
    return Page(items=added)


@routes.delete("/tariff-versions", ANALYSTS)
def withdraw_tariff_version(tx: Tx, version: Title) -> VersionSummary:
    """Take back a version that has priced no bill. A schedule's only version stays."""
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


@routes.get("/tariff-factors", STAFF)
def list_tariff_factors(tx: Tx, since: Day | None = None) -> Page[Factor]:
    """The folder's factors and the filed ones, oldest first."""
    factors = sorted(tx.rate_book.factors, key=lambda factor: factor.effective)
    return Page(items=[factor for factor in factors if factor.effective >= (since or date.min)])


@routes.get("/jurisdictions", STAFF)
def get_jurisdictions(tx: Tx) -> dict[str, Jurisdiction]:
    """Taxes and local charges, by the id that an account names."""
    return tx.rate_book.jurisdictions


@routes.get("/rate-book", STAFF)
def get_rate_book(tx: Tx) -> dict[str, Any]:
    """All versions, factors and taxes, as `citygate_tariff.RateBook` reads them."""
    return tx.rate_book.model_dump(mode="json")


@routes.get("/tariff-schema", STAFF)
def get_tariff_schema(tx: Tx) -> dict[str, Any]:
    """The JSON Schema of a version's file."""
    return json_schema()

"""Nominations and interruptions: the daily facts that imbalance charges and penalties rest on."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from citygate_api import rating as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.rating.gas_days import DaysRecorded, Interruption, Nomination
from citygate_rating import store
from citygate_rating.billing import gas_day_from
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.tables import ColumnSpec, TableRow, read_table
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.fields import Day
from citygate_schemas.money import round_half_up
from citygate_schemas.periods import each_day
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import QUANTITY_STEP, convert, parse_unit
from citygate_tariff import GasDay
from citygate_tariff.charges import Charge, ImbalanceCharge, InterruptionPenalty
from citygate_tariff.headings import unit_in

router = Router()

_MAX_PROBLEMS = 50
_MAX_INTERRUPTION_DAYS = 92
_COLUMNS = {
    "account": ColumnSpec(aliases=("account number",), required=True),
    "day": ColumnSpec("date", ("date", "gas day"), required=True),
    "quantity": ColumnSpec("number", ("nominated", "nomination", "volume", "dth", "therms"), required=True),
    "unit": ColumnSpec(aliases=("units", "uom")),
}


@router.serve(contract.record_nominations)
def record_nominations(tx: Tx, nominations: list[Nomination]) -> DaysRecorded:
    return _nominate(tx, [("", nomination) for nomination in nominations])


@router.serve(contract.import_nominations)
def import_nominations(tx: Tx, upload: Upload, options: TableOptions, dry_run: bool = False) -> DaysRecorded:
    table = read_table(upload.path, _COLUMNS, options, upload.name)
    billing_unit = tx.rules.billing_unit
    file_unit = unit_in(table.heading("quantity")) or billing_unit

    def nomination(row: TableRow) -> tuple[str, Nomination]:
        cells = row.values()
        unit = parse_unit(str(cells.pop("unit", file_unit)))
        given = Nomination.model_validate(cells)
        quantity = round_half_up(convert(given.quantity, unit, billing_unit), QUANTITY_STEP)
        return f"line {row.line}: ", given.model_copy(update={"quantity": quantity})

    if not (nominations := table.parse(nomination)):
        raise Refusal(f"{upload.name} has no rows of nominations")
    with tx.savepoint(keep=not dry_run):
        return _nominate(tx, nominations)


@router.serve(contract.record_interruption)
def record_interruption(tx: Tx, called: Interruption) -> DaysRecorded:
    if not 0 < (called.end - called.start).days <= _MAX_INTERRUPTION_DAYS:
        raise Refusal(f"an interruption lasts 1 to {_MAX_INTERRUPTION_DAYS} days, not {called.start} to {called.end}")
    facts = {"interrupted": True, "allowed": called.allowed, "used": called.used}
    days = list(each_day(called.start, called.end))
    rows = [("", {"account": account, "day": day, **facts}) for account in called.accounts for day in days]
    return _record(tx, rows, InterruptionPenalty, "cannot be interrupted")


@router.serve(contract.withdraw_interruption, per_account=True)
def withdraw_interruption(tx: Tx, account: str, day: Day) -> DaysRecorded:
    if not tx.count(store.gas_days, account=account, day=day, interrupted=True):
        raise NotFound(f"account {account} was not interrupted on {day}")
    rows = [{"account": account, "day": day, "interrupted": False, "allowed": None, "used": None}]
    tx.update(store.gas_days, rows)
    return _recorded(tx, rows)


@router.serve(contract.list_gas_days)
def list_gas_days(tx: Tx, paging: Pager, account: str, since: Day | None = None) -> Page[GasDay]:
    day = store.gas_days.c.day
    return paging.page(tx, tx.select(store.gas_days, day >= (since or date.min), account=account), [day], gas_day_from)


def _nominate(tx: Tx, nominations: Sequence[tuple[str, Nomination]]) -> DaysRecorded:
    rows = [(where, {"account": n.account, "day": n.day, "nominated": n.quantity}) for where, n in nominations]
    return _record(tx, rows, ImbalanceCharge, "takes no nominations")


def _record(tx: Tx, rows: Sequence[tuple[str, dict[str, Any]]], shape: type[Charge], lacks: str) -> DaysRecorded:
    """Each row comes with where it stood, for a message. Its account must be on a schedule with that kind of charge."""
    accounts = tx.accounts(row["account"] for _, row in rows)
    schedules = {version.schedule for version in tx.rate_book.versions if version.charges_of(shape)}
    unique: dict[tuple[str, date], dict[str, Any]] = {}
    problems = []
    for where, row in rows:
        name, day = row["account"], row["day"]
        account = accounts.get(name)
        if account is None:
            problems.append(f"{where}there is no account {name}")
        elif not account.start <= day < (account.end or date.max):
            problems.append(f"{where}account {name} has no service on {day}")
        elif (schedule := account.terms_on(day).schedule) not in schedules:
            problems.append(f"{where}account {name} is on {schedule}, which {lacks}")
        elif unique.setdefault((name, day), row) != row:
            problems.append(f"{where}account {name} has two different figures for {day}")
    if problems:
        raise Refusal("nothing was stored", list(dict.fromkeys(problems))[:_MAX_PROBLEMS])
    tx.upsert(store.gas_days, list(unique.values()))
    return _recorded(tx, list(unique.values()))


def _recorded(tx: Tx, rows: Sequence[dict[str, Any]]) -> DaysRecorded:
    accounts = {row["account"] for row in rows}
    through = {row.account: row.billed_through for row in tx.fetch(store.billed_accounts.c.account, accounts)}
    billed = {row["account"] for row in rows if row["day"] < through.get(row["account"], date.min)}
    return DaysRecorded(days=len(rows), accounts=len(accounts), to_rebill=sorted(billed))

"""Records nominations and interruptions."""

from collections.abc import Sequence
from datetime import date

from citygate_api import TableOptions, Upload
from citygate_api.rating import DaysRecorded, Interruption, Nomination
from citygate_rating.domain.gas_days import DayFacts, checked_days
from citygate_rating.formats.nominations_file import read_nominations
from citygate_rating.store.accounts import clear_interruption, save_gas_days
from citygate_rating.store.queries.accounts import billed_so_far, was_interrupted
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.periods import each_day
from citygate_tariff.charges import Charge, ImbalanceCharge, InterruptionPenalty

_MAX_INTERRUPTION_DAYS = 92


def record_nominations(tx: Tx, nominations: Sequence[Nomination]) -> DaysRecorded:
    return _record(tx, [DayFacts(n.account, n.day, {"nominated": n.quantity}) for n in nominations], ImbalanceCharge)


def import_nominations(tx: Tx, upload: Upload, options: TableOptions, dry_run: bool = False) -> DaysRecorded:
    nominations = read_nominations(upload.path, upload.name, options, tx.rules.billing_unit)
    with tx.savepoint(keep=not dry_run):
        return _record(tx, nominations, ImbalanceCharge)


def record_interruption(tx: Tx, called: Interruption) -> DaysRecorded:
    if not 0 < (called.end - called.start).days <= _MAX_INTERRUPTION_DAYS:
        raise Refusal(f"an interruption lasts 1 to {_MAX_INTERRUPTION_DAYS} days, not {called.start} to {called.end}")
    facts = {"interrupted": True, "allowed": called.allowed, "used": called.used}
    days = [DayFacts(account, day, facts) for account in called.accounts for day in each_day(called.start, called.end)]
    return _record(tx, days, InterruptionPenalty)


def withdraw_interruption(tx: Tx, account: str, day: date) -> DaysRecorded:
    if not was_interrupted(tx, account, day):
        raise NotFound(f"account {account} was not interrupted on {day}")
    clear_interruption(tx, account, day)
    return _recorded(tx, [(account, day)])


def _record(tx: Tx, given: Sequence[DayFacts], charge: type[Charge]) -> DaysRecorded:
    days = checked_days(given, tx.accounts(each.account for each in given), tx.rate_book, charge)
    save_gas_days(tx, days)
    return _recorded(tx, [(each.account, each.day) for each in days])


def _recorded(tx: Tx, days: Sequence[tuple[str, date]]) -> DaysRecorded:
    accounts = {account for account, _ in days}
    positions = billed_so_far(tx, accounts)
    billed = {account for account, day in days if account in positions and day < positions[account].billed_through}
    return DaysRecorded(days=len(days), accounts=len(accounts), to_rebill=sorted(billed))

"""Reads and closed days in; usage out."""

from collections import defaultdict

from citygate_metering import store
from citygate_metering.closing import Due, close_periods
from citygate_metering.domain.cycles import next_close
from citygate_metering.messages import PeriodsDue
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing, Refusal
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.metering import HistoryImported, PastUsage, Read, ReadsTaken
from citygate_schemas.money import round_half_up
from citygate_schemas.units import QUANTITY_STEP, Unit, convert

ACCOUNTS_PER_CLOSE = 1000


def follow_accounts(tx: Tx, messages: list[AccountChanged]) -> None:
    accounts = [message.state for message in messages]
    billed = {r.account: r.billed_through for r in tx.fetch(store.schedule.c.account, (a.account for a in accounts))}
    rows = []
    for account in accounts:
        through = billed.get(account.account, account.start)
        rows.append({"account": account.account, "billed_through": through, "next_close": next_close(account, through)})
    tx.upsert(store.schedule, rows)
    meters = [{**vars(account.meter), "premises": account.premises} for account in accounts if account.meter]
    tx.provide(*(f"meter {meters[new]['meter']}" for new in tx.insert_new(store.meters, meters)))


def store_reads(tx: Tx, messages: list[ReadsTaken]) -> int:
    """Returns how many reads were new."""
    meters = {row.meter: row for row in tx.fetch(store.meters.c.meter, (m.meter for m in messages))}
    rows, past = [], defaultdict(list)
    for taken in messages:
        if (meter := meters.get(taken.meter)) is None:
            tx.hold(taken, Missing(f"meter {taken.meter}", f"meter {taken.meter} is not known"))
        elif any((read.start is None) != (taken.kind == "register") for read in taken.reads):
            tx.hold(taken, Refusal("an interval needs a start, and a register read has none"))
        else:
            unit = taken.unit or meter.unit
            for read in taken.reads:
                start = read.start and int(read.start.timestamp())
                at = int(read.at.timestamp())
                rows.append(
                    {
                        "meter": taken.meter,
                        "at": at,
                        "kind": taken.kind,
                        "start": start,
                        "value": read.value,
                        "unit": unit,
                    }
                )
                if start and at - start > 20 * 86_400:
                    past[meter.premises].append((read, Unit(unit)))
    added = len(tx.insert_new(store.reads, rows))
    _publish_history(tx, past)
    return added


def _publish_history(tx: Tx, past: dict[str, list[tuple[Read, Unit]]]) -> None:
    """Billing periods from before the premises' first account are its history."""
    first_start = {account.premises: account.start for account in reversed(tx.accounts_at(past))}
    zone, unit = tx.rules.zone, tx.rules.billing_unit
    for premises, reads in past.items():
        periods = [
            PastUsage(
                start=read.start.astimezone(zone).date(),
                end=read.at.astimezone(zone).date(),
                quantity=round_half_up(convert(read.value, given, unit), QUANTITY_STEP),
            )
            for read, given in reads
            if read.start and read.at.astimezone(zone).date() <= first_start[premises]
        ]
        if periods:
            tx.publish(HistoryImported(utility=tx.utility, premises=premises, unit=unit, periods=periods))


def find_due_periods(tx: Tx, messages: list[DayClosed]) -> None:
    (closed,) = messages
    schedule = store.schedule
    query = tx.select(schedule, schedule.c.next_close <= closed.day).with_only_columns(schedule.c.account)
    due = sorted(row.account for row in tx.rows(query))
    for at in range(0, len(due), ACCOUNTS_PER_CLOSE):
        tx.publish(PeriodsDue(utility=tx.utility, day=closed.day, accounts=due[at : at + ACCOUNTS_PER_CLOSE]))


def close_due_periods(tx: Tx, messages: list[PeriodsDue]) -> None:
    (work,) = messages
    waiting = work.accounts
    while rows := tx.fetch(store.schedule.c.account, waiting, store.schedule.c.next_close <= work.day):
        accounts = tx.accounts(row.account for row in rows)
        due = [Due(accounts[row.account], row.billed_through, row.next_close) for row in rows]
        waiting = [usage.account for usage in close_periods(tx, due, work.day)]

"""Accounts, reads and closed days in; usage out."""

import time
from datetime import date
from hashlib import blake2b

from citygate_metering import closing, meters, store
from citygate_metering.domain.cycles import midnight, next_close
from citygate_metering.ingest import Delivered, Ingest, raw_reads, request_reviews
from citygate_metering.messages import PeriodsDue, ReviewDue
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing, Refusal
from citygate_schemas.messages.accounts import Account, AccountChanged, DayClosed
from citygate_schemas.messages.metering import ReadsTaken

ACCOUNTS_PER_CLOSE = 1000
_ANY_DUE = "SELECT account FROM schedule WHERE utility = ? AND next_close <= ? LIMIT 1"


def follow_accounts(tx: Tx, messages: list[AccountChanged]) -> None:
    """A correction, or a stop or change of terms that is dated inside billed time, corrects those periods."""
    accounts = [message.state for message in messages]
    known = {r.account: r for r in tx.fetch(store.schedule.c.account, (a.account for a in accounts))}
    rows = []
    backdated: dict[str, int] = {}
    for account in accounts:
        before, agreement = known.get(account.account), _agreement(account)
        through = before.billed_through if before else account.start
        where = {"account": account.account, "premises": account.premises, "station": account.weather_station}
        rows.append(
            {**where, "agreement": agreement, "billed_through": through, "next_close": next_close(account, through)}
        )
        if before and through > account.start and before.agreement != agreement:
            was_corrected = before.agreement.split()[0] != agreement.split()[0]
            changed_on = account.start if was_corrected else min(account.terms[-1].start, account.end or date.max)
            if changed_on <= through:
                since = midnight(changed_on, tx.rules.zone)
                backdated[account.premises] = min(since, backdated.get(account.premises, since))
    tx.upsert(store.schedule, rows)
    meters.adopt(tx, accounts)
    request_reviews(tx, backdated, "edit")


def _agreement(account: Account) -> str:
    """A word for what holds from the start of service, and a word for what holds from a date."""
    undated = repr((account.jurisdiction, account.service_class, account.zone, account.weather_station))
    dated = account.model_dump_json(include={"terms", "end"})
    return " ".join(blake2b(facts.encode(), digest_size=8).hexdigest() for facts in (undated, dated))


def store_reads(tx: Tx, messages: list[ReadsTaken]) -> None:
    ingest = Ingest(tx, arrival=int(time.time()))
    known = ingest.known(message.meter for message in messages)
    batch = []
    for taken in messages:
        try:
            if taken.meter not in known:
                raise Missing(meters.meter_fact(taken.meter), f"meter {taken.meter} is not known")
            reads = ingest.check_all(raw_reads(taken.kind, taken.reads))
            batch.append(Delivered(taken.meter, taken.unit, reads, taken.correlation.replace("\0", "") or None))
        except Refusal as refusal:
            tx.hold(taken, refusal)
    if not tx.held:
        ingest.store(batch, known)
        ingest.finish()


def find_due_periods(tx: Tx, messages: list[DayClosed]) -> None:
    (closed,) = messages
    if tx.value(_ANY_DUE, closed.day.isoformat()) is None:
        return
    schedule = store.schedule
    query = tx.select(schedule, schedule.c.next_close <= closed.day).with_only_columns(schedule.c.account)
    due = [row.account for row in tx.rows(query.order_by(schedule.c.premises, schedule.c.next_close))]
    for at in range(0, len(due), ACCOUNTS_PER_CLOSE):
        tx.publish(PeriodsDue(utility=tx.utility, day=closed.day, accounts=due[at : at + ACCOUNTS_PER_CLOSE]))


def close_due_periods(tx: Tx, messages: list[PeriodsDue]) -> None:
    (work,) = messages
    closing.close_cycle(tx, work.accounts, work.day)


def review(tx: Tx, messages: list[ReviewDue]) -> None:
    (work,) = messages
    if work.cause == "weather":
        closing.republish_history(tx, work.premises)
        return
    run = closing.new_run(tx, tx.today, work.cause, work.reason)
    closing.keep(tx, closing.plan_review(tx, meters.with_earlier_premises(tx, work.premises), run), run)

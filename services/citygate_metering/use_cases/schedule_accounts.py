"""Puts new and changed accounts on the read cycle."""

from collections.abc import Sequence
from datetime import date
from hashlib import blake2b

from citygate_metering.domain.cycles import ReadSchedule, midnight, next_close
from citygate_metering.store import periods
from citygate_metering.store.queries.periods import schedules_of
from citygate_metering.use_cases.change_meters import adopt_meters
from citygate_metering.use_cases.request_reviews import request_reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account


def schedule_accounts(tx: Tx, accounts: Sequence[Account]) -> None:
    """Set each account's next close. A correction, stop or change of terms inside billed time has that reviewed."""
    known = schedules_of(tx, (account.account for account in accounts))
    schedules = []
    backdated: dict[str, int] = {}
    for account in accounts:
        before, agreement = known.get(account.account), _agreement(account)
        through = before.billed_through if before else account.start
        closes = next_close(account, through)
        schedules.append(
            ReadSchedule(account.account, account.premises, account.weather_station, agreement, through, closes)
        )
        if before and through > account.start and before.agreement != agreement:
            was_corrected = before.agreement.split()[0] != agreement.split()[0]
            changed_on = account.start if was_corrected else min(account.terms[-1].start, account.end or date.max)
            if changed_on <= through:
                since = midnight(changed_on, tx.rules.zone)
                backdated[account.premises] = min(since, backdated.get(account.premises, since))
    periods.save_schedules(tx, schedules)
    adopt_meters(tx, accounts)
    request_reviews(tx, backdated, "edit")


def _agreement(account: Account) -> str:
    """Two hashes: of the facts that hold from the start of service, and of those that hold from a date."""
    undated = repr((account.jurisdiction, account.service_class, account.zone, account.weather_station))
    dated = account.model_dump_json(include={"terms", "end"})
    return " ".join(blake2b(facts.encode(), digest_size=8).hexdigest() for facts in (undated, dated))

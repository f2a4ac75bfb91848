"""Which accounts may have nominations and interruptions, and on which days."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Account
from citygate_tariff import RateBook
from citygate_tariff.charges import Charge, ImbalanceCharge, InterruptionPenalty

_MAX_PROBLEMS = 50
_WITHOUT: dict[type[Charge], str] = {
    ImbalanceCharge: "takes no nominations",
    InterruptionPenalty: "cannot be interrupted",
}


class DayFacts(NamedTuple):
    """Some fields of an account's `GasDay`, by name. `where` begins a message about them, as in "line 3: "."""

    account: str
    day: date
    facts: Mapping[str, object]
    where: str = ""


def checked_days(
    days: Iterable[DayFacts], accounts: Mapping[str, Account], book: RateBook, charge: type[Charge]
) -> list[DayFacts]:
    """The days, each once. All are refused unless each is in service, on a schedule with this kind of charge."""
    schedules = {version.schedule for version in book.versions if version.charges_of(charge)}
    unique: dict[tuple[str, date], DayFacts] = {}
    problems = []
    for given in days:
        name, day, facts, where = given
        account = accounts.get(name)
        if account is None:
            problems.append(f"{where}there is no account {name}")
        elif not account.start <= day < (account.end or date.max):
            problems.append(f"{where}account {name} has no service on {day}")
        elif (schedule := account.terms_on(day).schedule) not in schedules:
            problems.append(f"{where}account {name} is on {schedule}, which {_WITHOUT[charge]}")
        elif unique.setdefault((name, day), given).facts != facts:
            problems.append(f"{where}account {name} has two different figures for {day}")
    if problems:
        raise Refusal("nothing was stored", list(dict.fromkeys(problems))[:_MAX_PROBLEMS])
    return list(unique.values())

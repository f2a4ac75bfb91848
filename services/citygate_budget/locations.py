"""Gathers what an estimate needs: accounts, the usage at their premises, and normal weather."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from citygate_budget import store
from citygate_budget.domain.location import Location, Prices
from citygate_budget.domain.usage import Normals, Used
from citygate_runtime.known import account_fact
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Missing
from citygate_schemas.messages.accounts import Account
from citygate_schemas.periods import add_months
from citygate_schemas.rules.budget import BudgetRules

_COLUMNS = ("premises", "account", *Used._fields)


def budget_rules(tx: Tx) -> BudgetRules:
    if tx.rules.budget is None:
        raise Conflict(f"{tx.rules.name} offers no budget plan")
    return tx.rules.budget


def prices_of(tx: Tx) -> Prices:
    return Prices(tx.rate_book, tx.rules.billing_unit)


def awaited_account(tx: Tx, account: str) -> Account:
    """For a handler: its message waits until the account has arrived."""
    if found := tx.accounts([account]).get(account):
        return found
    raise Missing(account_fact(account), f"account {account} has not arrived yet")


def location_of(tx: Tx, account: Account, rules: BudgetRules) -> Location:
    return locations_of(tx, [account], rules)[account.account]


def locations_of(tx: Tx, accounts: Iterable[Account], rules: BudgetRules) -> dict[str, Location]:
    accounts = list(accounts)
    if not accounts:
        return {}
    history, since = store.usage_history.c, add_months(tx.today, -rules.amount.max_history_months)
    usable = (history.end > since) & (history.unit == tx.rules.billing_unit.value)
    at_premises: dict[str, list[tuple[Used, str]]] = defaultdict(list)
    for row in tx.fetch(history.premises, (account.premises for account in accounts), usable, only=_COLUMNS):
        at_premises[row[0]].append((Used._make(row[2:]), row[1]))
    stations = tx.fetch(store.normals.c.station, (account.weather_station for account in accounts))
    normals = {row.station: Normals(row.degree_days) for row in stations}
    return {
        account.account: _location(account, at_premises[account.premises], normals.get(account.weather_station))
        for account in accounts
    }


def _location(account: Account, periods: list[tuple[Used, str]], normals: Normals | None) -> Location:
    """Another account's use since this one began is a neighbour's, on a meter of its own (ENSTAR §704)."""
    history, billed_through, own = [], account.start, account.account
    for used, billed_to in periods:
        if billed_to == own:
            if used.end > billed_through:
                billed_through = used.end
        elif billed_to and used.start >= account.start:
            continue
        history.append(used)
    history.sort(key=attrgetter("start"))
    return Location(account, history, billed_through, normals)

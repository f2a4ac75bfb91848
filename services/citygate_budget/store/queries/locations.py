"""Loads what an estimate needs: the rules and prices, accounts, the usage at their premises, and normal weather."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter

from citygate_api import Page
from citygate_api.budget import UsedAtPremises
from citygate_budget.domain.eligibility import Applicant
from citygate_budget.domain.location import AccountLocation, Prices
from citygate_budget.domain.usage import Normals, PeriodUse
from citygate_budget.store import tables
from citygate_budget.store.queries.plans import plans_of_customer, standings_of
from citygate_runtime.known import account_fact
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Missing
from citygate_schemas.messages.accounts import Account
from citygate_schemas.periods import add_months
from citygate_schemas.rules.budget import BudgetRules

_USAGE = ("premises", "account", "start", "end", "quantity")
_USAGE_AND_WEATHER = (*_USAGE, "degree_days", "normal_degree_days")


def budget_rules(tx: Tx) -> BudgetRules:
    if tx.rules.budget is None:
        raise Conflict(f"{tx.rules.name} offers no budget plan", code="budget_plan_not_offered")
    return tx.rules.budget


def prices_of(tx: Tx) -> Prices:
    return Prices(tx.rate_book, tx.rules.billing_unit)


def awaited_account(tx: Tx, account: str) -> Account:
    """The account that a message names. If it has not arrived yet, the message waits for it."""
    if found := tx.accounts([account]).get(account):
        return found
    raise Missing(account_fact(account), f"account {account} has not arrived yet", code="account_not_arrived")


def location_of(tx: Tx, account: Account, rules: BudgetRules) -> AccountLocation:
    return locations_of(tx, [account], rules)[account.account]


def locations_of(
    tx: Tx, accounts: Iterable[Account], rules: BudgetRules, *, weather: bool = True
) -> dict[str, AccountLocation]:
    """Each account with the usage at its premises. Only a projection needs the `weather`."""
    accounts = list(accounts)
    if not accounts:
        return {}
    history, since = tables.usage_history.c, add_months(tx.today, -rules.amount.max_history_months)
    usable = (history.end > since) & (history.unit == tx.rules.billing_unit.value)
    columns = _USAGE_AND_WEATHER if weather else _USAGE
    at_premises: dict[str, list[Row]] = defaultdict(list)
    for row in tx.fetch(history.premises, (account.premises for account in accounts), usable, only=columns):
        at_premises[row[0]].append(row)
    stations = tx.fetch(tables.normals.c.station, (account.weather_station for account in accounts if weather))
    normals = {row.station: Normals(row.degree_days) for row in stations}
    return {
        account.account: _location(account, at_premises[account.premises], normals.get(account.weather_station))
        for account in accounts
    }


def _location(account: Account, periods: list[Row], normals: Normals | None) -> AccountLocation:
    """Gather an account's history, less a neighbor's: another account's use since this one began (ENSTAR §704)."""
    history, billed_through, own = [], account.start, account.account
    for row in periods:
        billed_to, used = row[1], PeriodUse(*row[2:])
        if billed_to == own:
            if used.end > billed_through:
                billed_through = used.end
        elif billed_to and used.start >= account.start:
            continue
        history.append(used)
    history.sort(key=itemgetter(0))
    return AccountLocation(account, history, billed_through, normals)


def applicant_of(tx: Tx, account: Account, rules: BudgetRules) -> Applicant:
    first = account
    while first.moved_from and (earlier := tx.accounts([first.moved_from])):
        first = earlier[first.moved_from]
    return Applicant(
        location=location_of(tx, account, rules),
        standing=standings_of(tx, [account.account])[account.account],
        plans=plans_of_customer(tx, account.customer),
        customer_since=first.start,
    )


def usage_at(tx: Tx, paging: Pager, premises: str) -> Page[UsedAtPremises]:
    history = tables.usage_history
    query = tx.select(history, premises=premises)
    return paging.page(tx, query, [history.c.start, history.c.account], UsedAtPremises.model_validate)

"""Watches what befalls a plan between bills: delinquency, a new cycle, and a stop that leaves no final bill."""

from dataclasses import fields, replace
from datetime import date

from citygate_budget import store
from citygate_budget.books import open_books
from citygate_budget.domain import exits, notices
from citygate_budget.domain.location import read_day_of
from citygate_budget.domain.plan import Plan, Standing
from citygate_budget.ending import end_plan, end_with_service
from citygate_budget.messages import PlanCheckDue
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account, AccountChanged, DayClosed
from citygate_schemas.messages.payments import StandingChanged

_ANY_DUE = "SELECT 1 FROM plans WHERE utility = ? AND check_on <= ? LIMIT 1"


def follow_standings(tx: Tx, messages: list[StandingChanged]) -> None:
    known = tx.fetch(store.standings.c.account, (m.account for m in messages), only=["account", "revision"])
    revisions = {row.account: row.revision for row in known}
    fresh = {m.account: m for m in messages if m.revision > revisions.get(m.account, -1)}
    standings = {account: _standing(changed) for account, changed in fresh.items()}
    rows = [
        {"account": account, "revision": m.revision, "standing": standings[account]} for account, m in fresh.items()
    ]
    tx.upsert(store.standings, rows)
    plans = store.open_plans_of(tx, fresh)
    if not plans or (rules := tx.rules.budget) is None:
        return
    with open_books(tx) as books:
        for account, plan in plans.items():
            standing = standings[account]
            last_day, removal = exits.last_day_to_pay(plan, standing, rules), exits.removal_day(plan, standing, rules)
            if last_day and removal:
                # An earlier check may be for a stop order. It sets the next one itself.
                watched = books.keep(replace(plan, check_on=min(removal, plan.check_on or removal), warned_of=last_day))
                if last_day != plan.warned_of:
                    books.announce(watched, "at_risk", notices.at_risk(last_day, standing.past_due), fresh[account].day)


def _standing(changed: StandingChanged) -> Standing:
    return Standing(**{field.name: getattr(changed, field.name) for field in fields(Standing)})


def follow_stops(tx: Tx, messages: list[AccountChanged]) -> None:
    """The check waits for the day's close, by when a move's new account has arrived too."""
    stopped = {changed.account: changed.state for changed in messages if changed.state.end}
    plans = store.open_plans_of(tx, stopped).values()
    due = [plan for plan in plans if _is_billed_to_the_end(plan, stopped[plan.account])]
    tx.update(store.plans, [{"account": plan.account, "check_on": tx.today} for plan in due])


def follow_cycles(tx: Tx, messages: list[AccountChanged]) -> None:
    """Held against a former read day, bills half a month from it would fall two in one month and none in the next."""
    days = {changed.account: read_day_of(changed.state) for changed in messages}
    moved = [name for name, plan in store.open_plans_of(tx, days).items() if plan.read_day != days[name]]
    tx.update(store.plans, [{"account": name, "read_day": days[name]} for name in moved])


def _is_billed_to_the_end(plan: Plan, account: Account) -> bool:
    return account.end is not None and plan.billed_through >= account.end


def find_plans_to_check(tx: Tx, messages: list[DayClosed]) -> None:
    (closed,) = messages
    if tx.value(_ANY_DUE, closed.day.isoformat()):
        query = tx.select(store.plans, store.plans.c.check_on <= closed.day).with_only_columns(store.plans.c.account)
        for row in tx.rows(query):
            tx.publish(PlanCheckDue(utility=tx.utility, account=row.account, day=closed.day))


def check_plans(tx: Tx, messages: list[PlanCheckDue]) -> None:
    days: dict[str, date] = {check.account: check.day for check in messages}
    plans, rules = store.open_plans_of(tx, days), tx.rules.budget
    accounts, standings = tx.accounts(plans), store.standings_of(tx, plans)
    with open_books(tx) as books:
        for account, plan in plans.items():
            removal = exits.removal_day(plan, standings[account], rules) if rules else None
            if _is_billed_to_the_end(plan, accounts[account]):
                end_with_service(books, plan, accounts[account], days[account])
            elif removal and removal <= days[account]:
                end_plan(books, plan, "delinquent", days[account])
            else:
                books.keep(replace(plan, check_on=removal))

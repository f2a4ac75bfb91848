"""Follows plans between bills: delinquency, a new cycle, and a stop that leaves no final bill."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from datetime import date

from citygate_budget.domain import exits, notices
from citygate_budget.domain.location import read_day_of
from citygate_budget.domain.plan import Plan, ReportedStanding
from citygate_budget.messages import PlanCheckDue
from citygate_budget.store.plans import save_standings, set_check_day, set_read_days
from citygate_budget.store.queries.plans import accounts_to_check, open_plans_of, standing_revisions, standings_of
from citygate_budget.use_cases.plan_changes import changing_plans
from citygate_budget.use_cases.termination import end_plan, end_with_service
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.payments import StandingChanged


def follow_standings(tx: Tx, messages: list[StandingChanged]) -> None:
    """Keep each account's newest standing, and warn the customers whose plans it puts at risk."""
    revisions = standing_revisions(tx, (m.account for m in messages))
    fresh = {m.account: m for m in messages if m.revision > revisions.get(m.account, -1)}
    standings = {account: _standing(changed) for account, changed in fresh.items()}
    save_standings(tx, ((account, m.revision, standings[account]) for account, m in fresh.items()))
    plans = open_plans_of(tx, fresh)
    if not plans or (rules := tx.rules.budget) is None:
        return
    with changing_plans(tx) as changes:
        for account, plan in plans.items():
            standing = standings[account]
            last_day, removal = exits.last_day_to_pay(plan, standing, rules), exits.removal_day(plan, standing, rules)
            if last_day and removal:
                # An earlier check may be for a stop order. It sets the next one itself.
                watched = changes.keep(
                    replace(plan, check_on=min(removal, plan.check_on or removal), warned_of=last_day)
                )
                if last_day != plan.warned_of:
                    changes.announce(
                        watched, "at_risk", notices.at_risk(last_day, standing.past_due), fresh[account].day
                    )


def _standing(changed: StandingChanged) -> ReportedStanding:
    return ReportedStanding(**{field.name: getattr(changed, field.name) for field in fields(ReportedStanding)})


def follow_stops(tx: Tx, accounts: Iterable[Account]) -> None:
    """Have stopped plans with no bill to come checked as the day closes, when a move's new account has arrived."""
    stopped = {account.account: account for account in accounts if account.end}
    plans = open_plans_of(tx, stopped).values()
    set_check_day(tx, [plan for plan in plans if _is_billed_to_the_end(plan, stopped[plan.account])], tx.today)


def follow_cycles(tx: Tx, accounts: Iterable[Account]) -> None:
    """Give each plan its account's read day. By a former one, two bills could fall in a month and none in the next."""
    days = {account.account: read_day_of(account) for account in accounts}
    plans = open_plans_of(tx, days)
    set_read_days(tx, {name: days[name] for name, plan in plans.items() if plan.read_day != days[name]})


def _is_billed_to_the_end(plan: Plan, account: Account) -> bool:
    return account.end is not None and plan.billed_through >= account.end


def order_checks(tx: Tx, day: date) -> None:
    for account in accounts_to_check(tx, day):
        tx.publish(PlanCheckDue(utility=tx.utility, account=account, day=day))


def check_plans(tx: Tx, days: Mapping[str, date]) -> None:
    """End the plans whose service has ended, or that stayed delinquent. `days` has each account's closed day."""
    plans, rules = open_plans_of(tx, days), tx.rules.budget
    accounts, standings = tx.accounts(plans), standings_of(tx, plans)
    with changing_plans(tx) as changes:
        for account, plan in plans.items():
            removal = exits.removal_day(plan, standings[account], rules) if rules else None
            if _is_billed_to_the_end(plan, accounts[account]):
                end_with_service(changes, plan, accounts[account], days[account])
            elif removal and removal <= days[account]:
                end_plan(changes, plan, "delinquent", days[account])
            else:
                changes.keep(replace(plan, check_on=removal))

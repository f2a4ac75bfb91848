"""Who may enroll, and from which bill (ENSTAR §705e(2), (3), (6) and (7)(e))."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from citygate_budget.domain import calendar
from citygate_budget.domain.amounts import Quote, no_level_bill_left, quote
from citygate_budget.domain.location import AccountLocation, Prices
from citygate_budget.domain.plan import Plan, ReportedStanding
from citygate_budget.domain.usage import consecutive_months
from citygate_schemas.money import ZERO, dollars
from citygate_schemas.records.budget import Obstacle, ObstacleCode
from citygate_schemas.rules.base import Cited
from citygate_schemas.rules.budget import BudgetRules

NOT_OFFERED = Obstacle(code="not_offered", text="this utility offers no budget plan")


@dataclass(frozen=True)
class Applicant:
    """An account that asks for a plan. `plans` and `customer_since` cover the customer's other accounts too."""

    location: AccountLocation
    standing: ReportedStanding
    plans: Sequence[Plan]
    customer_since: date


@dataclass(frozen=True)
class Application:
    """A request to enroll. `mid_year` asks for the plan year under way, or the next; with None, the date decides."""

    today: date
    mid_year: bool | None = None
    reviewed_transfer: bool = False
    waive_wait: bool = False


def joins_mid_year(application: Application, rules: BudgetRules) -> bool:
    if application.mid_year is not None:
        return application.mid_year
    return calendar.open_since(rules.enrollment, application.today) is None


def first_month(location: AccountLocation, application: Application, rules: BudgetRules) -> int:
    """The month of the plan's first bill."""
    next_bill = location.next_bill_month(application.today)
    if rules.year.first_month is None or joins_mid_year(application, rules):
        return next_bill
    opened = calendar.open_since(rules.enrollment, application.today)
    before = (calendar.month_number(opened) if opened else next_bill) - 1
    return max(next_bill, calendar.settlement_month(before, rules.year) + 1)


def quote_for(applicant: Applicant, application: Application, prices: Prices, rules: BudgetRules) -> Quote:
    """The amount that this application would set, with any payment arrangement that the plan takes over."""
    first = first_month(applicant.location, application, rules)
    last = calendar.settlement_month(first, rules.year)
    standing = applicant.standing
    carried = standing.arrangement_balance if standing.on_arrangement and application.reviewed_transfer else ZERO
    return quote(applicant.location, first, last, carried, application.today, prices, rules)


def obstacles(applicant: Applicant, application: Application, rules: BudgetRules) -> list[Obstacle]:
    """Every reason that the account may not enroll, so that the customer need not find them one at a time."""
    return [
        *account_obstacles(applicant.location, applicant.plans, application.today, rules),
        *standing_obstacles(applicant.standing, application.reviewed_transfer, rules),
        *_timing(applicant, application, rules),
        *_wait(applicant.plans, application, rules),
    ]


def account_obstacles(
    location: AccountLocation, plans: Sequence[Plan], today: date, rules: BudgetRules
) -> Iterator[Obstacle]:
    account, needs = location.account, rules.eligibility
    if any(plan.account == account.account and plan.is_open for plan in plans):
        yield Obstacle(code="enrolled", text="the account is already on the budget plan")
    if account.end is not None:
        yield Obstacle(code="service_ends", text=f"service on the account stops on {account.end}")
    if (schedule := account.terms_on(today).schedule) not in needs.schedules:
        yield _obstacle("schedule", f"the plan is for schedules {', '.join(needs.schedules)}, not {schedule}", needs)
    if (months := consecutive_months(location.history)) < needs.history_months:
        text = f"the location needs {needs.history_months} consecutive months of usage history, and has {months}"
        yield _obstacle("history", text, needs)


def standing_obstacles(standing: ReportedStanding, reviewed_transfer: bool, rules: BudgetRules) -> Iterator[Obstacle]:
    needs = rules.eligibility
    if standing.past_due > 0:
        yield _obstacle("past_due", f"{dollars(standing.past_due)} is past due", needs)
    if not standing.on_arrangement:
        return
    other_plan = "the account is on another deferred payment plan"
    if not needs.reviewed_transfer:
        yield _obstacle("other_plan", other_plan, needs)
    elif not standing.arrangement_current:
        yield _obstacle("other_plan", f"{other_plan}, and is behind on it", needs)
    elif not reviewed_transfer:
        yield _obstacle("other_plan", f"{other_plan}; the utility may review it for a transfer", needs)


def _timing(applicant: Applicant, application: Application, rules: BudgetRules) -> Iterator[Obstacle]:
    enrollment, today = rules.enrollment, application.today
    if closed := calendar.last_closing(enrollment, today):
        is_open = calendar.open_since(enrollment, today) is not None
        is_new = enrollment.new_customers and applicant.customer_since > closed
        is_reinstated = application.waive_wait and any(may_return_on(plan, rules) for plan in applicant.plans)
        may_join = (is_new or is_reinstated) if joins_mid_year(application, rules) else is_open
        if not may_join:
            text = f"enrollment closed on {closed}, and opens again on {calendar.next_opening(enrollment, today)}"
            if is_open:
                text = f"enrollment for this plan year closed on {closed}; it is open now for the next"
            yield _obstacle("enrollment_closed", text, enrollment)
    first = first_month(applicant.location, application, rules)
    if calendar.settlement_month(first, rules.year) == first:
        yield _obstacle("too_late", no_level_bill_left(first), enrollment)


def may_return_on(plan: Plan, rules: BudgetRules) -> date | None:
    """The day from which one whose plan ended may enroll (§705e(7)(e)). None after a move, or if it never billed."""
    if plan.ended_on is None or plan.first_billed_on is None or plan.end_reason == "moved":
        return None
    return calendar.next_opening(rules.enrollment, plan.ended_on) if rules.termination.wait_for_enrollment else None


def _wait(plans: Sequence[Plan], application: Application, rules: BudgetRules) -> Iterator[Obstacle]:
    returns = max((day for plan in plans if (day := may_return_on(plan, rules))), default=None)
    if returns is None or application.waive_wait:
        return
    in_that_period = calendar.open_since(rules.enrollment, application.today) == returns
    if application.today < returns or (in_that_period and joins_mid_year(application, rules)):
        text = f"the customer's last plan ended, so a new one must wait for the enrollment period from {returns}"
        yield _obstacle("waiting_period", text, rules.termination)


def _obstacle(code: ObstacleCode, text: str, rule: Cited) -> Obstacle:
    return Obstacle(code=code, text=text, clause=rule.source)

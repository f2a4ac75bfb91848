"""`citygate budget`."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Unpack

import typer
from pydantic import ValidationError

from citygate_api import Client, TableOptions, Upload, budget, metering
from citygate_api.budget import CreditChoice
from citygate_cli import options
from citygate_cli.commands.usage_files import unit_of
from citygate_cli.output import json_fields, print_json, print_table, progress, say, show, show_all, show_fields
from citygate_schemas.errors import Invalid, Refusal
from citygate_schemas.money import dollars
from citygate_schemas.units import Unit
from citygate_tariff import utility_files

commands = typer.Typer()
group = options.CommandGroup(commands, "budget", "Quote, enroll, review and end budget plans.")

MidYear = Annotated[
    bool | None, typer.Option("--mid-year/--next-year", help="Which plan year to join; by default, the date decides")
]
ReviewedTransfer = Annotated[bool, typer.Option("--reviewed-transfer", help="Take over a current payment arrangement")]
SignedBy = Annotated[str, typer.Option(help="Who signed the customer's written request")]
Reason = Annotated[str, typer.Option(help="The customer can read it")]


def _plan_columns(p: budget.BudgetPlanSummary) -> tuple[object, ...]:
    return p.account, p.status, p.amount, p.deferred_balance, p.last_month, p.projected_settlement, p.projected_on


def _event_columns(event: budget.BudgetEvent) -> tuple[object, ...]:
    return event.date, event.account, event.kind, event.amount, event.actor, event.detail


def _show_plan(plan: budget.BudgetPlan, as_json: bool) -> None:
    show(plan, as_json, hiding=lambda plan: (plan.projection, plan.projected_on, plan.projected_settlement))
    if not as_json and (projection := plan.projection):
        weather = "normal weather" if projection.normal_weather else "the history's weather"
        last = f"a final bill on {projection.final_bill_on}" if projection.final_bill_on else "a settlement"
        title = f"\nHeading for {last} of {dollars(projection.settlement)}, at {weather} and filed rates"
        print_table(
            projection.months, lambda m: (m.month, m.usage, m.unit, m.cost, m.billed, m.deferred_balance), title
        )


def _say_reasons(reasons: list[budget.Obstacle]) -> None:
    say("May not enroll:")
    for reason in reasons:
        say(f"  {reason.text} ({reason.clause})" if reason.clause else f"  {reason.text}")


@group.for_utility()
def eligibility(api: Client, account: str, mid_year: MidYear = None, as_json: options.AsJson = False) -> None:
    """Whether an account may enroll today, with every reason that it may not."""
    answer = api.call(budget.get_budget_eligibility(account, mid_year))
    if as_json:
        print_json(answer)
    elif answer.eligible:
        say(f"May enroll, from the bill of {answer.first_month}.")
    else:
        _say_reasons(answer.reasons)


@group.for_utility()
def quote(
    api: Client,
    account: str,
    mid_year: MidYear = None,
    reviewed_transfer: ReviewedTransfer = False,
    as_json: options.AsJson = False,
) -> None:
    """The amount that enrolling today would set, with its working."""
    quoted = api.call(budget.get_budget_quote(account, mid_year, reviewed_transfer))
    if as_json:
        print_json(quoted)
        return
    print_table(quoted.months, lambda m: (m.month, m.start, m.end, m.usage, m.unit, m.cost))
    say("\n".join(quoted.working))
    if quoted.reasons:
        _say_reasons(quoted.reasons)


@group.for_utility()
def enroll(
    api: Client,
    account: str,
    signed_by: SignedBy,
    credit: Annotated[CreditChoice, typer.Option(help="What to do with a credit at settlement")] = "carry",
    mid_year: MidYear = None,
    reviewed_transfer: ReviewedTransfer = False,
    waive_wait: Annotated[bool, typer.Option("--waive-wait", help="Let one whose plan ended back in now")] = False,
    reason: Annotated[str, typer.Option(help="Needed for a transfer or a waiver")] = "",
    as_json: options.AsJson = False,
) -> None:
    """Record a customer's written election. It renews each year."""
    election = budget.BudgetElection(
        signed_by=signed_by,
        credit_choice=credit,
        mid_year=mid_year,
        reviewed_transfer=reviewed_transfer,
        waive_wait=waive_wait,
        reason=reason,
    )
    _show_plan(api.call(budget.enroll_in_budget_plan(account, election)), as_json)


@group.for_utility("show")
def show_plan(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """An account's plan, and the settlement that it is heading for."""
    _show_plan(api.call(budget.get_budget_plan(account)), as_json)


@group.for_utility()
def entries(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """Actual charges, amounts billed and the deferred balance, bill by bill."""
    show_all(
        api.items(budget.list_account_budget_entries(account)),
        lambda e: (e.date, e.kind, e.bill_id, e.actual, e.billed, e.deferred_balance, e.offer_amount),
        as_json,
        "Nothing has been billed on a plan.",
    )


@group.for_utility()
def events(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """Elections, changes of amount, renewals and exits."""
    found = api.items(budget.list_account_budget_events(account))
    show_all(found, _event_columns, as_json, "The account has had no plan.")


@group.for_utility("credit")
def choose_for_credit(api: Client, account: str, choice: CreditChoice, as_json: options.AsJson = False) -> None:
    """Record whether a credit at settlement is carried or refunded."""
    chosen = budget.BudgetCreditChoice(credit_choice=choice)
    _show_plan(api.call(budget.choose_for_budget_credit(account, chosen)), as_json)


@group.for_utility()
def leave(
    api: Client,
    account: str,
    signed_by: SignedBy,
    credit: Annotated[CreditChoice | None, typer.Option(help="What to do with a credit balance")] = None,
    as_json: options.AsJson = False,
) -> None:
    """End a plan on the customer's written notice."""
    notice = budget.BudgetWithdrawal(signed_by=signed_by, credit_choice=credit)
    _show_plan(api.call(budget.leave_budget_plan(account, notice)), as_json)


@group.for_utility()
def remove(api: Client, account: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """End a plan on the utility's part."""
    _show_plan(api.call(budget.remove_from_budget_plan(account, budget.BudgetRemoval(reason=reason))), as_json)


@group.for_utility("set-amount")
def set_amount(
    api: Client,
    account: str,
    amount: Annotated[Decimal, options.number_option("--amount")],
    reason: Reason,
    hold: Annotated[bool, typer.Option(help="Reviews leave the amount alone until the plan year ends")] = True,
    as_json: options.AsJson = False,
) -> None:
    """Set the budget amount from the next bill on, with a written notice."""
    change = budget.BudgetAmountChange(amount=amount, reason=reason, hold=hold)
    _show_plan(api.call(budget.set_budget_amount(account, change)), as_json)


@group.for_utility("list")
def list_plans(api: Client, status: budget.PlanStatus | None = None, as_json: options.AsJson = False) -> None:
    """Each account's latest plan."""
    plans = api.items(budget.list_budget_plans(status))
    show_all(plans, lambda plan: (*_plan_columns(plan), plan.end_reason), as_json, "No plans.")


@group.for_utility()
def outlook(api: Client, as_json: options.AsJson = False) -> None:
    """The plans heading for a large settlement, largest first."""
    plans = api.items(budget.list_large_budget_settlements())
    show_all(plans, _plan_columns, as_json, "No plan was heading for one when last projected.")


@group.for_utility()
def review(
    api: Client,
    account: Annotated[str | None, typer.Argument(help="Every open plan, if left out")] = None,
    kind: budget.ReviewKind = "review",
    as_json: options.AsJson = False,
) -> None:
    """Review plans now. A recalculation sets every amount afresh; a projection changes none."""
    order = budget.BudgetReviewOrder(kind=kind)
    if account is not None:
        _show_plan(api.call(budget.review_budget_plan(account, order)), as_json)
        return
    with progress("Going through the plans", None):
        started = api.call(budget.start_budget_review(order))
        api.settle()
    show(api.call(budget.get_budget_review(started.review_id)), as_json)


@group.for_utility()
def reviews(
    api: Client, review_id: Annotated[str | None, typer.Argument()] = None, as_json: options.AsJson = False
) -> None:
    """Past reviews; or what one of them changed, and could not estimate."""
    if review_id is None:
        show_all(
            api.items(budget.list_budget_reviews()),
            lambda r: (r.review_id, r.date, r.kind, r.actor, r.finished, r.plans, r.changed, r.failed),
            as_json,
            "No reviews.",
        )
    else:
        show_all(api.items(budget.list_budget_review_events(review_id)), _event_columns, as_json, "No changes.")


@group.command()
@options.unpacked
def backtest(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="A usage file for each household")],
    utility: options.UtilityFiles,
    schedule: Annotated[str, typer.Option()],
    rates_on: Annotated[date, options.day_option("--rates-on", help="Price every month at this date's rates")],
    terms: options.Terms = None,
    unit: Annotated[str | None, typer.Option(help="For the files that state no unit")] = None,
    heat_content: Annotated[Decimal | None, options.number_option(help="Btu per cubic foot")] = None,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Replay households' usage under a utility's budget rules, with and without reviews. Needs no store."""
    agreed, table = options.parse_terms(terms), TableOptions(**reading)
    with options.scratch_utility(utility_files(utility), rates_on, "backtest") as api:
        named = zip(files, _names(files), strict=True)
        households = [_household(api, file, name, unit_of(unit), table) for file, name in named]
        order = budget.BacktestOrder(households=households, schedule=schedule, terms=agreed, heat_content=heat_content)
        result = api.call(budget.backtest_budget_rules(order))
    if as_json:
        print_json(result)
        return
    print_table(
        result.years,
        lambda y: (y.household, y.first_month, y.last_month, y.amount, y.without_reviews, y.with_reviews, y.changes),
    )
    say("\nEvery starting month")
    show_fields(summary := json_fields(result, without=lambda r: (r.years, r.whole_years, r.left_out)))
    if result.whole_years and json_fields(result.whole_years) != summary:
        say("\nWhole plan years alone")
        show(result.whole_years, as_json=False)
    if result.left_out:
        say(f"\nToo little usage for any plan: {', '.join(result.left_out)}")


def _names(files: list[Path]) -> list[str]:
    """The files' names, with their folders if the names alone do not tell them apart."""
    names = [file.name for file in files]
    return names if len(set(names)) == len(names) else [str(file) for file in files]


def _household(api: Client, file: Path, name: str, unit: Unit | None, table: TableOptions) -> budget.BacktestHousehold:
    """Read one household's file. Its own unit comes before `unit`, as the files may differ."""
    try:
        usage = api.call(metering.inspect_reads(Upload(file), metering.UsageOptions(table=table)))
    except Refusal:
        if unit is None:
            raise
        usage = api.call(metering.inspect_reads(Upload(file), metering.UsageOptions(table=table, unit=unit)))
    try:
        periods = [budget.BacktestPeriod(start=p.start, end=p.end, quantity=p.quantity) for p in usage.periods]
        return budget.BacktestHousehold(name=name, unit=usage.unit, periods=periods)
    except ValidationError as error:
        raise Invalid.of(error, f"{name} cannot be replayed") from None

"""`citygate budget`."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.options import given
from citygate_cli.output import print_json, print_table, progress, say, show, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal
from citygate_schemas.money import dollars

commands = typer.Typer()
budget = typer.Typer(name="budget", help="Quote, enroll, review and end budget plans.", no_args_is_help=True)
commands.add_typer(budget)

MidYear = Annotated[
    bool | None, typer.Option("--mid-year/--next-year", help="Which plan year to join; by default, the date decides")
]
ReviewedTransfer = Annotated[bool, typer.Option("--reviewed-transfer", help="Take over a current payment arrangement")]
SignedBy = Annotated[str, typer.Option(help="Who signed the customer's written request")]
Reason = Annotated[str, typer.Option(help="The customer can read it")]
CreditChoice = Literal["carry", "refund"]

_PLAN_COLUMNS = [
    "account",
    "status",
    "amount",
    "deferred_balance",
    "last_month",
    "projected_settlement",
    "projected_on",
]
_EVENT_COLUMNS = ["date", "account", "kind", "amount", "actor", "detail"]


def _path(account: str, rest: str) -> str:
    return f"/accounts/{segment(account)}/{rest}"


def _show_plan(plan: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(plan)
        return
    projection = plan.pop("projection")
    show({name: value for name, value in plan.items() if not name.startswith("projected_")}, as_json=False)
    if projection:
        weather = "normal weather" if projection["normal_weather"] else "the history's weather"
        last = f"a final bill on {stop}" if (stop := projection["final_bill_on"]) else "a settlement"
        title = f"\nHeading for {last} of {dollars(Decimal(projection['settlement']))}, at {weather} and filed rates"
        print_table(projection["months"], ["month", "usage", "unit", "cost", "billed", "deferred_balance"], title)


def _say_reasons(reasons: list[dict[str, str]]) -> None:
    say("May not enroll:")
    for reason in reasons:
        clause = f" ({reason['clause']})" if reason["clause"] else ""
        say(f"  {reason['text']}{clause}")


@budget.command()
@options.for_utility
def eligibility(api: Api, account: str, mid_year: MidYear = None, as_json: options.AsJson = False) -> None:
    """Whether an account may enroll today, with every reason that it may not."""
    answer = api.get(_path(account, "budget-eligibility"), mid_year=mid_year)
    if as_json:
        print_json(answer)
    elif answer["eligible"]:
        say(f"May enroll, from the bill of {answer['first_month']}.")
    else:
        _say_reasons(answer["reasons"])


@budget.command()
@options.for_utility
def quote(
    api: Api,
    account: str,
    mid_year: MidYear = None,
    reviewed_transfer: ReviewedTransfer = False,
    as_json: options.AsJson = False,
) -> None:
    """The amount that enrolling today would set, with its working."""
    quoted = api.get(_path(account, "budget-quote"), mid_year=mid_year, reviewed_transfer=reviewed_transfer)
    if as_json:
        print_json(quoted)
        return
    print_table(quoted["months"], ["month", "start", "end", "usage", "unit", "cost"])
    say("\n".join(quoted["working"]))
    if quoted["reasons"]:
        _say_reasons(quoted["reasons"])


@budget.command()
@options.for_utility
def enroll(
    api: Api,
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
    election = given(signed_by=signed_by, credit_choice=credit, mid_year=mid_year)
    overrides = given(reviewed_transfer=reviewed_transfer, waive_wait=waive_wait, reason=reason)
    _show_plan(api.post(_path(account, "budget-plan"), election | overrides), as_json)


@budget.command("show")
@options.for_utility
def show_plan(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """An account's plan, and the settlement that it is heading for."""
    _show_plan(api.get(_path(account, "budget-plan")), as_json)


@budget.command()
@options.for_utility
def entries(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """Actual charges, amounts billed and the deferred balance, bill by bill."""
    columns = ["date", "kind", "bill_id", "actual", "billed", "deferred_balance", "offer_amount"]
    show_all(api.items(_path(account, "budget-entries")), columns, as_json, "Nothing has been billed on a plan.")


@budget.command()
@options.for_utility
def events(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """Elections, changes of amount, renewals and exits."""
    show_all(api.items(_path(account, "budget-events")), _EVENT_COLUMNS, as_json, "The account has had no plan.")


@budget.command("credit")
@options.for_utility
def choose_for_credit(api: Api, account: str, choice: CreditChoice, as_json: options.AsJson = False) -> None:
    """Record whether a credit at settlement is carried or refunded."""
    _show_plan(api.post(_path(account, "budget-plan/credit-choice"), {"credit_choice": choice}), as_json)


@budget.command()
@options.for_utility
def leave(
    api: Api,
    account: str,
    signed_by: SignedBy,
    credit: Annotated[CreditChoice | None, typer.Option(help="What to do with a credit balance")] = None,
    as_json: options.AsJson = False,
) -> None:
    """End a plan on the customer's written notice."""
    _show_plan(api.post(_path(account, "budget-plan/leave"), given(signed_by=signed_by, credit_choice=credit)), as_json)


@budget.command()
@options.for_utility
def remove(api: Api, account: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """End a plan on the utility's part."""
    _show_plan(api.post(_path(account, "budget-plan/removal"), {"reason": reason}), as_json)


@budget.command("set-amount")
@options.for_utility
def set_amount(
    api: Api,
    account: str,
    amount: Annotated[Decimal, options.number_option("--amount")],
    reason: Reason,
    hold: Annotated[bool, typer.Option(help="Reviews leave the amount alone until the plan year ends")] = True,
    as_json: options.AsJson = False,
) -> None:
    """Set the budget amount from the next bill on, with a written notice."""
    _show_plan(api.post(_path(account, "budget-plan/amount"), given(amount=amount, reason=reason, hold=hold)), as_json)


@budget.command("list")
@options.for_utility
def list_plans(
    api: Api, status: Literal["pending", "active", "ended"] | None = None, as_json: options.AsJson = False
) -> None:
    """Each account's latest plan."""
    show_all(api.items("/budget-plans", status=status), [*_PLAN_COLUMNS, "end_reason"], as_json, "No plans.")


@budget.command()
@options.for_utility
def outlook(api: Api, as_json: options.AsJson = False) -> None:
    """The plans heading for a large settlement, largest first."""
    show_all(api.items("/budget-outlook"), _PLAN_COLUMNS, as_json, "No plan was heading for one when last projected.")


@budget.command()
@options.for_utility
def review(
    api: Api,
    account: Annotated[str | None, typer.Argument(help="Every open plan, if left out")] = None,
    kind: Literal["review", "recalculation", "projection"] = "review",
    as_json: options.AsJson = False,
) -> None:
    """Review plans now. A recalculation sets every amount afresh; a projection changes none."""
    if account is not None:
        _show_plan(api.post(_path(account, "budget-plan/review"), {"kind": kind}), as_json)
        return
    with progress("Going through the plans", None):
        started = api.post("/budget-reviews", {"kind": kind})
        api.settle()
    show(api.get(f"/budget-reviews/{started['review_id']}"), as_json)


@budget.command()
@options.for_utility
def reviews(
    api: Api, review_id: Annotated[str | None, typer.Argument()] = None, as_json: options.AsJson = False
) -> None:
    """Past reviews; or what one of them changed, and could not estimate."""
    if review_id is None:
        columns = ["review_id", "date", "kind", "actor", "finished", "plans", "changed", "failed"]
        show_all(api.items("/budget-reviews"), columns, as_json, "No reviews.")
    else:
        show_all(api.items(f"/budget-reviews/{segment(review_id)}/events"), _EVENT_COLUMNS, as_json, "No changes.")


@budget.command()
def backtest(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="A usage file for each household")],
    utility: Annotated[str, typer.Option(help="A bundled utility, or a utility's folder")],
    schedule: Annotated[str, typer.Option()],
    rates_on: Annotated[date, options.day_option("--rates-on", help="Price every month at this date's rates")],
    terms: options.Terms = None,
    unit: Annotated[str | None, typer.Option(help="For the files that state no unit")] = None,
    heat_content: Annotated[Decimal | None, options.number_option(help="Btu per cubic foot")] = None,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Replay households' usage under a utility's budget rules, with and without reviews. Needs no store."""
    from citygate_schemas.units import parse_unit
    from citygate_tariff import utility_files

    reading = given(date_order=date_order, decimal=decimal, encoding=encoding)
    order = given(schedule=schedule, terms=options.parse_terms(terms), heat_content=heat_content)
    with options.scratch() as root:
        api = root.of("backtest")
        api.put("", {"files": utility_files(utility), "business_date": rates_on})
        api.settle()
        households = [
            _household(api, file, name, parse_unit(unit).value if unit else None, reading)
            for name, file in zip(_names(files), files, strict=True)
        ]
        result = api.post("/budget-backtests", {**order, "households": households})
    if as_json:
        print_json(result)
        return
    columns = ["household", "first_month", "last_month", "amount", "without_reviews", "with_reviews", "changes"]
    print_table(result.pop("years"), columns)
    whole_years, left_out = result.pop("whole_years"), result.pop("left_out")
    say("\nEvery starting month")
    show(result, as_json=False)
    if whole_years and whole_years != result:
        say("\nWhole plan years alone")
        show(whole_years, as_json=False)
    if left_out:
        say(f"\nToo little usage for any plan: {', '.join(left_out)}")


def _names(files: list[Path]) -> list[str]:
    """With their folders, if the files' own names do not tell them apart."""
    names = [file.name for file in files]
    return names if len(set(names)) == len(names) else [str(file) for file in files]


def _household(api: Api, file: Path, name: str, unit: str | None, reading: dict[str, Any]) -> dict[str, Any]:
    """A file's own unit comes first, as the files may differ."""
    try:
        usage = api.upload("/read-inspections", file, **reading)
    except Refusal:
        if unit is None:
            raise
        usage = api.upload("/read-inspections", file, unit=unit, **reading)
    periods = [{field: period[field] for field in ("start", "end", "quantity")} for period in usage["periods"]]
    return {"name": name, "unit": usage["unit"], "periods": periods}

"""Made-up households for the budget tests, and their bills worked out from the rate sheets."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal as D

from citygate_api import budget
from citygate_budget.domain.calendar import parse_month
from citygate_budget.domain.plan import Plan
from citygate_schemas.messages.metering import HistoryImported, PastUsage
from citygate_schemas.messages.payments import StandingChanged
from citygate_schemas.messages.rating import BillLine, ChargesRated, RatedBill
from citygate_schemas.periods import add_months
from tests.support.harness import day, open_account

# Ccf by the month of the closing read.
USUAL = dict(enumerate([250, 220, 190, 140, 80, 50, 40, 40, 60, 110, 180, 240], start=1))


def cents(amount):
    return D(amount).quantize(D("0.01"), ROUND_HALF_UP)


def g1_bill(ccf):
    """ENSTAR G1 until June 2025: $13.50, $0.0978 a Ccf, and gas at $8.5263 an Mcf."""
    return D("13.50") + cents(ccf * D("0.0978")) + cents(ccf * D("0.85263"))


def plan_of(**fields):
    """On $150 a month, from August 2024."""
    first = parse_month("2024-08")
    usual = {"account": "A", "customer": "A", "enrolled_on": date(2024, 6, 1), "signed_by": "Made-up A", "read_day": 10}
    year = {"first_month": first, "billed_month": first - 1, "billed_through": date(2024, 7, 10)}
    return Plan(**usual | year | {"amount": D(150), "credit_choice": "carry"} | fields)


def history(utility, premises, through, months=12, usage=USUAL, unit="ccf"):
    ends = [add_months(day(through), -back) for back in range(months)]
    periods = [PastUsage(start=add_months(end, -1), end=end, quantity=usage[end.month]) for end in reversed(ends)]
    return HistoryImported(utility=utility, premises=premises, unit=unit, periods=periods)


def household(system, api, account, start, schedule="G1", months=12, **fields):
    """An account with no meter, so that the test alone says what it is billed, and history up to its start."""
    open_account(api, account, start, schedule, **{"meter": None, **fields})
    if months:
        system.publish(history(api.utility, fields.get("premises", account), start, months))
        api.settle()


def rated(end, total, *, account="A", start=None, usage=None, number="", **fields):
    end = day(end)
    return RatedBill(
        **{
            "bill_id": f"{account}-{end}{number}",
            "premises": account,
            "schedule": "G1",
            "start": day(start) if start else add_months(end, -1),
            "end": end,
            "bill_date": end,
            "usage": USUAL[end.month] if usage is None else usage,
            "unit": "ccf",
            "lines": [BillLine(label="Gas", amount=cents(total), components={"base_rate": cents(total)})],
            "total": cents(total),
            **fields,
        }
    )


def charges(bill, cancels=(), *, utility="enstar", account="A", on=None):
    return ChargesRated(utility=utility, account=account, bill_date=on or bill.bill_date, bill=bill, cancels=cancels)


def bill(system, api, account, totals, **fields):
    """Send bills as `rating` would: {the period's end: its total}."""
    bills = [rated(end, total, account=account, **fields) for end, total in totals.items()]
    system.publish(*(charges(each, utility=api.utility, account=account) for each in bills))
    api.settle()


def monthly(first_end, totals):
    return {add_months(day(first_end), n): total for n, total in enumerate(totals)}


def stand(system, api, account, revision=1, **standing):
    today = api.business_date()
    system.publish(StandingChanged(utility=api.utility, account=account, revision=revision, day=today, **standing))
    api.settle()


def enroll(api, account, **election):
    plan = api.json(budget.enroll_in_budget_plan(account, {"signed_by": f"Made-up {account}", **election}))
    api.settle()
    return plan


def plan(api, account):
    return api.json(budget.get_budget_plan(account))


def entries(api, account):
    """Each entry as (kind, actual, billed, deferred balance)."""
    rows = api.rows(budget.list_account_budget_entries(account))
    return [(row["kind"], D(row["actual"]), D(row["billed"]), D(row["deferred_balance"])) for row in rows]


def reasons(api, account, **query):
    return [reason["code"] for reason in api.json(budget.get_budget_eligibility(account, **query))["reasons"]]

"""A cold year on a budget plan with auto-pay, from meter reads to bank drafts, in both modes."""

import csv
import io
import math
from datetime import date, timedelta
from decimal import Decimal as D

from citygate_api import accounts, metering, payments
from citygate_schemas.periods import ONE_DAY, add_months, each_day
from tests.support.budget_plans import USUAL, enroll, g1_bill, history, plan
from tests.support.gas_books import jump_to
from tests.support.harness import assert_audit_passes, bills_of, midnight, open_account, read_meter
from tests.support.paying import BANK, BANK_ACCOUNT

START = date(2024, 7, 3)
COLD = {month: round(used * D("1.25")) for month, used in USUAL.items()}


def close_through(system, api, last):
    """Embedded, every day is closed. The cluster, where days are dear, closes only the month-ends and `last`."""
    days = each_day(api.business_date(), last + ONE_DAY)
    if system.mode == "cluster":
        for day in days:
            if day == last or (day + ONE_DAY).day == 1:
                jump_to(system, api, day + ONE_DAY)
        return
    for day in days:
        api.json(accounts.close_day({"day": day}))
    api.settle()


def test_a_year_of_budget_and_auto_pay(system):
    api = system.load("enstar", "2024-07-24")
    open_account(api, "A", START, "G1")
    system.publish(history(api.utility, "A", START))
    read_meter(api, "M-A", {START: 0})
    amount = D(enroll(api, "A")["amount"])
    api.json(payments.connect_bank(BANK))
    method = api.json(payments.save_bank_account("A", BANK_ACCOUNT))
    api.json(payments.enroll_in_auto_pay("A", {"method_id": method["method_id"]}))
    api.json(payments.create_bank_file())  # the prenote

    register, drafted = 0, []
    for read_on in (add_months(START, months) for months in range(1, 13)):
        close_through(system, api, read_on - ONE_DAY)
        register += COLD[read_on.month]
        api.json(metering.post_reads([{"meter": "M-A", "reads": [{"at": midnight(api, read_on), "value": register}]}]))
        close_through(system, api, read_on)
        close_through(system, api, read_on + timedelta(days=25))
        drafted.append(D(api.json(payments.create_bank_file())["total"]))
    close_through(system, api, date(2025, 7, 31))

    actual = [D(bill["total"]) for bill in bills_of(api, "A")]
    assert actual[:11] == [g1_bill(COLD[month]) for month in (*range(8, 13), *range(1, 7))]
    assert amount == math.ceil(sum(map(g1_bill, USUAL.values())) / 11)
    assert drafted[:6] == [amount] * 6
    assert amount < drafted[6] <= amount * D("1.5")  # February's review
    assert sum(drafted) == sum(actual)
    assert drafted[-1] < (sum(actual) - 11 * amount) / 2

    exported = list(csv.DictReader(io.StringIO(system.cli("export", "budget", "--utility", api.utility).stdout)))
    assert [row["kind"] for row in exported] == ["level"] * 11 + ["settlement"]
    assert [(D(row["actual"]), D(row["billed"])) for row in exported] == list(zip(actual, drafted, strict=True))
    notices = api.rows(payments.list_account_notices("A"))
    changes = [notice for notice in notices if notice["kind"] == "budget_amount_changed"]
    assert len(changes) == len(set(drafted[:11])) - 1
    renewed, balance = plan(api, "A"), api.json(payments.get_balance("A"))
    assert (renewed["first_month"], renewed["deferred_balance"], balance["balance"]) == ("2025-08", "0.00", "0.00")
    assert_audit_passes(api)

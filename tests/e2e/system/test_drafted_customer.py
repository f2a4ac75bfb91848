"""After a year of bank drafts, the bank's record and each household's must agree with the ledger (ENSTAR §705d)."""

import re
from collections import Counter, defaultdict
from decimal import Decimal as D
from itertools import pairwise

import holidays
import pytest

from citygate_api import payments
from citygate_console.reports.audit import audit
from citygate_schemas.periods import ONE_DAY, add_months, each_day
from tests.support.drafting_town import DECLINED_PAYMENT_FEE, DraftingTown
from tests.support.harness import day
from tests.support.town_checks import HOMES, SEEDS, closing_faults, statement_faults, total

FEDERAL = holidays.country_holidays("US")


def debits_of(town, service):
    return [debit for debit in town.debits if debit.account == service.account and debit.amount]


def drafts_of(town, service):
    return [each for each in town.all(service, payments.list_account_payments) if each["reference"].startswith("File ")]


def made_on(draft):
    return day(draft["reference"][5:15])


def file_faults(town):
    """No trace is used twice, and a live entry comes three banking days after its account's prenote settles."""
    yield from (f"trace {trace} is used twice" for trace, n in Counter(d.trace for d in town.debits).items() if n > 1)
    prenoted = {debit.bank_account: debit.settles_on for debit in town.debits if not debit.amount}
    for debit in town.debits:
        since = prenoted.get(town.first_number(debit.bank_account), debit.settles_on)
        waited = [on for on in each_day(since, debit.settles_on) if on.weekday() < 5 and on not in FEDERAL]
        if debit.amount and len(waited) < 3:
            yield f"{debit.account} was drafted in {debit.file_id}, too soon after its prenote"
    yield from (f"a case for review: {case['cause']}" for case in town.api.rows(payments.list_review_cases()))


def bank_faults(town, service):
    """Each draft is in one file, and the ledger has what the bank kept."""
    debits, drafts = debits_of(town, service), drafts_of(town, service)
    at_bank = Counter((f"File {d.file_id}", d.amount, "returned" if d.returned_on else "paid") for d in debits)
    on_books = Counter((draft["reference"], D(draft["amount"]), draft["state"]) for draft in drafts)
    if at_bank != on_books:
        yield f"only the bank has {at_bank - on_books}, and only the books have {on_books - at_bank}"
    paid = sum(debit.amount for debit in debits if not debit.returned_on)
    paid += sum(amount for _, amount in town.papers[service.account].by_hand)
    posted = -total(
        (line for line in town.all(service, payments.list_account_activity) if line["kind"] in ("payment", "return")),
        "amount",
    )
    if paid != posted:
        yield f"it paid {paid}, and the ledger has {posted}"


def amount_faults(town, service):
    """A draft is for no more than was announced (§705d(4)), and never for what has been paid."""
    statements, announced = town.all(service, payments.list_statements), defaultdict(D)
    told = [(each["draft_amount"], each["draft_date"]) for each in statements if each["draft_date"]]
    for notice in town.all(service, payments.list_account_notices):
        if notice["kind"] == "auto_pay_started":  # for one who joins after the statement
            told += re.findall(r"\$([\d,.]+) will be drafted on ([\d-]+)", notice["text"])
    for amount, due in told:
        announced[due] = max(announced[due], D(amount.replace(",", "")))
    activity, papers = town.all(service, payments.list_account_activity), town.papers[service.account]
    left = {line["reference"]: D(line["balance"]) for line in activity if line["kind"] == "payment"}
    online = [
        (day(each["paid_on"]), D(each["amount"]))
        for each in drafts_of(town, service)
        if not each["automatic"] and each["presentment"] == 1
    ]
    for draft in drafts_of(town, service):
        amount, due = D(draft["amount"]), draft["paid_on"]
        if (draft["automatic"] or draft["presentment"] > 1) and left[draft["payment_id"]] < 0:
            yield f"the draft of {amount} for {due} left a credit"
        if draft["presentment"] > 1 or not draft["automatic"]:
            continue
        announced[due] -= amount
        if announced[due] < 0:
            yield f"the draft of {amount} for {due} is {-announced[due]} more than was announced"
        last = [each for each in statements if day(each["bill_date"]) <= day(due)][-1]
        billed_on = day(last["bill_date"])
        came_back = [line for line in activity if line["kind"] in ("return", "refund", "recovery")]
        undone = total((line for line in came_back if billed_on <= day(line["date"]) <= made_on(draft)), "amount")
        since = sum(paid for on, paid in papers.by_hand + online if billed_on < on < made_on(draft))
        if last["due_date"] == due and amount > D(last["amount_due"]) - since + undone:
            yield f"the draft of {amount} for {due} ignores {since} paid on {last['amount_due']}"


def fee_faults(town, service):
    """One fee for each failure, however often it is presented (§705d(6)). Only a failure makes a household late."""
    fees = [line for line in town.all(service, payments.list_account_activity) if line["kind"] == "fee"]
    declined = [line for line in fees if line["description"].startswith("Declined")]
    failed = sorted(debit.returned_on for debit in debits_of(town, service) if debit.returned_on and not debit.is_retry)
    if [(day(line["date"]), D(line["amount"])) for line in declined] != [(on, DECLINED_PAYMENT_FEE) for on in failed]:
        yield f"drafts failed on {failed}, and its fees are {declined}"
    behind = town.papers[service.account].behind
    for line in fees:
        if D(line["amount"]) > 0 and not any(start <= day(line["date"]) <= end + ONE_DAY for start, end in behind):
            yield f"{line['description']}: {line['amount']} on {line['date']}, though it paid on time"
    if past_due := D(town.get(service, payments.get_balance)["past_due"]):
        yield f"{past_due} is past due"


def removal_faults(town, service):
    """Two failures in twelve months end the plan, and one does not (§705d(6))."""

    def failures(*services):
        drafts = [draft for each in services for draft in drafts_of(town, each) if draft["automatic"]]
        days = sorted(day(d["paid_on"]) for d in drafts if d["state"] == "returned" and d["presentment"] == 1)
        return any(later < add_months(earlier, 12) for earlier, later in pairwise(days))

    removed_on = town.removed_on.get(service.account)
    if failures(service) and not removed_on:
        yield "two drafts failed, and it was not removed"
    if removed_on and not failures(*(each for each in town.services.values() if each.customer == service.customer)):
        yield "it was removed without two failures"
    for draft in drafts_of(town, service):
        if draft["automatic"] and removed_on and removed_on <= day(draft["paid_on"]) < add_months(removed_on, 12):
            yield f"it was removed on {removed_on}, and drafted for {draft['paid_on']}"


def deposit_faults(town, service):
    """A deposit is held whole until it is released, or applied to the final bill."""
    held = D(town.get(service, payments.get_balance)["deposit"])
    if held != (0 if service.end else town.papers[service.account].deposit):
        yield f"{held} is held on deposit"


CHECKS = (bank_faults, amount_faults, fee_faults, removal_faults, deposit_faults, statement_faults, closing_faults)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_year_of_bank_drafts_takes_from_each_household_what_it_owes_and_was_told(embedded, seed):
    town = DraftingTown(embedded, seed, HOMES)
    town.live()
    faults = [problem for check in audit(town.api.of(""), town.api.utility).checks for problem in check.problems]
    faults += [*town.faults, *file_faults(town)]
    for service in town.services.values():
        faults += [f"{service.account}: {fault}" for check in CHECKS for fault in check(town, service)]
    diaries = [f"{service.account} {line}" for service in town.services.values() for line in service.diary]
    print(*diaries, town.done, sep="\n")
    assert not faults, "\n".join(faults)
    assert town.removed_on
    assert any(debit.is_retry for debit in town.debits) == bool(town.retries)
    assert all(
        town.done[act] for act in ("R01", "C01", "cancel_auto_pay", "rejoined", "take_deposit", "write_off_balance")
    )
